"""Each data warning is given, its remedy ends it, and clean data gets none."""

import pandas as pd
import pytest

from cpue_core.advice.warnings import data_notes, sample_notes
from tests.support import run_on, survey

BASE = survey()
IN_2003 = BASE.year == 2003
TERMS = {"candidates": ["year", "habitat"]}


def warnings(run):
    return [note for note in (*data_notes(run), *sample_notes(run)) if note.serious]


def test_clean_data_gets_no_warning():
    numbered = BASE.sort_values("year").assign(trip=range(1, len(BASE) + 1))
    assert warnings(run_on(numbered, data={"effort": "effort"}, model=TERMS)) == []


@pytest.mark.parametrize(
    ("table", "settings", "text"),
    [
        (BASE.assign(depth=BASE.depth.mask(IN_2003, 0)), {}, "depth is 0 in every sample of 2003"),
        (BASE.assign(depth=BASE.depth.mask(IN_2003, BASE.depth * 3.28)), {}, "depth changes scale in 2003"),
        (
            BASE.assign(depth=BASE.depth.mask(BASE.id < 4, -9)),
            {"filter": [{"column": "depth", "max": 20}]},
            "is -9 in 4 samples",
        ),
        (
            BASE.assign(effort=BASE.effort.mask(BASE.id < 2, 99.8)),
            {"data": {"effort": "effort"}},
            "effort is 99.8 in 2",
        ),
        (BASE.assign(catch=BASE.catch.mask(BASE.id < 1, 999)), {}, "catch is 999 in 1 row"),
        (pd.concat([BASE, BASE[:3]]), {}, "3 rows of 603 repeat an earlier row exactly, the first at line 602"),
        (BASE.assign(catch=BASE.catch.where(BASE.catch > 0)), {}, "and never 0"),
        (
            BASE.assign(habitat=BASE.habitat.mask(IN_2003)),
            {"model": TERMS},
            "for lack of habitat, and with them all of 2003",
        ),
        (BASE, {"model": {"candidates": ["year", "depth"]}}, "distinct numbers, each fitted as a level"),
        (
            BASE.assign(habitat=BASE.habitat.mask(IN_2003 & (BASE.id < 60), "wreck")),
            {"model": TERMS},
            "only: wreck (2003)",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_found_and_its_remedy_ends_it(table, settings, text):
    run = run_on(table, **settings)
    (note,) = [note for note in warnings(run) if text in note.text]
    assert not [after for after in warnings(run.changed(note.remedies[0].changes)) if text in after.text]


@pytest.mark.parametrize(
    ("table", "settings", "text"),
    [
        (BASE.assign(catch=BASE.catch.mask(IN_2003, BASE.catch * 1000)), {}, "catch changes scale in 2003"),
        (BASE.assign(year=BASE.year.mask(BASE.id == 3, 1900)), {}, "1900 lies far from all others (see line 5"),
        (
            BASE.assign(habitat=BASE.habitat.mask(IN_2003, "mud")),
            {"model": TERMS},
            "habitat is mud in every sample of 2003",
        ),
        (
            BASE,
            {"files": {"b.csv": "year,count\n2006,1\n"}, "data": {"files": ["data.csv", "b.csv"]}},
            "b.csv has no column catch",
        ),
        (BASE[BASE.catch > 0], {}, "catch has no zeros"),
        (BASE.assign(id=BASE.id // 2), {"data": {"sample": ["id"]}, "model": TERMS}, "the rows disagree on habitat"),
        (BASE, {"filter": [{"column": "habitat", "drop": ["reeff"]}]}, 'matches nothing. Did you mean "reef"?'),
        (
            BASE.assign(depth=BASE.depth.mask(IN_2003)),
            {"filter": [{"column": "depth", "min": 1}]},
            "every sample of 2003",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_without_a_remedy_is_found(table, settings, text):
    assert [note for note in warnings(run_on(table, **settings)) if text in note.text]
