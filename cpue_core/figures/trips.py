"""Figures of trip selection."""

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from cpue_core.figures.style import (
    BLUE,
    GRAY,
    ORANGE,
    Trace,
    axis,
    category_axis,
    figure,
    guide,
    label,
    tint,
    year_axis,
)
from cpue_core.samples.trips.clustering import Clusters
from cpue_core.samples.trips.stephens_maccall import THRESHOLDS, Regression

_ROW_HEIGHT = 19


def coefficients(regression: Regression) -> Figure:
    order = np.argsort(regression.coefficients[1:]) + 1
    values, names = regression.coefficients[order], [_species(regression.species[n]) for n in order]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": np.arange(len(order)),
        "customdata": list(map(label, names)),
    }
    bars |= {"marker": {"color": np.where(values > 0, BLUE, ORANGE)}, "hovertemplate": "%{customdata}: %{x:.2f}"}
    bars["error_x"] = {"array": regression.errors[order], "color": GRAY, "thickness": 1.2, "width": 2}
    return figure(
        [bars], axis("Coefficient (log odds ± SE)"), _species_axis(names), 100 + _ROW_HEIGHT * max(len(order), 8)
    )


def threshold_curve(regression: Regression) -> Figure:
    best = regression.mismatch.argmin()
    # The lowest thresholds keep nearly every trip, and would flatten the rest of the curve.
    top = 1.6 * max(regression.mismatch[-1], 1)
    traces = [
        {"x": THRESHOLDS, "y": regression.mismatch, "mode": "lines", "line": {"color": BLUE, "width": 2.5}},
        {"x": [THRESHOLDS[best]], "y": [regression.mismatch[best]], "name": f"Minimum at {THRESHOLDS[best]:g}"}
        | {"mode": "markers", "marker": {"color": ORANGE, "size": 12}, "cliponaxis": False},
    ]
    if regression.threshold != regression.best_threshold:
        traces.append(guide([regression.threshold] * 2, [0, top], f"In use: {regression.threshold:g}"))
    return figure(
        traces, axis("Threshold probability", range=[0, 1]), axis("|Observed − predicted trips|", range=[0, top]), 300
    )


def scree(clusters: Clusters) -> Figure:
    numbers, split = np.arange(1, len(clusters.heights) + 1), clusters.breakpoint
    line = {"mode": "lines", "line": {"color": ORANGE, "width": 2.5}, "hoverinfo": "skip"}
    span = [float(clusters.heights.min()), float(clusters.heights.max())]
    traces: list[Trace] = [
        {"x": numbers, "y": clusters.heights, "mode": "markers", "marker": {"color": BLUE, "size": 7}},
        {"x": numbers[:split], "y": clusters.lines[:split], "name": "Fitted lines", **line},
        {"x": numbers[split:], "y": clusters.lines[split:], **line},
        guide([split, split], span, f"Breakpoint at {split}"),
    ]
    if clusters.clusters != split:
        traces.append(guide([clusters.clusters] * 2, span, f"In use: {clusters.clusters}", BLUE))
    return figure(traces, axis("Number of clusters"), axis("Distance between clusters"), 300)


def dendrogram(clusters: Clusters) -> Figure:
    from scipy.cluster.hierarchy import leaves_list

    order = leaves_list(clusters.linkage)
    place, height, inside = list(np.argsort(order).astype(float)), [0.0] * len(order), list(clusters.members)
    branches: dict[bool, tuple[list[float | None], list[float | None]]] = {False: ([], []), True: ([], [])}
    for first, second, distance, _ in clusters.linkage:
        left, right = int(first), int(second)
        inside.append(inside[left] and inside[right])
        x, y = branches[bool(inside[-1])]
        x += [height[left], distance, distance, height[right], None]
        y += [place[left], place[left], place[right], place[right], None]
        place.append((place[left] + place[right]) / 2)
        height.append(distance)
    traces = [
        {"x": x, "y": y, "mode": "lines", "hoverinfo": "skip", "name": "The target's cluster" if ours else ""}
        | {"line": {"color": ORANGE if ours else GRAY, "width": 3 if ours else 1.5}}
        for ours, (x, y) in branches.items()
    ]
    names = _species_axis([_species(clusters.species[leaf]) for leaf in order])
    for row, leaf in enumerate(order.tolist()):
        if clusters.members[leaf]:
            mark = " ◆" if leaf == clusters.target else ""
            names["ticktext"][row] = f"<b>{names['ticktext'][row]}{mark}</b>"
    return figure(
        traces,
        axis("Bray-Curtis distance", range=[max(clusters.heights.min() - 0.1, 0), 1.01]),
        names,
        100 + _ROW_HEIGHT * len(order),
    )


def kept_by_year(table: pd.DataFrame) -> Figure:
    bars = [
        {"type": "bar", "x": table.year, "y": table[column], "name": name, "marker": {"color": colour}}
        for column, name, colour in (
            ("kept", "Trips kept", tint(GRAY, 0.55)),
            ("positives_kept", "With the target", BLUE),
        )
    ]
    return figure(bars, year_axis(table.year.to_numpy(), 6), axis("Trips"), 330, barmode="overlay")


def _species(name: str) -> str:
    """Common names in capitals read better in sentence case; codes such as LUT GRIS do not."""
    return name.capitalize() if name.isupper() and [len(word) for word in name.split()] != [3, 4] else name


def _species_axis(names: list[str]) -> dict:
    return category_axis("", names, tickvals=list(range(len(names))), ticktext=[label(name[:32]) for name in names])
