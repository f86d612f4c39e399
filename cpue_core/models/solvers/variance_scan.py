"""The likelihood of a linear mixed model as a function of the vessel variance.

The vessel block of the normal equations is diagonal, so a Schur complement removes it. This is exact for the
lognormal. For the other families it holds near the current fit, and shows where else a maximum may lie.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from cpue_core.base.arrays import Floats, Ints
from cpue_core.base.linear_algebra import cholesky
from cpue_core.models.solvers.cells import Design


@dataclass(frozen=True, eq=False)
class ProfilePoint:
    gain: float  # of the penalized kernel
    vessel_log_det: float
    fixed_log_det: float
    step: Floats  # of the free coefficients
    modes: Floats
    information: Floats


class VarianceProfile:
    def __init__(self, design: Design, free: Ints, score: Floats, weight: Floats) -> None:
        weights, scores = design.vessel_sums(weight), design.vessel_sums(score)
        self._gram = design.gram(weight)[free][:, free]
        self._cross, self._vessel_weight = weights[:, free], weights[:, 0]
        self._gradient, self._vessel_score = scores.sum(axis=0)[free], scores[:, 0]

    def at(self, variance: float) -> ProfilePoint | None:
        inflation = 1 + variance * self._vessel_weight
        shrink = variance / inflation
        information = self._gram - (self._cross.T * shrink) @ self._cross
        gradient = self._gradient - self._cross.T @ (shrink * self._vessel_score)
        factor = cholesky(information)
        if factor is None:
            return None
        step = lapack.dpotrs(factor, gradient, lower=True)[0]
        gain = float(shrink @ self._vessel_score**2 + gradient @ step) / 2
        modes = shrink * (self._vessel_score - self._cross @ step)
        log_dets = float(np.log(inflation).sum()), 2 * float(np.log(np.diag(factor)).sum())
        return ProfilePoint(gain, *log_dets, step, modes, information)

    def height(self, variance: float, criterion: Callable[[ProfilePoint], float]) -> float:
        point = self.at(variance)
        return -np.inf if point is None else criterion(point)

    def peaks(self, criterion: Callable[[ProfilePoint], float], largest: float) -> list[tuple[float, float, float]]:
        """Each local maximum above zero on a grid of variances, between its neighbours."""
        smallest = min(0.01 / self._vessel_weight.max(), largest / 1e4)
        grid = np.append(0, np.geomspace(smallest, largest, int(1.5 * np.log(largest / smallest)) + 2))
        heights = np.array([*(self.height(variance, criterion) for variance in grid), -np.inf])
        tops = np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])) + 1
        return [(grid[top - 1], grid[top], grid[min(top + 1, len(grid) - 1)]) for top in tops.tolist()]
