"""What all maps share: plain axes with a true aspect, and land from the product's own coastline."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from cpue_core.base.arrays import Floats
from cpue_core.figures.style import GRAY, Trace, axis, figure, tint
from cpue_core.space.coast import CREDIT, View, land_in

_LAND = "#a89f84"
_PADDING = 0.05
_LEAST_PADDING = 0.01  # degrees, about a kilometre
# A map keeps its aspect by showing more than was asked for. Land is cut for plots between these widths ÷ heights.
_NARROWEST, _WIDEST = 0.7, 3.5


def degree_map(
    traces: Sequence[Trace], points: Floats, height: int, is_west_positive: bool = False, **layout: Any
) -> Figure:
    """Traces in degrees over the land, framed on `points`. West stays on the left however it is written."""
    view = view_of(points)
    x = axis("Longitude (°E)", range=[view.west, view.east])
    if is_west_positive:
        x = axis("Longitude (°W)", range=[view.east, view.west])
    y = axis("Latitude (°N)", range=[view.south, view.north], scaleanchor="x", scaleratio=stretch(view))
    land = land_trace(view, is_west_positive)
    credits = [credit()] if len(land["x"]) else []
    return figure([land, *traces], x, y, height, annotations=credits, **layout)


def view_of(points: Floats) -> View:
    padding = max(_PADDING * float(np.ptp(points, axis=0).max()), _LEAST_PADDING)
    (west, south), (east, north) = points.min(axis=0) - padding, points.max(axis=0) + padding
    return View(west=float(west), south=float(south), east=float(east), north=float(north))


def stretch(view: View) -> float:
    """How much longer a degree of latitude is than one of longitude, in the middle of the view."""
    return 1 / max(float(np.cos(np.radians((view.south + view.north) / 2))), 0.1)


def land_trace(view: View, is_west_positive: bool = False) -> Trace:
    cut = _with_room(view)
    if is_west_positive:
        cut = replace(cut, west=-cut.east, east=-cut.west)
    land = land_in(cut)
    return land_outlines(land * [-1, 1] if is_west_positive else land)


def land_outlines(points: Floats) -> Trace:
    x, y = points.T.astype(np.float32)
    return {
        "x": x,
        "y": y,
        "mode": "lines",
        "fill": "toself",
        "fillcolor": tint(_LAND, 0.35),
        "line": {"color": _LAND, "width": 1},
        "hoverinfo": "skip",
    }


def credit() -> dict[str, Any]:
    """An annotation for the corner of any figure that shows land."""
    corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 0, "xanchor": "right", "yanchor": "bottom"}
    return {"text": CREDIT, "showarrow": False, "font": {"size": 12, "color": GRAY}, **corner}


def _with_room(view: View) -> View:
    width, height = view.east - view.west, view.north - view.south
    wider = max(_WIDEST * height * stretch(view) - width, 0) / 2
    taller = max(width / stretch(view) / _NARROWEST - height, 0) / 2
    return View(west=view.west - wider, south=view.south - taller, east=view.east + wider, north=view.north + taller)
