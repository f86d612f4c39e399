import numpy as np
import pytest

from cpue_core.models.families.gamma import Gamma
from tests.support import run_on, said, survey

TABLE = survey(n=1500)


def selection(table=TABLE, **model):
    model = {"candidates": ["year", "moon", "gear", "habitat"], "configurations": ["negative-binomial"], **model}
    return run_on(table, model=model).selections["negative-binomial"]


def entries(found):
    return [(step.step, step.term, step.status) for step in found.steps if step.status]


def test_the_largest_reduction_enters_and_the_empty_step_stays():
    found = selection()
    assert found.terms == ("habitat", "gear", "year")
    assert (found.steps[-1].step, found.steps[-1].term, found.steps[-1].status) == (4, "moon", "")
    assert found.steps[-3].cumulative == pytest.approx(sum(step.reduction for step in found.steps if step.status))


def test_the_year_is_forced_in_a_step_of_its_own():
    assert entries(selection(min_reduction=10)) == [(1, "habitat", "selected"), (3, "year", "forced")]


def test_the_aic_rule_prunes_and_then_forces():
    expected = [(1, "habitat", "selected"), (2, "gear", "pruned"), (3, "year", "pruned"), (5, "year", "forced")]
    assert entries(selection(rule="aic", min_reduction=10)) == expected


def test_exclusive_terms_close_each_other():
    assert selection(exclusive=[["gear", "habitat"]]).terms == ("habitat", "year")


def test_a_tie_goes_to_the_first_and_its_twin_adds_nothing():
    found = selection(TABLE.assign(twin=TABLE.habitat.str[::-1]), candidates=["twin", "habitat"])
    assert found.terms == ("twin", "year")
    assert [(step.df, step.chi_square) for step in found.steps if step.step == 2] == [(0, 0)]


def test_without_the_year_the_index_is_flat_and_says_so():
    run = run_on(TABLE, model={"candidates": ["habitat"], "force": []})
    assert np.ptp(run.chosen.series.estimate) == 0
    assert "flat by construction" in said(run)


def test_the_gamma_chi_square_of_the_yellowtail_report():
    response = Gamma().response(np.ones(515), np.ones(515))
    before, after = (
        Gamma().profiled(deviance, 515).log_likelihood(0, deviance, response) for deviance in (749.13, 527.98)
    )
    assert 2 * (after - before) == pytest.approx(209.31, abs=0.02)
