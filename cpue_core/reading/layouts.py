"""Recognizing NOAA's layouts, and guessing the column roles of any other table."""

import re
from typing import Any

import numpy as np

from cpue_core.base.arrays import combine
from cpue_core.reading.dates import looks_like_dates
from cpue_core.reading.table import Table

_SIGNATURES = {
    "census": ("PRIMARY_SAMPLE_UNIT", "STATION_NR", "YEAR", "SPECIES_CD", "NUM"),
    "strata": ("STRAT", "NTOT", "GRID_SIZE"),
    "taxonomy": ("SPECIES_CD", "SCINAME", "COMNAME"),
    "intercept trips": ("ID_CODE", "PRT_CODE", "YEAR"),
    "intercept catch": ("ID_CODE", "COMMON", "RELEASE"),
}
_INTERCEPT_UNKNOWNS = {"HRSF": [99.8, 99.9], "BOAT_HRS": [99.8, 99.9], "PARTY": [88], "MONTH": [99]}
_INTERCEPT_UNKNOWNS |= {"FFDAYS12": [998, 999], "FFDAYS2": [98, 99]}
# For each role, patterns from the surest to the least sure.
_GUESSES = {
    "year": (r"year|yr", r"(\w+[ _.])?(year|yr)", r".*date.*"),
    "catch": (
        r"catch|count|num|number|n|abundance|fish",
        r".*(catch.*num|num.*catch|[ _.]obs$).*",
        r".*(catch|count|kept|landed|cpue).*",
    ),
    "effort": (r"effort.*", r"hooks[ _.]?observed|area[ _.]?swept.*|angler[ _.]?hours|hooks"),
    "species": (r"species|species[ _.]?(cd|code|name)|common([ _.]?name)?|spp?|taxon",),
    "length": (r"(len|length|fl|tl|(fork|total)[ _.]?length)[ _.(]*(cm|mm)?\)?",),
    "sample": (
        r"(sample|trip|haul|tow|set|station|event|collection)[ _.]?(id|key|code)",
        r"sample|trip|haul|tow|set|station|site",
    ),
}


def layout_of(table: Table) -> str | None:
    return next((name for name, columns in _SIGNATURES.items() if all(map(table.has, columns))), None)


def present(table: Table, *names: str) -> list[str]:
    return [table.resolve(name) for name in names if table.has(name) and table.column(name).size]


def census_settings(table: Table) -> dict[str, Any]:
    year, species, catch = map(table.resolve, ("YEAR", "SPECIES_CD", "NUM"))
    unit = present(table, "REGION", "YEAR", "PRIMARY_SAMPLE_UNIT")
    data = {"year": year, "sample": [*unit, table.resolve("STATION_NR")], "species": species, "catch": [catch]}
    data |= {"length": table.resolve("LEN")} if table.has("LEN") else {}
    return {
        "data": data,
        "model": {"candidates": present(table, "YEAR", "MONTH", "SUBREGION_NR", "HABITAT_CD"), "cluster": unit},
    }


def strata_settings(table: Table) -> dict[str, Any]:
    stratum = present(table, "REGION", "STRAT", "PROT")
    return {
        "stratum": stratum,
        "psu": "PRIMARY_SAMPLE_UNIT",
        "size": table.resolve("NTOT"),
        "grid": table.resolve("GRID_SIZE"),
    }


def intercept_catch_columns(table: Table) -> list[str]:
    """Types A, B1 and B2, as whole fish where the file has them."""
    kinds = ("CLAIM", "HARVEST", "RELEASE")
    return present(table, *(f"{kind}_UNADJ" for kind in kinds)) or present(table, *kinds)


def intercept_settings(trips: Table, catch: Table) -> dict[str, Any]:
    data = {
        "year": trips.resolve("YEAR"),
        "sample": present(trips, "YEAR", "PRT_CODE"),
        "species": catch.resolve("COMMON"),
        "catch": intercept_catch_columns(catch),
        "missing": {trips.resolve(name): codes for name, codes in _INTERCEPT_UNKNOWNS.items() if trips.has(name)},
    }
    return {"data": data, "model": {"candidates": present(trips, "YEAR", "WAVE", "MODE_FX")}}


def guessed_settings(table: Table) -> dict[str, Any]:
    def guess(role: str, numeric: bool = True) -> str | None:
        names = [
            name
            for name, column in table.columns.items()
            if column.size and (column.numbers is not None or not numeric)
        ]
        return next(
            (name for pattern in _GUESSES[role] for name in names if re.fullmatch(pattern, name, re.IGNORECASE)), None
        )

    year = guess("year", numeric=False) or next(
        (name for name, one in table.columns.items() if looks_like_dates(one)), None
    )
    catch, effort, species = (
        guess("catch") or guess("catch", numeric=False),
        guess("effort"),
        guess("species", numeric=False),
    )
    data: dict[str, Any] = {
        "year": year,
        "catch": [catch] * bool(catch),
        "effort": [effort] * bool(effort),
        "length": guess("length"),
    }
    sample = guess("sample", numeric=False)
    if species and table.column(species).size > 1:
        data["species"] = species
    if sample and (data.get("species") or data["length"]):
        data["sample"] = [name for name in (year, sample) if name]
    return {"data": data}


def joining_key(first: Table, second: Table) -> list[str]:
    """Shared columns that identify the rows of the first table, as few as will do; or none."""
    shared = sorted((name for name in first.columns if second.has(name)), key=lambda name: -first.columns[name].size)
    for count in range(1, len(shared) + 1):
        codes = [first.columns[name].codes for name in shared[:count]]
        if len(combine(codes, len(first))[1]) == len(first) and not np.all(codes[0] < 0):
            return shared[:count]
    return []


def species_names(taxonomy: Table) -> dict[str, tuple[str, str]]:
    """The common and scientific name of each of the census's codes."""
    codes, common, scientific = (taxonomy.column(name) for name in ("SPECIES_CD", "COMNAME", "SCINAME"))
    return {
        codes.label(code): (common.label(first).title().replace("'S", "'s"), scientific.label(second))
        for code, first, second in zip(codes.codes, common.codes, scientific.codes, strict=True)
    }
