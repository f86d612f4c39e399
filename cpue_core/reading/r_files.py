"""The data frames in .rds and .RData files. Only values are converted; nothing is evaluated."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cpue_core.base.messages import CpueError, Note
from cpue_core.reading.columns import texts
from cpue_core.reading.header import decode
from cpue_core.reading.raw import Loaders, RawTable, from_arrays

_RAW_VECTOR, _BARE_MARKERS, _HAS_ATTRIBUTES = 24, (250, 252), 1 << 9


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
    doubts: list[str] = []
    columns = [(title, _vector(node, title, doubts)) for title, node in zip(header, frame.value, strict=True)]
    kept = [(title, array) for title, array in columns if array is not None]
    table = from_arrays(name, [title for title, _ in kept], [array for _, array in kept])
    table.notes = tuple(Note(f"{name}: {doubt}") for doubt in doubts)
    return table


def _vector(node: Any, title: str, doubts: list[str]) -> pa.Array | None:
    """An R column's values, or nothing for a list or a matrix."""
    kind, attributes = node.info.type.name, dict(_pairs(node.attributes))
    classes = _strings(attributes.get("class"))
    if kind == "STR":
        return texts(_strings(node))
    if "POSIXlt" in classes:
        parts = {name: _numbers(part) for name, part in zip(("day", "month", "year"), node.value[3:], strict=False)}
        return _days(pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts) + np.array([0, 1, 1900]), errors="coerce")))
    if kind not in ("INT", "REAL", "LGL") or ("dim" in attributes and np.prod(attributes["dim"].value[1:]) > 1):
        return None
    values, blank = np.ma.getdata(node.value), np.ma.getmaskarray(node.value)
    if "factor" in classes:
        return texts(_strings(attributes["levels"])).take(pa.array(np.where(blank, 1, values) - 1, mask=blank))
    if "integer64" in classes:
        whole = values.view(np.int64)
        return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
    if "Date" in classes:
        return _days(pd.to_datetime(_numbers(node) * 86_400, unit="s"))
    if "POSIXct" in classes:
        times, zone = (
            pd.to_datetime(_numbers(node), unit="s", utc=True),
            next(iter(_strings(attributes.get("tzone"))), ""),
        )
        earliest, latest = (times.dropna() + pd.Timedelta(hours=hours) for hours in (-11, 13))
        if not zone and (near := int((earliest.month != latest.month).sum())):
            doubts.append(
                f"the times in {title} name no time zone, and are read as UTC. {near:,} of them could fall in another"
                " month where they were recorded; save them with as.Date(format(…)) if the month or year comes from"
                " them."
            )
        return _days(times.tz_convert(zone or "UTC"))
    return pa.array(_numbers(node), from_pandas=True) if kind == "REAL" else pa.array(values, mask=blank)


def _numbers(node: Any) -> np.ndarray:
    """R's NA is a signalling NaN, which would make NumPy warn at every step."""
    values = np.ma.getdata(node.value).astype(float)
    return np.where(np.ma.getmaskarray(node.value) | np.isnan(values), np.nan, values)


def _days(times: pd.DatetimeIndex) -> pa.Array:
    return pa.array(times.strftime("%Y-%m-%d"), pa.string(), from_pandas=True)
