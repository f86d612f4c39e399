"""One submodel on one set of samples, ready to be fitted with any of its terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpue_core.base.arrays import Flags, Floats, Ints
from cpue_core.models.families.base import Family, Gamma, Lognormal, NegativeBinomial
from cpue_core.models.solvers import newton
from cpue_core.models.solvers.cells import Design, Grid, Totals
from cpue_core.models.solvers.laplace import Laplace, Point
from cpue_core.models.solvers.separation import CertainLevel, set_aside
from cpue_core.models.solvers.variance_scan import ProfilePoint, VarianceProfile

_LARGEST_VARIANCE = 100.0
_LARGEST_VARIANCE_RATIO = 1e6
_NO_GAIN = 1e-7


@dataclass(frozen=True, eq=False)
class Estimate:
    family: Family
    design: Design
    cell_of_grid: Ints
    present: Flags  # the design's cells that were not set aside
    certain: tuple[CertainLevel, ...]
    free: Ints
    rank: int  # on all samples, set aside or not
    coefficients: Floats
    log_likelihood: float
    deviance: float
    converged: bool = True
    drift: Floats | None = None
    # With a random effect:
    sd: float = 0.0
    modes: Floats | None = None
    gain_from_vessels: float = 0.0
    covariance: Callable[[], Floats] | None = None

    def start_for(self, design: Design) -> Floats | None:
        """These coefficients as the start of a fit with more terms."""
        if self.drift is not None or not self.converged or not self.design.spans.keys() <= design.spans.keys():
            return None
        start = np.zeros(design.width)
        start[0] = self.coefficients[0]
        for term, span in self.design.spans.items():
            start[design.spans[term]] = self.coefficients[span]
        return start


class Problem:
    def __init__(self, family: Family, grid: Grid) -> None:
        self.grid = grid
        self.response = family.response(grid.observations.catch, grid.observations.effort)
        self._totals = Totals.of(self.response, grid.cell_of_sample, grid.cells)
        self.hold(family)

    def hold(self, family: Family) -> None:
        """Fit with this family, and so this θ, from now on."""
        self.family = family
        self._saturated = self._saturated_kernel(family)

    def parameters(self, estimate: Estimate) -> int:
        """All that a fit estimates, its variances included."""
        return estimate.rank + self.family.has_scale + (self.grid.vessel is not None)

    def residual_df(self, estimate: Estimate) -> int:
        return len(self.response) - (self.parameters(estimate) if self.grid.vessel else estimate.rank)

    def fit(self, terms: Sequence[str], parent: Estimate | None = None, *, final: bool = False) -> Estimate:
        """A final fit estimates its own θ, and uses REML for a mixed lognormal."""
        is_mixed = self.grid.vessel is not None
        fixed = self._fit_fixed(terms, parent, isinstance(self.family, NegativeBinomial) and (final or is_mixed))
        if not is_mixed:
            return fixed
        design, cell = self.grid.design(terms, with_vessel=True)
        present = np.empty(design.cells, dtype=bool)
        present[cell] = fixed.present[fixed.cell_of_grid]
        assert design.vessel is not None
        plain = replace(fixed, design=design, cell_of_grid=cell, present=present, modes=np.zeros(design.vessel.size))
        best = plain
        if len(fixed.free) and fixed.converged:
            totals = self._totals.merged(cell, design.cells).only(present)
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                if isinstance(self.family, Lognormal):
                    best = self._fit_linear_mixed(plain, totals, restricted=final)
                else:
                    best = self._fit_laplace(plain, totals, parent)
        return replace(best, deviance=-2 * best.log_likelihood)

    def _saturated_kernel(self, family: Family) -> float:
        return float(family.saturated(self.response.size, self.response.total).sum())

    def _fit_fixed(self, terms: Sequence[str], parent: Estimate | None, estimate_theta: bool) -> Estimate:
        design, cell = self.grid.design(terms)
        totals = self._totals.merged(cell, design.cells)
        present, certain = set_aside(self.family, design, totals)
        rank, free = len(design.free_columns(np.ones(design.cells, dtype=bool))), design.free_columns(present)
        if certain:
            totals = totals.only(present)
        start = parent.start_for(design) if parent else None
        if not len(free):
            found = newton.Solution(self.family, np.zeros(design.width), 0.0, converged=True)
        elif estimate_theta:
            found = newton.maximize_with_theta(self.family, design, totals, free, self.response, start)
        else:
            found = newton.maximize(self.family, design, totals, free, start)
        saturated = self._saturated_kernel(found.family) if estimate_theta else self._saturated
        deviance = 2 * (saturated - found.kernel)
        if deviance < 1e-11 * (abs(saturated) + len(self.response) * self.family.is_dispersed):
            deviance = 0.0  # a perfect fit, but for rounding
        log_likelihood = found.family.log_likelihood(found.kernel, deviance, self.response)
        family = found.family
        if isinstance(family, Gamma | Lognormal):
            family = family.with_scale(family.best_scale(deviance, len(self.response)))
        parts = found.coefficients, log_likelihood, deviance, found.converged, found.drift
        return Estimate(family, design, cell, present, certain, free, rank, *parts)

    def _fit_linear_mixed(self, plain: Estimate, totals: Totals, restricted: bool) -> Estimate:
        from scipy.optimize import minimize_scalar

        _, score, weight = totals.apply(plain.family.kernel, plain.design.predictor(plain.coefficients))
        profile = VarianceProfile(plain.design, plain.free, score, weight)

        df = max(len(self.response) - restricted * len(plain.free), 1)

        def residual_variance(point: ProfilePoint) -> float:
            return 1 / Lognormal.best_scale(plain.deviance - 2 * point.gain, df)

        def criterion(point: ProfilePoint) -> float:
            fit = df * (np.log(2 * np.pi * residual_variance(point)) + 1)
            return -float(fit + point.vessel_log_det + restricted * point.fixed_log_det) / 2

        def depth(ratio: float) -> float:
            """By the ratio of the vessel variance to the residual one."""
            return -profile.height(ratio, criterion)

        peaks = profile.peaks(criterion, _LARGEST_VARIANCE_RATIO)
        tops = [minimize_scalar(depth, bounds=(low, high), options={"xatol": top * 1e-6}).x for low, top, high in peaks]
        ratio = min([0.0, *tops], key=lambda ratio: depth(ratio) + _NO_GAIN * (ratio > 0))
        point = profile.at(ratio)
        assert point is not None
        variance = residual_variance(point)
        coefficients = plain.coefficients.copy()
        coefficients[plain.free] += point.step
        return replace(
            plain,
            family=plain.family.with_scale(1 / variance),
            coefficients=coefficients,
            log_likelihood=criterion(point),
            sd=float(np.sqrt(ratio * variance)),
            modes=point.modes,
            gain_from_vessels=depth(0.0) - depth(ratio),
            covariance=lambda: variance * np.linalg.inv(point.information),
        )

    def _fit_laplace(self, plain: Estimate, totals: Totals, parent: Estimate | None) -> Estimate:
        assert plain.modes is not None
        laplace = Laplace(plain.design, totals, plain.free, self.response)
        if plain.deviance == 0:
            return replace(plain, covariance=lambda: _covariance_without_vessels(laplace, plain))
        start = parent.start_for(plain.design) if parent and parent.sd and plain.drift is None else None
        if parent and parent.modes is not None and start is not None:
            first = laplace.point(start, parent.sd, parent.family, parent.modes)
        else:
            first = laplace.point(plain.coefficients, 0.5, plain.family, plain.modes)
        maxima = [laplace.maximize(first)]
        maxima += [laplace.maximize(other) for other in _other_starts(laplace, maxima[0][0])]
        best, converged = max(maxima, key=lambda found: np.nan_to_num(found[0].log_likelihood, nan=-np.inf))
        gain = best.log_likelihood - plain.log_likelihood
        if not gain > _NO_GAIN * max(1, abs(plain.log_likelihood) * 1e-4) or best.sd < 1e-4:
            return replace(plain, covariance=lambda: _covariance_without_vessels(laplace, plain))
        return replace(
            plain,
            family=best.family,
            coefficients=best.coefficients,
            log_likelihood=best.log_likelihood,
            converged=converged,
            sd=best.sd,
            modes=best.modes,
            gain_from_vessels=gain,
            covariance=lambda: laplace.covariance(best),
        )


def _covariance_without_vessels(laplace: Laplace, plain: Estimate) -> Floats:
    assert plain.modes is not None
    return laplace.covariance(laplace.point(plain.coefficients, 0.0, plain.family, plain.modes))


def _other_starts(laplace: Laplace, found: Point) -> list[Point]:
    """The likelihood can have several maxima in the variance; these are the ones that `found` is not near."""
    if not np.isfinite(found.log_likelihood):
        return []
    working_score = found.score + found.weight * found.modes[laplace.design.vessel_of_cell]
    profile = VarianceProfile(laplace.design, laplace.free, working_score, found.weight)
    starts = []
    for low, variance, high in profile.peaks(lambda point: point.gain - point.vessel_log_det / 2, _LARGEST_VARIANCE):
        point = profile.at(variance)
        if point is not None and not low / 1.5 <= found.sd**2 <= high * 1.5:
            coefficients = found.coefficients.copy()
            coefficients[laplace.free] += point.step
            starts.append(laplace.point(coefficients, float(np.sqrt(variance)), found.family, point.modes))
    return starts
