"""Whether the catch can be taken for counts."""

import numpy as np

from cpue_core.base.arrays import Floats
from cpue_core.reading.layouts import layout_of
from cpue_core.reading.table import Table
from cpue_core.samples.chain import Sampling

_ROUNDING_ERROR = 1e-6  # shares of a fish, such as thirds, add up to whole ones only so closely


def has_fractions(values: Floats) -> bool:
    return bool((np.abs(values - np.round(values)) > _ROUNDING_ERROR).any())


def is_census_count(rows: Table, catch: tuple[str, ...]) -> bool:
    """The census's NUM is the mean of its divers' counts."""
    return layout_of(rows) == "census" and [rows.resolve(name) for name in catch] == [rows.resolve("NUM")]


def fractional_columns(sampling: Sampling) -> list[str]:
    """The catch columns that leave samples with fractions, unless these are known to be means of counts."""
    data, rows = sampling.analysis.data, sampling.rows
    if data.averaged_counts or is_census_count(rows, data.catch) or not has_fractions(sampling.catch.values):
        return []
    return [name for name in data.catch if has_fractions(rows.column(name).level_numbers)]
