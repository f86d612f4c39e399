"""A random intercept by maximum likelihood with the Laplace approximation, as glmmTMB fits it.

The parameters are the free coefficients, the vessel standard deviation, and the log of the family's scale if it
has one. The likelihood is even in the standard deviation, so zero is an ordinary point and not a boundary.
"""

from dataclasses import dataclass

import numpy as np

from cpue_core.base.arrays import Floats, Ints, sum_by
from cpue_core.base.linear_algebra import solve
from cpue_core.models.families.base import MAX_THETA, Family, Response
from cpue_core.models.solvers.cells import Design, Totals
from cpue_core.models.solvers.newton import MAX_MOVE, MAX_STEPS

_TOLERANCE = 1e-6
_NUDGE = 1e-4
_ENDLESS_SHAPE = 1e7


@dataclass(frozen=True, eq=False)
class Point:
    """The likelihood at some parameters, with the vessels at their conditional modes."""

    coefficients: Floats
    sd: float
    family: Family
    modes: Floats
    eta: Floats
    score: Floats
    weight: Floats
    slope: Floats
    bend: Floats
    vessel_weight: Floats
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Laplace:
    design: Design
    totals: Totals
    free: Ints
    response: Response

    def point(self, coefficients: Floats, sd: float, family: Family, modes: Floats) -> Point:
        """`modes` is where the search for the modes starts."""
        fixed, variance = self.design.predictor(coefficients), sd**2
        precision = family.scale if family.is_dispersed else 1.0
        modes = modes.copy() if variance else np.zeros(len(modes))
        for _ in range(MAX_STEPS):
            eta = fixed + modes[self._vessel]
            kernel, score, weight = self.totals.apply(family.kernel, eta)
            inflation = 1 + variance * precision * self._by_vessel(weight)
            step = (variance * precision * self._by_vessel(score) - modes) / inflation
            if not np.abs(step).max() > 1e-5:
                break
            # No family's weight changes faster than exponentially, so this damped step always gains.
            modes += np.sign(step) * np.log1p(np.abs(step))
        # The last step is so small that a Taylor term takes it.
        slope, bend = self.totals.apply(family.curvature, eta)
        move = step[self._vessel]
        modes += step
        value = precision * float(kernel.sum() + move @ (score - weight * move / 2))
        score, weight = score - weight * move, weight + slope * move
        if family.is_dispersed:
            score, weight, slope, bend = (precision * part for part in (score, weight, slope, bend))
        vessel_weight = self._by_vessel(weight)
        value -= float(modes @ modes / variance if variance else 0) / 2 + np.log1p(variance * vessel_weight).sum() / 2
        value += family.constant(self.response)
        return Point(coefficients, sd, family, modes, eta + move, score, weight, slope, bend, vessel_weight, value)

    def gradient(self, at: Point) -> Floats:
        variance = at.sd**2
        inflation = 1 + variance * at.vessel_weight
        spread = variance / inflation  # of each vessel's effect, given the data
        scores, slopes = self._by_vessel(at.score), self._by_vessel(at.slope)
        by_cell = at.score - spread[self._vessel] / 2 * at.slope + (spread**2 * slopes / 2)[self._vessel] * at.weight
        by_sd = at.sd * float((scores**2 - (at.vessel_weight + spread * slopes * scores) / inflation).sum())
        gradient = [*self.design.sums(by_cell)[self.free], by_sd]
        if at.family.has_scale:
            precision = at.family.scale if at.family.is_dispersed else 1.0
            kernel, score, weight = self.totals.apply(at.family.scale_slopes, at.eta)
            through_modes = spread @ (self._by_vessel(weight) + spread * slopes * self._by_vessel(score))
            gradient.append(precision * (kernel.sum() - through_modes / 2) + at.family.constant_slope(self.response))
        return np.array(gradient)

    def information(self, at: Point, gradient: Floats) -> Floats:
        """Minus the Hessian: exact for the coefficients, by differences of the gradient for the rest."""
        count = len(self.free)
        information = np.empty((len(gradient), len(gradient)))
        information[:count, :count] = self._coefficient_information(at)
        for position in range(count, len(gradient)):
            nudge = np.zeros(len(gradient))
            nudge[position] = _NUDGE * (max(at.sd, 0.01) if position == count else 1)
            change = (gradient - self.gradient(self.moved(at, nudge))) / nudge[position]
            information[position] = information[:, position] = change
        return information

    def moved(self, at: Point, step: Floats) -> Point:
        count = len(self.free)
        coefficients = at.coefficients.copy()
        coefficients[self.free] += step[:count]
        family = at.family.with_scale(at.family.scale * float(np.exp(step[-1]))) if at.family.has_scale else at.family
        return self.point(coefficients, abs(at.sd + step[count]), family, at.modes)

    def maximize(self, at: Point) -> tuple[Point, bool]:
        """The nearest maximum, and whether it was reached."""
        count = len(self.free)
        for _ in range(MAX_STEPS):
            gradient = self.gradient(at)
            information = self.information(at, gradient)
            # Where terms and vessels together fit exactly, a gamma's likelihood rises without end.
            if not np.isfinite(information).all() or (at.family.is_dispersed and at.family.scale > _ENDLESS_SHAPE):
                break
            active = len(gradient) - (_is_capped(at.family) and gradient[-1] >= 0)
            step = np.zeros(len(gradient))
            step[:active] = solve(information[:active, :active], gradient[:active])
            promised = float(gradient @ step)
            reach = np.array([*[MAX_MOVE] * count, max(at.sd, 0.3), 2.0][: len(step)])
            step /= max(1, np.abs(step / reach).max())
            if at.family.has_scale and not at.family.is_dispersed:
                step[-1] = min(step[-1], np.log(MAX_THETA / at.family.scale))
            for _ in range(30):
                trial = self.moved(at, step)
                if trial.log_likelihood >= at.log_likelihood - 1e-12 * abs(at.log_likelihood) - 1e-9:
                    break
                step /= 2
            else:
                return at, promised < 1e-3
            at = trial
            # Newton's error is about the square of the last promise.
            if promised < _TOLERANCE or (promised < _TOLERANCE**0.5 and np.abs(step).max() < 0.01):
                return at, True
        return at, False

    def covariance(self, at: Point) -> Floats:
        """Of the free coefficients, from the Hessian over all parameters that are not at a bound."""
        count = len(self.free)
        information = self.information(at, self.gradient(at))
        inside = np.ones(len(information), dtype=bool)
        inside[count] = at.sd > 0
        inside[-1] &= not _is_capped(at.family, 100)
        return np.linalg.inv(information[inside][:, inside])[:count, :count]

    def _coefficient_information(self, at: Point) -> Floats:
        variance, free = at.sd**2, self.free
        spread = variance / (1 + variance * at.vessel_weight)
        weights, slopes = self.design.vessel_sums(at.weight), self.design.vessel_sums(at.slope)
        pull = spread * slopes[:, 0]
        bend = at.bend - pull[self._vessel] * at.slope
        bends = self.design.vessel_sums(bend)
        # Per vessel: how its mode, and its log-determinant, follow the coefficients.
        follows = weights[:, free] * spread[:, None]
        log_det = (slopes[:, free] - slopes[:, :1] * follows) * spread[:, None]
        coupling = (bends[:, free] * spread[:, None]).T @ follows
        direct = self.design.gram(at.weight + spread[self._vessel] / 2 * bend)[free][:, free]
        schur = follows.T @ (weights[:, free] - follows * (spread * bends[:, 0] / 2)[:, None])
        return direct - schur - (coupling + coupling.T + log_det.T @ log_det) / 2

    @property
    def _vessel(self) -> Ints:
        return self.design.vessel_of_cell

    def _by_vessel(self, values: Floats) -> Floats:
        assert self.design.vessel is not None
        return sum_by(self._vessel, values, self.design.vessel.size)


def _is_capped(family: Family, within: float = 1.000001) -> bool:
    return family.has_scale and not family.is_dispersed and family.scale * within >= MAX_THETA
