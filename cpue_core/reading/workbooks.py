"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from xml.etree import ElementTree

import numpy as np

from cpue_core.base import limits
from cpue_core.base.messages import CpueError
from cpue_core.reading.columns import texts
from cpue_core.reading.dataframes import cell_text
from cpue_core.reading.header import ROWS_SEARCHED, find_header, title_note
from cpue_core.reading.raw import Loaders, RawColumn, RawTable

_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>/]*)>(<f[ >/].*?|<v>#.*?)</c>', re.DOTALL)


def workbook_sheets(name: str, content: bytes, header_line: int | None) -> Loaders:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def read_sheet(sheet_name: str) -> RawTable:
        label = f"{name}, sheet {sheet_name}"
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(sheet_name)
        limits.check_shape(label, sheet.total_height, sheet.total_width)
        rows = sheet.to_python(skip_empty_area=False)
        for row, column, text in _cells_without_a_value(content, sheet_name):
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        head = [[cell_text(cell) for cell in row] for row in rows[:ROWS_SEARCHED]]
        position = find_header(head) if header_line is None else header_line - 1
        if position + 1 >= len(rows):
            raise CpueError(f"{label} is empty.")
        columns = []
        for cells in zip(*rows[position + 1 :], strict=True):
            encoded = RawColumn.encode(texts(map(cell_text, cells)))
            has_text = any(isinstance(cell, str) and cell for cell in cells)
            columns.append(RawColumn(encoded.codes, encoded.labels, typed=not has_text))
        lines = np.arange(position + 2, len(rows) + 1, dtype=np.int32)
        return RawTable(label, head[position], columns, lines, notes=title_note(label, head[:position]))

    sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)).sheets_metadata
    sheets = sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    return {sheet.name: partial(read_sheet, sheet.name) for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet}


def _cells_without_a_value(content: bytes, sheet_name: str) -> Iterator[tuple[int, int, str]]:
    """Errors such as #DIV/0!, and formulas never calculated, in an .xlsx. The library reads both as empty."""
    if not content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" not in archive.namelist():
        return
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall("{*}sheets/{*}sheet")
    (sheet,) = (sheet for sheet in sheets if sheet.get("name") == sheet_name)
    link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    path = next(item.attrib["Target"] for item in links if item.get("Id") == link)
    for cell in _CELL.finditer(archive.read(path[1:] if path.startswith("/") else f"xl/{path}")):
        letters, row, attributes, inside = cell.groups()
        value = re.search(rb"<v>([^<]+)</v>", inside)
        if b't="e"' in attributes or (value is None and b't="str"' not in attributes):
            column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
            yield int(row) - 1, column, value[1].decode() if value else "a formula that was never calculated"
