"""Naming the terms whose effects the samples cannot tell apart."""

import numpy as np

from cpue_core.models.fit import Fit
from cpue_core.models.formula import Formula
from cpue_core.models.observations import Observations
from cpue_core.models.solvers.cells import Grid
from cpue_core.models.terms.base import Term

_SHIFTS = 1e-7


def aliased_terms(fit: Fit) -> list[str]:
    """The terms whose effects can shift against each other without changing the fit."""
    return [term.stands_for for term in _aliased(fit)]


def confounders_of_year(fit: Fit, observations: Observations) -> list[str]:
    grid = Grid.of(observations.take(fit.used), Formula(fit.formula.terms))

    def rank(*terms: Term) -> int:
        return len(grid.cells(Formula(terms)).design.free_columns())

    year = [term for term in fit.formula.terms if term.name == observations.year_name]
    others = [term for term in _aliased(fit) if term not in year]
    alone = [term for term in others if rank(*year, term) < rank(*year) + rank(term) - 1]
    return [term.stands_for for term in alone or others]


def _aliased(fit: Fit) -> list[Term]:
    null_space = np.eye(len(fit.coefficients))
    null_space[fit.uncertainty.free] -= fit.uncertainty.aliases
    # A column that is left out only as a baseline, or for want of samples, is no sign of aliasing.
    dependent = np.zeros(len(fit.coefficients), dtype=bool)
    for term in fit.formula.terms:
        seen = term.seen_columns(fit.summaries[term.name])
        dependent[fit.spans[term.name]] = seen & ~term.baseline(seen)
    shifts = np.abs(null_space[:, dependent]).max(axis=1, initial=0)
    return [term for term in fit.formula.terms if shifts[fit.spans[term.name]].max() > _SHIFTS]
