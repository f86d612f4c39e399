"""Every kind of limits, side by side."""

import numpy as np
from plotly.graph_objects import Figure

from cpue_core.figures.index import SCALED, rate_title
from cpue_core.figures.style import PALETTE, axis, figure, year_axis
from cpue_core.index.series import LIMIT_TITLES
from cpue_core.pipeline import Run

_COLOURS = dict(zip(LIMIT_TITLES, PALETTE, strict=False))
_SYMBOLS = dict(zip(LIMIT_TITLES, ("circle", "square", "diamond", "triangle-up", "triangle-down"), strict=True))
_SPREAD = 0.7  # of the least interval between surveys, shared by a year's bars


def side_by_side(run: Run, is_scaled: bool = False, height: int = 400) -> Figure:
    """Each year has a bar for each kind's 95% limits, through that kind's index."""
    years, kinds = run.observations.years, run.all_limits
    step = _SPREAD * int(np.diff(years).min()) / len(kinds)
    traces = []
    for position, (kind, limits) in enumerate(kinds.items()):
        shown = limits.scaled_by(limits.mean) if is_scaled else limits
        x = years + step * (position - (len(kinds) - 1) / 2)
        # As lines, since a bootstrap's limits need not hold its index, and error bars must.
        bars = {"x": np.repeat(x, 3), "y": np.column_stack([shown.lower, shown.upper, x * np.nan]).ravel()}
        traces.append(bars | {"mode": "lines", "line": {"color": _COLOURS[kind], "width": 2.5}, "hoverinfo": "skip"})
        traces.append(
            {
                "x": x,
                "y": shown.index,
                "name": f"{limits.title} (in use)" if kind == run.analysis.export.cv else limits.title,
                "mode": "markers",
                "marker": {"color": _COLOURS[kind], "symbol": _SYMBOLS[kind], "size": 7},
                "hovertemplate": "%{x:.0f}: %{y:.3~g}",
            }
        )
    y = axis(SCALED if is_scaled else rate_title(run), rangemode="tozero")
    return figure(traces, year_axis(years, 13), y, height)
