"""The data frames in .rds and .RData files. Only values are converted; nothing is evaluated."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cpue_core.base.messages import CpueError, Note, counted
from cpue_core.reading.arrow import texts
from cpue_core.reading.day_numbers import dates_from_days
from cpue_core.reading.header import decode
from cpue_core.reading.raw import SEVERAL_VALUES, Loaders, RawColumn, RawTable, from_columns, spell, unknown_zone

_RAW_VECTOR, _BARE_MARKERS, _HAS_ATTRIBUTES = 24, (250, 252), 1 << 9
_MOST_SECONDS = 9e9  # from 1970, which pandas can hold at any precision
_ZONE_OFFSETS = (-11, 13)  # hours: the first and last of the inhabited zones


def r_tables(name: str, content: bytes) -> Loaders:
    """Every data frame, those in lists too."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes that have no Python form, which are not tables
        found = dict(_frames(_parse(content).object, ""))
    if not found:
        raise CpueError(f"{name} holds no data frame.")
    return {
        path or name: partial(_read_frame, f"{name}, table {path}" if path else name, frame)
        for path, frame in found.items()
    }


def _parse(content: bytes) -> Any:
    from rdata import parser
    from rdata.parser._xdr import ParserXDR

    class WorkspaceParser(ParserXDR):
        """Steps over raw vectors and the insides of fitted models, at which the library gives up."""

        def parse_R_object(  # noqa: N802
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> Any:
            start = self.file.tell()
            flags = int.from_bytes(self.file.read(4))
            if info_int is not None or flags & 0xFF not in (_RAW_VECTOR, *_BARE_MARKERS):
                self.file.seek(start)
                return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
            if flags & 0xFF == _RAW_VECTOR:
                self.file.read(self.parse_int())
                if flags & _HAS_ATTRIBUTES:
                    self.parse_R_object(reference_list, bytecode_rep_list)
            return parser.RObject(
                parser.RObjectInfo(parser.RObjectType.NILVALUE, False, False, False, 0, 0), None, None
            )

    is_workspace = content.startswith(b"RD")
    try:
        return parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
    except (ValueError, NotImplementedError):
        body = memoryview(content)[7 if is_workspace else 2 :]
        return WorkspaceParser(body, expand_altrep=True, altrep_constructor_dict=parser.DEFAULT_ALTREP_MAP).parse_all()


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag and (node.tag.referenced_object or node.tag)
        yield decode(tag.value.value) if tag else "", node.value[0].referenced_object or node.value[0]
        node = node.value[1]


def _strings(node: Any) -> list[str | None]:
    is_text = node is not None and node.info.type.name == "STR"
    return [None if item.value is None else decode(item.value) for item in node.value] if is_text else []


def _frames(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    kind = node.info.type.name
    attributes = dict(_pairs(node.attributes)) if kind == "VEC" else {}
    classes = _strings(attributes.get("class"))
    if "data.frame" in classes:
        yield path, node
    elif kind == "LIST":
        for name, item in _pairs(node):
            yield from _frames(item, name)
    elif kind == "VEC" and "lm" not in classes:  # a fitted model holds a copy of its data
        names = _strings(attributes.get("names")) or [None] * len(node.value)
        for position, (label, item) in enumerate(zip(names, node.value, strict=True), 1):
            yield from _frames(item, "$".join(filter(None, (path, label or str(position)))))


def _read_frame(name: str, frame: Any) -> RawTable:
    header = [title or "" for title in _strings(dict(_pairs(frame.attributes)).get("names"))]
    nodes = [node.referenced_object or node for node in frame.value]
    read = [_column(node) for node in nodes]
    rows = next((len(column.codes) for column in read if isinstance(column, RawColumn)), 0)
    columns = [column if isinstance(column, RawColumn) else RawColumn.unreadable(rows, column) for column in read]
    table = from_columns(name, header, columns)
    for title, node in zip(header, nodes, strict=True):
        if near := _zoneless_near_a_months_end(node):
            text = (
                f"{name}: the times in {title} name no time zone, and are read as UTC. {near:,} of them could fall in "
                "another month where they were recorded; save them with as.Date(format(…)) if the month or year comes "
                "from them."
            )
            table.notes += (Note(text),)
    return table


def _column(node: Any) -> RawColumn | str:
    """An R column, or why it cannot be read. It must not sink the others."""
    try:
        return _converted(node)
    except (ValueError, TypeError, LookupError, OverflowError, pa.ArrowException):
        return f"its R class, {'/'.join(filter(None, _classes(node))) or 'none'}, does not fit its values"


def _converted(node: Any) -> RawColumn | str:
    kind, attributes, classes = node.info.type.name, dict(_pairs(node.attributes)), _classes(node)
    if "POSIXlt" in classes:
        parts = {name: _numbers(part) for name, part in zip(("day", "month", "year"), node.value[3:], strict=False)}
        dates = pd.to_datetime(pd.DataFrame(parts) + np.array([0, 1, 1900]), errors="coerce")
        return spell(pa.array(dates.dt.strftime("%Y-%m-%d"), pa.string(), from_pandas=True))
    if kind == "VEC" or ("dim" in attributes and np.prod(attributes["dim"].value[1:]) > 1):
        return SEVERAL_VALUES
    if kind == "STR":
        return spell(texts(_strings(node)))
    if kind not in ("INT", "REAL", "LGL"):
        return "it holds neither numbers nor text"
    values, blank = np.ma.getdata(node.value), np.ma.getmaskarray(node.value)
    if "factor" in classes:
        return spell(texts(_strings(attributes["levels"])).take(pa.array(np.where(blank, 1, values) - 1, mask=blank)))
    if "integer64" in classes:
        whole = values.view(np.int64)
        return spell(pa.array(whole, mask=whole == np.iinfo(np.int64).min))
    if {"Date", "yearmonth"} & set(classes):
        return _dates(_numbers(node), dates_from_days(_numbers(node), "r"))
    if "POSIXct" in classes:
        return _local_days(_numbers(node), _zone(node))
    if {"yearmon", "yearqtr"} & set(classes):  # zoo's: the year, and twelfths of one
        months = np.round(_numbers(node) * 12)
        return spell(texts(f"{n // 12:.0f}-{n % 12 + 1:02.0f}" if np.isfinite(n) else None for n in months))
    return spell(pa.array(_numbers(node), from_pandas=True) if kind == "REAL" else pa.array(values, mask=blank))


def _classes(node: Any) -> list[str | None]:
    return _strings(dict(_pairs(node.attributes)).get("class"))


def _zone(node: Any) -> str:
    return next(iter(_strings(dict(_pairs(node.attributes)).get("tzone"))), None) or ""


def _numbers(node: Any) -> np.ndarray:
    """R's NA is a signalling NaN, which would make NumPy warn at every step."""
    values = np.ma.getdata(node.value).astype(float)
    return np.where(np.ma.getmaskarray(node.value) | np.isnan(values), np.nan, values)


def _times(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.to_datetime(np.where(np.abs(seconds) < _MOST_SECONDS, np.floor(seconds), np.nan), unit="s", utc=True)


def _local_days(seconds: np.ndarray, zone: str) -> RawColumn:
    """R accepts any text as a zone, and keeps the clock of UTC for one that it does not know, such as EDT."""
    try:
        times, doubt = _times(seconds).tz_convert(zone or "UTC"), ""
    except (LookupError, ValueError, OSError):
        times, doubt = _times(seconds), unknown_zone(zone)
    column = _dates(seconds, pa.array(times.strftime("%Y-%m-%d"), pa.string(), from_pandas=True))
    return replace(column, doubt=doubt or column.doubt)


def _dates(numbers: np.ndarray, dates: pa.Array) -> RawColumn:
    """R's max() of no dates is -Inf, which stands for a blank as often as NA does."""
    lost = np.count_nonzero(~np.isnan(numbers)) - (len(dates) - dates.null_count)
    doubt = f"is infinite or beyond the calendar in {counted(lost, 'row')}, and is read as blank there." if lost else ""
    return replace(spell(dates), doubt=doubt)


def _zoneless_near_a_months_end(node: Any) -> int:
    if "POSIXct" not in _classes(node) or node.info.type.name not in ("INT", "REAL") or _zone(node):
        return 0
    earliest, latest = (_times(_numbers(node)).dropna() + pd.Timedelta(hours=hours) for hours in _ZONE_OFFSETS)
    return int((earliest.month != latest.month).sum())
