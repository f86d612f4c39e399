"""Forward selection by the reduction in mean deviance, as the SEDAR reports do it."""

from cpue_core.models.rules.forward import forward, with_forced
from cpue_core.models.rules.search import Choices, Rule, Search, Thresholds
from cpue_core.models.terms.base import Term


def _select(search: Search, choices: Choices) -> list[Term]:
    chosen = forward(search, choices, lambda row, _: row.reduction, choices.thresholds.min_reduction)
    return with_forced(search, choices, chosen)


def _wording(thresholds: Thresholds) -> str:
    return (
        "Starting from the intercept, each step added the candidate that most reduced the mean deviance, provided that"
        f" p < {thresholds.alpha:g} and the reduction was at least {thresholds.min_reduction:g}% of the null model's."
    )


DEVIANCE = Rule(
    name="deviance",
    title="Forward, by deviance",
    select=_select,
    wording=_wording,
    thresholds=("min_reduction", "alpha"),
    takes_exclusive=True,
)
