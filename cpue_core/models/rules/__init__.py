"""Rules of selection. A new one is a file that defines a Rule, and a line in the list below."""

from cpue_core.models.rules import backward, criterion, deviance, everything

_LISTED = (
    deviance.DEVIANCE,
    criterion.AIC,
    criterion.BIC,
    backward.BY_P_VALUE,
    backward.BY_AIC,
    everything.ALL,
)

RULES = {rule.name: rule for rule in _LISTED}
