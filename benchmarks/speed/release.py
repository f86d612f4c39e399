"""Nothing that the first release ran may be over 10% slower now."""

import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.logbooks import headboat_analysis
from benchmarks.speed.measure import ROOT, case, changed_filter, cpue_run, report
from benchmarks.speed.what_ifs import LATITUDE_STEP

RELEASE = "934c3fa"
MOST_SLOWING = 0.1
CASES = (
    "gray-snapper-keys",
    "grunt-aliased",
    "hogfish-southeast",
    "mahogany-sparse",
    "mutton-keys-design",
    "red-snapper-intercepts",
    "yelloweye-vessels",
    "yellowtail-clustering",
    "yellowtail-southeast",
)


def _compare(what: str, seconds_with: Callable[[Path], float], released: Path, rounds: int) -> None:
    """The two take turns. The best of each counts, as a busy computer only ever adds time."""
    times: dict[Path, list[float]] = {released: [], ROOT: []}
    for _ in range(rounds):
        for code, seconds in times.items():
            seconds.append(seconds_with(code))
    now, then = min(times[ROOT]), min(times[released])
    measured = f"{now:.3g} s against {then:.3g} s: {now / then - 1:+.0%}"
    report(f"Against {RELEASE}: {what}", measured, f"{MOST_SLOWING:+.0%} at most", now <= (1 + MOST_SLOWING) * then)


def _whole_run(analysis: Path, outputs: Path, code: Path) -> float:
    return cpue_run(analysis, outputs / ("now" if code == ROOT else "then"), repeats=1, code=code).seconds


def against_first_release(folder: Path) -> None:
    released = folder / RELEASE
    released.mkdir()
    archive = subprocess.run(["git", "archive", RELEASE, "cpue_core"], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "x"], cwd=released, input=archive.stdout, check=True)
    _compare("gray snapper, changed filter", partial(changed_filter, case(CASES[0]), LATITUDE_STEP), released, rounds=2)
    analyses = {name: case(name) for name in CASES} | {"147,504 trips": headboat_analysis(folder)}
    for name, analysis in analyses.items():
        _compare(name, partial(_whole_run, analysis, folder), released, rounds=3)
        now, then = (pd.read_csv(folder / when / "indices.csv").estimate for when in ("now", "then"))
        np.testing.assert_allclose(now, then, rtol=0.001, err_msg=name)
