"""A result always belongs to its settings, and no stage is repeated without need."""

import threading
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from cpue_core.base.cache import Cache
from cpue_core.exports.regions import table_files
from tests.support import example, run_on, survey


class CountingCache(Cache):
    def __init__(self):
        super().__init__()
        self.computed = Counter()

    def get(self, stage, key, compute):
        def counted():
            self.computed[stage] += 1
            return compute()

        return super().get(stage, key, counted)


@pytest.fixture(scope="module")
def reef():
    return example("reef")


def recomputed(changes):
    cache = CountingCache()
    run = replace(example("reef"), cache=cache)
    run.require("chosen")
    cache.computed.clear()
    run.changed(changes).require("chosen")
    return set(cache.computed)


def test_the_same_settings_compute_nothing():
    assert recomputed({("name",): "Renamed"}) == set()


def test_more_draws_repeat_neither_selection_nor_fit():
    assert recomputed({("model", "draws"): 500}) == {"index", "outcomes"}


def test_another_species_is_not_read_again():
    stages = recomputed({("data", "target"): "SIM SNAP"})
    assert "catch" in stages
    assert not stages & {"file", "stack", "rows", "grouping"}


@pytest.mark.parametrize(
    "changes",
    [
        {("data", "target"): "SIM GRUN"},
        {("data", "round_catch"): True},
        {("data", "effort"): ["DEPTH"]},
        {("data", "missing", "MONTH"): [6]},
        {("data", "blank_years", "DEPTH"): [2012]},
        {("derive", 0, "breaks"): [10]},
        {("filter", 0, "enabled"): False},
        {("model", "rule"): "aic"},
        {("model", "alpha"): 1e-30},
        {("model", "min_reduction"): 5},
        {("model", "force"): ["MONTH"]},
        {("model", "exclusive"): [["YEAR", "HABITAT_CD"]]},
        {("model", "cluster"): []},
        {("model", "random"): "STATION_NR"},
        {("model", "weights"): "observed"},
        {("model", "lognormal_correction"): False},
        {("model", "seed"): 2},
        {("design", "psu"): "STATION_NR"},
        {("lengths", "bin"): 3},
        {("lengths", "weight"): "none"},
        {("lengths", "convert"): {"b": 10}},
    ],
    ids=str,
)
def test_a_warm_run_equals_a_cold_one(changes, reef):
    before, warm = table_files(reef), reef.changed(changes)
    assert table_files(warm) == table_files(replace(warm, cache=Cache())) != before


def test_one_changed_cell_in_a_large_file_is_seen():
    table, cache = survey(n=60_000), Cache()
    before = run_on(table, cache=cache).nominal.mean
    table.loc[31_415, "catch"] += 1
    assert (run_on(table, cache=cache).nominal.mean != before).sum() == 1


def test_memory_is_bounded_but_each_stage_keeps_its_latest():
    cache = Cache(most_bytes=8_000)
    cache.get("table", "big", lambda: np.zeros(10**5))
    for key in range(50):
        cache.get("fit", str(key), lambda: np.zeros(250))
    assert len(cache) == 6
    assert cache.get("table", "big", list).shape == (10**5,)


def test_one_runs_slow_stage_does_not_hold_up_another_thread():
    entered, released = threading.Event(), threading.Event()

    def stall(share, doing):
        if doing.startswith("Selecting"):
            entered.set()
            released.wait(60)

    slow = threading.Thread(target=replace(run_on(survey()), progress=stall).require, args=("chosen",))
    slow.start()
    entered.wait(60)
    run_on(survey(1)).require("chosen")
    assert slow.is_alive()
    released.set()
    slow.join()
