"""The final models again, with each sample counted some other number of times.

Terms, knots and the values at which curves are held stay as they were. The cells stay too and are only reweighted, and
every refit starts from the full fit.
"""

import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from cpue_core.base.arrays import Flags, Floats, sum_by
from cpue_core.base.messages import FitError, Progress
from cpue_core.index.area_weighted import frame_estimates
from cpue_core.index.configuration import Standardized
from cpue_core.index.nominal import ratio
from cpue_core.index.year_means import YearMeans, averaging_of, certain_years, least_squares_means, years_with_a_mean
from cpue_core.models.final import Finisher
from cpue_core.models.fit import PointFit
from cpue_core.models.observations import Observations
from cpue_core.samples.sampling_frame import SamplingFrame

_BATCH_SECONDS = 0.25  # often enough for a progress bar, and for Stop to be heard
_WORTH_WORKERS = 2.0  # seconds of work; starting the other cores' processes takes about one


@dataclass(frozen=True, eq=False)
class Refits:
    """Of each configuration."""

    estimates: Floats  # refits × years; NaN throughout a refit that failed
    converged: Flags


class _Submodel:
    def __init__(self, part: YearMeans, observations: Observations) -> None:
        self.part, fit = part, part.fit
        self._finisher = Finisher(fit.first_family, observations, by_likelihood_alone=fit.by_likelihood_alone)
        self._problem = self._finisher.problem(fit.formula)
        self._own = np.flatnonzero(observations.positive) if fit.family.half == "positive" else slice(None)

    def refit(self, frequency: Floats) -> PointFit | None:
        own = frequency[self._own]
        if (own == 1).all():
            return self.part.fit
        try:
            return self._finisher.refit(self._problem.reweighted(own), self.part.fit) if own.any() else None
        except (FitError, np.linalg.LinAlgError):
            return None


class Refitter:
    def __init__(
        self,
        indices: Sequence[Standardized],
        observations: Observations,
        is_corrected: bool,
        frame: SamplingFrame | None,
    ) -> None:
        self.observations, self._is_corrected, self._frame = observations, is_corrected, frame
        parts = {part.fit.submodel: part for index in indices for part in index.parts}
        self._submodels = {name: _Submodel(part, observations) for name, part in parts.items()}
        self.configurations = {index.configuration: [fit.submodel for fit in index.fits] for index in indices}
        self._positive = np.flatnonzero(observations.positive)
        self._year = observations.year.codes.astype(np.intp)

    def estimates(self, frequency: Floats) -> dict[str, Floats | None]:
        """Each configuration's yearly `estimate`, or None where a refit failed."""
        fits = {name: submodel.refit(frequency) for name, submodel in self._submodels.items()}
        years = self.observations.year.size
        has_fish = sum_by(self._year[self._positive], frequency[self._positive], years) > 0
        is_empty = ~has_fish if has_fish.all() else ~has_fish & (sum_by(self._year, frequency, years) > 0)
        found: dict[str, Floats | None] = {}
        for name, submodels in self.configurations.items():
            own = [fit for submodel in submodels if (fit := fits[submodel]) is not None]
            try:
                is_whole = len(own) == len(submodels)
                found[name] = np.where(is_empty, 0, self._estimate(own, frequency, has_fish)) if is_whole else None
            except FitError:
                found[name] = None
        return found

    def _estimate(self, fits: list[PointFit], frequency: Floats, has_fish: Flags) -> Floats:
        observations, year = self.observations, self.observations.year
        weights = [self._submodels[fit.submodel].part.weights for fit in fits]
        if self._frame is not None:
            return frame_estimates(
                fits, list(map(averaging_of, weights)), self._frame, observations, self._is_corrected
            )

        def average(values: Floats) -> Floats:
            return ratio(year.sums(values * frequency), year.sums(frequency))

        correction = fits[-1].correction if self._is_corrected else 1.0
        if all(one == "samples" for one in weights):
            return correction * average(np.prod([fit.means(observations, with_groups=False) for fit in fits], axis=0))
        product = np.full(year.size, correction)
        for fit, one in zip(fits, weights, strict=True):
            if one == "samples":
                product *= average(fit.means(observations, with_groups=False))
                continue
            means, years = certain_years(fit, year, has_fish), years_with_a_mean(fit, year)
            if len(years):
                means[years] = fit.family.inverse_link(least_squares_means(fit, observations, years, one).link_means)
            product *= means
        return product


def refit_all(
    refitter: Refitter, frequency_of: Callable[[int], Floats], count: int, progress: Progress, doing: str
) -> dict[str, Refits]:
    """In batches, on every core once the first few show that it will take a while."""
    rows: list[dict[str, Floats | None]] = []
    started = time.perf_counter()
    while len(rows) < count and time.perf_counter() - started < _BATCH_SECONDS:
        rows += _batch(refitter, frequency_of, range(len(rows), len(rows) + 1))
    size = len(rows)
    batches = [range(start, min(start + size, count)) for start in range(size, count, size)]
    if len(batches) * _BATCH_SECONDS > _WORTH_WORKERS:
        from joblib import Parallel, delayed

        workers = Parallel(n_jobs=-1, return_as="generator", batch_size=1, max_nbytes=None)  # no samples on disk
        done = workers(delayed(_batch)(refitter, frequency_of, batch) for batch in batches)
    else:
        done = (_batch(refitter, frequency_of, batch) for batch in batches)
    with warnings.catch_warnings(), closing(done):
        warnings.filterwarnings("ignore", module="joblib")  # it tells of the batches that a Stop cancels
        progress(len(rows) / count, doing)
        for batch in done:
            rows += batch
            progress(len(rows) / count, doing)
    failed = np.full(refitter.observations.year.size, np.nan)
    return {
        name: Refits(
            estimates=np.array([failed if row[name] is None else row[name] for row in rows]),
            converged=np.array([row[name] is not None for row in rows]),
        )
        for name in refitter.configurations
    }


def _batch(refitter: Refitter, frequency_of: Callable[[int], Floats], numbers: range) -> list[dict[str, Floats | None]]:
    return [refitter.estimates(frequency_of(number)) for number in numbers]
