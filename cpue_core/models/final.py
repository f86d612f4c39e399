"""A submodel's final fit: its coefficients, their two covariances, and predictions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cpue_core.base.arrays import Flags, Floats, Ints, renumber, sum_by
from cpue_core.base.messages import FitError, listing
from cpue_core.base.names import title
from cpue_core.models.families.base import SUBMODELS, Family, Lognormal, Response
from cpue_core.models.solvers.cells import Design, Grid
from cpue_core.models.solvers.problem import Estimate, Problem
from cpue_core.models.solvers.separation import CertainLevel
from cpue_core.samples.observations import Observations


@dataclass(frozen=True, eq=False)
class Fit:
    submodel: str
    family: Family  # with its scale
    terms: tuple[str, ...]
    spans: dict[str, slice]  # each term's coefficients; the intercept is the first of all
    coefficients: Floats  # a level that was never seen has the mean of its term's
    free: Ints
    aliases: Floats  # every column of the design as a combination of the free ones
    covariance: Floats  # of the free coefficients
    robust_covariance: Floats
    level_counts: Floats  # the fitted samples under each coefficient
    used: Flags  # the observations that were fitted
    certain: tuple[CertainLevel, ...]
    dispersion: float  # Pearson's χ² ÷ residual df; for the lognormal, the residual variance
    vessel_sd: float | None = None
    vessel_effects: Floats | None = None
    vessel_chi_square: float = np.nan

    @property
    def correction(self) -> float:
        """From the back-transformed mean of logs to the mean."""
        return float(np.exp(self.dispersion / 2)) if isinstance(self.family, Lognormal) else 1.0

    def effects(self, term: str) -> Floats:
        return self.coefficients[self.spans[term]]

    def predictor(self, observations: Observations, with_vessels: bool = True) -> Floats:
        eta = np.full(len(observations), self.coefficients[0])
        for term in self.terms:
            eta += self.effects(term)[observations.factors[term].codes]
        if with_vessels and self.vessel_effects is not None and observations.vessel:
            eta += self.vessel_effects[observations.vessel.codes]
        return eta

    def certain_outcomes(self, observations: Observations) -> Floats:
        """0 or 1 for the samples of levels that were set aside, and NaN for the rest."""
        outcomes = np.full(len(observations), np.nan)
        for level in reversed(self.certain):
            members = observations.factors[level.term].codes == level.code if level.term else slice(None)
            outcomes[members] = level.outcome
        return outcomes

    def means(self, observations: Observations, with_vessels: bool = True) -> Floats:
        """Each sample's probability, or its mean at effort 1 before any correction."""
        means = self.family.inverse_link(self.predictor(observations, with_vessels))
        if not self.certain:
            return means
        outcomes = self.certain_outcomes(observations)
        return np.where(np.isnan(outcomes), means, outcomes)


def submodel_samples(submodel: str, observations: Observations) -> Observations:
    return observations.take(observations.positive) if SUBMODELS[submodel].positives_only else observations


def fit_final(submodel: str, observations: Observations, terms: Sequence[str]) -> Fit:
    own = submodel_samples(submodel, observations)
    if not len(own):
        raise FitError("No sample is positive.")
    grid = Grid.of(own, terms)
    problem = Problem(SUBMODELS[submodel].family, grid)
    estimate = problem.fit(terms, final=True)
    design, free = estimate.design, estimate.free
    cell = estimate.cell_of_grid[grid.cell_of_sample]
    fitted = estimate.present[cell]
    used = observations.positive.copy() if SUBMODELS[submodel].positives_only else np.ones(len(own), dtype=bool)
    used[used] = fitted
    counts = design.sums(sum_by(cell, fitted, design.cells))
    coefficients = estimate.coefficients.copy()
    if len(free):
        _check(estimate, problem, int(fitted.sum()))
        covariance, robust, dispersion = _uncertainty(estimate, problem.response, own, cell, fitted)
        gram = design.gram(estimate.present.astype(float))[free]
        aliases = np.linalg.solve(gram[:, free], gram)
        for span in design.spans.values():
            coefficients[span][counts[span] == 0] = coefficients[span][counts[span] > 0].mean()
    else:
        covariance, robust, dispersion, aliases = (
            np.empty((0, 0)),
            np.empty((0, 0)),
            np.nan,
            np.empty((0, design.width)),
        )
    family = estimate.family
    if family.is_dispersed and not own.vessel:
        family = family.with_scale(1 / max(dispersion, 1e-12))
    return Fit(
        submodel=submodel,
        family=family,
        terms=tuple(terms),
        spans=design.spans,
        coefficients=coefficients,
        free=free,
        aliases=aliases,
        covariance=covariance,
        robust_covariance=robust,
        level_counts=counts,
        used=used,
        certain=estimate.certain,
        dispersion=dispersion,
        vessel_sd=estimate.sd if own.vessel else None,
        vessel_effects=estimate.modes,
        vessel_chi_square=max(2 * estimate.gain_from_vessels, 0) if own.vessel else np.nan,
    )


def score_and_weight(family: Family, response: Response, eta: Floats) -> tuple[Floats, Floats]:
    """Each sample's score and expected weight, at unit dispersion."""
    eta = eta if response.offset is None else eta + response.offset
    score = family.kernel(eta, response.size, response.total)[1]
    return score, family.kernel(eta, response.size, family.expected_total(eta, response.size))[2]


def _check(estimate: Estimate, problem: Problem, samples: int) -> None:
    variances = problem.parameters(estimate) - estimate.rank if problem.grid.vessel else 0
    if samples <= len(estimate.free) + variances:
        raise FitError(
            f"There are no residual degrees of freedom: {samples:,} samples for {len(estimate.free) + variances} "
            "parameters. Use fewer terms or levels, or more samples."
        )
    if estimate.drift is not None:
        moving = [term for term, span in estimate.design.spans.items() if np.ptp(estimate.drift[span]) > 0.01]
        raise FitError(
            f"A combination of levels of {listing(map(title, moving))} separates the samples with the fish from those "
            "without, so some effects are infinite. Group thin levels, or leave one of these terms out."
        )
    if not estimate.converged:
        raise FitError("The fit did not converge. Group thin levels, or use fewer terms.")


def _uncertainty(
    estimate: Estimate, response: Response, observations: Observations, cell: Ints, fitted: Flags
) -> tuple[Floats, Floats, float]:
    """The model's covariance, the robust one, and the dispersion."""
    design, free, family = estimate.design, estimate.free, estimate.family
    eta = design.predictor(estimate.coefficients)
    if estimate.modes is not None:
        eta = eta + estimate.modes[design.vessel_of_cell]
    score, weight = (part[fitted] for part in score_and_weight(family, response, np.where(fitted, eta[cell], 0)))
    cell = cell[fitted]
    residual_df = len(cell) - len(free)
    dispersion = float((score**2 / weight).sum()) / residual_df
    if estimate.covariance is not None:
        covariance = estimate.covariance()
        if not (np.diag(covariance) >= 0).all():
            raise FitError("The fit stopped where the likelihood has no maximum. Use fewer terms, or no random effect.")
        return covariance, covariance, 1 / family.scale if isinstance(family, Lognormal) else dispersion
    bread = np.linalg.inv(design.gram(sum_by(cell, weight, design.cells))[free][:, free])
    cluster = None if observations.cluster is None else observations.cluster[fitted]
    meat, clusters = _meat(design, cell, score, cluster)
    if clusters < 2:
        raise FitError("All fitted samples are in one cluster, so there is no robust variance. Change `cluster`.")
    factor = clusters / (clusters - 1) * (len(cell) - 1) / residual_df
    return bread * (dispersion if family.is_dispersed else 1), factor * bread @ meat[free][:, free] @ bread, dispersion


def _meat(design: Design, cell: Ints, score: Floats, cluster: Ints | None) -> tuple[Floats, int]:
    if cluster is None:
        return design.gram(sum_by(cell, score**2, design.cells)), len(cell)
    cluster, present = renumber(cluster, int(cluster.max()) + 1)
    by_cluster = sparse.csr_array((score, (cluster, cell)), shape=(len(present), design.cells)) @ design.matrix
    return (by_cluster.T @ by_cluster).toarray(), len(present)
