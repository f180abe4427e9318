"""A checksum of the data that a run trains on, so that it is not resumed on other data."""

import dataclasses
import hashlib
import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ...files import frames
from ...files.source import existing_file, read_bytes

_MOST_LISTED = 1000  # A larger array is read as bytes. A smaller one counts as the list that it equals.


def data_digest(value: object) -> str:
    """The checksum of an option: of its files' content, or of its graph, table or numbers."""
    digest = hashlib.sha256()
    for piece in _content(value):
        digest.update(piece + b"\0")
    return digest.hexdigest()


def _content(value: Any) -> Iterator[bytes]:
    """Pickling would not do: a graph or a frame remembers what was asked of it, so equal data would differ."""
    if isinstance(value, numbers.Real):
        yield repr(float(value)).encode()
    elif isinstance(value, np.ndarray) and value.size > _MOST_LISTED and value.dtype.kind in "biuf":
        yield repr(value.shape).encode() + value.astype(float).tobytes()
    elif isinstance(value, (np.ndarray, np.generic)):
        yield from _content(value.tolist())
    elif isinstance(value, (list, tuple, range)):
        yield b"["
        for part in value:
            yield from _content(part)
        yield b"]"
    elif isinstance(value, (set, frozenset)):
        yield from _content(sorted(value, key=str))
    elif isinstance(value, Mapping):
        yield from _content(sorted((str(label), data_digest(part)) for label, part in value.items()))
    elif isinstance(value, nx.Graph):
        yield from _content([value.is_directed(), list(value.nodes(data=True)), list(value.edges(data=True))])
    elif sparse.issparse(value):
        entries = value.tocoo()
        yield from _content([entries.shape, entries.row, entries.col, entries.data])
    elif frames.is_frame(value) or frames.is_series(value):
        yield from _content([np.asarray(value), [*getattr(value, "columns", ())], [*getattr(value, "index", ())]])
    elif file := existing_file(value):
        yield repr([file.encoding, file.decimal, file.header, file.delimiter]).encode()
        yield read_bytes(file)
    elif isinstance(value, str):
        yield value.encode(errors="replace")
    elif dataclasses.is_dataclass(value):
        yield from _content([getattr(value, field.name) for field in dataclasses.fields(value)])
    else:
        yield type(value).__name__.encode()
