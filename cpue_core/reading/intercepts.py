"""The trip, catch and size files of NOAA's Marine Recreational Information Program (MRIP)."""

from typing import Any

import numpy as np

from cpue_core.base.arrays import Flags
from cpue_core.base.messages import Note
from cpue_core.reading.layouts import intercept_catch_columns, present
from cpue_core.reading.table import Table

TRIPS, CATCH, SIZES = "intercept trips", "intercept catch", "intercept sizes"
LAYOUTS = (TRIPS, CATCH, SIZES)
# NOAA filled the gaps of 2020 with copies of other years' interviews, which keep their ID_CODE.
IMPUTED = "IMP_REC"
WITHOUT_IMPUTED = {"column": IMPUTED, "drop": [1]}
_UNKNOWNS = {
    "HRSF": [99.8, 99.9],
    "BOAT_HRS": [99.8, 99.9],
    "PARTY": [88],
    "MONTH": [99],
    "FFDAYS12": [998, 999],
    "FFDAYS2": [98, 99],
}
_CM_IN_A_MM = 0.1


def interview_key(first: Table, second: Table) -> list[str]:
    return [name for name in present(first, "YEAR", "WAVE", "ID_CODE") if present(second, name)]


def intercept_settings(trips: Table, catch: Table) -> dict[str, Any]:
    data = {
        "year": trips.resolve("YEAR"),
        "sample": present(trips, "YEAR", "PRT_CODE"),
        "species": catch.resolve("COMMON"),
        "catch": intercept_catch_columns(catch),
        "catch_unit": "fish",
        "missing": {trips.resolve(name): codes for name, codes in _UNKNOWNS.items() if trips.has(name)},
    }
    return {"data": data, "model": {"candidates": present(trips, "YEAR", "WAVE", "MODE_FX")}}


def settings_alone(table: Table) -> dict[str, Any]:
    """A trip file's CATCH is only a code, so one file has a catch only if someone has joined the two already."""
    if all(map(table.has, ("YEAR", "PRT_CODE", "COMMON"))) and intercept_catch_columns(table):
        return intercept_settings(table, table)
    return {"data": {"year": next(iter(present(table, "YEAR")), None)}}


def size_settings(interviews: Table, sizes: Table) -> dict[str, Any]:
    """A row is one fish, and its LNGTH is in mm."""
    lengths = {"length": sizes.resolve("LNGTH"), "on": interview_key(interviews, sizes), "convert": {"b": _CM_IN_A_MM}}
    return {"lengths": lengths}


def imputed_length_notes(sizes: Table, among: Flags) -> list[Note]:
    if not sizes.has("LNGTH_IMP"):
        return []
    imputed = np.count_nonzero(among & (sizes.column("LNGTH_IMP").values() == 1))
    text = (
        f"{imputed:,} of the target's {among.sum():,} lengths were imputed by NOAA (LNGTH_IMP is 1), and count like "
        "measured ones. Remove their rows from the size file to leave them out."
    )
    return [Note(text)] if imputed else []
