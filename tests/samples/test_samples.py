"""From rows to samples: catch, derived columns and filters."""

import numpy as np
import pytest

from cpue_core import CpueError
from tests.support import column, run_on

LONG = """year,site,species,catch,depth
2001,a,HOG,0.5,10
2001,a,HOG,1.9999999,12
2001,a,GRUNT,9,
2001,b,GRUNT,3,5
2002,a,HOG,0,7
2002,,HOG,4,7
"""
ROLES = {"sample": ["year", "site"], "species": "species", "target": "hog"}
GRID = "year,catch,depth,zone\n2001,1,5,a\n2001,0,10,b\n2002,2,15,a\n2002,0,,\n2003,3,20,a\n2003,1,25,c\n"


def test_catch_sums_the_target_and_other_columns_take_the_largest():
    run = run_on(LONG, data=ROLES)
    assert run.catch.values == pytest.approx([2.4999999, 0, 0])
    assert column(run, "depth") == ["12", "5", "7"]
    assert run.grouping.disagreeing("depth").tolist() == [True, False, False]
    assert run.unfiltered.log[0].rule == "All samples (1 row with a blank key set aside)"


def test_rounding_is_half_up_after_six_decimals():
    assert run_on(LONG, data=ROLES | {"round_catch": True}).catch.values.tolist() == [3, 0, 0]


def test_a_blank_catch_is_unknown_unless_said_to_be_zero():
    content = "year,catch,more\n2001,1,\n2001,2,3\n"
    assert run_on(content, data={"catch": ["catch", "more"]}).catch.values == pytest.approx([np.nan, 5], nan_ok=True)
    assert run_on(content, data={"catch": ["catch", "more"], "blank_catch": "zero"}).catch.values.tolist() == [1, 5]


@pytest.mark.parametrize(
    ("value", "message"), [("-9", "is -9 at line 3"), ("few", '"few" at line 3'), ("Inf", '"Inf" at line 3')]
)
def test_a_bad_catch_is_refused_and_its_remedy_works(value, message):
    run = run_on(f"year,catch\n2001,1\n2001,{value}\n")
    with pytest.raises(CpueError, match=message) as refusal:
        run.require("catch")
    assert run.changed(refusal.value.remedies[0].changes).catch.values == pytest.approx([1, np.nan], nan_ok=True)


def test_an_unknown_species_suggests_the_nearest():
    with pytest.raises(CpueError, match='Did you mean "GRUNT"'):
        run_on(LONG, data=ROLES | {"target": "GRUNTS"}).require("catch")


def test_effort_is_a_product_and_must_be_positive():
    run = run_on(
        "year,catch,a,h\n2001,6,2,3\n2001,1,0,3\n2001,1,-1,-1\n2002,4,1,\n2002,4,4,2\n", data={"effort": ["a", "h"]}
    )
    assert run.nominal.mean.tolist() == [1, 0.5]
    assert run.kept.log[-1].rule == "Complete samples (3 lack a positive effort)"


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [
        ({"from": "depth", "breaks": [10, 20]}, ["<10", "10 to <20", "10 to <20", "", "20+", "20+"]),
        ({"from": "depth", "quantiles": 2}, ["≤15", "≤15", "≤15", "", ">15", ">15"]),
        ({"from": "zone", "groups": {"ab": ["a", "B"]}}, ["ab", "ab", "ab", "", "ab", "c"]),
        (
            {
                "from": "zone",
                "rules": [
                    {"value": "deep a", "when": [{"column": "depth", "min": 15}, {"column": "zone", "keep": ["a"]}]},
                    {"value": "late", "when": [{"column": "year", "keep": [2002]}]},
                ],
            },
            ["a", "b", "deep a", "late", "deep a", "c"],
        ),
    ],
)
def test_derived_columns(recipe, expected):
    assert column(run_on(GRID, derive=[{"name": "new", **recipe}]), "new") == expected


def test_a_derived_column_does_not_hide_one_that_differs_in_case():
    run = run_on(
        GRID, derive=[{"name": "Depth", "from": "depth", "breaks": [10]}], filter=[{"column": "depth", "max": 5}]
    )
    assert run.filtered.samples.sum() == 1
    assert column(run, "Depth")[0] == "<10"


@pytest.mark.parametrize(
    ("rules", "kept"),
    [
        ([{"column": "depth", "min": 10, "max": 20}], [1, 2, 4]),
        ([{"column": "zone", "keep": ["a", "c"]}], [0, 2, 4, 5]),
        ([{"column": "zone", "drop": ["a"]}], [1, 3, 5]),
        ([{"column": "depth", "drop": ["5.0"], "max": 99}], [1, 2, 4, 5]),
        ([{"column": "depth", "starts_with": "2"}], [4, 5]),
        ([{"column": "zone", "min_samples": 3}], [0, 2, 4]),
        ([{"column": "zone", "every_year": True}], [0, 2, 4]),
        ([{"column": "year", "min": 2003}, {"column": "zone", "every_year": True}], [4, 5]),
        ([{"drop_when": [{"column": "year", "min": 2002}, {"column": "depth", "max": 20}]}], [0, 1, 3, 5]),
        ([{"column": "depth"}], [0, 1, 2, 4, 5]),
        ([{"drop_when": [{"column": "year", "min": 2002}, {"column": "depth"}]}], [0, 1, 2, 3, 4, 5]),
        ([{"column": "depth", "min": 99, "enabled": False}], [0, 1, 2, 3, 4, 5]),
    ],
)
def test_filters(rules, kept):
    assert np.flatnonzero(run_on(GRID, filter=rules).filtered.samples).tolist() == kept


def test_the_log_counts_samples_and_positives_after_each_rule():
    log = run_on(GRID, filter=[{"column": "year", "max": 2002}], model={"candidates": ["year", "zone"]}).kept.log
    assert [(line.samples, line.positives) for line in log] == [(6, 4), (4, 2), (3, 2)]


def test_spellings_of_one_number_are_one_level():
    run = run_on("year,catch,mesh\n2001,1,7.5\n2002,1,7.50\n2002,1,8\n", model={"candidates": ["mesh"]})
    assert run.observations.factors["mesh"].levels == ("7.5", "8")


def test_too_many_levels_are_refused():
    content = "year,catch,x\n" + "".join(f"{2001 + n % 2},1,{n}\n" for n in range(600))
    with pytest.raises(CpueError, match="x has 600 levels"):
        run_on(content, model={"candidates": ["x"]}).require("observations")
