"""How one run's settings differ from another's, in words."""

from collections.abc import Iterator
from typing import Any

from cpue_core.base.messages import listing, plain
from cpue_core.base.names import title
from cpue_core.models.families import CONFIGURATION_TITLES
from cpue_core.pipeline import Run
from cpue_core.samples.conditions import describe_filter
from cpue_core.samples.derive import describe_derive
from cpue_core.samples.trips.selection import METHOD_TITLES

_NOT_ABOUT_THE_INDEX = {"name", "lengths", "export", "filter", "derive", "reveal_vessels", "taxonomy", "files"}
_WORDS = {
    "target": "Species",
    "use": "Configuration",
    "random": "Random effect",
    "force": "Forced terms",
    "rule": "Selection rule",
    "min_reduction": "Least reduction",
    "min_aic": "Least fall in AIC",
    "min_occurrence": "Least occurrence",
    "missing": "Missing codes",
    "attach": "Polygons",
    "design": "Design-based index",
}
_VALUES = CONFIGURATION_TITLES | METHOD_TITLES


def changes_in_words(base: Run, other: Run) -> list[str]:
    words = [*_files(base, other), *_filters(base, other), *_derived(base, other)]
    if base.current_part != other.current_part:
        words.append(f"Region: {other.current_part or 'all'} instead of {base.current_part or 'all'}")
    before, after = (run.analysis.model_dump(mode="json") for run in (base, other))
    for settings, run in ((before, base), (after, other)):
        settings["model"] |= {"candidates": list(run.terms.candidates), "force": list(run.terms.force)}
        settings["model"]["use"] = settings["model"]["use"] or "the lowest RMSE"
    return [*words, *_settings(before, after, "")]


def _files(base: Run, other: Run) -> Iterator[str]:
    before, after = ({file.digest: file.name for file in run.study.used_files().values()} for run in (base, other))
    yield from (f"With the file {name}" for digest, name in after.items() if digest not in before)
    for digest, name in before.items():
        if digest not in after:
            yield f"Without the {'earlier ' if name in after.values() else ''}file {name}"


def _filters(base: Run, other: Run) -> Iterator[str]:
    before, after = ([rule for rule in run.analysis.filter if rule.enabled] for run in (base, other))
    removed = [rule for rule in before if rule not in after]
    for rule in (rule for rule in after if rule not in before):
        words = describe_filter(rule, other.sample_table)
        if old := next((old for old in removed if old.column and old.column == rule.column), None):
            removed.remove(old)
            yield f"Filter changed: {words}, instead of {describe_filter(old, other.sample_table)}"
        else:
            yield f"Filter added: {words}"
    yield from (f"Filter removed: {describe_filter(rule, other.sample_table)}" for rule in removed)
    if [rule for rule in before if rule in after] != [rule for rule in after if rule in before]:
        yield "The filters are in another order"


def _derived(base: Run, other: Run) -> Iterator[str]:
    for recipe in other.analysis.derive:
        if recipe not in base.analysis.derive:
            yield f"{title(recipe.name)} is now {describe_derive(recipe, other.sample_table)}"
    names = {recipe.name for recipe in other.analysis.derive}
    yield from (f"{title(recipe.name)} is not derived" for recipe in base.analysis.derive if recipe.name not in names)


def _settings(before: dict[str, Any], after: dict[str, Any], table: str) -> Iterator[str]:
    for key, new in after.items():
        old = before[key]
        if key in _NOT_ABOUT_THE_INDEX or old == new:
            continue
        name = _WORDS.get(key, title(key))
        name = f"{title(table)}, {name.lower()}" if table in ("trip_selection", "design", "join") else name
        if key in ("data", "model", "join", "trip_selection", "design"):
            if old and new:
                yield from _settings(old, new, key)
            else:
                yield f"{name}: {_value(new.get('method', True) if new else False)}"
        elif key in ("candidates", "force", "catch", "exclude") and set(old) != set(new):
            added, removed = ([title(str(item)) for item in a if item not in b] for a, b in ((new, old), (old, new)))
            parts = [f"{verb} {listing(items)}" for verb, items in (("with", added), ("without", removed)) if items]
            yield f"{name}: {', '.join(parts)}"
        else:
            yield f"{name}: {_value(new)} instead of {_value(old)}"


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, dict):
        return "; ".join(f"{key} {_value(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return listing(map(_value, value), 8) or "none"
    return "none" if value is None else _VALUES.get(value, plain(value))
