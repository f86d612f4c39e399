"""Tables as CSV and as a workbook. Text never becomes a formula."""

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from cpue_core.reading.columns import NUMBER


def as_text(cell: Any) -> Any:
    """A leading apostrophe is how spreadsheets are told that =, +, - or @ starts text."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula and not re.match(NUMBER, cell) else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 at full precision, with a blank where there is no value."""
    safe = table.copy(deep=False)
    for position, (_, values) in enumerate(table.items()):
        if pd.api.types.is_bool_dtype(values):
            safe.isetitem(position, values.map({True: "true", False: "false"}))
        elif not pd.api.types.is_numeric_dtype(values):
            safe.isetitem(position, values.map(as_text))
    return safe.to_csv(index=False, header=[as_text(str(name)) for name in table.columns], lineterminator="\n").encode()


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    stream = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(stream, options) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, table in tables.items():
            sheet = workbook.add_worksheet(name)
            for column, (heading, values) in enumerate(table.items()):
                sheet.write_string(0, column, str(heading), bold)
                for row, cell in enumerate(values.tolist(), 1):
                    if isinstance(cell, str):
                        sheet.write_string(row, column, cell)  # plain write() would run "{=…}"
                    elif not pd.isna(cell):
                        sheet.write(row, column, cell)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return stream.getvalue()
