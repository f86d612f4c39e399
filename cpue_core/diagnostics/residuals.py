"""Standardized deviance residuals of a final fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_core.base.arrays import Floats
from cpue_core.base.messages import FitError
from cpue_core.models.final import Fit, score_and_weight
from cpue_core.models.solvers.cells import Grid
from cpue_core.samples.observations import Observations
from cpue_core.samples.sample_table import SampleTable

OUTLIER = 3.0


@dataclass(frozen=True, eq=False)
class Residuals:
    observations: Observations  # those that were fitted
    values: Floats
    predicted: Floats  # a probability for the binomial, otherwise a catch


def fitted_samples(fit: Fit, observations: Observations) -> Observations:
    if not fit.used.any():
        raise FitError("Every sample was set aside, so this submodel has no residuals.")
    return observations.take(fit.used)


def predictions(fit: Fit, own: Observations, with_vessels: bool = True) -> Floats:
    return fit.means(own, with_vessels) * (1 if fit.submodel == "binomial" else fit.correction * own.effort)


def standardized_residuals(fit: Fit, observations: Observations) -> Residuals:
    """As R's rstandard. With a random effect they are conditional on the vessels, and take no leverage."""
    own, family = fitted_samples(fit, observations), fit.family
    response, eta = family.response(own.catch, own.effort), fit.predictor(own)
    score, weight = score_and_weight(family, response, eta)
    kernel = family.kernel(eta if response.offset is None else eta + response.offset, response.size, response.total)[0]
    deviance = np.maximum(2 * (family.saturated(response.size, response.total) - kernel), 0)
    dispersion = max(fit.dispersion, 1e-12) if family.is_dispersed else 1.0
    leverage = weight * _predictor_variances(fit, own) / dispersion if fit.vessel_sd is None else 0
    values = np.sign(score) * np.sqrt(deviance / (dispersion * np.maximum(1 - leverage, 1e-6)))
    return Residuals(own, values, predictions(fit, own))


def outliers(residuals: Residuals, sample_table: SampleTable, terms: tuple[str, ...]) -> pd.DataFrame:
    """The largest first."""
    beyond = np.flatnonzero(np.abs(residuals.values) > OUTLIER)
    beyond = beyond[np.argsort(-np.abs(residuals.values[beyond]), kind="stable")]
    own, grouping = residuals.observations.take(beyond), sample_table.grouping
    factors = {"year": own.year} | {term: own.factors[term] for term in terms if term != own.year.name}
    levels = {name: np.array(factor.levels)[factor.codes] for name, factor in factors.items()}
    measures = {"catch": own.catch, "predicted": residuals.predicted[beyond], "residual": residuals.values[beyond]}
    places = [grouping.rows.place(row) for row in grouping.example_row[own.samples]]
    return pd.concat([pd.DataFrame(levels), pd.DataFrame({**measures, "found_at": places})], axis=1)


def _predictor_variances(fit: Fit, own: Observations) -> Floats:
    grid = Grid.of(own, fit.terms)
    design, cell = grid.design(fit.terms)
    covariance = np.zeros((design.width, design.width))
    covariance[np.ix_(fit.free, fit.free)] = fit.covariance
    by_cell = sum(covariance[first, second] for first in design.columns.T for second in design.columns.T)
    return np.asarray(by_cell)[cell[grid.cell_of_sample]]
