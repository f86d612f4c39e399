"""Smooths against gam(method = "ML").

For a normal response the two maximize the same likelihood. Otherwise gam takes the fixed effects at the penalized
mode, where the Laplace approximation's maximum is a little off it, so they agree closely but not exactly.
"""

from pathlib import Path

import pytest

from tests.support import needs_r, patchy_survey, run_on, values_from_r

pytestmark = needs_r("mgcv")
TABLE = patchy_survey(n=800)


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    return values_from_r(tmp_path_factory.mktemp("r"), Path(__file__).parent / "in_r/smooths.R", TABLE)


@pytest.fixture(scope="module")
def run():
    term = [{"name": "smooth", "column": "depth", "smooth": 8}]
    return run_on(TABLE, data={"effort": "effort"}, term=term, model={"candidates": ["year", "smooth"], "rule": "all"})


@pytest.mark.parametrize(
    "submodel", ["binomial", "positive-gamma", "positive-lognormal", "poisson", "negative-binomial", "tweedie"]
)
def test_agrees(theirs, run, submodel):
    fit, means = run.fit(submodel), run.year_means(submodel)
    curve, their_curve = fit.contribution("smooth", run.observations.covariates), theirs[submodel, "curve"]
    assert curve - curve.mean() == pytest.approx(their_curve - their_curve.mean(), abs=0.003)
    assert fit.reported()["edf smooth"] == pytest.approx(theirs[submodel, "edf"][0], abs=0.05)
    assert means.means == pytest.approx(theirs[submodel, "means"], abs=0.01)
    assert means.errors == pytest.approx(theirs[submodel, "errors"], rel=0.06)
