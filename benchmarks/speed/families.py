"""The Tweedie and the zero-inflated model, against glmmTMB."""

import statistics
import time
from pathlib import Path

from benchmarks.speed.measure import TRAPS, case, check_means, cpue_run, in_r, load, report_ratio
from cpue_core.models.families import SUBMODEL_TITLES


def _final_fit(analysis: Path, submodel: str) -> float:
    """From the samples, with no selection to start from. Both analyses keep every candidate."""
    run = load(analysis).changed({("model", "rule"): "all"})
    run.require("observations")
    started = time.perf_counter()
    run.fit(submodel)
    return time.perf_counter() - started


def against_glmmtmb(submodel: str, folder: Path) -> None:
    analysis, theirs = case(f"porgy-{submodel}"), in_r("porgy_families.R", TRAPS, submodel)
    whole = cpue_run(analysis, folder, repeats=3)
    check_means(folder, theirs)
    warm = statistics.median(_final_fit(analysis, submodel) for _ in range(5))
    report_ratio(f"{SUBMODEL_TITLES[submodel]} red porgy, final fit", warm, theirs.seconds, 15)
    report_ratio(f"{SUBMODEL_TITLES[submodel]} red porgy, whole process", whole.seconds, theirs.whole_process, 4)
