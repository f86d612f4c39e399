"""A catch that would be multiplied, given to the wrong sample, or taken for zero."""

import numpy as np
import pandas as pd
import pytest

from cpue_core import CpueError
from cpue_core.advice.warnings import data_notes
from tests.support import run_on, survey

BY_SPECIES = {"sample": ["tow"], "species": "species", "target": "cod"}
JOIN = {"join": {"files": ["b.csv"], "on": ["tow"]}}
TOWS = "year,tow\n2001,1\n2001,2\n2002,1\n"


def catches(run):
    return [None if np.isnan(value) else value for value in run.catch.values]


def warning(run, text):
    (note,) = [note for note in data_notes(run) if note.serious and text in note.text]
    return note


def test_a_listed_code_makes_the_catch_unknown_only_on_the_targets_row():
    rows = "year,tow,species,catch\n2001,1,cod,-9\n2001,1,cod,4\n2001,2,ling,-9\n2001,3,cod,2\n"
    run = run_on(rows, data={**BY_SPECIES, "missing": {"catch": [-9]}})
    assert catches(run) == [None, 0, 2]
    assert "1 lack catch" in run.complete.log[-1].rule


def test_a_listed_code_is_no_zero_where_blanks_are():
    rows = "year,catch,more\n2001,,\n2001,lost,1\n2002,3,\n"
    run = run_on(rows, data={"catch": ["catch", "more"], "blank_catch": "zero", "missing": {"catch": ["lost"]}})
    assert catches(run) == [0, None, 3]
    assert catches(run.changed({("data", "blank_years", "catch"): [2002]})) == [0, None, None]


def test_a_listed_code_outlives_a_join():
    files = {"b.csv": "tow,species,catch\n1,cod,-9\n3,cod,2\n"}
    run = run_on("year,tow\n2001,1\n2001,2\n2001,3\n", files, {**BY_SPECIES, **JOIN, "missing": {"catch": [-9]}})
    assert catches(run) == [None, 0, 2]


def test_a_blank_on_the_targets_row_is_zero_until_the_user_says_otherwise():
    run = run_on("year,tow,species,catch\n2001,1,cod,\n2001,2,ling,\n2001,3,cod,2\n", data=BY_SPECIES)
    assert catches(run) == [0, 0, 2]
    assert catches(run.changed(warning(run, "read as 0").remedies[0].changes)) == [None, 0, 2]


@pytest.mark.parametrize(
    ("first", "second", "message", "right"),
    [
        (TOWS, "year,tow,catch\n2001,1,3\n2002,1,5\n", "tow repeats in both tables", [3, 0, 5]),
        (TOWS, "year,tow,catch\n2001,1,3\n", "tow repeats in data.csv", [3, 0, 0]),
        ("year,tow\n2001,1\n2001,1\n2001,2\n", "tow,catch\n1,3\n", "repeat exactly", [3, 0]),
        ("year,ship,tow\n2001,a,1\n2001,b,1\n", "ship,tow,catch\na,1,3\nb,1,4\n", "Add ship", [3, 4]),
        ("year,tow,catch\n2001,1,3\n2002,1,5\n", "year,tow,depth\n2001,1,9\n2002,1,8\n", "both tables", [3, 5]),
    ],
)
def test_a_key_that_belongs_to_several_samples_is_refused_and_completed(first, second, message, right):
    run = run_on(first, {"b.csv": second}, {**JOIN, "sample": ["tow"], "blank_catch": "zero"})
    with pytest.raises(CpueError, match=message) as refusal:
        run.require("catch")
    assert catches(run.changed(refusal.value.remedies[0].changes).changed({("data", "sample"): None})) == right


def test_a_partner_from_another_year_is_warned_of():
    run = run_on("year,tow\n2001,1\n", {"b.csv": "year,tow,catch\n2001,1,3\n2002,1,5\n"}, {**JOIN, "sample": ["tow"]})
    assert catches(run.changed(warning(run, "disagree on year").remedies[0].changes)) == [3]


def test_a_table_of_sites_may_serve_many_samples():
    run = run_on("year,tow,catch\n2001,1,3\n2002,1,0\n", {"b.csv": "tow,depth\n1,20\n"}, JOIN)
    assert (catches(run), run.catch.notes) == ([3, 0], ())


def measured():
    parts = {1: [1, 2], 2: [3, 1, 1], 3: [2, 2], 4: [1], 5: [0]}
    rows = [
        {"year": 2001, "tow": tow, "species": "cod", "length": 20 + n, "part": part or None, "catch": sum(counts)}
        for tow, counts in parts.items()
        for n, part in enumerate(counts)
    ]
    return pd.DataFrame(rows)


@pytest.mark.parametrize("data", [{"sample": ["tow"]}, BY_SPECIES])
def test_each_remedy_counts_a_repeated_total_once(data):
    run = run_on(measured(), data=data)
    note = warning(run, "catch is the same on every row of a sample, in 3 samples")
    assert [remedy.label for remedy in note.remedies] == ["Count it once for each sample", "Use part as the catch"]
    for remedy in note.remedies:
        mended = run.changed(remedy.changes)
        assert (catches(mended), mended.catch.notes) == ([3, 5, 4, 1, 0], ())


def test_a_repeated_total_is_found_where_no_sample_is_named():
    run = run_on(measured())
    assert catches(run.changed(warning(run, "each row counts as a sample").remedies[0].changes)) == [3, 5, 4, 1, 0]


def test_a_total_that_is_counted_once_does_not_weight_the_lengths():
    data = {"sample": ["tow"], "length": "length", "count_once": True}
    run = run_on(measured(), data=data, lengths={"weight": "none"})
    assert (run.fish.count.sum(), run.changed({("lengths", "count"): "part"}).fish.count.sum()) == (8, 13)


def test_counting_once_warns_where_the_rows_differ():
    assert warning(run_on(measured(), data={"sample": ["tow"], "catch": ["part"], "count_once": True}), "2 samples")


def test_the_total_of_all_species_is_not_the_targets():
    table = measured().assign(species=lambda rows: np.where(rows.length == 20, "cod", "ling"))
    assert warning(run_on(table, data=BY_SPECIES), "whatever the species")


def test_halves_of_a_fish_in_means_over_divers_are_no_totals():
    table = measured().assign(catch=lambda rows: np.where(rows.tow == 4, 1 / 3, rows.catch.clip(upper=0.5)))
    assert run_on(table, data={"sample": ["tow"]}).catch.notes == ()


def test_a_row_for_each_fish_is_summed_in_peace():
    run = run_on(measured().assign(catch=lambda rows: rows.catch.clip(upper=1)), data={"sample": ["tow"]})
    assert (catches(run), run.catch.notes) == ([2, 3, 2, 1, 0], ())


@pytest.mark.parametrize(
    ("low", "high", "code", "count", "is_flagged"),
    [
        (-1.8, 6, -9, 20, True),
        (-1.8, 28, -9, 1, True),
        (-1.8, 6, -99.9, 3, True),
        (-82, -75, -9, 2, True),
        (-82, -75, -99, 2, True),
        (-20, 20, -9, 60, True),
        (-20, 20, -9, 3, False),
        (-8.5, 20, -9, 2, False),
        (-120, -80, -99, 2, False),
        (-1.8, 6, -1, 9, False),
    ],
)
def test_a_code_is_told_from_real_negatives(low, high, code, count, is_flagged):
    table = survey()
    table["x"] = np.random.default_rng(1).uniform(low, high, len(table)).round(1)
    table.loc[: count - 1, "x"] = code
    notes = data_notes(run_on(table, filter=[{"column": "x", "max": 99}]))
    assert any(f"x is {code} in" in note.text for note in notes) == is_flagged


def test_numbers_of_an_exchange_file_that_are_not_the_hauls_are_warned_of():
    run = run_on("year,HLNoAtLngt,SubFactor,DataType\n2001,4,2,R\n2001,0,1,C\n", data={"catch": ["HLNoAtLngt"]})
    assert warning(run, "only a subsample in 1 row")
    assert warning(run, "per hour")
