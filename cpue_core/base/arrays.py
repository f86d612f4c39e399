"""Array types, and the grouping of rows by several integer codes."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]
_PIECE = 30_000


def sum_by(groups: Ints, values: Floats | Flags | Ints, size: int) -> Floats:
    return np.bincount(groups, values, size).astype(float, copy=False)


def has_fractions(values: Floats) -> bool:
    """Beyond rounding error: shares such as thirds add up to whole numbers only so closely."""
    return bool((np.abs(values - np.round(values)) > 1e-6).any())


def quantile_of_sorted(values: Floats, probability: float) -> Floats:
    """R's type 7, along the last axis. Sorting once and calling this is several times quicker than np.quantile."""
    last = values.shape[-1] - 1
    below, beyond = divmod(probability * last, 1)
    low, high = values[..., int(below)].astype(float), values[..., min(int(below) + 1, last)].astype(float)
    return low + beyond * (high - low)


def pieces(rows: int) -> list[slice]:
    """Slices short enough to stay in the processor's cache. On millions of rows that halves the time of a formula."""
    return [slice(start, start + _PIECE) for start in range(0, rows, _PIECE)]


def narrow(codes: Ints, levels: int) -> Ints:
    """The codes in the smallest type that holds them, which is what lets millions of rows fit in memory."""
    return codes.astype(np.int8 if levels < 2**7 else np.int16 if levels < 2**15 else np.int32, copy=False)


def renumber(codes: Ints, size: int) -> tuple[Ints, Ints]:
    """Codes from 0 with no gaps, in the same order, and the old code of each."""
    if size > 8 * len(codes) + 4096:
        present, renumbered = np.unique(codes, return_inverse=True)
        return renumbered, present
    seen = np.zeros(size, dtype=bool)
    seen[codes] = True
    present = np.flatnonzero(seen)
    position = np.empty(size, dtype=np.intp)
    position[present] = np.arange(len(present))
    return position[codes], present


def combine(columns: Sequence[Ints], rows: int) -> tuple[Ints, Ints]:
    """Number the distinct combinations of codes in sorted order. Gives each row's number and one row of each."""
    key: Ints = np.zeros(rows, dtype=np.int64)
    size = 1
    for codes in columns:
        levels = int(codes.max(initial=-1)) + 2  # a blank, -1, is a value like any other
        if size * levels >= 2**62:
            key, present = renumber(key, size)
            size = len(present)
        key *= levels
        key += codes
        key += 1
        size *= levels
    groups, present = renumber(key, size)
    example = np.empty(len(present), dtype=np.intp)
    example[groups] = np.arange(rows)
    return groups, example
