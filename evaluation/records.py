"""Typed records, and the one conversion between them and the dictionaries that are stored."""

import dataclasses
import functools
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from ..policies.base import Guarantee
from ..version import __version__

FORMAT = 1  # Of results, plans, advice and scores.
INLINE = {"inline": True}  # The metadata of a field that holds a record, whose keys are stored among its owner's.
UNSTORED = {"unstored": True}  # The metadata of a field that has no key.


def optional(beside: str | None = None) -> Any:
    """A field that is stored only if it is not None or, with `beside`, only if that other field is not None."""
    return dataclasses.field(default=None, metadata={"beside": beside})


class Record:
    """The base of frozen dataclasses that are stored as JSON, with a key for each field.

    A field has a default if some file of an earlier release lacks its key. A record that was read is written with just
    the keys that it came with, even those that it has no field for.
    """

    _keys_read: frozenset[str] | None = None
    _unknown: tuple[tuple[str, Any], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """All of it, as JSON can hold it."""
        data = {}
        for field, _ in _fields(type(self)):
            if field.metadata == INLINE:
                data.update(getattr(self, field.name).to_dict())
            elif self.has(field.name):
                data[field.name] = _written(getattr(self, field.name))
        data.update(_written(dict(self._unknown)))
        return data

    def has(self, name: str) -> bool:
        """Whether the field's key is in the stored form."""
        if self._keys_read is not None:
            return name in self._keys_read
        metadata = next(field.metadata for field, _ in _fields(type(self)) if field.name == name)
        if metadata == UNSTORED:
            return False
        return "beside" not in metadata or getattr(self, metadata["beside"] or name) is not None

    def __getitem__(self, name: str) -> Any:
        return self.to_dict()[name]


Kind = TypeVar("Kind", bound=Record)


def from_dict(cls: type[Kind], data: dict[str, Any]) -> Kind:
    """The record of this class whose `to_dict()` is `data`."""
    left = dict(data)
    values = {}
    for field, kind in _fields(cls):
        if field.metadata == INLINE:
            own = {inner.name: left.pop(inner.name) for inner, _ in _fields(kind) if inner.name in left}
            values[field.name] = from_dict(kind, own)
        elif field.name in left:
            values[field.name] = _read(kind, left.pop(field.name))
    record = cls(**values)
    # The record is frozen, and these are no fields.
    vars(record).update(_keys_read=frozenset(values), _unknown=tuple(_written(left).items()))
    return record


def _typed_fields(cls: Any) -> list[tuple[dataclasses.Field[Any], Any]]:
    """A record's fields, each with its type."""
    kinds = typing.get_type_hints(cls)
    return [(field, kinds[field.name]) for field in dataclasses.fields(cls)]


_fields: Callable[[Any], list[tuple[dataclasses.Field[Any], Any]]] = functools.cache(_typed_fields)


def _is_record(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Record)


def _has_default(field: dataclasses.Field[Any]) -> bool:
    return field.default is not dataclasses.MISSING or field.default_factory is not dataclasses.MISSING


def _fits(kind: Any, data: dict[str, Any]) -> bool:
    """Whether `data` has every key that this kind of record needs."""
    return all(field.name in data or _has_default(field) for field, _ in _fields(kind))


def _read(kind: Any, value: Any) -> Any:
    """A stored value as the type `kind`. Of a union of records, the first that fits is taken."""
    if not isinstance(value, (list, dict)):
        return value
    if _is_record(kind):
        return from_dict(kind, dict(value))
    parts = typing.get_args(kind)
    if typing.get_origin(kind) is list:
        return [_read(parts[0], entry) for entry in value]
    if typing.get_origin(kind) is dict:
        return {key: _read(parts[1], entry) for key, entry in dict(value).items()}
    fitting = [part for part in parts if not _is_record(part) or _fits(part, dict(value))]
    if parts and not set(fitting) - {type(None)}:
        raise TypeError(f"a stored value is no {kind}")
    return _read(fitting[0], value) if parts else _written(value)


def _written(value: Any) -> Any:
    """A copy in plain lists and dictionaries."""
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, (list, tuple)):
        return [_written(entry) for entry in value]
    if isinstance(value, dict):
        return {key: _written(entry) for key, entry in value.items()}
    return value


@dataclass(frozen=True, kw_only=True, eq=False)
class Stamped(Record):
    """What every stored answer begins with."""

    format: int = FORMAT
    version: str = __version__


@dataclass(frozen=True, kw_only=True)
class StoredGuarantee(Record):
    """A `Guarantee` in a result or in advice."""

    ratio: float | None
    against: str
    applies: bool
    why: str
    source: str
    is_sampled: bool | None = dataclasses.field(default=None, metadata=UNSTORED)

    def __post_init__(self) -> None:
        if self.is_sampled is None:  # It was read from format 1, which keeps this only within the sentence.
            vars(self)["is_sampled"] = "sampled" in self.why

    @classmethod
    def of(cls, guarantee: Guarantee) -> Self:
        """Return the stored form of a guarantee."""
        return cls(
            ratio=guarantee.ratio,
            against=guarantee.against,
            applies=guarantee.applies,
            why=guarantee.why,
            source=guarantee.source,
            is_sampled=guarantee.is_sampled,
        )
