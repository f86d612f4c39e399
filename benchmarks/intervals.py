"""A seeded simulation study of bias and coverage: python -m benchmarks.intervals [DATA_SETS]"""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from scipy.special import expit

import cpue_core

YEARS = 10
ELAPSED = np.linspace(0, 1, YEARS)
TREND = -0.6 * ELAPSED + 0.2 * np.sin(8 * ELAPSED)
HABITATS = np.array([-0.6, 0.0, 0.6])
LIMITS_WARNING = "robust limits"

Sizes = Callable[[np.random.Generator, np.ndarray], np.ndarray]


def gamma(rng: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    return rng.gamma(1.5, mean / 1.5)


def lognormal(rng: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    return mean * rng.lognormal(0, 0.8, len(mean))


def overdispersed(rng: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    return 1 + rng.poisson(rng.gamma(1, mean - 1))


def schooling(rng: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """A few huge catches, as with gray snapper."""
    return 1 + rng.poisson((mean - 1) * rng.lognormal(-(1.5**2) / 2, 1.5, len(mean)))


@dataclass(frozen=True)
class Scenario:
    name: str
    configuration: str
    sizes: Sizes = gamma
    samples: int = 200  # a year
    presence: float = 0.0  # the logit of finding the fish in the first year
    shifting: bool = False
    unit_sd: float = 0.0  # shared by the four stations of a unit
    fleet: str = ""  # "turning over", or "improving" if later vessels are better
    model: dict[str, Any] = field(default_factory=dict)

    def truth(self) -> np.ndarray:
        index = np.exp(TREND) * (1 if self.unit_sd else expit(self.presence + TREND))
        return index / index.mean()

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        year = np.repeat(np.arange(YEARS), self.samples)
        unit = np.arange(len(year)) // 4
        shift = 0.5 * (ELAPSED[year] - 0.5) * self.shifting
        habitat = np.searchsorted([1 / 3, 2 / 3], rng.random(len(year)) + shift)
        vessel = ((0.6 * ELAPSED[year] + 0.4 * rng.random(len(year))) * 40).astype(int)
        skill = rng.normal(0, 0.4, 40) * bool(self.fleet)
        eta = TREND[year] + HABITATS[habitat] + (np.sort(skill) if self.fleet == "improving" else skill)[vessel]
        if self.unit_sd:
            catch = rng.poisson(rng.gamma(2, np.exp(eta + rng.normal(0, self.unit_sd, unit[-1] + 1)[unit]) / 2))
        else:
            catch = (rng.random(len(year)) < expit(self.presence + eta)) * self.sizes(rng, np.exp(2 + eta))
        return pd.DataFrame({"year": 2001 + year, "habitat": habitat, "unit": unit, "vessel": vessel, "catch": catch})


VESSELS = {"random": "vessel"}
SCENARIOS = (
    Scenario("Well specified", "delta-gamma"),
    Scenario("Overdispersed positives", "delta-poisson", overdispersed),
    Scenario("Clustered stations", "negative-binomial", unit_sd=0.6, model={"cluster": ["unit"]}),
    Scenario("Sampling shifts between habitats", "delta-lognormal", lognormal, shifting=True),
    Scenario("A fleet that turns over", "delta-lognormal", lognormal, fleet="turning over", model=VESSELS),
    Scenario("A fleet that improves", "delta-lognormal", lognormal, fleet="improving", model=VESSELS),
    Scenario(
        "The same, vessels as a term",
        "delta-lognormal",
        lognormal,
        fleet="improving",
        model={"force": ["year", "vessel"]},
    ),
    Scenario("Schooling fish", "delta-poisson", schooling),
    Scenario("A rare species", "delta-gamma", presence=-2.8),
)


def one_data_set(task: tuple[int, int]) -> dict[str, Any] | None:
    scenario = SCENARIOS[task[0]]
    model = {
        "candidates": ["year", "habitat"],
        "use": scenario.configuration,
        "configurations": [scenario.configuration],
    }
    settings = {"data": {"files": ["d"], "year": "year", "catch": ["catch"]}, "model": model | scenario.model}
    try:
        result = cpue_core.run(
            cpue_core.Analysis.from_dict(settings), {"d": scenario.draw(np.random.default_rng(task))}
        )
    except cpue_core.CpueError:
        return None
    index, truth = result.index, scenario.truth()
    return {
        "error": (index.scaled / truth - 1).to_numpy(),
        "nominal error": (index.nominal_scaled / truth - 1).to_numpy(),
        "reports": index.scaled_lower.le(truth) & index.scaled_upper.ge(truth),
        "robust": index.robust_lower.le(truth) & index.robust_upper.ge(truth),
        "fewest": index.positives.min(),
        "warned": any(LIMITS_WARNING in warning for warning in result.warnings),
    }


def summary(scenario: Scenario, outcomes: list[dict[str, Any] | None]) -> dict[str, str]:
    found = {key: np.array([one[key] for one in outcomes if one]) for key in next(filter(None, outcomes))}

    def worst(key: str) -> str:
        return f"{max(np.nanmean(found[key], axis=0), key=abs):+.1%}"

    return {
        "Scenario": scenario.name,
        "Fitted": scenario.configuration,
        "Data sets": str(len(found["fewest"])),
        "Fewest positives": f"{np.median(found['fewest']):.0f}",
        "Bias, nominal": worst("nominal error"),
        "Bias, index": worst("error"),
        "Reports' limits": f"{found['reports'].mean():.1%}",
        "Robust limits": f"{found['robust'].mean():.1%}",
        "Warned": f"{found['warned'].mean():.0%}",
    }


def main(data_sets: int) -> None:
    with ProcessPoolExecutor() as pool:
        for number, scenario in enumerate(SCENARIOS):
            row = summary(
                scenario, list(pool.map(one_data_set, [(number, seed) for seed in range(data_sets)], chunksize=10))
            )
            if not number:
                print(f"| {' | '.join(row)} |\n|{'---|' * len(row)}")
            print(f"| {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
