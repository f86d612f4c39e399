"""Backward elimination from the model with every candidate."""

from collections.abc import Callable

import numpy as np

from cpue_core.models.rules.search import Choices, Rule, Search, Step, best_of, removable
from cpue_core.models.terms.base import Term


def _eliminate(search: Search, choices: Choices, case_for_dropping: Callable[[Step, float], float]) -> list[Term]:
    """Drop the term with the strongest case, given its row and the AIC before, while any has a case of 0 or more."""
    chosen = choices.all
    current = search.fit(chosen)
    search.begin("full", current)
    while leaving := [term for term in removable(chosen) if term not in choices.force]:
        fits = [search.fit([other for other in chosen if other is not term], current) for term in leaving]
        rows = [search.leaving(term, fit, current) for term, fit in zip(leaving, fits, strict=True)]
        # A term that adds no degree of freedom goes first, as in R's `step`.
        cases = [case_for_dropping(row, search.aic(current)) if row.df else np.inf for row in rows]
        worst = best_of(
            {position: case for position, case in enumerate(cases) if case >= 0 and rows[position].converged}
        )
        search.add(rows, worst, "dropped")
        if worst is None:
            break
        chosen = [term for term in chosen if term is not leaving[worst]]
        current = fits[worst]
    return chosen


def _by_p_value(search: Search, choices: Choices) -> list[Term]:
    return _eliminate(search, choices, lambda row, _: row.p_value - choices.thresholds.alpha)


def _by_aic(search: Search, choices: Choices) -> list[Term]:
    return _eliminate(search, choices, lambda row, aic_before: aic_before - row.aic)


BY_P_VALUE = Rule(
    name="backward",
    title="Backward, by p-value",
    select=_by_p_value,
    wording=lambda thresholds: (
        "Starting from all of them, each step dropped the term with the largest p-value, until every term that could"
        f" leave had p < {thresholds.alpha:g}."
    ),
    thresholds=("alpha",),
    ranked_by="p_value",
)
BY_AIC = Rule(
    name="backward-aic",
    title="Backward, by AIC",
    select=_by_aic,
    wording=lambda _: (
        "Starting from all of them, each step dropped the term whose loss lowered the AIC most, until none lowered it."
    ),
    ranked_by="aic",
)
