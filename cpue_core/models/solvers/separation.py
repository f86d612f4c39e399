"""Levels with one outcome, whose coefficients are infinite, and the cells that remain without them."""

from dataclasses import dataclass

import numpy as np

from cpue_core.base.arrays import Flags
from cpue_core.models.families.base import Family
from cpue_core.models.solvers.cells import Design, Totals


@dataclass(frozen=True)
class CertainLevel:
    term: str | None  # None when all samples have the outcome
    code: int
    outcome: int
    round: int  # above 0 for a level that has one outcome only once others are set aside


def set_aside(family: Family, design: Design, totals: Totals) -> tuple[Flags, tuple[CertainLevel, ...]]:
    """The cells to fit, and the levels that were set aside, again and again until none is left."""
    present = np.ones(design.cells, dtype=bool)
    found: list[CertainLevel] = []
    if not family.certain_outcomes:
        return present, ()
    size, total = totals.by_cell(totals.size), totals.by_cell(totals.total)
    for round_number in range(design.width):
        sizes, sums = design.sums(size * present), design.sums(total * present)
        certain = (sums == 0) | (sums == sizes) if 1 in family.certain_outcomes else sums == 0
        certain &= sizes > 0
        if not certain.any():
            break
        for term, span in design.spans.items():
            codes = np.flatnonzero(certain[span]).tolist()
            found += [CertainLevel(term, code, int(sums[span][code] > 0), round_number) for code in codes]
        if not design.spans:
            found.append(CertainLevel(None, 0, int(sums[0] > 0), round_number))
        present &= design.predictor(certain.astype(float)) == 0
    return present, tuple(found)
