"""The two situations in which the simulation study finds the robust limits too narrow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpue_core.base import limits
from cpue_core.base.arrays import Floats, combine, sum_by
from cpue_core.base.cache import fingerprint
from cpue_core.base.messages import FitError, Note, Remedy, SettingPath
from cpue_core.base.names import title
from cpue_core.index.nominal import ratio
from cpue_core.index.year_means import YearMeans, year_means
from cpue_core.models.final import Fit, fit_final, score_and_weight
from cpue_core.pipeline import Run
from cpue_core.samples.observations import Observations

_FEW_EFFECTIVE_CLUSTERS = 5.5
_CLEAR_Z = 2.8
_LEAST_DRIFT = 0.1  # on the link scale, from the first year to the last


def coverage_notes(run: Run) -> list[Note]:
    """Of the chosen configuration."""
    parts = run.chosen.parts
    key = fingerprint(run.samples_key, run.terms, [(part.fit.submodel, part.fit.terms) for part in parts])
    return run.cache.get("coverage", key, lambda: [*_few_large_catches(run), *_changing_fleet(run)] if parts else [])


def _few_large_catches(run: Run) -> Iterator[Note]:
    effective = _effective_clusters(run.chosen.fits[-1], run.observations)
    if effective < _FEW_EFFECTIVE_CLUSTERS:
        yield Note(
            f"A typical year's variance rests on only about {effective:.0f} catches. A year that happened to miss such "
            "catches looks both low and certain, so even the robust limits are too narrow."
        )


def _effective_clusters(fit: Fit, observations: Observations) -> float:
    """The median over years of (Σs²)² ÷ Σs⁴, for the clusters' scores s: how many share the sandwich's meat."""
    own = observations.take(fit.used)
    if not len(own) or not fit.dispersion > 1e-9:
        return np.inf
    score, years = (
        score_and_weight(fit.family, fit.family.response(own.catch, own.effort), fit.predictor(own))[0],
        own.year,
    )
    if own.cluster is not None:
        cluster, example = combine([years.codes, own.cluster], len(own))
        score, years = sum_by(cluster, score, len(example)), years.take(example)
    squares = score**2
    return float(np.nanmedian(ratio(years.sums(squares) ** 2, years.sums(squares**2))))


def _changing_fleet(run: Run) -> Iterator[Note]:
    """A Hausman test: a random effect assumes that good and poor vessels are spread evenly over the years."""
    observations, vessel = run.observations, run.observations.vessel
    if vessel is None or vessel.size > limits.TERM_LEVELS:
        return
    as_term = replace(observations, factors={**observations.factors, vessel.name: vessel}, vessel=None)
    for fit in (fit for fit in run.chosen.fits if observations.year.name in fit.terms):
        try:
            fixed = year_means(fit_final(fit.submodel, as_term, [*fit.terms, vessel.name]), as_term, "observed")
            drift, z = _difference_in_trend(
                year_means(fit, observations, "observed"), fixed, observations.years.astype(float)
            )
        except (FitError, np.linalg.LinAlgError):
            continue
        if abs(drift) > _LEAST_DRIFT and abs(z) > _CLEAR_Z:
            terms: dict[SettingPath, list[str]] = {
                ("model", "candidates"): [*run.terms.candidates, vessel.name],
                ("model", "force"): [*run.terms.force, vessel.name],
            }
            yield Note(
                f"Later levels of {title(vessel.name)} fish {'better' if drift > 0 else 'worse'} than earlier ones. A"
                " random effect leaves part of that in the trend, which the robust limits do not allow for. Fit it as"
                " a term instead.",
                (Remedy("Fit it as a term", {("model", "random"): None, **terms}),),
            )
            return


def _difference_in_trend(random: YearMeans, fixed: YearMeans, years: Floats) -> tuple[float, float]:
    both = ~np.isnan(random.means + fixed.means)
    if both.sum() < 2:
        return 0.0, 0.0
    centred = np.where(both, years - years[both].mean(), 0)
    contrast = centred / (centred @ centred) * np.ptp(years[both])
    drift = float(contrast @ np.nan_to_num(random.means - fixed.means))
    of_fixed, of_random = (float(contrast @ means.covariance @ contrast) for means in (fixed, random))
    # The two variances can be nearly equal, and their difference then noise.
    return drift, drift / np.sqrt(max(of_fixed - of_random, 0.05 * of_fixed, 1e-12))
