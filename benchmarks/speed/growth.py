"""The same analyses at ten times the size."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed import in_browser
from benchmarks.speed.logbooks import TREND, curved_analysis, headboat_analysis
from benchmarks.speed.measure import SHARED, cpue_run, report_growth, write_analysis

TRIPS = 2_335_590


def many_trips(folder: Path) -> None:
    small, large = (cpue_run(headboat_analysis(folder, trips), folder / "out", 3) for trips in (TRIPS // 10, TRIPS))
    report_growth(f"{TRIPS:,} trips against a tenth of them", small, large, times=10, gigabytes=2)


def many_trips_with_curves(folder: Path) -> None:
    small, large = (cpue_run(curved_analysis(folder, trips), folder / "out", 1) for trips in (TRIPS // 10, TRIPS))
    means = pd.read_csv(folder / "out/ls_means.csv").query("submodel == 'binomial'").ls_mean
    assert np.corrcoef(means, TREND)[0, 1] > 0.9, "the fit missed the simulated trend"
    what = f"{TRIPS:,} trips with two splines, vessels and year × area, against a tenth"
    report_growth(what, small, large, times=12, gigabytes=3)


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
    data |= {"files": ["census.csv"], "target": "LAC MAXI"}
    analysis = write_analysis(folder / "census.toml", {"data": data, "model": model})
    census_file(folder, copies=1)
    small = cpue_run(analysis, folder / "out", 3)
    path = census_file(folder, copies=11)
    large = cpue_run(analysis, folder / "out", 1)
    what = f"8,198,575 census rows ({path.stat().st_size / 10**9:.1f} GB) against 745,325"
    report_growth(what, small, large, times=10, gigabytes=3)
    in_browser.large_upload(path, folder)
