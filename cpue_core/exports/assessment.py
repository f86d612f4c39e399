"""Inputs for Stock Synthesis and the Beaufort Assessment Model."""

import re

import numpy as np

from cpue_core.base.arrays import Flags, Floats
from cpue_core.base.messages import year_spans
from cpue_core.base.names import CONFIGURATION_TITLES
from cpue_core.pipeline import Run


def stock_synthesis(run: Run) -> str:
    years, index, settings = run.observations.years, run.chosen.series.index, run.analysis.export
    cv, usable = _cv(run)
    lines = [*_heading(run), "# se_log = sqrt(ln(1 + CV^2)), for a lognormal error.", *_left_out(run, usable)]
    lines.append("# year month fleet index se_log")
    for year, value, error in zip(years[usable], index[usable], np.sqrt(np.log1p(cv[usable] ** 2)), strict=True):
        lines.append(f"{year} {settings.month:g} {settings.fleet} {value:.8g} {error:.8g}")
    return _text(lines)


def stock_synthesis_lengths(run: Run) -> str:
    fish, settings, width = run.fish, run.analysis.export, run.analysis.lengths.bin
    edges, counts = fish.edges(width), fish.binned(width, weighted=False)
    samples = np.bincount(fish.year[np.unique(fish.observation, return_index=True)[1]], minlength=len(fish.years))
    lines = [
        _heading(run)[0],
        "# Fish in each bin. Sex 0 and partition 0 mean combined; Nsamp counts the samples with measured fish.",
        "# A two-sex model needs a second run of as many values (zeros) at the end of each row.",
        f"# {len(edges)} bins; their lower edges ({run.analysis.lengths.unit}) are:",
        f"# {' '.join(f'{edge:g}' for edge in edges)}",
    ]
    if not samples.all():
        lines.append(f"# Left out, having no measured fish: {' '.join(map(str, fish.years[samples == 0]))}")
    lines.append("# year month fleet sex part Nsamp, then the bins")
    for year, count, row in zip(fish.years, samples, counts, strict=True):
        if count:
            lines.append(f"{year} {settings.month:g} {settings.fleet} 0 0 {count} {' '.join(f'{n:.8g}' for n in row)}")
    return _text(lines)


def bam(run: Run) -> str:
    cv, usable = _cv(run)
    years = run.observations.years[usable]
    lines = [*_heading(run), *_left_out(run, usable)]
    if not usable.any():
        return _text(lines)
    lines += ["# First year", str(years[0]), "# Last year", str(years[-1])]
    if np.ptp(years) >= len(years):
        missing = year_spans(sorted(set(range(years[0], years[-1])) - set(years.tolist())))
        lines.append(
            f"# The series has gaps (no value in {missing}). The {len(years)} values below are for these years:"
        )
        lines.append(f"# {' '.join(map(str, years))}")
    for name, values in (("Index", run.chosen.series.index), ("CV", cv)):
        lines += [f"# {name}", " ".join(f"{value:.8g}" for value in values[usable])]
    return _text(lines)


def _cv(run: Run) -> tuple[Floats, Flags]:
    """The CV that was asked for, and the years that a lognormal likelihood can use."""
    series = run.chosen.series
    cv = series.robust_cv if run.analysis.export.cv == "robust" else series.cv
    return cv, (series.index > 0) & (cv > 1e-9)


def _heading(run: Run) -> list[str]:
    names = (run.analysis.name, run.current_part, CONFIGURATION_TITLES[run.chosen.configuration])
    kind = (
        "the robust CV of the scaled index" if run.analysis.export.cv == "robust" else "the reports' CV (Monte Carlo)"
    )
    return [f"# {'; '.join(filter(None, names))}", f"# Uncertainty: {kind}."]


def _left_out(run: Run, usable: Flags) -> list[str]:
    years, index = run.observations.years[~usable], run.chosen.series.index[~usable]
    reasons = (
        "it has no index" if np.isnan(value) else "it has no CV" if value else "its index is 0" for value in index
    )
    return [f"# {year} is left out: {reason}." for year, reason in zip(years, reasons, strict=True)]


def _text(lines: list[str]) -> str:
    """ASCII, and one line for each entry, so that a name with a line break cannot become data."""
    plain = (re.sub(r"[^ -~]", "?", re.sub(r"\s", " ", line.replace("–", "-"))) for line in lines)
    return "\n".join(plain) + "\n"
