"""Which of an edge's numbers are its weights."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..assumptions import ColumnUse
from ..columns import surest
from ..roles import TIMES, Holds, Role, name_words
from .edges import Edges, Wanted

ALL_COLUMNS = "all"
_CLOCK_SECONDS = 10**8  # Whole numbers from here up are taken for seconds since 1970, as SNAP and KONECT have them.

_NO_WEIGHTS = " ".join([
    *TIMES, "year month week start end since id oid fid objectid key label index unnamed row rank type port",
    "cost price cap slots worth",
])  # fmt: skip
CHANCES = Role("weight", "p q prob probability probabilities chance success", unless=_NO_WEIGHTS)
STRENGTHS = Role("weight", "weight value count strength", lesser="rating score", vague="w", unless=_NO_WEIGHTS)
_OTHER_NUMBERS = Role("other", vague="no nr number order idx", holds=Holds.ANYTHING)


class Choice(NamedTuple):
    """What the `weight` option asks for."""

    names: Wanted = ()  # With none, the source's own weights are taken.
    ignored: bool = False
    several: bool = False  # Whether there may be a column for each topic.
    signed: bool = False  # Whether a weight may be negative.
    links: bool = False  # Whether the edges are links, for which a column that might pick some of them is refused.


class Weights(NamedTuple):
    """The weights that were read, and from which columns."""

    values: Array | None  # Shape (edges, columns).
    names: tuple[str, ...]
    use: ColumnUse


def choice_of(weight: object, several: bool, signed: bool) -> Choice:
    """Return what `weight` asks for: a column's name or number, a list of them if there may be `several`, or False."""
    if several and isinstance(weight, (list, tuple)):
        return Choice(tuple(map(str, weight)), several=several, signed=signed)
    if weight is None or isinstance(weight, bool):
        return Choice(ignored=weight is False, several=several, signed=signed)
    if not isinstance(weight, (str, int)):
        raise InputError(f"weight is {weight!r}: give the name or the number of a column")
    return Choice((str(weight),), several=several, signed=signed)


def names_chances(name: str) -> bool:
    """Tell whether a column's name says that it holds probabilities."""
    return CHANCES.match(name) is not None


def read_weights(edges: Edges, choice: Choice) -> Weights:
    """Return the edges' weights. They have none if all are 1, since those only mark the edges."""
    _refuse_removals(edges)
    columns = edges.table_columns
    if choice.links and columns is not None and columns.table.header:
        columns.refuse_spare("may say which links there are, and has no role", expected=[CHANCES, STRENGTHS])
    chosen = _chosen_columns(edges, choice)
    names = tuple(edges.columns[column] for column in chosen)
    unused = tuple(edges.columns[column] for column in edges.numeric if column not in chosen)
    use = ColumnUse(edges.name, names, unused, edges.name != "graph")
    if not chosen:
        return Weights(None, (), use)
    values = edges.read_columns(chosen)
    if not choice.names and np.all(values == 1) and not any(map(names_chances, names)):
        return Weights(None, (), use)
    if not choice.signed and (values < 0).any():
        edge, column = np.argwhere(values < 0)[0]
        fix = "give 0 or more, or weight as false"
        raise InputError(f"{edges.place(edge)}: weight {values[edge, column]:g} is negative: {fix}")
    return Weights(values, names, use)


def _refuse_removals(edges: Edges) -> None:
    """In KONECT's dynamic networks, a weight of -1 removes an edge."""
    if not (edges.may_remove and edges.columns):
        return
    removes = edges.read_columns([0])[:, 0] < 0
    if removes.any():
        fix = "save the edges that stand at one moment"
        raise InputError(f"{edges.place(int(removes.argmax()))}: this line removes an edge, which is not read: {fix}")


def _chosen_columns(edges: Edges, choice: Choice) -> list[int]:
    if choice.several and choice.names == (ALL_COLUMNS,):
        return list(range(len(edges.columns)))
    if choice.names or choice.ignored:
        return list(map(edges.find, choice.names))
    found = _named_columns(edges) or _spare_columns(edges)
    if len(found) > 1 and not choice.several:
        names = " and ".join(edges.columns[column] for column in found[:8])
        raise _doubt(edges, f"{names} could each be the weights", found[0])
    return found


def _named_columns(edges: Edges) -> list[int]:
    """The columns that are named as probabilities, or else as weights."""
    for role in (CHANCES, STRENGTHS):
        matches = {column: role.match(edges.columns[column]) for column in edges.numeric}
        found = surest({column: match for column, match in matches.items() if match is not None}, several=True)
        if found:
            return found
    return []


def _spare_columns(edges: Edges) -> list[int]:
    """The columns of numbers that can be nothing else. One of only 0 and 1 may be a flag, so it is refused."""
    found = []
    for column in edges.numeric:
        name = edges.columns[column]
        if not set(_NO_WEIGHTS.split()).isdisjoint(name_words(name)) or _OTHER_NUMBERS.match(name):
            continue
        values = edges.read_columns([column])
        if values.min() >= _CLOCK_SECONDS and np.all(values % 1 == 0):
            continue
        has_header = edges.table_columns is not None and edges.table_columns.table.header is not None
        if has_header and np.isin(values, (0, 1)).all() and not values.all():
            raise _doubt(edges, f"{name} may be the weights, or a flag", column)
        found.append(column)
    return found


def _doubt(edges: Edges, complaint: str, column: int) -> InputError:
    fix = f"name one, as in weight={edges.columns[column]}, or give weight as false"
    return InputError(f"{edges.name}: {complaint}: {fix}")
