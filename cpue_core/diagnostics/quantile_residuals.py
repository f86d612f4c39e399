"""Randomized quantile residuals by simulation, in the manner of DHARMa, with four checks.

Each check compares the data with the same statistic on every simulated data set. That keeps it fair for mixed models,
whose residuals are correlated within vessels.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_core.base.arrays import Floats
from cpue_core.diagnostics.residuals import fitted_samples, predictions
from cpue_core.models.families.base import NegativeBinomial, Poisson
from cpue_core.models.final import Fit
from cpue_core.samples.observations import Observations

SIMULATIONS = 249
MOST_SAMPLES = 20_000


@dataclass(frozen=True, eq=False)
class QuantileResiduals:
    observations: Observations
    values: Floats
    predicted: Floats  # for a typical vessel
    checks: pd.DataFrame
    thinned_from: int | None
    rounded: bool


def quantile_residuals(fit: Fit, observations: Observations, seed: int) -> QuantileResiduals:
    rng, family = np.random.default_rng(seed), fit.family
    own = everyone = fitted_samples(fit, observations)
    if len(own) > MOST_SAMPLES:
        own = own.take(np.sort(rng.choice(len(own), MOST_SAMPLES, replace=False)))
    response = family.response(own.catch, own.effort)
    observed = response.total
    rounded = isinstance(family, Poisson | NegativeBinomial) and bool((observed % 1).any())
    if rounded:  # simulated counts are whole; rounding at random keeps the mean
        observed = np.floor(observed + rng.random(len(own)))
    eta = fit.predictor(own, with_vessels=False) + (0 if response.offset is None else response.offset)
    etas = np.broadcast_to(eta, (SIMULATIONS, len(own)))
    if fit.vessel_sd and own.vessel:
        etas = etas + rng.normal(0, fit.vessel_sd, (SIMULATIONS, own.vessel.size))[:, own.vessel.codes]
    data_sets = np.vstack([observed, family.simulate(rng, etas, response.size)])
    residuals = _ranks(data_sets if family.is_dispersed else data_sets + 0.5 * rng.random(data_sets.shape))
    residuals += rng.random(residuals.shape)
    residuals /= len(data_sets)
    weight = family.kernel(eta, response.size, family.expected_total(eta, response.size))[2]
    spread = family.kernel(eta, response.size, data_sets)[1] / np.sqrt(weight)
    statistics = {
        "Uniformity: largest gap from the diagonal": (_distance_from_uniform(residuals), False),
        "Dispersion: variance of Pearson residuals": (spread.var(axis=1), True),
        "Zeros: share of samples": ((data_sets == 0).mean(axis=1), True),
        "Outliers: share beyond every simulation": (
            (np.abs(residuals - 0.5) > 0.5 - 1 / len(data_sets)).mean(axis=1),
            False,
        ),
    }
    if family.is_dispersed:
        del statistics["Zeros: share of samples"]
    checks = pd.DataFrame([_check(name, *statistic) for name, statistic in statistics.items()])
    thinned_from = len(everyone) if len(own) < len(everyone) else None
    return QuantileResiduals(own, residuals[0].copy(), predictions(fit, own, False), checks, thinned_from, rounded)


def _ranks(data_sets: Floats) -> Floats:
    """Each value's rank among the data sets, for the same sample."""
    ranks = np.empty(data_sets.T.shape)
    order = np.ascontiguousarray(data_sets.T).argsort(axis=1)
    np.put_along_axis(ranks, order, np.arange(len(data_sets), dtype=float), axis=1)
    return np.ascontiguousarray(ranks.T)


def _distance_from_uniform(residuals: Floats) -> Floats:
    count = residuals.shape[1]
    return np.abs(np.sort(residuals, axis=1) - (np.arange(count) + 0.5) / count).max(axis=1) + 0.5 / count


def _check(name: str, statistic: Floats, two_sided: bool) -> dict[str, object]:
    above, below = np.mean(statistic >= statistic[0]), np.mean(statistic <= statistic[0])
    expected = statistic[1:].mean()
    return {
        "check": name,
        "observed": statistic[0],
        "expected": expected,
        "ratio": statistic[0] / expected if expected else np.nan,
        "p_value": min(1.0, 2 * above, 2 * below) if two_sided else above,
    }
