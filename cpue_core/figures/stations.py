"""The station map, on plain axes so that it needs no network."""

import numpy as np
from plotly.graph_objects import Figure

from cpue_core.base.arrays import Flags
from cpue_core.base.messages import CpueError
from cpue_core.figures.style import BLUE, GRAY, ORANGE, axis, figure, guide, tint
from cpue_core.samples.chain import Sampling

MOST_POINTS = 40_000
_MOST_DRAWN_AS_SVG = 5_000


def station_map(run: Sampling, kept: Flags, year: int | None = None, positives_only: bool = False) -> Figure:
    longitude, latitude = run.sample_table.positions()
    positive = run.catch.values > 0
    placed = run.unfiltered.samples & ~np.isnan(longitude + latitude)
    if not placed.any():
        raise CpueError("No station has both a latitude and a longitude.")
    shown = placed & (positive | (not positives_only)) & (year is None or run.sample_table.years == year)
    stride = int(shown.sum()) // MOST_POINTS + 1
    groups = {
        "Removed": (~kept, ORANGE, "x", 7),
        "Kept, no fish": (kept & ~positive, tint(GRAY, 0.8), "circle", 5),
        "Kept, with fish": (kept & positive, BLUE, "circle", 4),
    }
    traces = [
        {
            "type": "scattergl" if shown.sum() > _MOST_DRAWN_AS_SVG else "scatter",
            "x": longitude[shown & members][::stride].astype(np.float32),
            "y": latitude[shown & members][::stride].astype(np.float32),
            "name": f"{name} ({(shown & members).sum():,}{f', 1 in {stride} drawn' if stride > 1 else ''})",
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": size},
            "hovertemplate": "%{y:.4f}, %{x:.4f}<extra></extra>",
        }
        for name, (members, colour, symbol, size) in groups.items()
        if (shown & members).any()
    ]
    for rule in run.analysis.filter:
        if rule.area and rule.enabled:
            traces.append(guide(*zip(*rule.area.points, rule.area.points[0], strict=True)))  # type: ignore[arg-type]
    stretch = 1 / max(np.cos(np.radians(np.median(latitude[placed]))), 0.1)
    y = axis("Latitude (°N)", scaleanchor="x", scaleratio=stretch)
    return figure(traces, axis("Longitude (°E)"), y, 430, dragmode="select").update_layout(
        legend={"itemsizing": "constant", "x": -0.1}
    )
