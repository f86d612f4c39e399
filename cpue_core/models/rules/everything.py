"""No selection."""

from cpue_core.models.rules.search import Rule

ALL = Rule(
    name="all",
    title="Keep every candidate",
    select=lambda _, choices: choices.all,
    wording=lambda _: "There was no selection: every candidate was kept.",
    has_table=False,
)
