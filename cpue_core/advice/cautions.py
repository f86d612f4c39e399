"""Cautions: the warnings that make a handed-over number doubtful, and so travel with it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cpue_core.base.messages import Remedy
from cpue_core.index.nominal import ratio
from cpue_core.index.series import ROBUST
from cpue_core.pipeline import Run

_TOO_NARROW = 2 / 3  # of the robust CV: an assessment would give the index over twice its due weight


@dataclass(frozen=True)
class Caution:
    kind: str
    text: str
    remedies: tuple[Remedy, ...] = ()


def cautions(run: Run) -> list[Caution]:
    """About the chosen index, with the limits in use."""
    return [*_too_narrow(run), *_not_standardized(run)]


def _too_narrow(run: Run) -> Iterator[Caution]:
    in_use, robust = run.limits, run.chosen.series.robust_cv
    shares = ratio(in_use.cv, robust)
    if np.isfinite(shares).any() and (typical := float(np.nanmedian(shares))) < _TOO_NARROW:
        yield Caution(
            "too narrow",
            f"The {in_use.title.lower()} CVs in use are too narrow: typically {np.nanmedian(in_use.cv):.2g}, where the"
            f" robust ones are {np.nanmedian(robust):.2g}. An assessment would give this index about"
            f" {typical**-2:.0f} times its due weight.",
            (Remedy("Use the robust limits", {("export", "cv"): ROBUST}),),
        )


def _not_standardized(run: Run) -> Iterator[Caution]:
    fits = run.chosen.fits
    others = [fit.selected.without([run.terms.year]) for fit in fits]
    if fits and not any(formula.all_terms or formula.random for formula in others):
        yield Caution(
            "not standardized",
            "The index is not standardized: no term but the year is in the model, so changes in where and how people"
            " sampled pass for changes in the stock.",
        )
