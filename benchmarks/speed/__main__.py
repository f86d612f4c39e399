"""The product beside R, and at ten times the size: python -m benchmarks.speed [PART...]

The parts are gray, headboats, trips, census, browser and crowd. They need Linux, R, Chromium and the data in ../shared.
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

from benchmarks.speed import in_browser
from benchmarks.speed.measure import GRAY_SNAPPER, GRAY_SNAPPER_DATA, ROOT, SHARED, Cost, cpue_run, report, timed
from cpue_core import Analysis
from cpue_core.pipeline import Run
from cpue_core.reading.source import Study
from sample_data.simulate import headboats

TERMS = ["year", "season", "hours", "time_of_day", "party_size"]


def gray(folder: Path) -> None:
    in_r = [timed("Rscript", ROOT / "benchmarks/speed/r/gray_snapper.R", *GRAY_SNAPPER_DATA) for _ in range(3)]
    whole, loop = statistics.median(one[0] for one in in_r), statistics.median(float(one[1].split()[0]) for one in in_r)
    run = Run(Study.from_disk(Analysis.load(GRAY_SNAPPER)))
    np.testing.assert_allclose(
        run.indices["delta-gamma"].series.index, np.array(in_r[0][1].split()[1:], float), rtol=0.02
    )
    times = []
    for step in range(1, 16):  # each drops a few more stations, so nothing is found in the cache
        started = time.perf_counter()
        changed = run.changed({("filter", 1, "max"): 25.342941 - 0.005 * step})
        assert len(changed.indices) == 5
        times.append((changed.samples_key, time.perf_counter() - started))
    warm = statistics.median(dict(reversed(times)).values())
    what = "Gray snapper, changed filter to five indices"
    report(what, f"{warm:.3f} s against {loop:.1f} s: {loop / warm:.0f} times", "30 times", loop / warm >= 30)
    ours = cpue_run(GRAY_SNAPPER, folder / "out").seconds
    report(
        "Gray snapper, whole process",
        f"{ours:.2f} s against {whole:.1f} s: {whole / ours:.1f} times",
        "6 times",
        whole / ours >= 6,
    )


def headboat_analysis(folder: Path, trips: int) -> Path:
    headboats(trips, years=37, vessels=90)[0].iloc[:, :8].to_csv(folder / "trips.csv", index=False)
    settings = {
        "data": {"files": ["trips.csv"], "year": "year", "catch": ["snapper"]},
        "derive": [{"name": "party_size", "from": "anglers", "quantiles": 4}],
        "model": {"candidates": TERMS, "configurations": ["delta-lognormal"], "random": "vessel", "rule": "aic"},
    }
    (folder / "trips.toml").write_text(Analysis.from_dict(settings).to_toml())
    return folder / "trips.toml"


def headboat_fit(folder: Path) -> None:
    analysis = headboat_analysis(folder, 147_504)
    seconds, deviance = map(
        float, timed("Rscript", ROOT / "benchmarks/speed/r/headboats.R", folder / "trips.csv")[1].split()
    )
    ours = cpue_run(analysis, folder / "out")
    steps = pd.read_csv(folder / "out/stepwise.csv").query("submodel == 'binomial'")
    assert np.isclose(steps.deviance, deviance, rtol=0, atol=0.01).any(), "R fitted another model"
    measured = (
        f"{ours.seconds:.2f} s against {seconds:.1f} s: {seconds / ours.seconds:.1f} times, in {ours.megabytes:.0f} MB"
    )
    met = seconds / ours.seconds >= 8 and ours.megabytes < 600
    report("147,504 trips, whole stepwise run against one glmmTMB fit", measured, "8 times, 600 MB", met)


def report_growth(what: str, small: Cost, large: Cost, gigabytes: int) -> None:
    growth = large.seconds / small.seconds
    measured = (
        f"{large.seconds:.1f} s against {small.seconds:.1f} s: {growth:.1f} times, in {large.megabytes / 1000:.2f} GB"
    )
    report(what, measured, f"10 times at most, {gigabytes} GB", growth <= 10 and large.megabytes < 1000 * gigabytes)


def many_trips(folder: Path) -> None:
    small, large = (cpue_run(headboat_analysis(folder, trips), folder / "out", 3) for trips in (233_559, 2_335_590))
    report_growth("2,335,590 trips against a tenth of them", small, large, 2)


def census_file(folder: Path, copies: int) -> Path:
    """The all-species Southeast file, repeated under other years and units."""
    rows = pd.read_csv(SHARED / "data/rvc/southeast_2013_2021.csv.gz", dtype=str, keep_default_na=False)
    path, year = folder / "census.csv", pd.factorize(rows.YEAR, sort=True)[0]
    for copy in range(copies):
        renamed = rows.assign(
            YEAR=2001 + (year + 6 * copy) % 20, PRIMARY_SAMPLE_UNIT=rows.PRIMARY_SAMPLE_UNIT + f"-{copy}"
        )
        renamed.to_csv(path, index=False, header=not copy, mode="a" if copy else "w", quoting=1)
    return path


def many_rows(folder: Path) -> None:
    data = {
        "year": "YEAR",
        "sample": ["YEAR", "PRIMARY_SAMPLE_UNIT", "STATION_NR"],
        "species": "SPECIES_CD",
        "catch": ["NUM"],
    }
    model = {"candidates": ["YEAR", "MONTH", "SUBREGION_NR", "HABITAT_CD"]}
    analysis = Analysis.from_dict({"data": data | {"files": ["census.csv"], "target": "LAC MAXI"}, "model": model})
    (folder / "census.toml").write_text(analysis.to_toml())
    costs = []
    for copies in (1, 11):
        path = census_file(folder, copies)
        costs.append(cpue_run(folder / "census.toml", folder / "out", 3))
    report_growth(
        f"8,198,575 census rows ({path.stat().st_size / 10**9:.1f} GB) against 745,325", costs[0], costs[1], 3
    )
    in_browser.large_upload(path, folder)


PARTS = {
    "gray": gray,
    "headboats": headboat_fit,
    "trips": many_trips,
    "census": many_rows,
    "browser": in_browser.latency,
    "crowd": in_browser.crowd,
}

if __name__ == "__main__":
    print("| What | Measured | Target | |\n|---|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch))
