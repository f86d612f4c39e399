"""The distributions. In each, samples that share a linear predictor enter the likelihood through two sums.

Those sums are called `size` and `total`. The *kernel* is the part of the log-likelihood that depends on the
predictor, at unit dispersion. Its derivatives are the score, then minus the weight, the slope and the bend.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import special

from cpue_core.base.arrays import Floats

MAX_THETA = 1e6
_MAX_SHAPE = 1e12


@dataclass(frozen=True, eq=False)
class Response:
    """Each sample's size and total, and the sums over samples that the likelihoods need."""

    size: Floats
    total: Floats
    offset: Floats | None = None

    def __len__(self) -> int:
        return len(self.total)

    @cached_property
    def tally(self) -> tuple[Floats, Floats]:
        """The distinct positive totals and how often each occurs."""
        values, counts = np.unique(self.total[self.total > 0], return_counts=True)
        return values, counts.astype(float)

    @cached_property
    def log_factorials(self) -> float:
        values, counts = self.tally
        return float(counts @ special.gammaln(values + 1))

    @cached_property
    def sum_of_logs(self) -> float:
        return float(np.log(self.total).sum())

    @cached_property
    def exposure_term(self) -> float:
        return float(self.total @ np.log(self.size))


@dataclass(frozen=True)
class Family(ABC):
    scale: float = 1.0  # the gamma's shape, the normal's precision or the negative binomial's θ

    has_scale: ClassVar[bool] = False
    # Whether the scale multiplies the whole kernel. Then it does not move the fit, and standard errors estimate it.
    is_dispersed: ClassVar[bool] = False
    certain_outcomes: ClassVar[tuple[int, ...]] = ()

    def with_scale(self, scale: float) -> Self:
        return replace(self, scale=scale)

    @abstractmethod
    def response(self, catch: Floats, effort: Floats) -> Response: ...

    @abstractmethod
    def kernel(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        """The kernel, its score and its weight."""

    @abstractmethod
    def curvature(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats]:
        """The weight's first and second derivatives, which the Laplace approximation needs."""

    @abstractmethod
    def saturated(self, size: Floats, total: Floats) -> Floats:
        """The largest kernel that each sample could have."""

    @abstractmethod
    def constant(self, response: Response) -> float:
        """The rest of the log-likelihood at this scale."""

    @abstractmethod
    def simulate(self, rng: np.random.Generator, eta: Floats, size: Floats) -> Floats: ...

    def constant_slope(self, response: Response) -> float:
        """The constant's derivative by the log of the scale."""
        return 0.0

    def scale_slopes(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        """The derivatives of kernel, score and weight by the log of the scale, before any dispersion."""
        return self.kernel(eta, size, total)

    def log_likelihood(self, kernel: float, deviance: float, response: Response) -> float:
        """Of a fit without a random effect, with any dispersion at its maximum-likelihood value."""
        return kernel + self.constant(response)

    def link(self, mean: Floats) -> Floats:
        return np.log(mean)

    def inverse_link(self, eta: Floats) -> Floats:
        """The mean at effort 1, before the lognormal's correction."""
        return np.exp(eta)

    def expected_total(self, eta: Floats, size: Floats) -> Floats:
        return size * self.inverse_link(eta)

    def start(self, size: float, total: float) -> float:
        return float(self.link(np.array(total / size)))


class Binomial(Family):
    certain_outcomes = (0, 1)

    def response(self, catch: Floats, effort: Floats) -> Response:
        return Response(np.ones(len(catch)), (catch > 0).astype(float))

    def kernel(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        return _logistic_kernel(eta, size, total)

    def curvature(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats]:
        return _logistic_curvature(eta, size)

    def saturated(self, size: Floats, total: Floats) -> Floats:
        return np.zeros(len(total))

    def constant(self, response: Response) -> float:
        return 0.0

    def simulate(self, rng: np.random.Generator, eta: Floats, size: Floats) -> Floats:
        return (rng.random(eta.shape) < self.inverse_link(eta)).astype(float)

    def link(self, mean: Floats) -> Floats:
        return special.logit(mean)

    def inverse_link(self, eta: Floats) -> Floats:
        return 1 / (1 + np.exp(-np.maximum(eta, -700)))


class Poisson(Family):
    certain_outcomes = (0,)

    def response(self, catch: Floats, effort: Floats) -> Response:
        return Response(effort, catch)

    def kernel(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        mean = size * np.exp(eta)
        return total * eta - mean, total - mean, mean

    def curvature(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats]:
        mean = size * np.exp(eta)
        return mean, mean

    def saturated(self, size: Floats, total: Floats) -> Floats:
        return special.xlogy(total, total / size) - total

    def constant(self, response: Response) -> float:
        return response.exposure_term - response.log_factorials

    def simulate(self, rng: np.random.Generator, eta: Floats, size: Floats) -> Floats:
        return rng.poisson(np.minimum(size * np.exp(eta), 1e15)).astype(float)


class NegativeBinomial(Family):
    """NB2. Effort does not factor out of its kernel, so it stays an offset."""

    has_scale = True
    certain_outcomes = (0,)

    def response(self, catch: Floats, effort: Floats) -> Response:
        return Response(np.ones(len(catch)), catch, None if (effort == 1).all() else np.log(effort))

    def kernel(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        ratio, trials = np.exp(eta) / self.scale, total + size * self.scale
        rest = 1 / (1 + ratio)
        expected = trials * ratio * rest
        return total * eta - trials * np.log1p(ratio), total - expected, expected * rest

    def curvature(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats]:
        return _logistic_curvature(eta - np.log(self.scale), total + size * self.scale)

    def scale_slopes(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        ratio, thetas = np.exp(eta) / self.scale, size * self.scale
        share = ratio / (1 + ratio)
        spread, trials = share * (1 - share), total + thetas
        kernel = trials * share - thetas * np.log1p(ratio)
        return kernel, trials * spread - thetas * share, spread * (thetas - trials * (1 - 2 * share))

    def saturated(self, size: Floats, total: Floats) -> Floats:
        return special.xlogy(total, total) - (total + self.scale) * np.log1p(total / self.scale)

    def constant(self, response: Response) -> float:
        theta, (counts, times) = self.scale, response.tally
        if theta > 1e3:  # Stirling's series, as the difference of two huge log-gammas loses its digits
            terms = (
                (theta + counts - 0.5) * np.log1p(counts / theta) - counts - counts / (12 * theta * (theta + counts))
            )
        else:
            terms = special.gammaln(counts + theta) - special.gammaln(theta) - counts * np.log(theta)
        return float(times @ terms) - response.log_factorials

    def constant_slope(self, response: Response) -> float:
        theta, (counts, times) = self.scale, response.tally
        if theta > 1e3:
            rise = np.log1p(counts / theta) + counts / (2 * theta * (theta + counts))
            rise += (theta**-2 - (theta + counts) ** -2) / 12
        else:
            rise = special.digamma(counts + theta) - special.digamma(theta)
        return float(times @ (theta * rise - counts))

    def simulate(self, rng: np.random.Generator, eta: Floats, size: Floats) -> Floats:
        return rng.poisson(np.minimum(rng.gamma(self.scale, np.exp(eta) / self.scale), 1e15)).astype(float)


class Gamma(Family):
    """Its likelihood is that of the log of the rate, so that the units of effort cancel."""

    has_scale = is_dispersed = True

    def response(self, catch: Floats, effort: Floats) -> Response:
        return Response(np.ones(len(catch)), catch / effort)

    def kernel(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        ratio = total * np.exp(-eta)
        return -ratio - size * eta, ratio - size, ratio

    def curvature(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats]:
        ratio = total * np.exp(-eta)
        return -ratio, ratio

    def saturated(self, size: Floats, total: Floats) -> Floats:
        return -1 - np.log(total)

    def constant(self, response: Response) -> float:
        shape = self.scale
        return len(response) * (shape * np.log(shape) - special.gammaln(shape)) + shape * response.sum_of_logs

    def constant_slope(self, response: Response) -> float:
        shape = self.scale
        return shape * (len(response) * (np.log(shape) + 1 - special.digamma(shape)) + response.sum_of_logs)

    def log_likelihood(self, kernel: float, deviance: float, response: Response) -> float:
        shape = self.best_scale(deviance, len(response))
        if shape > 1e6:
            return len(response) * (np.log(shape / (2 * np.pi)) - 1) / 2
        return len(response) * (shape * np.log(shape) - shape - special.gammaln(shape)) - shape * deviance / 2

    @staticmethod
    def best_scale(deviance: float, samples: int) -> float:
        """The shape that solves log ν − ψ(ν) = deviance ÷ 2n."""
        gap = max(deviance / (2 * samples), 0.5 / _MAX_SHAPE)
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
        for _ in range(4 if shape < 1e6 else 0):
            shape *= np.exp((np.log(shape) - special.digamma(shape) - gap) / (shape * special.zeta(2, shape) - 1))
        return float(shape)

    def simulate(self, rng: np.random.Generator, eta: Floats, size: Floats) -> Floats:
        return rng.gamma(self.scale, np.exp(eta) / self.scale)


class Lognormal(Family):
    """A normal model of the log of the rate."""

    has_scale = is_dispersed = True

    def response(self, catch: Floats, effort: Floats) -> Response:
        return Response(np.ones(len(catch)), np.log(catch / effort))

    def kernel(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        return eta * (total - size * eta / 2), total - size * eta, size

    def curvature(self, eta: Floats, size: Floats, total: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(eta)), np.zeros(len(eta))

    def saturated(self, size: Floats, total: Floats) -> Floats:
        return total**2 / 2

    def constant(self, response: Response) -> float:
        return (len(response) * np.log(self.scale / (2 * np.pi)) - self.scale * response.total @ response.total) / 2

    def constant_slope(self, response: Response) -> float:
        return float(len(response) - self.scale * response.total @ response.total) / 2

    def log_likelihood(self, kernel: float, deviance: float, response: Response) -> float:
        return len(response) * (np.log(self.best_scale(deviance, len(response)) / (2 * np.pi)) - 1) / 2

    @staticmethod
    def best_scale(deviance: float, samples: int) -> float:
        return 1 / max(deviance / samples, 1 / _MAX_SHAPE)

    def expected_total(self, eta: Floats, size: Floats) -> Floats:
        return size * eta

    def start(self, size: float, total: float) -> float:
        return total / size

    def simulate(self, rng: np.random.Generator, eta: Floats, size: Floats) -> Floats:
        return rng.normal(eta, self.scale**-0.5)


def _logistic_kernel(eta: Floats, trials: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
    odds = np.exp(eta)
    rest = 1 / (1 + odds)
    expected = trials * odds * rest
    return total * eta + trials * np.log(rest), total - expected, expected * rest


def _logistic_curvature(eta: Floats, trials: Floats) -> tuple[Floats, Floats]:
    rest = 1 / (1 + np.exp(eta))
    spread = rest * (1 - rest)
    weight = trials * spread
    return weight * (2 * rest - 1), weight * (1 - 6 * spread)


@dataclass(frozen=True)
class Submodel:
    family: Family
    positives_only: bool


SUBMODELS = {
    "binomial": Submodel(Binomial(), positives_only=False),
    "positive-poisson": Submodel(Poisson(), positives_only=True),
    "positive-gamma": Submodel(Gamma(), positives_only=True),
    "positive-lognormal": Submodel(Lognormal(), positives_only=True),
    "negative-binomial": Submodel(NegativeBinomial(), positives_only=False),
    "poisson": Submodel(Poisson(), positives_only=False),
}
# A configuration's index is the product of its submodels' means.
CONFIGURATIONS = {
    "delta-poisson": ("binomial", "positive-poisson"),
    "delta-gamma": ("binomial", "positive-gamma"),
    "delta-lognormal": ("binomial", "positive-lognormal"),
    "negative-binomial": ("negative-binomial",),
    "poisson": ("poisson",),
}
