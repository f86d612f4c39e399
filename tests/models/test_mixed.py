"""The random vessel effect."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from cpue_core.exports.tables import random_effect_table
from cpue_core.models.families.base import SUBMODELS
from cpue_core.models.final import submodel_samples
from cpue_core.models.solvers.cells import Grid, Totals
from cpue_core.models.solvers.laplace import Laplace
from tests.support import needs_r, rscript, run_on, survey

FOLDER = Path(__file__).with_name("glmmtmb")
TRIPS, REFERENCE = pd.read_csv(FOLDER / "trips.csv"), pd.read_csv(FOLDER / "reference.csv")
TERMS = ["year", "habitat"]


def mixed(table, terms=TERMS):
    model = {"candidates": terms, "force": terms, "random": "vessel"}
    return run_on(table, data={"effort": "effort", "reveal_vessels": True}, model=model)


@pytest.fixture(scope="module")
def run():
    return mixed(TRIPS)


@pytest.mark.parametrize("submodel", REFERENCE.submodel.unique())
def test_agrees_with_glmmtmb(run, submodel):
    theirs, fit, means = REFERENCE[REFERENCE.submodel == submodel], run.fit(submodel), run.year_means(submodel)
    first, last_step = theirs.iloc[0], run.selections[submodel].steps[-1]
    assert means.means == pytest.approx(theirs.ls_mean.to_numpy(), abs=1e-4)
    assert means.errors == pytest.approx(theirs.se.to_numpy(), rel=1e-3)
    assert (last_step.deviance, last_step.residual_df) == pytest.approx((first.deviance, first.residual_df), abs=1e-4)
    assert (fit.vessel_sd, fit.vessel_effects[0]) == pytest.approx((first.sd, first.first_vessel), abs=1e-4)
    assert fit.vessel_chi_square == pytest.approx(first.chi_square, abs=1e-3)
    assert fit.family.scale == pytest.approx(first.scale**-2 if submodel == "positive-gamma" else first.scale, rel=1e-3)


@needs_r("glmmTMB")
def test_the_stored_reference_is_what_the_script_gives(tmp_path):
    shutil.copy(FOLDER / "trips.csv", tmp_path)
    rscript(tmp_path, FOLDER / "reference.R")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "reference.csv"), REFERENCE, rtol=1e-3, atol=1e-4)


def test_the_final_lognormal_is_reml(run):
    theirs = smf.mixedlm("np.log(catch / effort) ~ C(year) + habitat", TRIPS[TRIPS.catch > 0], groups="vessel").fit(
        method="powell"
    )
    fit = run.fit("positive-lognormal")
    assert (fit.vessel_sd**2, fit.dispersion) == pytest.approx((theirs.cov_re.iloc[0, 0], theirs.scale), rel=2e-3)
    assert fit.effects("year")[1] == pytest.approx(theirs.params["C(year)[T.2002]"], abs=1e-4)


@pytest.mark.parametrize("submodel", SUBMODELS)
@pytest.mark.parametrize("scale", [1.7, 5000.0])
def test_gradient_and_information_against_differences(run, submodel, scale):
    family = SUBMODELS[submodel].family.with_scale(1.7 if SUBMODELS[submodel].family.is_dispersed else scale)
    own = submodel_samples(submodel, run.observations)
    grid, response = Grid.of(own, TERMS), family.response(own.catch, own.effort)
    design, cell = grid.design(TERMS, with_vessel=True)
    free = design.free_columns(np.ones(design.cells, dtype=bool))
    laplace = Laplace(design, Totals.of(response, cell[grid.cell_of_sample], design.cells), free, response)
    at = laplace.point(np.random.default_rng(0).normal(0, 0.3, design.width), 0.6, family, np.zeros(12))
    gradient = laplace.gradient(at)
    pairs = [(laplace.moved(at, nudge), laplace.moved(at, -nudge)) for nudge in 1e-4 * np.eye(len(gradient))]
    assert gradient == pytest.approx(
        [(up.log_likelihood - down.log_likelihood) / 2e-4 for up, down in pairs], rel=1e-5, abs=1e-5
    )
    curvature = np.array([(laplace.gradient(down) - laplace.gradient(up)) / 2e-4 for up, down in pairs])
    sizes = np.sqrt(np.abs(np.outer(np.diag(curvature), np.diag(curvature))))
    assert laplace.information(at, gradient) / sizes == pytest.approx(curvature / sizes, abs=1e-3)


def test_a_variance_of_zero_is_a_result():
    one = survey(n=150)
    clones = pd.concat([one.assign(vessel=name) for name in "abcd"])
    run = mixed(clones)
    assert random_effect_table(run)[["sd", "chi_square", "p_value"]].to_numpy().tolist() == [[0, 0, 1]] * 6
    plain = run.changed({("model", "random"): None})
    for submodel in SUBMODELS:
        assert run.year_means(submodel).means == pytest.approx(plain.year_means(submodel).means, abs=1e-6)


@pytest.mark.parametrize("submodel", ["positive-lognormal", "positive-gamma"])
def test_the_higher_of_two_maxima_is_found(submodel):
    # Two large, identical vessels make zero a maximum; a few small, distant ones make a higher one.
    noise = np.tile([-0.5, 0.5], 150)
    logs = np.concatenate([noise, noise, [3, -3, 2.5, -2.5, 3.2, -3.1]])
    vessels = ["a"] * 300 + ["b"] * 300 + list("cdefgh")
    table = pd.DataFrame(
        {"year": np.resize([2001, 2001, 2002, 2002], 606), "vessel": vessels, "effort": 1, "catch": np.exp(logs)}
    )
    assert mixed(table, ["year"]).fit(submodel).vessel_sd > 1.5


def test_the_test_allows_for_the_boundary(run):
    row = random_effect_table(run).iloc[0]
    assert row.p_value == pytest.approx(stats.chi2.sf(row.chi_square, 1) / 2)
