"""A smooth trend through residuals."""

import numpy as np

from cpue_core.base.arrays import Floats

_SPAN = 0.5  # the share of the samples behind each local line
_FITS = 50  # local lines along the axis, with straight pieces between; this is what keeps 100,000 samples quick


def residual_trend(x: Floats, residuals: Floats, at: Floats) -> Floats | None:
    """Cleveland's (1979) lowess, or None with under three values of x.

    It follows the mean: the robust passes would take the rarer of a binomial's two bands for outliers.
    """
    from statsmodels.nonparametric.smoothers_lowess import lowess

    distinct, counts = np.unique(x, return_counts=True)
    if len(distinct) < 3:
        return None
    # A window that holds only one value of x has no width, so it must reach past the commonest.
    span = min(max(_SPAN, 1.2 * counts.max() / len(x)), 1)
    smooth = lowess(residuals, x, frac=span, it=0, delta=np.ptp(distinct) / _FITS)
    return np.interp(at, smooth[:, 0], smooth[:, 1])
