"""Fixed interactions against emmeans, backward selection against step, and the tests of terms against drop1."""

import functools
from pathlib import Path

import numpy as np
import pytest

from tests.support import needs_r, run_on, survey, values_from_r

pytestmark = needs_r("emmeans", "MASS")
# Unbalanced, so that the weights matter.
TABLE = survey(seed=2, n=1000, years=4).query("habitat != 'mud' or gear == 'line' or id % 3 == 0")
PAIRS = [["habitat", "gear"], ["habitat", "moon"], ["year", "gear"]]
TERMS = [
    {"name": "curve", "column": "depth", "spline": 3},
    *({"name": " by ".join(pair), "interaction": pair} for pair in PAIRS),
]
CANDIDATES = ["year", "habitat", "gear", "moon", *(term["name"] for term in TERMS)]
SUBMODELS = ["binomial", "poisson", "positive-lognormal", "negative-binomial"]


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    return values_from_r(tmp_path_factory.mktemp("r"), Path(__file__).parent / "in_r/interactions.R", TABLE)


@functools.cache
def run_with(rule, weights="equal"):
    model = {"candidates": CANDIDATES, "rule": rule, "weights": weights, "year_interactions": "fixed"}
    return run_on(TABLE, data={"effort": "effort"}, term=TERMS, model=model)


def named(positions):
    return [CANDIDATES[int(position) - 1] for position in positions]


@pytest.mark.parametrize("submodel", SUBMODELS[:3])
@pytest.mark.parametrize(("weights", "their_weights"), [("equal", "equal"), ("observed", "proportional")])
def test_least_squares_means(theirs, submodel, weights, their_weights):
    means = run_with("all", weights).year_means(submodel)
    assert means.means == pytest.approx(theirs[submodel, their_weights, "means"], abs=1e-6)
    assert means.errors == pytest.approx(theirs[submodel, their_weights, "errors"], rel=1e-5)


@pytest.mark.parametrize("submodel", SUBMODELS)
def test_leaving_each_term_out(theirs, submodel):
    rows = run_with("all").term_tests(submodel)
    assert [row.term for row in rows] == named(theirs[submodel, "tested"])
    assert [row.df for row in rows] == theirs[submodel, "df"].tolist()
    assert [row.deviance for row in rows] == pytest.approx(theirs[submodel, "deviance"], rel=1e-5)
    assert [row.p_value for row in rows] == pytest.approx(theirs[submodel, "p"], rel=1e-3)


@pytest.mark.parametrize("submodel", SUBMODELS)
def test_backward_by_aic(theirs, submodel):
    full, *rows = run_with("backward-aic").selection(submodel).steps
    dropped = [row for row in rows if row.status == "dropped"]
    assert dropped
    assert [row.term for row in dropped] == named(theirs[submodel, "dropped"])
    assert np.diff([row.aic for row in (full, *dropped)]) == pytest.approx(theirs[submodel, "change in AIC"], abs=1e-3)
