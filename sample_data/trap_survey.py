"""A simulated trap survey of the shelf off the southeastern United States. Only the coast beside it is real."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_core.base.arrays import Floats

# Kilometres, and standard deviations on the log scale. A spatial fit should find about these.
RANGE, SD_SPATIAL, SD_YEARLY = 150.0, 0.6, 0.3
THETA = 1.5  # of the negative binomial
BEST_DEPTH = 40.0
_DEPTH_SPREAD = 0.4  # of the dome, in log depth
_SHELF = pd.DataFrame(
    [
        (28.0, -80.35, -79.95),
        (29.0, -80.65, -80.10),
        (30.0, -81.10, -80.15),
        (31.0, -81.05, -79.90),
        (32.0, -80.40, -79.10),
        (32.9, -79.10, -77.90),
        (33.6, -77.70, -76.80),
        (34.4, -76.70, -76.00),
    ],
    columns=["latitude", "inshore", "offshore"],
)
_CELL_DEGREES = 0.08
_KM_PER_DEGREE = 111.2
_WAVES = 400


@dataclass(frozen=True, eq=False)
class TrapSurvey:
    traps: pd.DataFrame
    frame: pd.DataFrame
    truth: pd.DataFrame


@dataclass(frozen=True, eq=False)
class _Field:
    """A Matérn field of smoothness 1, as a sum of waves drawn from its spectrum (Shinozuka 1971)."""

    frequencies: Floats
    phases: Floats
    sd: float

    @classmethod
    def draw(cls, rng: np.random.Generator, sd: float) -> "_Field":
        kappa = np.sqrt(8) / RANGE
        frequencies = kappa * rng.normal(size=(2, _WAVES)) / np.sqrt(rng.chisquare(2, _WAVES))
        return cls(frequencies, rng.uniform(0, 2 * np.pi, _WAVES), sd)

    def at(self, places: pd.DataFrame) -> Floats:
        east = (places.longitude + 79) * np.cos(np.radians(places.latitude))
        kilometres = _KM_PER_DEGREE * np.column_stack([east, places.latitude])
        waves = np.cos(kilometres @ self.frequencies + self.phases)
        return self.sd * np.sqrt(2 / _WAVES) * waves.sum(axis=1)


def trap_survey(traps_per_year: int = 300, seed: int = 4) -> TrapSurvey:
    """The fish recovers while the survey moves away from its best depths, so the nominal index hides that."""
    rng = np.random.default_rng(seed)
    years, frame, shared = np.arange(2013, 2025), _frame(), _Field.draw(rng, SD_SPATIAL)
    samples, truth = [], []
    for year in years:
        elapsed = (year - years[0]) / np.ptp(years)
        fields = [shared, _Field.draw(rng, SD_YEARLY)]
        level = 0.9 + 0.7 * elapsed + 0.12 * np.sin(8 * elapsed)

        preference = np.exp((2 - 2.7 * elapsed) * _depth_effect(frame.depth))
        cells = frame.iloc[rng.choice(len(frame), traps_per_year, p=preference / preference.sum())]
        within_cell = rng.uniform(-_CELL_DEGREES / 2, _CELL_DEGREES / 2, (2, traps_per_year))
        traps = _places(cells.longitude.to_numpy() + within_cell[0], cells.latitude.to_numpy() + within_cell[1])
        hours = np.clip(rng.normal(1.5, 0.25, traps_per_year), 0.8, 2.5).round(2)
        mean = hours * _fish_per_hour(traps, level, fields)
        traps.insert(0, "year", year)
        samples.append(traps.assign(soak_hours=hours, porgy=rng.negative_binomial(THETA, THETA / (THETA + mean))))

        rates = _fish_per_hour(frame, level, fields)
        centre = np.average(frame.latitude, weights=rates * frame.area)
        truth.append({"year": year, "true_index": np.average(rates, weights=frame.area), "true_latitude": centre})
    true = pd.DataFrame(truth)
    true.insert(1, "true_scaled", true.true_index / true.true_index.mean())
    return TrapSurvey(traps=pd.concat(samples, ignore_index=True), frame=frame, truth=true)


def _fish_per_hour(places: pd.DataFrame, level: float, fields: list[_Field]) -> Floats:
    return np.exp(level + _depth_effect(places.depth) + sum(field.at(places) for field in fields))


def _depth_effect(depth: pd.Series) -> Floats:
    return -0.5 * (np.log(depth.to_numpy() / BEST_DEPTH) / _DEPTH_SPREAD) ** 2


def _across_shelf(longitude: Floats, latitude: Floats) -> Floats:
    """0 at the inshore edge of the survey, and 1 at the shelf's break."""
    inshore, offshore = (np.interp(latitude, _SHELF.latitude, _SHELF[edge]) for edge in ("inshore", "offshore"))
    return (longitude - inshore) / (offshore - inshore)


def _places(longitude: Floats, latitude: Floats) -> pd.DataFrame:
    across = _across_shelf(longitude, latitude)
    ledges = 0.08 * np.sin(9 * latitude + 5 * longitude)
    depth = 15 * np.exp(1.8 * across + ledges)  # metres: 15 inshore, and 90 at the break
    return pd.DataFrame({"longitude": longitude.round(4), "latitude": latitude.round(4), "depth": depth.round(1)})


def _frame() -> pd.DataFrame:
    """One row for each cell of the shelf, with its area in km²."""
    half = _CELL_DEGREES / 2
    grid = np.meshgrid(np.arange(-82 + half, -75, _CELL_DEGREES), np.arange(28 + half, 34.4, _CELL_DEGREES))
    longitude, latitude = grid[0].ravel(), grid[1].ravel()
    on_shelf = np.abs(_across_shelf(longitude, latitude) - 0.5) < 0.4999
    cells = _places(longitude[on_shelf], latitude[on_shelf])
    area = (_KM_PER_DEGREE * _CELL_DEGREES) ** 2 * np.cos(np.radians(cells.latitude))
    return cells.assign(area=area.round(2), region=np.where(cells.latitude < 32, "South", "North"))
