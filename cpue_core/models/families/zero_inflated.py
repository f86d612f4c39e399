"""The zero-inflated negative binomial: a structural zero with probability π, and otherwise NB2.

π has a predictor of its own, ζ = logit π. Effort and any random effects act on the count part alone.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from cpue_core.base.arrays import Floats
from cpue_core.models.families.base import Configuration, Derivatives, Family, InR, Moments, Response, Sums
from cpue_core.models.families.negative_binomial import NegativeBinomial, ThetaFamily
from cpue_core.models.variance_scale import variance_slope


class ZeroInflated(ThetaFamily):
    name = "zero-inflated"
    title = "Zero-inflated"
    description = (
        "the zero-inflated negative binomial (Lambert 1992) describes all catches, as either a structural zero (logit"
        " link) or a count (log link)"
    )
    mean_in_words = "The mean is (1 − π) μ, where π is the chance of a structural zero and μ the count part's mean."
    in_r = InR("catch", "glmmTMB::nbinom2", has_offset=True, link_mean="eta + log(plogis(-zero_logit))")
    certain_outcomes = (0,)
    has_zero_part = uses_hessian = True

    def response(self, catch: Floats, effort: Floats) -> Response:
        counts = super().response(catch, effort)
        return replace(counts, sums=replace(counts.sums, zeros=(catch == 0).astype(float)))

    def without_zero_part(self) -> Family:
        return NegativeBinomial(self.parameters)

    def evaluate(self, eta: Floats, sums: Sums) -> Derivatives:
        """A zero gives log(π + (1 − π) P(0)), and a catch log(1 − π) and its NB2 kernel."""
        assert sums.zeros is not None
        none = self.counts_kernel(eta, 1, 0)
        caught = self.kernel_from_none(none, eta, sums.size - sums.zeros, sums.total)
        of_a_zero = _log_of_sum(self.zero_logit, none.kernel)
        is_count = np.exp(none.kernel - of_a_zero)
        return Derivatives(
            kernel=caught.kernel + sums.zeros * of_a_zero - sums.size * _log_of_sum(self.zero_logit, 0),
            score=caught.score + sums.zeros * is_count * none.score,
            weight=caught.weight + sums.zeros * is_count * (none.weight - (1 - is_count) * none.score**2),
        )

    def kernel_slopes(self, eta: Floats, sums: Sums) -> list[float]:
        assert sums.zeros is not None
        none, theta = self.counts_kernel(eta, 1, 0), self.theta
        none_by_log_theta = none.kernel - none.score
        times = sums.size - sums.zeros * (1 - self._chance_that_a_zero_is_a_count(none))
        by_log_theta = times @ none_by_log_theta - sums.total @ none.score / theta
        return [-theta * variance_slope(self.parameters[0]) * float(by_log_theta)]

    def zero_logit_slopes(self, eta: Floats, sums: Sums) -> Derivatives:
        assert sums.zeros is not None
        none = self.counts_kernel(eta, 1, 0)
        is_count = self._chance_that_a_zero_is_a_count(none)
        doubt = sums.zeros * is_count * (1 - is_count)
        return Derivatives(
            kernel=sums.zeros * (1 - is_count) - sums.size * special.expit(self.zero_logit),
            score=-doubt * none.score,
            weight=-doubt * (none.weight - (1 - 2 * is_count) * none.score**2),
        )

    def moments(self, eta: Floats, size: Floats) -> Moments:
        count_mean, structural = np.exp(eta), special.expit(self.zero_logit)
        mean = special.expit(-np.asarray(self.zero_logit)) * count_mean
        return Moments(mean=mean, variance=mean * (1 + count_mean * (structural + 1 / self.theta)), slope=mean)

    def link_mean(self, eta: Floats, effort: Floats | float) -> Floats:
        """log((1 − π) μ)."""
        return eta - _log_of_sum(self.zero_logit, 0)

    def simulate(self, rng: np.random.Generator, eta: Floats, size: Floats) -> Floats:
        return np.where(rng.random(eta.shape) < special.expit(self.zero_logit), 0, self.draw_counts(rng, eta))

    def _chance_that_a_zero_is_a_count(self, none: Derivatives) -> Floats:
        return special.expit(none.kernel - self.zero_logit)


def _log_of_sum(a: Floats | float, b: Floats | float) -> Floats:
    """log(eᵃ + eᵇ), several times quicker than np.logaddexp."""
    return np.maximum(a, b) + np.log1p(np.exp(-np.abs(a - b)))


ZERO_INFLATED = Configuration(
    "zero-inflated", "Zero-inflated", "#a6761d", (ZeroInflated(),), is_default=False, aic_group="counts"
)
