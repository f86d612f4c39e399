"""An earlier assessment's index, read from a table of year, value and an optional CV."""

import re

import numpy as np

from cpue_core.base.cache import Cache
from cpue_core.base.messages import CpueError, listing
from cpue_core.comparison.trends import Trend
from cpue_core.reading.reader import Reader
from cpue_core.reading.source import Source, Study
from cpue_core.samples.rows import year_column
from cpue_core.work.project import EarlierIndex


def read_earlier_index(source: Source) -> EarlierIndex:
    table = Reader(Study(files={source.name: source}), Cache()).read([source.name])

    def named(*patterns: str) -> str | None:
        return next(
            (name for pattern in patterns for name in table.columns if re.fullmatch(pattern, name, re.IGNORECASE)), None
        )

    year, cv = named("year|yr"), named("cv", r"(index|std|standardized)[ _.]?cv")
    others = [name for name in table.columns if name not in (year, cv) and not name.startswith("column ")]
    value = named("value", "index", "scaled|cpue|mean|estimate") or (others[0] if len(others) == 1 else None)
    if year is None or value is None:
        raise CpueError(
            f"{source.name} needs columns named year and value (or index), and may have cv. It has"
            f" {listing(table.columns, 12)}."
        )
    years, values = year_column(table.column(year), year, None, table).values(), table.amounts(value)
    cvs = table.amounts(cv) if cv else np.full(len(table), np.nan)
    rows = np.flatnonzero(~np.isnan(years + values))
    rows = rows[np.argsort(years[rows])]
    if len(rows) < 2:
        raise CpueError(f"{source.name} has fewer than two years with a value.")
    if (repeated := np.diff(years[rows]) == 0).any():
        raise CpueError(f"{source.name} has more than one row for {years[rows][1:][repeated][0]:.0f}.")
    errors = tuple(None if np.isnan(error) else float(error) for error in cvs[rows])
    return EarlierIndex(source.name, tuple(years[rows].astype(int).tolist()), tuple(values[rows].tolist()), errors)


def earlier_trend(index: EarlierIndex) -> Trend:
    cvs = np.array(index.cvs, dtype=float)
    return Trend(np.array(index.years), np.array(index.values), None if np.isnan(cvs).all() else cvs)
