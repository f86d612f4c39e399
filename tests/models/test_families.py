"""Each family's density, moments and simulation must be those of one distribution."""

import numpy as np
import pytest
from scipy import special, stats

from cpue_core.models.families import SUBMODELS
from cpue_core.models.families.tweedie import Tweedie
from tests.support import run_on, said, survey


@pytest.mark.parametrize("submodel", SUBMODELS)
def test_simulated_catches_have_the_familys_moments_and_a_score_of_zero(submodel):
    family, count = SUBMODELS[submodel].with_zero_logit(-0.7), 200_000
    eta, size = np.full(count, 0.4), np.ones(count)
    totals = family.simulate(np.random.default_rng(0), eta, size)
    moments = family.moments(eta[:1], size[:1])
    assert totals.mean() == pytest.approx(moments.mean[0], rel=0.02)
    assert totals.var() == pytest.approx(moments.variance[0] / family.precision, rel=0.04)
    at = family.weighted(eta, family.response(family.catch_from(totals, size), size).sums)
    assert at.score.mean() == pytest.approx(0, abs=0.01)
    assert at.score.var() == pytest.approx(at.weight.mean(), rel=0.04)


@pytest.mark.parametrize("power", [1.02, 1.1, 1.5, 1.95])
@pytest.mark.parametrize("dispersion", [0.02, 1, 30])
def test_the_tweedie_density_is_a_poisson_sum_of_gammas(power, dispersion):
    family, mean = Tweedie((special.logit(power - 1), -np.log(dispersion))), 7.0
    catch, amounts = np.array([0.01, 1, 6.5, 400]), np.arange(1, 40_000)[:, None]
    terms = stats.poisson.logpmf(amounts, mean ** (2 - power) / (dispersion * (2 - power))) + stats.gamma.logpdf(
        catch, amounts * (2 - power) / (power - 1), scale=dispersion * (power - 1) * mean ** (power - 1)
    )
    kernel = family.weighted(np.full(4, np.log(mean)), family.response(catch, np.ones(4)).sums).kernel
    assert kernel + family.normalizer(catch) == pytest.approx(special.logsumexp(terms, axis=0), rel=1e-9)


def test_without_extra_zeros_the_zero_inflated_model_is_the_negative_binomial():
    table = survey(n=1500)
    table = table[(table.catch > 0) | (table.id % 2 == 0)]
    run = run_on(table, model={"candidates": ["year"], "configurations": ["zero-inflated", "negative-binomial"]})
    first, second = (index.series.estimate for index in run.indices.values())
    assert first == pytest.approx(second)
    assert "no sign of extra zeros" in said(run)


def test_a_hurdle_needs_whole_fish_and_the_others_go_on():
    table = survey()
    run = run_on(table.assign(catch=table.catch / 2), model={"configurations": ["delta-negative-binomial", "tweedie"]})
    failure = run.outcomes["delta-negative-binomial"]
    assert list(run.indices) == ["tweedie"]
    assert "needs whole fish" in failure.reason
    assert len(run.changed(failure.remedies[0].changes).indices) == 2
