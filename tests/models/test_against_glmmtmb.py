"""The newer families with and without a random effect, and every family with two, against glmmTMB and lmer."""

import functools
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from cpue_core.models.families import CONFIGURATIONS, SUBMODELS
from tests.support import needs_r, run_on, survey, values_from_r

pytestmark = needs_r("glmmTMB", "lme4")
STRUCTURES = {"none": [], "one": ["vessel"], "crossed": ["vessel", "site"], "nested": ["port", "vessel in port"]}
OWN = {"tweedie": ["dispersion", "power"], "zero-inflated": ["theta"], "positive-negative-binomial": ["theta"]}


def fleet(n=500):
    """Vessels are numbered afresh in each port, so the nesting matters."""
    table, rng = survey(n=n, years=4), np.random.default_rng(4)
    port, number, site = rng.integers(6, size=n), rng.integers(4, size=n), rng.integers(10, size=n)
    effects = rng.normal(0, 0.6, 6)[port] + rng.normal(0, 0.5, (6, 4))[port, number] + rng.normal(0, 0.5, 10)[site]
    mean = table.effort * np.exp(0.8 + 0.15 * (table.year - 2001) + 0.4 * number - 0.6 + effects)
    catch = np.where(rng.random(n) < 0.3, 0, rng.poisson(mean * rng.gamma(3, 1 / 3, n)))
    names = {"port": port, "vessel": number, "site": site}
    return table.assign(catch=catch, **{name: [f"n{code}" for code in codes] for name, codes in names.items()})


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    return values_from_r(tmp_path_factory.mktemp("r"), Path(__file__).parent / "in_r/mixed.R", fleet())


@functools.cache
def run_with(structure):
    model = {"candidates": ["year", "gear"], "rule": "all", "configurations": list(CONFIGURATIONS)}
    term = [{"name": "vessel in port", "interaction": ["port", "vessel"]}]
    return run_on(fleet(), data={"effort": "effort"}, term=term, model=model | {"random": STRUCTURES[structure]})


@pytest.mark.parametrize(
    ("submodel", "structure"), [*product(OWN, ["none", "one"]), *product(SUBMODELS, ["crossed", "nested"])]
)
def test_agrees(theirs, submodel, structure):
    run = run_with(structure)
    fit, means = run.fit(submodel), run.year_means(submodel)
    assert means.means == pytest.approx(theirs[submodel, structure, "means"], abs=2e-4)
    assert means.errors == pytest.approx(theirs[submodel, structure, "errors"], rel=2e-3)
    assert sorted(own.sd for own in fit.random) == pytest.approx(theirs[submodel, structure, "sds"], abs=1e-3)
    log_likelihood = fit.estimate.log_likelihood
    if submodel == "positive-gamma":  # ours is of the log of the rate
        log_likelihood -= np.log(run.observations.positives.rate).sum()
    assert log_likelihood == pytest.approx(theirs[submodel, structure, "log-likelihood"][0], abs=1e-3)
    if submodel in OWN:
        ours = [fit.reported()[name] for name in OWN[submodel]]
        assert ours == pytest.approx(theirs[submodel, structure, "own"], rel=2e-3)
