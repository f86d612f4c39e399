"""Formats that store types: Parquet, Excel, SAS and R. Each library is imported when its format turns up."""

import datetime
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from cpue_core import limits
from cpue_core.messages import CpueError, plain
from cpue_core.reading.columns import texts
from cpue_core.reading.header import ROWS_SEARCHED, decode, find_header, title_note
from cpue_core.reading.raw import RawColumn, RawTable, from_arrays, spell

Loaders: TypeAlias = dict[str, Callable[[], RawTable]]


def read_parquet(name: str, stream: IO[bytes]) -> RawTable:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(stream)
    header = file.schema_arrow.names
    limits.check_shape(name, file.metadata.num_rows, len(header))
    groups = range(file.metadata.num_row_groups)
    limits.check_bytes(name, sum(file.metadata.row_group(n).total_byte_size for n in groups), limits.UNPACKED_BYTES)
    batches = [[spell(array) for array in batch.columns] for batch in file.iter_batches(2**19)]
    columns = [RawColumn.concatenate(pieces) for pieces in zip(*batches, strict=True)]
    return RawTable(name, header, columns, np.arange(1, file.metadata.num_rows + 1, dtype=np.int32))


def workbook_sheets(name: str, content: bytes, header_line: int | None) -> Loaders:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def read_sheet(sheet_name: str) -> RawTable:
        label = f"{name}, sheet {sheet_name}"
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(sheet_name)
        limits.check_shape(label, sheet.total_height, sheet.total_width)
        rows = sheet.to_python(skip_empty_area=False)
        head = [[_cell_text(cell) for cell in row] for row in rows[:ROWS_SEARCHED]]
        position = find_header(head) if header_line is None else header_line - 1
        if position + 1 >= len(rows):
            raise CpueError(f"{label} is empty.")
        columns = []
        for cells in zip(*rows[position + 1 :], strict=True):
            column = RawColumn.encode(texts(map(_cell_text, cells)))
            columns.append(RawColumn(column.codes, column.labels, not any(isinstance(c, str) and c for c in cells)))
        lines = np.arange(position + 2, len(rows) + 1, dtype=np.int32)
        return RawTable(label, head[position], columns, lines, notes=title_note(label, head[:position]))

    sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)).sheets_metadata
    sheets = sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    return {sheet.name: partial(read_sheet, sheet.name) for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet}


def _cell_text(cell: object) -> str:
    return cell.isoformat() if isinstance(cell, datetime.date) else plain(cell)


def read_sas(name: str, content: bytes, transport: bool) -> RawTable:
    import pyreadstat

    read = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    try:
        frame, _ = read(io.BytesIO(content))
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        frame, _ = read(io.BytesIO(content), encoding="WINDOWS-1252")
    return from_frame(name, frame)


def transport_members(name: str, content: bytes) -> Loaders:
    """The data sets of a SAS transport file. The library would read a second one as rows of the first."""
    marker = b"HEADER RECORD*******MEMB"
    starts = [start for start in range(0, len(content), 80) if content.startswith(marker, start)]
    loaders: Loaders = {}
    for start, end in zip(starts, [*starts[1:], len(content)], strict=True):
        name_width = 32 if content.startswith(marker + b"V8", start) else 8
        member = decode(content[start + 168 : start + 168 + name_width]).strip()
        loaders[member] = partial(read_sas, name, content[: starts[0]] + content[start:end], transport=True)
    return loaders


def from_frame(name: str, frame: pd.DataFrame) -> RawTable:
    return from_arrays(name, list(frame.columns), [_to_arrow(values) for _, values in frame.items()])


def parquet_bytes(frame: pd.DataFrame) -> bytes:
    """A DataFrame as a file, so that it is cleaned, digested and cached like any other."""
    import pyarrow.parquet

    stream = io.BytesIO()
    arrays = [_to_arrow(values) for _, values in frame.items()]
    pyarrow.parquet.write_table(pa.table(arrays, names=[str(name) for name in frame.columns]), stream)
    return stream.getvalue()


def _to_arrow(values: pd.Series) -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return texts(None if pd.isna(cell) is True else _cell_text(cell) for cell in values)


def r_tables(name: str, content: bytes) -> Loaders:
    """Every data frame in an R file, those in lists too. Only values are converted; nothing is evaluated."""
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes that have no Python form, which are not tables
        parsed = rdata.parser.parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
        found = dict(_r_frames(parsed.object, ""))
    if not found:
        raise CpueError(f"{name} holds no data frame.")
    return {
        path or name: partial(_read_r_frame, f"{name}, table {path}" if path else name, frame)
        for path, frame in found.items()
    }


def _r_pairs(node: Any) -> Iterator[tuple[str, Any]]:
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag.referenced_object or node.tag
        yield decode(tag.value.value), node.value[0].referenced_object or node.value[0]
        node = node.value[1]


def _r_strings(node: Any) -> list[str | None]:
    return [None if item.value is None else decode(item.value) for item in node.value] if node else []


def _r_frames(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    kind = node.info.type.name
    attributes = dict(_r_pairs(node.attributes)) if kind == "VEC" else {}
    if "data.frame" in _r_strings(attributes.get("class")):
        yield path, node
    elif kind == "LIST":
        for name, item in _r_pairs(node):
            yield from _r_frames(item, name)
    elif kind == "VEC":
        names = _r_strings(attributes.get("names")) or [None] * len(node.value)
        for position, (label, item) in enumerate(zip(names, node.value, strict=True), 1):
            yield from _r_frames(item, "$".join(filter(None, (path, label or str(position)))))


def _read_r_frame(name: str, frame: Any) -> RawTable:
    header = _r_strings(dict(_r_pairs(frame.attributes)).get("names"))
    columns = {position: array for position, node in enumerate(frame.value) if (array := _r_vector(node)) is not None}
    return from_arrays(name, [header[position] or "" for position in columns], list(columns.values()))


def _r_vector(node: Any) -> pa.Array | None:
    """An R column's values, or nothing for a list or a matrix."""
    kind = node.info.type.name
    attributes = dict(_r_pairs(node.attributes))
    classes = _r_strings(attributes.get("class"))
    if kind == "STR":
        return texts(_r_strings(node))
    if kind not in ("INT", "REAL", "LGL") or ("dim" in attributes and np.prod(attributes["dim"].value[1:]) > 1):
        return None
    values, blank = np.ma.getdata(node.value), np.ma.getmaskarray(node.value)
    if "factor" in classes:
        return texts(_r_strings(attributes["levels"])).take(pa.array(np.where(blank, 1, values) - 1, mask=blank))
    if "integer64" in classes:
        whole = values.astype(np.float64).view(np.int64)
        return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
    if "Date" in classes or "POSIXct" in classes:
        seconds = np.where(blank, np.nan, values) * (86_400.0 if "Date" in classes else 1.0)
        times = pd.to_datetime(seconds, unit="s", utc=True)
        zone = next(iter(_r_strings(attributes.get("tzone"))), None) or "UTC"
        return pa.array(times.tz_convert(zone).strftime("%Y-%m-%d"), pa.string(), from_pandas=True)
    return pa.array(values, mask=blank)
