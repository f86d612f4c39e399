"""The gamma with a log link, for positive catch rates. Its precision is its shape ν."""

import numpy as np
from scipy import special

from cpue_core.base.arrays import Floats
from cpue_core.models.families.base import Configuration, Derivatives, InR, Moments, Response, Sums
from cpue_core.models.families.binomial import Binomial
from cpue_core.models.families.dispersed import Dispersed

_NEARLY_NORMAL = 1e6  # beyond this shape, the limits as ν grows are more exact than the formulas


class Gamma(Dispersed):
    name = "positive-gamma"
    title = "Positive gamma"
    description = "the positive gamma (log link) describes the catch rate where it was found"
    in_r = InR("I(catch / effort)", 'Gamma(link = "log")')

    def response(self, catch: Floats, effort: Floats) -> Response:
        return Response(Sums(np.ones(len(catch)), catch / effort))

    def evaluate(self, eta: Floats, sums: Sums) -> Derivatives:
        ratio = sums.total * np.exp(-eta)
        return Derivatives(kernel=-ratio - sums.size * eta, score=ratio - sums.size, weight=ratio)

    def weight_slope(self, eta: Floats, sums: Sums) -> Floats:
        return -self.precision * sums.total * np.exp(-eta)

    def moments(self, eta: Floats, size: Floats) -> Moments:
        mean = np.exp(eta)
        return Moments(mean=mean, variance=mean**2, slope=mean)

    def simulate(self, rng: np.random.Generator, eta: Floats, size: Floats) -> Floats:
        return rng.gamma(self.precision, np.exp(eta) / self.precision)

    def catch_from(self, total: Floats, effort: Floats) -> Floats:
        return total * effort

    def saturated(self, sums: Sums) -> Floats:
        return -1 - np.log(sums.total)

    def constant(self, response: Response) -> float:
        shape = self.precision
        return response.samples * (shape * np.log(shape) - special.gammaln(shape)) + shape * response.sum_of_logs

    def constant_slopes(self, response: Response) -> list[float]:
        shape = self.precision
        return [shape * (response.samples * (np.log(shape) + 1 - special.digamma(shape)) + response.sum_of_logs)]

    def log_density_at_mean(self) -> float:
        shape = self.precision
        if shape > _NEARLY_NORMAL:
            return float(np.log(shape / (2 * np.pi))) / 2
        return float(shape * np.log(shape) - shape - special.gammaln(shape))

    def best_dispersion(self, mean_deviance: float) -> float:
        """Solves log ν − ψ(ν) = mean deviance ÷ 2, by Newton steps in log ν from a close approximation."""
        gap = mean_deviance / 2
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
        if shape < _NEARLY_NORMAL:
            for _ in range(4):
                trigamma = special.zeta(2, shape)
                shape *= np.exp((np.log(shape) - special.digamma(shape) - gap) / (shape * trigamma - 1))
        return 1 / float(shape)


DELTA_GAMMA = Configuration("delta-gamma", "Delta-gamma", "#e69f00", (Binomial(), Gamma()), aic_group="continuous")
