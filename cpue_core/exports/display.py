"""Tables for reading: plain headings and few digits. In their HTML, users' text stays text."""

import html
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpue_core.base.messages import readable
from cpue_core.base.names import title
from cpue_core.exports import tables
from cpue_core.lengths.selectivity import CURVE_TITLES
from cpue_core.models.families import CONFIGURATION_TITLES, SUBMODEL_TITLES
from cpue_core.pipeline import Run

_HEADINGS = {
    "aic": "AIC",
    "chi_square": "Chi-square",
    "cumulative": "Cumulative (%)",
    "cv": "CV",
    "cv_rmse": "Cross-validated RMSE",
    "df": "Df",
    "lower": "Lower 95%",
    "max": "Longest",
    "min": "Shortest",
    "nominal_cv": "Nominal CV",
    "p_value": "p",
    "proportion_positive": "Share positive",
    "q25": "Lower quartile",
    "q75": "Upper quartile",
    "nominal_scaled": "Scaled nominal",
    "scaled": "Scaled index",
    "reduction": "Reduction (%)",
    "rmse": "RMSE",
    "rmse_given_presence": "RMSE given presence",
    "robust_cv": "Robust CV",
    "sd": "SD",
    "se": "SE",
    "se_of_difference": "SE of difference",
    "upper": "Upper 95%",
    "last_year_change": "Last year's change",
}
_PARAMETERS = {"l50": "Rising L50", "slope": "Rising slope", "l50_down": "Falling L50", "slope_down": "Falling slope"}
_NAMES = {
    "configuration": CONFIGURATION_TITLES,
    "submodel": SUBMODEL_TITLES,
    "curve": CURVE_TITLES,
    "parameter": _PARAMETERS | {"scalar": "Scalar"},
}
_FORMATS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(("year", "in_year", "last_year"), str),
    **dict.fromkeys(("deviance", "chi_square", "reduction", "cumulative"), "{:z,.2f}".format),
    **dict.fromkeys(("cv", "robust_cv", "nominal_cv", "correlation", "mean_deviance"), "{:z,.3f}".format),
    **dict.fromkeys(("proportion_positive", "frame_covered"), "{:.0%}".format),
    **dict.fromkeys(("rmse", "rmse_given_presence", "cv_rmse"), lambda rmse: readable(rmse, 5)),
    # These differ a thousandfold within a column, so each value gets its own decimals.
    **dict.fromkeys(("dispersion", "value"), readable),
    **dict.fromkeys(("catch", "threshold"), lambda value: f"{value:,.6f}".rstrip("0").rstrip(".")),
    "aic": "{:,.1f}".format,
    "fish": "{:,.0f}".format,
    "frame_units": "{:,.0f}".format,
    "p_value": lambda p: "<0.0001" if p < 1e-4 else f"{p:.4f}",
    "largest_difference": "{:+z.3f}".format,
    "last_year_change": "{:+z.1%}".format,
}


@dataclass(frozen=True)
class Row:
    cells: tuple[str, ...]
    shaded: bool  # it stands out
    ruled: bool  # it starts a group


@dataclass(frozen=True)
class ShownTable:
    """Every cell as the text that a reader sees."""

    headings: list[str]
    is_number: list[bool]
    rows: list[Row]

    def html(self) -> str:
        def cells(tag: str, texts: Sequence[str]) -> str:
            starts = [f'<{tag} class="number">' if is_number else f"<{tag}>" for is_number in self.is_number]
            return "".join(f"{start}{html.escape(text)}</{tag}>" for start, text in zip(starts, texts, strict=True))

        body = ""
        for row in self.rows:
            marks = [mark for mark, applies in (("shaded", row.shaded), ("ruled", row.ruled)) if applies]
            body += f'<tr class="{" ".join(marks)}">{cells("td", row.cells)}</tr>'
        return f'<table class="cpue"><thead><tr>{cells("th", self.headings)}</tr></thead><tbody>{body}</tbody></table>'


def shown_table(
    table: pd.DataFrame, shaded: Sequence[bool] = (), ruled: Sequence[bool] = (), raw_headings: bool = False
) -> ShownTable:
    headings, is_number, columns = [], [], []
    for key, values in table.items():
        name = str(key)
        word = _formatter(name, values)
        headings.append(name if raw_headings else _heading(name))
        is_number.append(_is_number(name, values))
        columns.append(["" if pd.isna(cell) else word(cell) for cell in values.tolist()])
    neither = [False] * len(table)
    rows = [
        Row(cells=cells, shaded=is_shaded, ruled=is_ruled)
        for cells, is_shaded, is_ruled in zip(
            zip(*columns, strict=True), shaded or neither, ruled or neither, strict=False
        )
    ]
    return ShownTable(headings=headings, is_number=is_number, rows=rows)


def html_table(table: pd.DataFrame, raw_headings: bool = False) -> str:
    return shown_table(table, raw_headings=raw_headings).html()


def stepwise_view(run: Run, submodel: str) -> ShownTable:
    """As SEDAR papers have it: each step's candidates from best to worst, with the one that entered shaded."""
    steps = tables.stepwise_table(run).query("submodel == @submodel", local_dict={"submodel": submodel})
    by_aic = run.analysis.model.rule == "aic"
    steps = steps.sort_values(["step", "aic" if by_aic else "reduction"], ascending=[True, by_aic], kind="stable")
    names = [title(row.term) if row.step else "Null model" for row in steps.itertuples()]
    status = steps.status.where(steps.converged, "not converged")
    columns = "step term residual_df deviance mean_deviance df chi_square p_value aic reduction cumulative status"
    # The rules between steps show them well enough where AIC needs the room.
    table = steps.assign(term=names, status=status)[columns.split()].drop(columns="step" if by_aic else "aic")
    shaded, ruled = steps.status.isin(["selected", "forced"]), steps.step.diff() > 0
    return shown_table(table, shaded.tolist(), ruled.tolist())


def final_model(run: Run, submodel: str) -> pd.DataFrame:
    steps = [step for step in run.selections[submodel].steps if step.status in ("selected", "forced")]
    rows = [(title(step.term), step.df, step.p_value, step.reduction, step.status) for step in steps]
    return pd.DataFrame(rows, columns=["term", "df", "p_value", "reduction", "status"])


def models_view(run: Run, chosen: str) -> ShownTable:
    table = tables.model_table(run, chosen)
    columns = ["configuration", "rmse", "rmse_given_presence", "parameters", "dispersion"]
    return shown_table(table[columns], table.chosen.tolist())


def index_view(run: Run, is_scaled: bool = False) -> pd.DataFrame:
    """The columns that go with the figure on show, with the limits in use."""
    table, limits = tables.index_table(run), run.limits
    if is_scaled:
        limits = limits.scaled_by(limits.mean)
        values = {"nominal_scaled": table.nominal_scaled, "scaled": limits.index}
    else:
        values = {"nominal": table.nominal, "estimate": table.estimate, "index": limits.index}
    spread = {"lower": limits.lower, "upper": limits.upper, f"{run.limits_title} CV": limits.cv}
    return table[["year", "samples", "positives", "proportion_positive"]].assign(**values, **spread)


def cvs_view(run: Run) -> pd.DataFrame:
    cvs = {f"{limits.title} CV": limits.cv for limits in run.all_limits.values()}
    return pd.DataFrame({"year": run.observations.years, "nominal_cv": run.nominal.cv, **cvs})


def _heading(name: str) -> str:
    if name.startswith("share_from "):
        return f"At or above {name.removeprefix('share_from ')}"
    return _HEADINGS.get(name, title(name))


def _is_number(name: str, values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values) and name != "year"


def _formatter(name: str, values: pd.Series) -> Callable[[Any], str]:
    if not _is_number(name, values):
        return lambda cell: (
            ("yes" if cell else "no") if isinstance(cell, bool) else _NAMES.get(name, {}).get(cell, str(cell))
        )
    if name.endswith(" CV"):
        return _FORMATS["cv"]
    if name in _FORMATS or name.startswith("share_from "):
        return _FORMATS.get(name, "{:.0%}".format)
    numbers = np.abs(values.dropna().to_numpy(float))
    if not (numbers % 1).any():
        return "{:,.0f}".format
    # One number of decimals for the column: three significant digits for its typical value.
    decimals = min(max(2 - math.floor(math.log10(np.median(numbers[numbers > 0]))), 0), 8)
    return f"{{:z,.{decimals}f}}".format
