"""Figures of a random effect's levels, such as vessels or sites."""

import numpy as np
from plotly.graph_objects import Figure

from cpue_core.base.arrays import Floats
from cpue_core.base.names import title
from cpue_core.diagnostics.patterns import cross_sums
from cpue_core.figures.style import BLUE, axis, category_axis, figure, guide, label, year_axis
from cpue_core.models.fit import Fit
from cpue_core.models.observations import Factor, Observations

_HEIGHT = 350
_MOST_NAMED = 22
_MOST_SPACED = 100  # rows of the heatmap that have room for a gap between them


def activity(observations: Observations, groups: Factor) -> Figure:
    """The levels in the order in which they were first sampled."""
    samples, years = cross_sums(groups, observations.year), observations.years
    order = np.lexsort(((samples > 0).sum(axis=1), (samples > 0).argmax(axis=1)))
    grid = np.full((groups.size, np.ptp(years) + 1), np.nan)
    grid[:, years - years[0]] = np.where(samples > 0, samples, np.nan)[order]
    gap = 1 if groups.size < _MOST_SPACED else 0
    heatmap = {"type": "heatmap", "z": grid, "x0": int(years[0]), "dx": 1, "xgap": 1, "ygap": gap}
    heatmap |= {"colorscale": "Viridis", "zmin": 0, "hoverongaps": False, "hovertemplate": "%{x}: %{z} samples"}
    heatmap["colorbar"] = {"title": {"text": "Samples"}, "thickness": 14, "tickfont": {"size": 14}}
    names = [groups.levels[code] for code in order]
    return figure([heatmap], year_axis(years, 6), _level_axis(groups, names), _HEIGHT)


def level_effects(fit: Fit, groups: Factor, effects: Floats) -> Figure:
    seen = np.flatnonzero(groups.sums(fit.used) > 0)
    order = seen[np.argsort(effects[seen])]
    names = [groups.levels[code] for code in order]
    points = {"x": np.exp(effects[order]), "y": np.arange(len(order)), "mode": "markers"}
    points |= {
        "marker": {"color": BLUE, "size": 9},
        "text": list(map(label, names)),
        "hovertemplate": "%{text}: %{x:.3~g}",
    }
    what = "Odds of a catch" if fit.family.is_probability else "Catch rate"
    x = axis(f"{what} relative to a typical one (×)")
    return figure([guide([1, 1], [-1, len(order)]), points], x, _level_axis(groups, names), _HEIGHT)


def _level_axis(groups: Factor, names: list[str]) -> dict[str, object]:
    if len(names) <= _MOST_NAMED:
        return category_axis("", names)
    margin = 1 + len(names) / 50  # so that the outermost points are drawn whole
    span = [-margin, len(names) - 1 + margin]
    return axis(f"{title(groups.name)} ({len(names):,} in all)", showticklabels=False, showgrid=False, range=span)
