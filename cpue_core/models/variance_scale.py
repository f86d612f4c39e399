"""The scale on which a variance is estimated: log(variance + 0.01).

That is a logarithm for large variances and a straight line for small ones, so zero is an ordinary bound which a few
Newton steps reach, and not a point at minus infinity.
"""

from typing import Any

import numpy as np

_SHIFT = 0.01


def from_variance(variance: float) -> float:
    return float(np.log1p(variance / _SHIFT))


def to_variance(parameter: Any) -> Any:
    return _SHIFT * np.expm1(parameter)


def variance_slope(parameter: float) -> float:
    return _SHIFT * float(np.exp(parameter))
