"""The small histogram that stands beside a numeric filter."""

import numpy as np
from plotly.graph_objects import Figure

from cpue_core.figures.style import BLUE, GRAY, ORANGE, Trace, axis, figure, tint
from cpue_core.samples.histogram import Histogram


def kept_and_removed(found: Histogram) -> Figure:
    """The filter's heading names the column, so the axis has no title."""
    traces: list[Trace] = [
        {
            "type": "bar",
            "x": found.centres,
            "y": counts,
            "width": 0.9 * found.width,
            "name": name,
            "marker": {"color": colour, "line": {"width": 0}},
            "hovertemplate": "%{y:,} samples",
        }
        for name, counts, colour in (("Kept", found.kept, BLUE), ("Removed", found.removed, tint(GRAY, 0.45)))
    ]
    traces.append(
        {
            "x": found.centres,
            "y": found.share_positive,
            "yaxis": "y2",
            "name": "% positive",
            "mode": "markers",
            "marker": {"color": ORANGE, "size": 7, "line": {"color": "white", "width": 1}},
            "cliponaxis": False,
            "hovertemplate": "%{y:.0%}",
        }
    )
    top = min(max(1.15 * np.nan_to_num(found.share_positive).max(), 0.05), 1)
    shares = axis("", overlaying="y", side="right", range=[0, top], tickformat=".0%", showgrid=False, automargin=False)
    return figure(
        traces,
        axis("", showgrid=False, nticks=8, automargin=False),
        axis("Samples", nticks=5),
        180,
        yaxis2={**shares, "tickmode": "auto", "nticks": 4},
        barmode="stack",
        hovermode="x",
        dragmode=False,
        margin={"l": 66, "r": 46, "t": 28, "b": 30},
        legend={"x": -0.2, "traceorder": "normal"},
    )
