"""A configuration's yearly index, with the reports' Monte Carlo limits and the robust ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from cpue_core.base.arrays import Flags, Floats
from cpue_core.base.linear_algebra import square_root
from cpue_core.base.messages import FitError
from cpue_core.index.nominal import ratio, scaled
from cpue_core.index.year_means import YearMeans

QUANTILES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


@dataclass(frozen=True, eq=False)
class Series:
    """One value for each sampled year; NaN where there is none. The names are those of index.csv."""

    estimate: Floats
    index: Floats
    sd: Floats
    cv: Floats
    lower: Floats
    q25: Floats
    median: Floats
    q75: Floats
    upper: Floats
    scaled: Floats
    scaled_lower: Floats
    scaled_upper: Floats
    robust_cv: Floats
    robust_lower: Floats
    robust_upper: Floats
    robust_q25: Floats
    robust_median: Floats
    robust_q75: Floats

    @classmethod
    def of(
        cls, estimate: Floats, index: Floats, sd: Floats, quantiles: Floats, robust: Floats | None = None
    ) -> "Series":
        """Without `robust`, a CV and five quantiles, those are the plain ones."""
        mean, cv = float(np.nanmean(index)), ratio(sd, index)
        plain = ratio(quantiles, mean)
        robust_cv, lower, *middle, upper = np.array([cv, *plain]) if robust is None else robust
        spread = (*quantiles, scaled(index), plain[0], plain[-1], robust_cv, lower, upper, *middle)
        return cls(estimate, index, sd, cv, *spread)


def monte_carlo(parts: Sequence[YearMeans], multiplier: Floats, absent: Flags, draws: int, seed: int) -> Series:
    """The product of the parts and the multiplier. Years in `absent` had no fish, and are 0."""
    years = len(absent)

    def product(noises: Sequence[Floats]) -> Floats:
        values = multiplier[:, None] * parts[0].back_transformed(noises[0])
        for part, noise in zip(parts[1:], noises[1:], strict=True):
            values *= part.back_transformed(noise)
        values[absent | (parts[0].certain == 0)] = 0
        return values

    estimate = product([np.zeros((years, 1)) for _ in parts])[:, 0]
    known = ~np.isnan(estimate)
    if known.sum() < 2 or not np.nansum(estimate) > 0:
        raise FitError(
            "Fewer than two years can be estimated, or none has fish, once levels with one outcome and years with "
            "runaway standard errors are set aside. "
            "Group thin levels, or use fewer terms."
        )
    normals = [_normals(seed, stream, years, draws) for stream in range(len(parts))]
    values = product([part.errors[:, None] * z for part, z in zip(parts, normals, strict=True)])
    index, sd = values.mean(axis=1), values.std(axis=1, ddof=1)
    joint = product([square_root(part.robust_covariance) @ z for part, z in zip(parts, normals, strict=True)])
    joint /= (joint if known.all() else joint[known]).mean(axis=0)
    robust_cv = ratio(joint.std(axis=1, ddof=1), joint.mean(axis=1))
    robust = np.array([robust_cv, *_quantiles(joint)])
    return Series.of(estimate, index, sd, _quantiles(values), robust)


def lognormal_series(index: Floats, variance: Floats) -> Series:
    """For an index whose mean and variance are known."""
    log_variance = np.log1p(np.nan_to_num(ratio(variance, index**2)))
    quantiles = index * np.exp(special.ndtri(QUANTILES)[:, None] * np.sqrt(log_variance) - log_variance / 2)
    return Series.of(index, index, np.sqrt(variance), quantiles)


@lru_cache(maxsize=4)
def _small_normals(seed: int, stream: int, years: int, draws: int) -> Floats:
    return np.random.default_rng([seed, stream]).standard_normal((years, draws))


def _normals(seed: int, stream: int, years: int, draws: int) -> Floats:
    """Configurations share their draws, so that their differences are not noise."""
    draw = _small_normals if years * draws <= 10**6 else _small_normals.__wrapped__
    return draw(seed, stream, years, draws)


def _quantiles(values: Floats) -> Floats:
    """Type 7, by rows. Sorting in place is several times quicker than np.quantile."""
    values.sort(axis=1)
    position = QUANTILES * (values.shape[1] - 1)
    below = position.astype(int)
    return (values[:, below] + (position - below) * (values[:, below + 1] - values[:, below])).T
