"""The delta-lognormal index of Lo et al. (1992), as the Southeast Fisheries Science Center computes it."""

import numpy as np

from cpue_core.base.arrays import Floats
from cpue_core.base.messages import Note, readable
from cpue_core.index.nominal import ratio
from cpue_core.index.series import Limits
from cpue_core.index.year_means import YearMeans

LO = "lo"
_SDS = {"lower": -2.0, "q25": -0.6745, "median": 0.0, "q75": 0.6745, "upper": 2.0}  # the Center uses 2, not 1.96
_MOST_TERMS = 500
_DOUBTFUL_OVERDISPERSION = 4.0  # it doubles the proportion's standard error


def finney(t: Floats, m: int) -> Floats:
    """g(t) = Σ aⱼ, with a₀ = 1 and aⱼ = aⱼ₋₁ m² t ÷ ((m + 1)(m + 2j − 2) j). It tends to eᵗ as m grows."""
    term, total = np.ones(len(t)), np.ones(len(t))
    for j in range(1, _MOST_TERMS):
        term = term * m**2 * t / ((m + 1) * (m + 2 * j - 2) * j)
        total += term
        if not (np.abs(term) > 1e-16).any():
            break
    return total


def lo_limits(binomial: YearMeans, positive: YearMeans, estimate: Floats, with_covariance: bool) -> Limits:
    """`estimate` tells which years have no index, and which have no fish."""
    fit, log_mean, s2 = positive.fit, positive.means, positive.errors**2
    sigma2, m = fit.dispersion, int(fit.used.sum()) - fit.fixed_count
    g1 = finney((m + 1) / (2 * m) * (sigma2 - s2), m)
    g2 = finney((m + 1) / m * (sigma2 - 2 * s2), m)
    c, se_c = np.exp(log_mean) * g1, np.exp(log_mean) * np.sqrt(np.maximum(g1**2 - g2, 0))

    p = binomial.estimates
    se_p = p * (1 - p) * binomial.errors * np.sqrt(_overdispersion(binomial))

    has_index = (estimate > 0) & (c > 0)
    rho = _correlation(p[has_index], np.exp(log_mean + s2 / 2)[has_index]) if with_covariance else 0.0
    variance = c**2 * se_p**2 + p**2 * se_c**2 + 2 * p * c * rho * se_p * se_c
    index = np.where(has_index, p * c, np.where(estimate == 0, 0, np.nan))
    cv = ratio(np.sqrt(np.maximum(variance, 0)), index)
    log_sd = np.sqrt(np.log1p(np.nan_to_num(cv) ** 2))
    return Limits(kind=LO, index=index, cv=cv, **{name: index * np.exp(sds * log_sd) for name, sds in _SDS.items()})


def lo_notes(binomial: YearMeans) -> list[Note]:
    """Pearson's χ² of single samples is at the mercy of one catch where the model expects none."""
    overdispersion = _overdispersion(binomial)
    if overdispersion < _DOUBTFUL_OVERDISPERSION:
        return []
    text = (
        f"Lo's limits are too wide to use: the method multiplies the binomial's variance by its dispersion, which is"
        f" {readable(overdispersion)} here and usually near 1. A few catches where the model expects almost none do"
        " that. Use simpler curves, filter out their thinly sampled ends, or use other limits."
    )
    return [Note(text)]


def _overdispersion(binomial: YearMeans) -> float:
    return 1.0 if binomial.fit.random else float(np.nan_to_num(binomial.fit.dispersion, nan=1.0))


def _correlation(first: Floats, second: Floats) -> float:
    """0 where either is the same in every year."""
    both_vary = len(first) > 1 and all(np.ptp(values) > 1e-12 * values.max() for values in (first, second))
    return float(np.corrcoef(first, second)[0, 1]) if both_vary else 0.0
