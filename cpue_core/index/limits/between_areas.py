"""An area's good year raises both the chance of a catch and its size, so the errors of a delta model's halves add up.

Each half's covariance knows only its own year interaction. With c the covariance between the halves' effects in a cell,
p the proportion positive and A the year's cells, the log index has the further variance 2 (1 − p) c ÷ A.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpue_core.base.arrays import Floats, sum_by
from cpue_core.index.year_means import YearMeans
from cpue_core.models.fit import Fit, RandomEffects
from cpue_core.models.observations import Observations


class _Departures(NamedTuple):
    """Of each cell from the rest of the model, on the link scale. Unlike conditional modes, they are not shrunk."""

    values: Floats
    weights: Floats


def variance_between_halves(parts: Sequence[YearMeans], observations: Observations) -> Floats:
    """For each year. It is 0 unless both halves have the same random year interaction, and their effects agree."""
    year, variance = observations.year, np.zeros(observations.year.size)
    if len(parts) < 2:
        return variance
    presence, size = parts
    first, second = ({own.block.name: own for own in part.fit.groupings} for part in parts)
    for name in sorted(first.keys() & second.keys()):
        block = first[name].block
        if year.name not in block.reads:
            continue
        year_of_cell = np.empty(block.size, dtype=np.intp)
        year_of_cell[block.codes(observations.covariates)] = year.codes
        cells = np.bincount(year_of_cell, minlength=year.size)
        covariance = _covariance(
            _departures(presence.fit, first[name], observations), _departures(size.fit, second[name], observations)
        )
        # The years' and the areas' own effects have taken up part of the departures.
        degrees_of_freedom = max((cells.mean() - 1) * (year.size - 1), 1)
        largest = max(first[name].sd, second[name].sd) ** 2
        covariance = float(np.clip(covariance * block.size / degrees_of_freedom, 0, largest))
        if covariance == 0:
            continue
        # A correlation is at most 1, so neither half's variance can be below this, although its estimate is often 0.
        least = covariance**2 / largest
        lacking_in_presence, lacking_in_size = (max(least - half[name].sd ** 2, 0) for half in (first, second))
        absent = np.nan_to_num(1 - presence.estimates)
        variance += (2 * absent * covariance + absent**2 * lacking_in_presence + lacking_in_size) / cells
    return variance


def _departures(fit: Fit, cells: RandomEffects, observations: Observations) -> _Departures:
    """One step of Fisher scoring from the conditional modes, without their penalty."""
    response = fit.family.response(observations.catch[fit.used], observations.effort[fit.used])
    eta = response.with_offset(fit.predictor(observations.covariates)[fit.used])
    residuals = fit.family.residuals(eta, response.sums)
    cell = cells.block.codes(observations.covariates)[fit.used]
    scores, weights = (sum_by(cell, values, cells.block.size) for values in (residuals.score, residuals.weight))
    steps = np.divide(scores, weights, out=np.zeros(len(scores)), where=weights > 0)
    return _Departures(cells.effects + steps, weights)


def _covariance(first: _Departures, second: _Departures) -> float:
    """The halves' sampling errors are independent, so they add nothing to the mean product."""
    weights = np.sqrt(first.weights * second.weights)
    return float(np.average(first.values * second.values, weights=weights)) if weights.any() else 0.0
