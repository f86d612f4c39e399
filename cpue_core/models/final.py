"""Making a submodel's final fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cpue_core.base.arrays import Flags, Floats, Ints, sum_by
from cpue_core.base.linear_algebra import block_of
from cpue_core.base.messages import FitError, Note, listing
from cpue_core.base.names import title
from cpue_core.models.families.base import Family
from cpue_core.models.fit import Fit, PointFit, RandomEffects
from cpue_core.models.formula import Formula
from cpue_core.models.observations import Observations
from cpue_core.models.solvers.cells import Grid
from cpue_core.models.solvers.climb import last_step
from cpue_core.models.solvers.estimate import Estimate
from cpue_core.models.solvers.laplace import Laplace, LaplacePoint, unwatched
from cpue_core.models.solvers.likelihood import Curvature, Likelihood, Point
from cpue_core.models.solvers.problem import Problem, Solved
from cpue_core.models.solvers.restricted import by_reml
from cpue_core.models.uncertainty import Conditional, FittedSamples, Scores, Uncertainty, all_scores

_NO_GAIN = 1e-3  # of log-likelihood, from a zero part
_FLAT = 1e-2  # the information on a parameter that the likelihood ignores, such as the range of a field with sd 0
_ENDLESS_ZERO_LOGIT_ERROR = 100.0
_SEPARATING_DRIFT = 0.01
_PERFECT_FIT = 1e-9  # a dispersion that is all rounding


def own_samples(family: Family, observations: Observations) -> Observations:
    return observations.positives if family.half == "positive" else observations


@dataclass(frozen=True, eq=False)
class Finisher:
    """Fits a family's final models to some samples."""

    family: Family
    observations: Observations
    grid: Grid | None = None  # of its own samples, if one that covers the formula is at hand
    # As sdmTMB fits: no REML, and every covariance from the Hessian over all parameters.
    by_likelihood_alone: bool = False
    watch: Callable[[], None] = unwatched

    def problem(self, formula: Formula) -> Problem:
        own = own_samples(self.family, self.observations)
        if not len(own):
            raise FitError("No sample is positive.")
        self.family.check(own.catch)
        return Problem(self.family, self.grid or Grid.of(own, formula), self.watch)

    def solve(self, problem: Problem, formula: Formula, near: Estimate | None) -> Solved:
        solved = problem.solve(formula, near)
        _check(solved, problem)
        is_restricted = self.family.is_normal and not self.by_likelihood_alone
        return by_reml(solved) if is_restricted and any(block.is_grouping for block in formula.random) else solved

    def fit(self, selected: Formula, near: Estimate | None = None) -> Fit:
        formula = selected.final(self.observations.covariates)
        problem = self.problem(formula)
        solved = self.solve(problem, formula, near)
        if self.family.has_zero_part and (simpler := self._without_zero_part(selected, solved.estimate)):
            return simpler
        estimate, likelihood, curvature = solved.estimate, solved.likelihood, None
        needs_hessian = solved.point is not None if formula.random else self.family.uses_hessian
        if len(likelihood.free) and (needs_hessian or (self.by_likelihood_alone and estimate.deviance != 0)):
            solved, curvature = _polished(solved)
        fit = self.point_fit(problem, solved, selected)
        uncertainty, dispersion = _uncertainty(problem, solved, curvature)
        family = fit.family if curvature else fit.family.with_dispersion(np.nan_to_num(dispersion, nan=1.0))
        log_likelihood = estimate.log_likelihood + family.log_jacobian(problem.grid.observations.catch)
        return Fit(
            **vars(replace(fit, family=family)),
            uncertainty=uncertainty,
            dispersion=1 / family.precision if family.is_normal and curvature else dispersion,
            aic=2 * (estimate.parameter_count - log_likelihood),
            gain_from_random=max(estimate.random.gain, 0)
            if estimate.random and any(one.sd for one in fit.random)
            else 0,
            is_restricted=solved.is_restricted,
            by_likelihood_alone=self.by_likelihood_alone,
            first_family=self.family,
            estimate=solved.estimate,
            notes=_endless_zero_part(solved, curvature) if curvature else (),
        )

    def point_fit(self, problem: Problem, solved: Solved, selected: Formula, held: PointFit | None = None) -> PointFit:
        """A refit takes from `held` the values at which its curves are held."""
        estimate, design = solved.estimate, solved.cells.design
        parameters, formula = estimate.parameters, estimate.formula
        cell, fitted = _fitted(problem, solved)
        frequency = problem.response.frequency
        counts = sum_by(cell, fitted if frequency is None else fitted * frequency, design.cells)
        summaries = {
            term.name: held.summaries[term.name]
            if held and term not in design.coded
            else term.summarize(design.rows, counts)
            for term in formula.all_terms
        }
        coefficients, zero_coefficients = parameters.coefficients.copy(), parameters.zero_coefficients.copy()
        for term in formula.all_terms if fitted.any() else ():
            if (stand_ins := term.stand_ins(summaries[term.name])) is not None:
                for own in (coefficients, zero_coefficients):
                    own[design.spans[term.name]] = stand_ins @ own[design.spans[term.name]]
        random = []
        if solved.cells.random and estimate.random:
            for block, own in zip(formula.random, parameters.variances, strict=True):
                effects = estimate.random.modes[solved.cells.random.structure.spans[block]]
                random.append(RandomEffects(block, own, effects))
        used = fitted
        if self.family.half == "positive":
            used = self.observations.positive.copy()
            used[self.observations.positive] = fitted
        return PointFit(
            submodel=self.family.name,
            family=parameters.family,
            selected=selected,
            formula=formula,
            spans=design.spans,
            coefficients=coefficients,
            zero_coefficients=zero_coefficients,
            summaries=summaries,
            random=tuple(random),
            certain=solved.certain,
            rank=len(solved.likelihood.free),
            used=used,
        )

    def refit(self, problem: Problem, fit: Fit) -> PointFit:
        """The same model on a reweighted problem, or on other samples."""
        solved = self.solve(problem, fit.formula, fit.estimate)
        refit, estimate = self.point_fit(problem, solved, fit.selected, fit), solved.estimate
        refit = replace(refit, submodel=fit.submodel)
        if refit.aliased_count > fit.aliased_count:
            raise FitError("Without these samples, the terms are aliased.")
        if not self.family.is_normal or fit.formula.random or self.by_likelihood_alone:
            return refit
        residual_variance = estimate.deviance / (problem.response.samples - len(solved.likelihood.free))
        return replace(refit, family=refit.family.with_dispersion(residual_variance))

    def _without_zero_part(self, selected: Formula, estimate: Estimate) -> Fit | None:
        """The simpler family's fit, where the chance of an extra zero runs off to 0 for all samples."""
        simpler = replace(self, family=estimate.parameters.family.without_zero_part())
        formula = replace(estimate.formula, zero_terms=())
        plain = simpler.problem(estimate.formula).solve(formula, estimate).estimate
        if estimate.log_likelihood - plain.log_likelihood > _NO_GAIN:
            return None
        name = simpler.family.title.lower()
        note = Note(
            f"{self.family.title}: there is no sign of extra zeros, so this is the {name}, and is reported as such."
        )
        return replace(simpler.fit(replace(selected, zero_terms=())), submodel=self.family.name, notes=(note,))


def _fitted(problem: Problem, solved: Solved) -> tuple[Ints, Flags]:
    """Each sample's cell, and whether it was fitted."""
    cell = problem.grid.cell_of_sample
    if solved.cells.of_grid is not None:
        cell = solved.cells.of_grid[cell]
    fitted = solved.present[cell]
    return cell, fitted if problem.response.frequency is None else fitted & (problem.response.frequency > 0)


def _check(solved: Solved, problem: Problem) -> None:
    estimate, likelihood = solved.estimate, solved.likelihood
    if not len(likelihood.free):
        return
    samples = round(problem.response.sum(_fitted(problem, solved)[1].astype(float)))
    spent = likelihood.linear + (len(likelihood.bounds) if estimate.formula.random else 0)
    if samples <= spent:
        raise FitError(
            f"There are no residual degrees of freedom: {samples:,} samples for {spent} parameters. Use fewer terms or"
            " levels, or more samples."
        )
    if estimate.drift is not None:
        raise FitError(_separation(solved, estimate.drift))
    if not estimate.converged:
        remedies = [advice for block in estimate.formula.random if (advice := block.if_not_converged)]
        raise FitError(" ".join(["The fit did not converge. Group thin levels, or use fewer terms.", *remedies]))


def _separation(solved: Solved, drift: Floats) -> str:
    design, formula = solved.cells.design, solved.estimate.formula
    moving = [
        term
        for term in formula.terms
        if np.ptp(term.columns(design.rows).times(drift[design.spans[term.name]])) > _SEPARATING_DRIFT
    ]
    names = listing(title(term.stands_for) for term in moving) or "the model"
    outcomes = solved.estimate.parameters.family.separated_outcomes
    if all(term in design.coded for term in moving):
        return (
            f"A combination of levels of {names} separates {outcomes}, so some effects are infinite. Group thin levels,"
            " or leave one of these terms out."
        )
    return (
        f"The values of {names} separate {outcomes}, so some effects are infinite. Use a simpler curve, or filter out"
        " the range where the fish never occurs."
    )


def _polished(solved: Solved) -> tuple[Solved, Curvature]:
    """With the exact Hessian, which also takes the estimate the last of the way."""
    likelihood, estimate = solved.likelihood, solved.estimate
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        point = solved.point or likelihood.at(likelihood.vector_of(estimate.parameters))
        curvature = likelihood.curvature(point)
        point = last_step(likelihood, point, curvature.information)
    return solved.at(point), curvature


def _zero_directions(likelihood: Likelihood, curvature: Curvature) -> tuple[Floats, Flags]:
    """The principal directions of the zero part's coefficients, and whether each is on its way to infinity.

    One level that runs off takes several coefficients with it if it is the baseline, though their sums stay finite.
    """
    zero = slice(len(likelihood.free), likelihood.linear)
    information, directions = np.linalg.eigh(curvature.information[zero, zero])
    return directions, np.abs(information) < _ENDLESS_ZERO_LOGIT_ERROR**-2


def _endless_zero_part(solved: Solved, curvature: Curvature) -> tuple[Note, ...]:
    directions, is_endless = _zero_directions(solved.likelihood, curvature)
    design = solved.cells.design
    drift = np.zeros(design.width)
    drift[solved.likelihood.zero_free] = np.abs(directions[:, is_endless]).sum(axis=1)
    moving = [
        term for term in solved.estimate.formula.zero_terms if drift[design.spans[term.name]].max() > _SEPARATING_DRIFT
    ]
    if not moving:
        return ()
    text = (
        f"{solved.estimate.parameters.family.title}: the chance of an extra zero runs off to 0 or 1 for some values of"
        f" {listing(title(term.name) for term in moving)}, so the zero part's average is arbitrary, and with it the"
        " index's level (its trend too, if the year is in the zero part). Use fewer terms in the zero part."
    )
    return (Note(text),)


def _covariance(likelihood: Likelihood, point: Point, curvature: Curvature) -> Floats:
    """The inverse Hessian. A parameter at a bound, or on its way to infinity, counts as known."""
    information, first = curvature.information, len(likelihood.free)
    is_known = likelihood.at_bounds(point.vector)
    is_known[likelihood.linear :] |= np.abs(information.diagonal()[likelihood.linear :]) < _FLAT
    axes, zero = np.eye(len(information)), slice(first, likelihood.linear)
    axes[zero, zero], is_known[zero] = _zero_directions(likelihood, curvature)
    unknown = axes[:, ~is_known]
    covariance = unknown @ np.linalg.inv(unknown.T @ information @ unknown) @ unknown.T
    if not (covariance.diagonal()[:first] >= 0).all():
        raise FitError("The fit stopped where the likelihood has no maximum. Use fewer terms, or fewer random effects.")
    return covariance


def _uncertainty(problem: Problem, solved: Solved, curvature: Curvature | None) -> tuple[Uncertainty, float]:
    """Also Pearson's dispersion."""
    likelihood, design, parameters = solved.likelihood, solved.cells.design, solved.estimate.parameters
    free, zero_free, point = likelihood.free, likelihood.zero_free, solved.point
    if not len(free):
        return Uncertainty(free, zero_free, np.empty((0, design.width)), np.empty((0, 0))), np.nan
    gram = design.gram(solved.present.astype(float))[free]
    aliases = np.linalg.solve(gram[:, free], gram)
    cell, fitted = _fitted(problem, solved)
    own = problem.grid.observations
    samples = FittedSamples.of(design, cell, own.cluster, own.year, fitted)
    family, response = parameters.family, problem.response if fitted.all() else problem.response.of_samples(fitted)
    if len(zero_free):
        family = family.with_zero_logit(design.predictor(parameters.zero_coefficients)[samples.cell])
    eta = response.with_offset((point.eta if point else design.predictor(parameters.coefficients))[samples.cell])
    residuals = family.residuals(eta, response.sums)
    dispersion = float(residuals.pearson @ residuals.pearson) / (len(eta) - likelihood.linear)
    covariance = _covariance(likelihood, point, curvature) if point and curvature else None
    if isinstance(likelihood, Laplace) and isinstance(point, LaplacePoint) and curvature and covariance is not None:
        assert curvature.mode_slopes is not None
        structure, factorization = likelihood.random.structure, point.modes.factorization
        conditional = Conditional(structure, factorization, curvature.mode_slopes, point.mean_shift)
        return Uncertainty(free, zero_free, aliases, covariance, conditional=conditional), dispersion
    bread = np.linalg.inv(block_of(samples.gram(residuals.weight), free))
    size = len(likelihood.lower)
    if covariance is not None and family.uses_hessian:
        sandwich = samples.sandwich(covariance, all_scores(family, response, eta, free, zero_free), likelihood.linear)
    else:
        sandwich = _padded(samples.sandwich(bread, [Scores(residuals.score, free)], len(free)), size)
    if covariance is None:
        covariance = _padded(bread * (dispersion if family.has_dispersion else 1), size)
    is_exact = dispersion < _PERFECT_FIT
    pooled = (
        None if family.is_probability or is_exact else samples.pooled(bread, residuals.score, residuals.weight, free)
    )
    return Uncertainty(free, zero_free, aliases, covariance, sandwich, pooled), dispersion


def _padded(corner: Floats, size: int) -> Floats:
    return np.pad(corner, (0, size - len(corner)))
