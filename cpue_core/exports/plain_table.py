"""A table as NumPy columns. Writing one needs no pandas, which takes as long to load as a survey takes to fit."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd


class PlainTable(dict[str, NDArray[Any]]):
    """Columns of one length, by name. NaN is a blank, as is None among whole numbers."""

    def __init__(self, columns: Mapping[str, Any]) -> None:
        """A single value stands for a column of it."""
        super().__init__(zip(columns, np.broadcast_arrays(*map(_column, columns.values())), strict=True))

    @classmethod
    def of_rows(cls, rows: Iterable[Sequence[Any]], names: str) -> "PlainTable":
        """`names` are separated by spaces."""
        return cls.of_records([dict(zip(names.split(), row, strict=True)) for row in rows], names)

    @classmethod
    def of_records(cls, records: Sequence[Mapping[str, Any]], names: str = "") -> "PlainTable":
        """By default with all that the first record has."""
        return cls({name: [record[name] for record in records] for name in names.split() or records[0]})

    @classmethod
    def stacked(cls, tables: Mapping[str, "PlainTable"], key: str) -> "PlainTable":
        """Under one another, with each table's name in a first column."""
        named = [cls({key: name, **table}) for name, table in tables.items()]
        return cls({name: np.concatenate([table[name] for table in named]) for name in named[0]})

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(
            {
                name: pd.array(values, dtype="Int64") if values.dtype == object and None in values else values
                for name, values in self.items()
            }
        )


def _column(values: Any) -> NDArray[Any]:
    """Text stays Python's own: NumPy's would pad every value to the longest."""
    column = np.asarray(values)
    return np.array(values, dtype=object) if column.dtype.kind == "U" or not column.size else column
