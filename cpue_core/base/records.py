"""Dataclasses that are quick to define, with mypy to keep them frozen.

A dataclass compiles each of its methods as it is defined. These compile only `__init__`, and share the rest.
"""

import dataclasses
from typing import Any, TypeVar, dataclass_transform

Kind = TypeVar("Kind")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(dataclasses.field,))
def record(kind: type[Kind]) -> type[Kind]:
    """Like `@dataclass(frozen=True, eq=False)`: it equals only itself."""
    kind.__doc__ = kind.__doc__ or kind.__name__  # or it would make one up from the signature
    kind.__repr__ = _with_fields  # type: ignore[method-assign]
    return dataclasses.dataclass(eq=False, repr=False)(kind)


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def value_record(kind: type[Kind]) -> type[Kind]:
    """Like `@dataclass(frozen=True)`: it equals any other of its class with the same fields."""
    kind.__eq__, kind.__hash__ = _has_same_fields, _hash_of_fields  # type: ignore[method-assign]
    return record(kind)


def _with_fields(self: Any) -> str:
    """As a dataclass has it. The cache's keys rest on this."""
    shown = (f"{field.name}={getattr(self, field.name)!r}" for field in dataclasses.fields(self) if field.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _compared(instance: Any) -> tuple[Any, ...]:
    return tuple(getattr(instance, field.name) for field in dataclasses.fields(instance) if field.compare)


def _has_same_fields(self: Any, other: object) -> bool:
    return type(other) is type(self) and _compared(self) == _compared(other)


def _hash_of_fields(self: Any) -> int:
    return hash(_compared(self))
