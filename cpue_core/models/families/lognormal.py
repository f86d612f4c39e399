"""A normal model of the log of positive catch rates. Its precision is 1 ÷ σ²."""

import numpy as np

from cpue_core.base.arrays import Floats
from cpue_core.models.families.base import Configuration, Derivatives, InR, Moments, Response, Sums
from cpue_core.models.families.binomial import Binomial
from cpue_core.models.families.dispersed import Dispersed


class Lognormal(Dispersed):
    name = "positive-lognormal"
    title = "Positive lognormal"
    description = "the positive lognormal describes the log of the catch rate where it was found"
    in_r = InR("log(catch / effort)", "gaussian")
    is_normal = True

    def response(self, catch: Floats, effort: Floats) -> Response:
        return Response(Sums(np.ones(len(catch)), np.log(catch / effort)))

    def evaluate(self, eta: Floats, sums: Sums) -> Derivatives:
        expected = sums.size * eta
        return Derivatives(kernel=eta * (sums.total - expected / 2), score=sums.total - expected, weight=sums.size)

    def weight_slope(self, eta: Floats, sums: Sums) -> Floats:
        return np.zeros(len(eta))

    def moments(self, eta: Floats, size: Floats) -> Moments:
        return Moments(mean=eta, variance=size, slope=size)

    def simulate(self, rng: np.random.Generator, eta: Floats, size: Floats) -> Floats:
        return rng.normal(eta, self.precision**-0.5)

    def catch_from(self, total: Floats, effort: Floats) -> Floats:
        return np.exp(total) * effort

    def saturated(self, sums: Sums) -> Floats:
        return sums.total**2 / 2

    def reported(self) -> dict[str, float]:
        return {"sd residual": self.precision**-0.5}

    @property
    def log_correction(self) -> float:
        return 1 / (2 * self.precision)

    def start(self, size: float, total: float) -> float:
        return total / size

    def constant(self, response: Response) -> float:
        return response.samples * self.log_density_at_mean() - self.precision * response.sum_of_squares / 2

    def constant_slopes(self, response: Response) -> list[float]:
        return [(response.samples - self.precision * response.sum_of_squares) / 2]

    def log_density_at_mean(self) -> float:
        return float(np.log(self.precision / (2 * np.pi))) / 2

    def best_dispersion(self, mean_deviance: float) -> float:
        return mean_deviance


DELTA_LOGNORMAL = Configuration(
    "delta-lognormal",
    "Delta-lognormal",
    "#009e73",
    (Binomial(), Lognormal()),
    aic_group="continuous",
    has_lo_limits=True,
)
