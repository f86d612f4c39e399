"""A table as a format's reader found it: names and text, before any cleaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpue_core.base import limits
from cpue_core.base.arrays import Ints, narrow
from cpue_core.base.messages import CpueError, Note
from cpue_core.reading.columns import recode, texts


@dataclass(frozen=True)
class RawColumn:
    codes: Ints
    labels: pa.Array
    typed: bool = False  # the file stored numbers or dates, so their spelling is ours

    @classmethod
    def encode(cls, values: pa.Array | pa.ChunkedArray) -> "RawColumn":
        if not pa.types.is_dictionary(values.type):
            values = values.dictionary_encode()
        if isinstance(values, pa.ChunkedArray):
            values = values.combine_chunks()
        codes = values.indices.cast(pa.int32()).fill_null(-1).to_numpy()
        return cls(narrow(codes, len(values.dictionary)), values.dictionary)

    @classmethod
    def concatenate(cls, pieces: Sequence["RawColumn"]) -> "RawColumn":
        if len(pieces) == 1:
            return pieces[0]
        encoded = pa.concat_arrays([piece.labels for piece in pieces]).dictionary_encode()
        ends = np.cumsum([len(piece.labels) for piece in pieces])
        maps = np.split(encoded.indices.fill_null(-1).to_numpy(), ends[:-1])
        size = len(encoded.dictionary)
        codes = np.concatenate([recode(piece.codes, new, size) for piece, new in zip(pieces, maps, strict=True)])
        return cls(codes, encoded.dictionary, pieces[0].typed)


@dataclass
class RawTable:
    name: str
    header: list[str]
    columns: list[RawColumn]
    lines: Ints
    unit: str = "row"  # what `lines` counts
    delimiter: str = ""
    notes: tuple[Note, ...] = ()
    broken_lines: tuple[tuple[int, str], ...] = ()


Loaders: TypeAlias = dict[str, Callable[[], RawTable]]  # a reader for each table of a file, by name


def from_arrays(name: str, header: Sequence[object], arrays: Sequence[pa.Array | pa.ChunkedArray]) -> RawTable:
    """A table of a format that stores types."""
    if not arrays:
        raise CpueError(f"{name} has no columns.")
    limits.check_shape(name, len(arrays[0]), len(arrays))
    lines = np.arange(1, len(arrays[0]) + 1, dtype=np.int32)
    return RawTable(name, [str(title) for title in header], [spell(array) for array in arrays], lines)


def spell(array: pa.Array | pa.ChunkedArray) -> RawColumn:
    """A typed column as the text that a clean CSV would hold."""
    if pa.types.is_nested(array.type) or pa.types.is_null(array.type):
        return RawColumn(np.full(len(array), -1, dtype=np.int8), texts([]))
    raw = RawColumn.encode(array)
    values = raw.labels
    if pa.types.is_binary(values.type) or pa.types.is_large_binary(values.type):
        return RawColumn(raw.codes, values.cast(pa.binary()))
    labels = pc.cast(values, pa.string())
    if pa.types.is_floating(values.type):
        numbers = values.cast(pa.float64()).to_numpy(zero_copy_only=False)
        whole = (np.abs(numbers) <= 2**53) & (numbers == np.floor(numbers))
        digits = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.string())
        labels = pc.if_else(pa.array(whole), digits, labels)
    is_text = pa.types.is_string(values.type) or pa.types.is_large_string(values.type)
    return RawColumn(raw.codes, labels, typed=not is_text)
