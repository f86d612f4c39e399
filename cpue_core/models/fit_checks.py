"""Refusing a fit that would give a meaningless number, with the cause."""

import numpy as np

from cpue_core.base.arrays import Floats
from cpue_core.base.messages import FitError, listing
from cpue_core.base.names import title
from cpue_core.models.solvers.problem import Problem, Solved

SEPARATING_DRIFT = 0.01  # a term whose effects differ by this much along an endless direction is part of it


def check_fit(solved: Solved, problem: Problem) -> None:
    estimate, likelihood = solved.estimate, solved.likelihood
    if not len(likelihood.free):
        return
    samples = round(problem.response.sum(problem.fitted(solved).is_fitted.astype(float)))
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
        if np.ptp(term.columns(design.rows).times(drift[design.spans[term.name]])) > SEPARATING_DRIFT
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
