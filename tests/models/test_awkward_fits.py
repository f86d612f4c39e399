"""Fits at the edge of what the data can say: a result must not depend on what the levels are called."""

import numpy as np
import pytest

from tests.support import run_on, said, survey

TABLE = survey(n=700, vessel_sd=0.5, shape=4)
BY_GEAR = [{"name": "habitat by gear", "interaction": ["habitat", "gear"]}]


def with_extra_zeros(table, chance, seed=1):
    return table.assign(catch=table.catch.mask(np.random.default_rng(seed).random(len(table)) < chance, 0))


def zero_inflated(table, **model):
    settings = {"candidates": ["year", "habitat"], "rule": "all", "zero": {"candidates": ["gear"]}}
    return run_on(table, data={"effort": "effort"}, model={"configurations": ["zero-inflated"], **settings, **model})


def test_a_zero_part_goes_with_a_random_effect():
    fit = zero_inflated(with_extra_zeros(TABLE, 0.3), random="vessel").fit("zero-inflated")
    assert fit.family.has_zero_part
    assert fit.reported()["sd vessel"] == pytest.approx(0.5, abs=0.2)


def test_a_level_without_extra_zeros_is_named_and_leaves_the_others_their_error():
    table = with_extra_zeros(TABLE, np.where(TABLE.gear == "trap", 0.5, 0))
    table = table[(table.gear == "trap") | (table.catch > 0)]
    first, last = (zero_inflated(one) for one in (table, table.replace({"line": "zline"})))
    assert "runs off to 0 or 1 for some values of Gear" in said(first)
    assert first.year_means("zero-inflated").errors == pytest.approx(last.year_means("zero-inflated").errors, rel=1e-3)
    assert "runs off" not in said(zero_inflated(with_extra_zeros(TABLE, 0.3)))


def test_the_prediction_for_an_empty_cell_does_not_depend_on_the_order_of_levels():
    table = TABLE.assign(catch=TABLE.catch.mask((TABLE.habitat == "reef") & (TABLE.gear == "trap"), 0))
    model = {"candidates": ["year", "habitat", "gear", "habitat by gear"], "rule": "all", "weights": "samples"}
    first, last = (
        run_on(one, term=BY_GEAR, model=model).year_means("positive-gamma")
        for one in (table, table.replace({"sand": "a sand"}))
    )
    assert first.means == pytest.approx(last.means, abs=1e-6)


def test_a_smooth_in_a_submodel_with_nothing_to_fit_is_a_line():
    term = [{"name": "smooth", "column": "depth", "smooth": 5}]
    run = run_on(TABLE.eval("catch = catch + 1"), term=term, model={"candidates": ["year", "smooth"], "rule": "all"})
    assert run.fit("binomial").reported()["edf smooth"] == 1


def test_a_tweedie_that_fits_the_spacing_of_whole_numbers_says_so():
    counts = survey(seed=1, shape=4)
    weights = counts.assign(catch=counts.catch * np.random.default_rng(0).gamma(5, 0.2, len(counts)))
    model = {"candidates": ["year", "habitat", "gear"], "rule": "all", "configurations": ["tweedie"]}
    assert "the power ran to its lower limit" in said(run_on(counts, data={"effort": "effort"}, model=model))
    assert "the power ran" not in said(run_on(weights, data={"effort": "effort"}, model=model))
