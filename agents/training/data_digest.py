"""A checksum of the data that a run trains on, so that it is not resumed on other data."""

import dataclasses
import hashlib
import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ...files import frames
from ...files.source import companions, existing_file, read_bytes

_MOST_LISTED = 1000  # A larger array is read as bytes. A smaller one counts as the list that it equals.


def data_digest(value: object) -> str:
    """Return the checksum of an option: of its files' content, or of its graph, table or numbers."""
    digest = hashlib.sha256()
    for piece in _content(value):
        digest.update(piece + b"\0")
    return digest.hexdigest()


def _content(value: Any) -> Iterator[bytes]:
    """Yield the bytes that stand for a value.

    Pickling would not do: a graph or a frame remembers what was asked of it, so equal data would differ.
    """
    if isinstance(value, numbers.Real):
        yield repr(float(value)).encode()
    elif isinstance(value, np.ndarray) and value.size > _MOST_LISTED and value.dtype.kind in "biuf":
        yield repr(value.shape).encode() + value.astype(float).tobytes()
    elif isinstance(value, (np.ndarray, np.generic)):
        yield from _content(value.tolist())
    elif (parts := _parts_of(value)) is not None:
        yield from _listed(parts)
    elif file := existing_file(value):
        yield repr([file.encoding, file.decimal, file.header, file.delimiter]).encode()
        yield read_bytes(file)
        yield from (part.read_bytes() for part in companions(file))
    elif isinstance(value, str):
        yield value.encode(errors="replace")
    elif dataclasses.is_dataclass(value):
        yield from _listed([getattr(value, field.name) for field in dataclasses.fields(value)])
    else:
        yield type(value).__name__.encode()


def _listed(parts: Iterable[object]) -> Iterator[bytes]:
    yield b"["
    for part in parts:
        yield from _content(part)
    yield b"]"


def _parts_of(value: Any) -> Iterable[object] | None:
    """List the parts of a collection, a graph or a table, in a fixed order. Return None for anything else."""
    if isinstance(value, (list, tuple, range)):
        return value
    if isinstance(value, (set, frozenset)):
        return sorted(value, key=str)
    if isinstance(value, Mapping):
        return sorted((str(label), data_digest(part)) for label, part in value.items())
    if isinstance(value, nx.Graph):
        return [value.is_directed(), list(value.nodes(data=True)), list(value.edges(data=True))]
    if sparse.issparse(value):
        entries = value.tocoo()
        return [entries.shape, entries.row, entries.col, entries.data]
    if frames.is_frame(value) or frames.is_series(value):
        return [np.asarray(value), list(getattr(value, "columns", ())), list(getattr(value, "index", ()))]
    return None
