"""Tables for reading: plain headings and few digits, as HTML in which users' text stays text."""

import html
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpue_core.base.names import CONFIGURATION_TITLES, SUBMODEL_TITLES, title
from cpue_core.exports import tables
from cpue_core.lengths.selectivity import CURVE_TITLES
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
    **dict.fromkeys(("rmse", "rmse_given_presence", "cv_rmse"), "{:#.5g}".format),
    **dict.fromkeys(("catch", "threshold"), "{:,g}".format),
    "aic": "{:,.1f}".format,
    "fish": "{:,.0f}".format,
    "frame_units": "{:,.0f}".format,
    "p_value": lambda p: "<0.0001" if p < 1e-4 else f"{p:.4f}",
    "largest_difference": "{:+z.3f}".format,
    "last_year_change": "{:+z.1%}".format,
}


def html_table(
    table: pd.DataFrame, shaded: Sequence[bool] = (), ruled: Sequence[bool] = (), raw_headings: bool = False
) -> str:
    """`shaded` rows stand out; `ruled` rows start a group."""
    columns = [(str(name), values, _formatter(str(name), values)) for name, values in table.items()]
    kinds = [' class="number"' * _is_number(name, values) for name, values, _ in columns]
    head = "".join(
        f"<th{kind}>{html.escape(name if raw_headings else _heading(name))}</th>"
        for (name, *_), kind in zip(columns, kinds, strict=True)
    )
    cells = [
        ["" if pd.isna(cell) else html.escape(word(cell)) for cell in values.tolist()] for _, values, word in columns
    ]
    rows = []
    for number, row in enumerate(zip(*cells, strict=True)):
        marks = [mark for mark, flags in (("shaded", shaded), ("ruled", ruled)) if len(flags) and flags[number]]
        body = "".join(f"<td{kind}>{cell}</td>" for cell, kind in zip(row, kinds, strict=True))
        rows.append(f'<tr class="{" ".join(marks)}">{body}</tr>')
    return f'<table class="cpue"><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody></table>'


def stepwise_html(run: Run, submodel: str) -> str:
    """In the reports' layout: each step's candidates from best to worst, with the one that entered shaded."""
    steps = tables.stepwise_table(run).query("submodel == @submodel", local_dict={"submodel": submodel})
    by_aic = run.analysis.model.rule == "aic"
    steps = steps.sort_values(["step", "aic" if by_aic else "reduction"], ascending=[True, by_aic], kind="stable")
    names = [title(row.term) if row.step else "Null model" for row in steps.itertuples()]
    status = steps.status.where(steps.converged, "not converged")
    # The rules between steps show them well enough where AIC needs the room.
    columns = [
        *["step"] * (not by_aic),
        "term",
        "residual_df",
        "deviance",
        "mean_deviance",
        "df",
        "chi_square",
        "p_value",
    ]
    columns += [*["aic"] * by_aic, "reduction", "cumulative", "status"]
    shaded, ruled = steps.status.isin(["selected", "forced"]), steps.step.diff() > 0
    return html_table(steps.assign(term=names, status=status)[columns], shaded.tolist(), ruled.tolist())


def final_model(run: Run, submodel: str) -> pd.DataFrame:
    steps = [step for step in run.selections[submodel].steps if step.status in ("selected", "forced")]
    rows = [(title(step.term), step.df, step.p_value, step.reduction, step.status) for step in steps]
    return pd.DataFrame(rows, columns=["term", "df", "p_value", "reduction", "status"])


def models_html(run: Run, chosen: str) -> str:
    table = tables.model_table(run, chosen)
    columns = ["configuration", "rmse", "rmse_given_presence", "parameters", "dispersion"]
    return html_table(table[columns], table.chosen.tolist())


def index_view(run: Run, is_scaled: bool = False, robust: bool = False) -> pd.DataFrame:
    """The columns that go with the figure on show."""
    table = tables.index_table(run)
    mean = 1 if is_scaled else table["index"].mean()
    limits = table[["robust_lower", "robust_upper"] if robust else ["scaled_lower", "scaled_upper"]] * mean
    shown = table[["year", "samples", "positives", "proportion_positive"]].copy()
    for name in ("nominal_scaled", "scaled") if is_scaled else ("nominal", "estimate", "index"):
        shown[name] = table[name]
    return shown.assign(lower=limits.iloc[:, 0], upper=limits.iloc[:, 1], cv=table.cv, robust_cv=table.robust_cv)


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
    if name in _FORMATS or name.startswith("share_from "):
        return _FORMATS.get(name, "{:.0%}".format)
    numbers = np.abs(values.dropna().to_numpy(float))
    if not (numbers % 1).any():
        return "{:,.0f}".format
    # One number of decimals for the column: three significant digits for its typical value.
    decimals = min(max(2 - math.floor(math.log10(np.median(numbers[numbers > 0]))), 0), 8)
    return f"{{:z,.{decimals}f}}".format
