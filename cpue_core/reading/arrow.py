"""Values to and from Arrow's arrays.

`pa.array`, `pa.scalar` and `to_numpy` each import pandas, which takes as long as fitting a survey. These do not.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from cpue_core.base.arrays import Flags, Floats, Ints


def from_numpy(values: Flags | Floats | Ints) -> pa.Array:
    if values.dtype == bool:
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, _bits(values)])
    data = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, data])


def texts(labels: Iterable[str | None]) -> pa.Array:
    """In Arrow's layout: which labels are there, where each one ends, and all their bytes."""
    labels = list(labels)
    is_there = np.array([label is not None for label in labels], dtype=bool)
    encoded = [(label or "").encode() for label in labels]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [_bits(is_there), pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(labels), buffers).cast(pa.string())


def text_scalar(label: str) -> pa.Scalar:
    return texts([label])[0]


def may_hold(labels: pa.Array, signs: str) -> bool:
    """False only if no label has any of these signs. Searching all their bytes at once is far quicker than a regex."""
    data = labels.buffers()[2]
    content = b"" if data is None else data.to_pybytes()
    return any(sign.encode() in content for sign in signs)


def to_numpy(numbers: pa.Array) -> NDArray[Any]:
    """A read-only view. Arrow refuses an array with nulls."""
    return np.from_dlpack(numbers)


def codes_of(encoded: pa.DictionaryArray) -> Ints:
    """With -1 for a null."""
    codes = encoded.indices if encoded.type.index_type == pa.int32() else encoded.indices.cast(pa.int32())
    return to_numpy(codes.fill_null(_BLANK_CODE) if codes.null_count else codes)


def flags(answers: pa.Array) -> Flags:
    """A null is false. Arrow keeps one bit for whether each answer is there, and one for what it is."""
    if answers.null_count == len(answers):
        return np.zeros(len(answers), dtype=bool)
    is_there, is_true = answers.buffers()
    found = _unpacked(is_true, answers)
    return found & _unpacked(is_there, answers) if answers.null_count else found


def _unpacked(bits: pa.Buffer, of: pa.Array) -> Flags:
    return np.unpackbits(np.frombuffer(bits, np.uint8), count=of.offset + len(of), bitorder="little")[of.offset :] > 0


def _bits(values: NDArray[Any]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(values, bitorder="little"))


_BLANK_CODE = from_numpy(np.array([-1], dtype=np.int32))[0]
