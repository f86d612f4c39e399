"""Fixed effects by Newton steps with halving, and the negative binomial's θ."""

from dataclasses import dataclass, replace

import numpy as np

from cpue_core.base.arrays import Floats, Ints
from cpue_core.base.linear_algebra import solve
from cpue_core.models.families.base import MAX_THETA, Family, Lognormal, Response
from cpue_core.models.solvers.cells import Design, Totals

MAX_STEPS = 150
MAX_MOVE = 4.0  # of any cell's predictor in one step
# Twice the gain that one more step promises. Smaller would push separated cells into rounding noise.
TOLERANCE = 1e-7
_STILL_MOVING = 0.05
_MIN_THETA = 1e-8


@dataclass(frozen=True, eq=False)
class Solution:
    family: Family
    coefficients: Floats
    kernel: float
    converged: bool
    drift: Floats | None = None  # where a combination of levels separates: the direction that never stops gaining


def maximize(family: Family, design: Design, totals: Totals, free: Ints, start: Floats | None = None) -> Solution:
    coefficients = np.zeros(design.width) if start is None else start.copy()
    if start is None:
        coefficients[0] = family.start(totals.exposure(), float(totals.total.sum()))
    eta = design.predictor(coefficients)
    step = np.zeros(design.width)
    is_linear = isinstance(family, Lognormal)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        kernel, score, weight = totals.apply(family.kernel, eta)
        current = float(kernel.sum())
        # Catches in tonnes or in grams scale a Poisson's weights, and the tolerance with them.
        tolerance = TOLERANCE * float(np.clip(weight.sum() / 100, None, max(1, weight.sum() * 1e-5)))
        for _ in range(MAX_STEPS):
            gradient = design.sums(score)[free]
            step[free] = solve(design.gram(weight).take(free, 0).take(free, 1), gradient)
            promised = float(gradient @ step[free])
            move = design.predictor(step)
            longest = float(np.abs(move[weight > 0]).max(initial=0))
            if promised < tolerance or is_linear:
                drift = step if longest > _STILL_MOVING and not is_linear else None
                return Solution(family, coefficients + step, current + promised / 2, True, drift)
            length = min(1.0, MAX_MOVE / longest)
            for _ in range(40):
                kernel, score, weight = totals.apply(family.kernel, eta + length * move)
                if kernel.sum() >= current - 1e-12 * abs(current):
                    break
                length /= 2
            else:
                break
            current = float(kernel.sum())
            coefficients += length * step
            eta += length * move
    return Solution(family, coefficients, current, False)


def maximize_with_theta(
    family: Family, design: Design, totals: Totals, free: Ints, response: Response, start: Floats | None = None
) -> Solution:
    """θ and the coefficients in turn; they are orthogonal, so a few rounds suffice."""
    solution = maximize(family, design, totals, free, start)
    for _ in range(MAX_STEPS):
        theta = _best_theta(solution.family, totals, design.predictor(solution.coefficients), response)
        settled = abs(np.log(theta / solution.family.scale)) < 1e-8
        # A separated fit starts afresh, or each round would push it further out.
        start = solution.coefficients if solution.drift is None else None
        solution = maximize(family.with_scale(theta), design, totals, free, start)
        if settled:
            return solution
    return replace(solution, converged=False)


def _best_theta(family: Family, totals: Totals, eta: Floats, response: Response) -> float:
    from scipy.optimize import brentq

    def slope(log_theta: float) -> float:
        trial = family.with_scale(float(np.exp(log_theta)))
        return float(totals.apply(trial.scale_slopes, eta)[0].sum()) + trial.constant_slope(response)

    # Walk uphill from the current value until the slope turns.
    near = float(np.log(family.scale))
    direction, stride = 1 if slope(near) > 0 else -1, 0.1
    while True:
        far = float(np.clip(near + direction * stride, np.log(_MIN_THETA), np.log(MAX_THETA)))
        if slope(far) * direction <= 0:
            return float(np.exp(brentq(slope, near, far, xtol=1e-10)))
        if far == near:
            return MAX_THETA if direction > 0 else _MIN_THETA
        near, stride = far, 4 * stride
