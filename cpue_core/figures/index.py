"""Figures of the index."""

from collections.abc import Mapping

import numpy as np
from plotly.graph_objects import Figure

from cpue_core.base.arrays import Floats, Ints
from cpue_core.base.names import title
from cpue_core.comparison.trends import Trend, on_shared_scale
from cpue_core.figures.style import (
    CONFIGURATION_COLOURS,
    FONT_SIZE,
    GRAY,
    Line,
    Trace,
    axis,
    figure,
    overlay,
    tint,
    year_axis,
)
from cpue_core.figures.years import breaks
from cpue_core.index.nominal import scaled
from cpue_core.index.series import Limits
from cpue_core.models.families import CONFIGURATION_TITLES
from cpue_core.pipeline import Run
from cpue_core.samples.catch_kind import is_unstated_rate

SCALED = "Index scaled to its mean"


def rate_title(run: Run, lead: str = "") -> str:
    """Such as "Fish per hook" or "Catch (kg) per km²"; with a lead, "Nominal fish per hook"."""
    data = run.analysis.data
    catch = f"catch ({data.catch_unit})" if data.catch_unit else "catch"
    if data.catch_unit == "fish":
        catch = "fish"
    columns = " × ".join(title(name).lower() for name in data.effort)
    effort = data.effort_unit or (f"unit of {columns}" if columns else "sample")
    rate = " + ".join(title(name).lower() for name in data.catch) if is_unstated_rate(data) else f"{catch} per {effort}"
    words = f"{lead} {rate}".strip()
    return words[0].upper() + words[1:]


def box_whisker(run: Run, is_scaled: bool = False, height: int = 420) -> Figure:
    """The median, quartiles and 95% limits, with each year's samples above."""
    years, chosen = run.observations.years, run.chosen
    limits = _limits(run, is_scaled)
    lower, q25, median, q75, upper = limits.lower, limits.q25, limits.median, limits.q75, limits.upper
    known, colour = ~np.isnan(median), CONFIGURATION_COLOURS[chosen.configuration]
    parts = {"x": years, "lowerfence": lower, "q1": q25, "median": median, "q3": q75, "upperfence": upper}
    box: Trace = {"type": "box", **{key: values[known] for key, values in parts.items()}, "width": 0.6}
    box |= {"line": {"color": colour, "width": 2}, "fillcolor": tint(colour, 0.3), "yhoverformat": ".3~g"}
    box["name"] = f"{run.limits_title} quartiles and 95% limits"
    # Upright counts would run into each other in a long series.
    angle = -90 if (np.ptp(years) + 1) * (len(f"{run.nominal.samples.max():,}") + 1) > 100 else 0
    counts = [
        {"x": year, "y": top, "text": f"{count:,}", "textangle": angle, "showarrow": False, "yanchor": "bottom"}
        | {"yshift": 3, "font": {"size": FONT_SIZE - 1}}
        for year, top, count in zip(years.tolist(), np.nan_to_num(upper), run.nominal.samples, strict=True)
    ]
    y = axis(SCALED if is_scaled else rate_title(run), range=[0, np.nanmax(upper) * (1.2 if angle else 1.1)])
    return figure([box], year_axis(years, 13), y, height, annotations=counts)


def ribbon(run: Run, is_scaled: bool = False, height: int = 420) -> Figure:
    years, chosen = run.observations.years, run.chosen
    limits = _limits(run, is_scaled)
    colour = CONFIGURATION_COLOURS[chosen.configuration]
    shaded = band(years, limits.lower, limits.upper) | {"fillcolor": tint(colour, 0.25)}
    shaded["name"] = f"{run.limits_title} 95% limits"
    line = Line(CONFIGURATION_TITLES[chosen.configuration], years, limits.index, colour, bold=True)
    y = axis(SCALED if is_scaled else rate_title(run), rangemode="tozero")
    return figure([shaded, _nominal(run, is_scaled).trace(), line.trace()], year_axis(years, 13), y, height)


def configurations(run: Run, is_scaled: bool = True, chosen: str | None = None, height: int = 400) -> Figure:
    chosen = run.chosen.configuration if chosen is None else chosen
    lines = [
        Line(
            CONFIGURATION_TITLES[name],
            run.observations.years,
            index.series.scaled if is_scaled else index.series.index,
            CONFIGURATION_COLOURS[name],
            bold=name == chosen,
        )
        for name, index in run.indices.items()
    ]
    y_title = SCALED if is_scaled else rate_title(run)
    return overlay([*lines, _nominal(run, is_scaled)], y_title, height)


def before_and_after(run: Run, before: Trend | None, names: tuple[str, str], height: int = 330) -> Figure:
    trends = on_shared_scale({names[1]: Trend.of(run)} | ({names[0]: before} if before else {}))
    now = trends.pop(names[1])
    lines = [Line(name, trend.years, trend.values, GRAY) for name, trend in trends.items()]
    colour = CONFIGURATION_COLOURS[run.chosen.configuration]
    return overlay([Line(names[1], now.years, now.values, colour, bold=True), *lines], SCALED, height, most_ticks=7)


def compared(trends: Mapping[str, Trend], height: int = 380) -> Figure:
    """The first is drawn bold."""
    lines = [
        Line(name, trend.years, trend.values, bold=not position, cv=trend.cv)
        for position, (name, trend) in enumerate(on_shared_scale(trends).items())
    ]
    return overlay(lines, "Index scaled over shared years", height)


def _nominal(run: Run, is_scaled: bool) -> Line:
    return Line("Nominal", run.nominal.years, scaled(run.nominal.mean) if is_scaled else run.nominal.mean, GRAY)


def _limits(run: Run, is_scaled: bool) -> Limits:
    return run.limits.scaled_by(run.limits.mean) if is_scaled else run.limits


def band(years: Ints, lower: Floats, upper: Floats) -> Trace:
    """One shape for each unbroken run of surveys. It overhangs its ends, so that a lone year shows too."""
    known = np.flatnonzero(~np.isnan(lower))
    starts_anew = (np.diff(known) > 1) | np.isin(known[1:], breaks(years))
    x: list[float | None] = []
    y: list[float | None] = []
    for span in np.split(known, np.flatnonzero(starts_anew) + 1):
        along = [years[span[0]] - 0.2, *years[span], years[span[-1]] + 0.2]
        padded = [span[0], *span, span[-1]]
        x += [*along, *along[::-1], None]
        y += [*upper[padded], *lower[padded][::-1], None]
    return {"x": x, "y": y, "fill": "toself", "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
