"""Stage results, kept under a digest of everything that they depend on."""

import dataclasses
import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

Value = TypeVar("Value")
_SLACK = 0.1  # trimming looks at every entry, so it waits until this share of the budget has been added


def fingerprint(*parts: object) -> str:
    """A digest of settings, earlier fingerprints and whole arrays."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else repr(part).encode())
        digest.update(b"\0")
    return digest.hexdigest()


class Cache:
    """Forgets the results used longest ago, but never the latest of a stage."""

    def __init__(self, most_bytes: int = 256 * 2**20, most_entries: int = 300) -> None:
        self._most_bytes = most_bytes
        self._most_entries = most_entries
        self._entries: OrderedDict[tuple[str, str], tuple[Any, dict[int, int]]] = OrderedDict()
        self._added = 0.0  # since the last trim, as a share of the budget
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._entries)

    def has(self, stage: str, key: str) -> bool:
        with self._lock:
            return (stage, key) in self._entries

    def get(self, stage: str, key: str, compute: Callable[[], Value]) -> Value:
        with self._lock:
            if (stage, key) in self._entries:
                self._entries.move_to_end((stage, key))
                return self._entries[stage, key][0]
        value = compute()
        with self._lock:
            sizes = _array_sizes(value, {}, set())
            self._entries[stage, key] = value, sizes
            self._added += max(sum(sizes.values()) / self._most_bytes, 1 / self._most_entries)
            if self._added > _SLACK:
                self._trim()
                self._added = 0
        return value

    def _trim(self) -> None:
        latest = set({stage: (stage, key) for stage, key in self._entries}.values())
        # Arrays that a latest result holds stay in memory anyway, so older results are not charged for them.
        charged = {array for entry in latest for array in self._entries[entry][1]}
        held = 0
        older = [entry for entry in reversed(self._entries) if entry not in latest]
        for age, entry in enumerate(older):
            sizes = self._entries[entry][1]
            held += sum(size for array, size in sizes.items() if array not in charged)
            charged.update(sizes)
            if held > self._most_bytes or age >= self._most_entries:
                del self._entries[entry]


def _array_sizes(value: Any, sizes: dict[int, int], seen: set[int]) -> dict[int, int]:
    if id(value) in seen:
        return sizes
    seen.add(id(value))
    if isinstance(value, np.ndarray | pa.Array):
        sizes[id(value)] = value.nbytes if isinstance(value, np.ndarray) else value.get_total_buffer_size()
    elif dataclasses.is_dataclass(value):
        small = getattr(value, "small_fields", ())  # many little objects, which take longer to weigh than to make
        for name, part in list(vars(value).items()):
            if name not in small and not isinstance(part, str | int | float | None):
                _array_sizes(part, sizes, seen)
    elif isinstance(value, dict | list | tuple):
        for part in list(value.values() if isinstance(value, dict) else value):
            if not isinstance(part, str | int | float):
                _array_sizes(part, sizes, seen)
    return sizes
