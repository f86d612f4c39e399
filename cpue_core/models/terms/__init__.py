"""The kinds of term. A new kind of curve is a file that defines a Curve, and a line in the list below."""

from cpue_core.models.terms import polynomial, smooth, spline
from cpue_core.models.terms.curve import Curve

_LISTED: tuple[type[Curve], ...] = (
    spline.Spline,
    polynomial.Polynomial,
    smooth.Smooth,
)

CURVES = {kind.key: kind for kind in _LISTED}
