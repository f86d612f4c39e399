"""Mixed models, against glmmTMB and lmer."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.logbooks import headboat_analysis
from benchmarks.speed.measure import SURVEYS, case, check_means, cpue_run, in_r, report_ratio, report_ratio_and_memory


def headboats(folder: Path) -> None:
    analysis = headboat_analysis(folder)
    theirs, ours = in_r("headboats.R", folder / "trips.csv"), cpue_run(analysis, folder / "out")
    steps = pd.read_csv(folder / "out/stepwise.csv").query("submodel == 'binomial'")
    assert np.isclose(steps.deviance, theirs.results["deviance"], rtol=0, atol=0.01).any(), "R fitted another model"
    what = "147,504 trips, whole stepwise run against one glmmTMB fit"
    report_ratio_and_memory(what, ours, theirs.seconds, times=8, megabytes=600)


def drum_sites(folder: Path) -> None:
    theirs = in_r("drum_sites.R", SURVEYS / "trammel_red_drum.csv.gz")
    ours = cpue_run(case("drum-sites"), folder, repeats=3)
    check_means(folder, theirs)
    report_ratio("Red drum with crossed random effects, whole run against R's fits", ours.seconds, theirs.seconds, 10)
