"""Fixed effects by Newton steps with halving, with the family's own parameters held."""

from dataclasses import dataclass

import numpy as np

from cpue_core.base.arrays import Floats, Ints
from cpue_core.base.linear_algebra import block_of, solve
from cpue_core.models.families.base import Family
from cpue_core.models.solvers.cells import Totals
from cpue_core.models.solvers.design import Design

MAX_STEPS = 150
MAX_HALVINGS = 40
MAX_MOVE = 4.0  # of any cell's predictor in one step
ROUNDING = 1e-12  # a log-likelihood that falls by less than this share has not fallen
# Twice the gain that one more step promises. Smaller would push separated cells into rounding noise.
TOLERANCE = 1e-7
_STILL_MOVING = 0.05  # a predictor that moves so far for no gain is on its way to infinity


@dataclass(frozen=True, eq=False)
class Solution:
    coefficients: Floats
    kernel: float
    converged: bool
    drift: Floats | None = None  # where the terms separate the outcomes: the direction that never stops gaining


def maximize(family: Family, design: Design, totals: Totals, free: Ints, start: Floats | None = None) -> Solution:
    coefficients = np.zeros(design.width) if start is None else start.copy()
    if start is None:
        coefficients[0] = family.start(totals.exposure(), float(totals.sums.total.sum()))
    eta = totals.predictor(design.predictor(coefficients))
    step = np.zeros(design.width)
    is_fitted = totals.sums.size > 0
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        at = family.evaluate(eta, totals.sums)
        kernel = float(at.kernel.sum())
        tolerance = _tolerance(float(np.abs(at.weight).sum()))
        for _ in range(MAX_STEPS):
            gradient = design.sums(totals.by_cell(at.score))[free]
            step[free] = solve(block_of(design.gram(totals.by_cell(at.weight)), free), gradient)
            promised = float(gradient @ step[free])
            if family.is_normal:
                return Solution(coefficients + step, kernel + promised / 2, converged=True)
            move = totals.by_entry(design.predictor(step))
            longest = float(np.abs(move * is_fitted).max())
            if promised < tolerance:
                drift = step if longest > _STILL_MOVING else None
                return Solution(coefficients + step, kernel + promised / 2, converged=True, drift=drift)
            length = min(1.0, MAX_MOVE / longest)
            for _ in range(MAX_HALVINGS):
                trial = eta + length * move
                at = family.evaluate(trial, totals.sums)
                reached = float(at.kernel.sum())
                if reached >= kernel - ROUNDING * abs(kernel):
                    break
                length /= 2
            else:
                break
            kernel, eta = reached, trial
            coefficients += length * step
    return Solution(coefficients, kernel, converged=False)


def _tolerance(total_weight: float) -> float:
    """Catches in tonnes or in grams scale a Poisson's weights, and the tolerance with them."""
    return TOLERANCE * min(total_weight / 100, max(1, total_weight * 1e-5))
