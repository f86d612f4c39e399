"""Every family, on cells, against statsmodels on the raw rows."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from cpue_core.diagnostics.residuals import standardized_residuals
from tests.support import run_on, survey

TABLE = survey(n=900).assign(unit=lambda table: table.id // 3)
SUBMODELS = ["binomial", "positive-poisson", "positive-gamma", "positive-lognormal", "negative-binomial", "poisson"]
TERMS = ["year", "habitat", "gear"]
RIGHT_SIDE = " ~ C(year) + habitat + gear"


@pytest.fixture(scope="module")
def run():
    return run_on(TABLE, data={"effort": "effort"}, model={"candidates": TERMS, "force": TERMS, "cluster": ["unit"]})


def reference(submodel, theta, right_side=RIGHT_SIDE):
    rows = TABLE[TABLE.catch > 0] if submodel.startswith("positive") else TABLE
    left, family = {
        "binomial": ("I(1.0 * (catch > 0))", sm.families.Binomial()),
        "positive-gamma": ("I(catch / effort)", sm.families.Gamma(sm.families.links.Log())),
        "positive-lognormal": ("np.log(catch / effort)", sm.families.Gaussian()),
        "negative-binomial": ("catch", sm.families.NegativeBinomial(alpha=1 / (theta or 1))),
    }.get(submodel, ("catch", sm.families.Poisson()))
    offset = np.log(rows.effort) if left == "catch" else None
    return rows, smf.glm(left + right_side, rows, family=family, offset=offset).fit(tol=1e-13)


@pytest.mark.parametrize("submodel", SUBMODELS)
def test_means_errors_and_residuals(run, submodel):
    fit, means = run.fit(submodel), run.year_means(submodel)
    rows, theirs = reference(submodel, fit.reported().get("theta"))
    contrasts = np.zeros((5, len(theirs.params)))
    for position, name in enumerate(theirs.params.index):
        share = {"I": 1, "h": 1 / 3, "g": 1 / 2}.get(name[0])
        contrasts[:, position] = share or [str(year) in name for year in range(2001, 2006)]
    assert means.means == pytest.approx(contrasts @ theirs.params, abs=1e-6)
    assert means.covariance == pytest.approx(
        contrasts @ theirs.cov_params().to_numpy() @ contrasts.T, rel=1e-5, abs=1e-9
    )
    assert fit.dispersion == pytest.approx(theirs.pearson_chi2 / theirs.df_resid, rel=1e-6)

    bread = theirs.normalized_cov_params.to_numpy()
    scores = theirs.model.score_obs(theirs.params.to_numpy(), scale=1)
    sums = np.array([scores[rows.unit == unit].sum(axis=0) for unit in rows.unit.unique()])
    sandwich = len(sums) / (len(sums) - 1) * (len(rows) - 1) / theirs.df_resid * bread @ sums.T @ sums @ bread
    assert means.robust_covariance == pytest.approx(contrasts @ sandwich @ contrasts.T, rel=1e-4, abs=1e-8)

    leverage = theirs.get_hat_matrix_diag(observed=False)
    expected = theirs.resid_deviance / np.sqrt(theirs.scale * (1 - leverage))
    assert standardized_residuals(fit, run.observations).values == pytest.approx(expected.to_numpy(), abs=1e-5)


@pytest.mark.parametrize("submodel", SUBMODELS)
def test_the_first_steps_deviances(run, submodel):
    theta = run.fit(submodel).reported().get("theta")
    for step in run.selections[submodel].steps[:4]:
        theirs = reference(submodel, theta, " ~ 1" if step.term == "null" else f" ~ C({step.term})")[1]
        assert (step.deviance, step.residual_df) == pytest.approx((theirs.deviance, theirs.df_resid), rel=1e-7)


def test_theta_is_the_maximum_likelihood_one(run):
    theirs = smf.negativebinomial("catch" + RIGHT_SIDE, TABLE, exposure=TABLE.effort).fit(method="newton", disp=False)
    assert run.fit("negative-binomial").reported().get("theta") == pytest.approx(1 / theirs.params["alpha"], rel=1e-5)


def test_the_delta_rmse(run):
    chance, (_, size) = reference("binomial", 1)[1].fittedvalues, reference("positive-lognormal", 1)
    predicted = chance * np.exp(size.predict(TABLE) + size.scale / 2) * TABLE.effort
    expected = np.sqrt(((TABLE.catch - predicted) ** 2).sum() / (len(TABLE) - 16))
    assert run.indices["delta-lognormal"].rmse == pytest.approx(expected, rel=1e-7)
