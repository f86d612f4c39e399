import numpy as np
import pandas as pd
import pytest

from cpue_core.reading import guesses
from tests.support import SHARED, needs_shared, read

RNG = np.random.default_rng(0)


def table(**columns):
    kinds = {
        "counts": lambda: RNG.negative_binomial(0.4, 0.1, 200),
        "amounts": lambda: RNG.gamma(0.5, 9, 200).round(2) * RNG.integers(2, size=200),
        "positive": lambda: RNG.integers(20, 90, 200),
        "code": lambda: RNG.integers(5, size=200),
    }
    return read(
        pd.DataFrame({"Year": 2001 + np.arange(200) % 4} | {name: kinds[kind]() for name, kind in columns.items()})
    )


@pytest.mark.parametrize(
    ("name", "unit"),
    [("Duration", None), ("HaulDur", None), ("SoakTime_min", "minute"), ("Hours fished", "hour"), ("N_HOOKS", "hook")],
)
def test_effort_and_its_unit(name, unit):
    found = table(catch="counts", depth="positive", **{name: "positive"})
    assert (guesses.guessed_roles(found)["effort"], guesses.effort_unit(found, [name])) == ([name], unit)


@pytest.mark.parametrize(
    ("name", "values", "kind", "unit", "effort"),
    [
        ("Abundance", "counts", "count", "fish", ["duration"]),
        ("Snook", "counts", "count", "fish", ["duration"]),
        ("catch", "amounts", "weight", None, ["duration"]),
        ("catch_kg", "counts", "weight", "kg", ["duration"]),
        ("Biomass (lbs)", "amounts", "weight", "lb", ["duration"]),
        ("CPUE kg/ha", "amounts", "weight", "kg", []),
    ],
)
def test_the_catch_its_kind_and_no_effort_for_a_rate(name, values, kind, unit, effort):
    found = table(duration="positive", bait="code", **{name: values})
    roles = guesses.guessed_roles(found)
    assert (roles["catch"], roles["effort"]) == ([name], effort)
    assert (guesses.catch_kind(found, [name]), guesses.catch_unit(found, [name])) == (kind, unit)


@pytest.mark.parametrize(
    "names", [("n_cod", "n_ling", "n_hake"), ("CodCount", "LingCount", "HakeCount"), ("COD", "LIN")]
)
def test_a_column_for_each_species(names):
    weights = {f"{name}_kg": "amounts" for name in ("cod", "ling", "hake")} if len(names) > 2 else {}
    roles = guesses.guessed_roles(table(bait="code", **weights, **dict.fromkeys(names, "counts")))
    assert (roles["species_columns"], roles["catch"]) == (list(names), [])


@needs_shared
@pytest.mark.parametrize(
    ("file", "catch", "effort", "species_columns"),
    [
        ("chevron_traps", [], ["Duration"], 23),
        ("longline_yelloweye", ["YE.obs"], ["HooksObserved"], 0),
        ("simulated_longline", [], ["hooks"], 2),
        ("trammel_red_drum", ["Catch"], [], 0),
        ("trawl_cod", ["density"], [], 0),
        ("trawl_lingcod", ["total_catch_numbers"], ["Area_swept_ha"], 0),
    ],
)
def test_real_surveys(file, catch, effort, species_columns):
    roles = guesses.guessed_roles(read((SHARED / "data" / "surveys" / f"{file}.csv.gz").read_bytes()))
    assert (roles["year"].lower(), roles["catch"], roles["effort"]) == ("year", catch, effort)
    assert (len(roles["species_columns"]), roles["species"], roles["sample"]) == (species_columns, None, [])
