"""Which of an edge's numbers are its weights."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..assumptions import ColumnUse
from ..roles import TIMES, name_words
from .edges import Edges, Wanted

ALL_COLUMNS = "all"
_CHANCES = {"p", "q", "prob", "probs", "probability", "probabilities", "chance", "chances", "success"}
_WEIGHTS = {"weight", "weights", "value", "count", "strength"}
_OTHERS = {
    *TIMES, "year", "month", "week", "start", "end", "since", "id", "key", "label", "index", "type", "port",
    "cost", "price", "cap", "slots", "worth",
}  # fmt: skip


class Choice(NamedTuple):
    """The `weight` option. With no names, the source's own weights are taken, unless they are `ignored`."""

    names: Wanted = ()
    ignored: bool = False
    several: bool = False  # Whether there may be one for each topic.
    signed: bool = False


class Weights(NamedTuple):
    values: Array | None  # By (edge, column).
    names: tuple[str, ...]
    use: ColumnUse


def choice_of(weight: object, several: bool, signed: bool) -> Choice:
    if several and isinstance(weight, (list, tuple)):
        return Choice(tuple(map(str, weight)), False, several, signed)
    if not (weight is None or isinstance(weight, (str, int))):
        raise InputError(f"weight is {weight!r}: give the name or the number of a column")
    return Choice(
        () if weight is None or isinstance(weight, bool) else (str(weight),), weight is False, several, signed
    )


def names_chances(name: str) -> bool:
    return not _CHANCES.isdisjoint(name_words(name))


def _own_columns(edges: Edges, several: bool) -> list[int]:
    """Those named as probabilities, or else as weights, or else all that cannot be something else."""
    words = {column: set(name_words(edges.columns[column])) for column in range(len(edges.columns))}
    others = [column for column in edges.numeric if words[column].isdisjoint(_OTHERS)]
    found = (
        [column for column in others if words[column] & _CHANCES]
        or [column for column in others if words[column] & _WEIGHTS]
        or [column for column in others if not _is_clock(edges.read_columns([column]))]
    )
    if len(found) > 1 and not several:
        names = " and ".join(edges.columns[column] for column in found[:8])
        raise InputError(f"{edges.name}: {names} could each be the weights: name one as weight, or give it as false")
    return found


def _is_clock(values: Array) -> bool:
    """Seconds since 1970, as SNAP and KONECT have them."""
    return bool(values.min() >= 10**8 and np.all(values % 1 == 0))


def read_weights(edges: Edges, choice: Choice) -> Weights:
    if edges.may_remove and edges.columns and (removals := edges.read_columns([0])[:, 0] < 0).any():
        fix = "save the edges that stand at one moment"
        raise InputError(f"{edges.place(int(removals.argmax()))}: this line removes an edge, which is not read: {fix}")
    if choice.several and choice.names == (ALL_COLUMNS,):
        chosen = list(range(len(edges.columns)))
    elif choice.names or choice.ignored:
        chosen = list(map(edges.find, choice.names))
    else:
        chosen = _own_columns(edges, choice.several)
    names, values = tuple(edges.columns[column] for column in chosen), edges.read_columns(chosen) if chosen else None
    unused = tuple(edges.columns[column] for column in edges.numeric if column not in chosen)
    use = ColumnUse(edges.name, names, unused, edges.name != "graph")
    if values is None or (not choice.names and np.all(values == 1) and not any(map(names_chances, names))):
        return Weights(None, (), use)  # Ones only mark the edges, as in an adjacency matrix.
    if not choice.signed and (values < 0).any():
        edge, column = np.argwhere(values < 0)[0]
        fix = "give 0 or more, or weight as false"
        raise InputError(f"{edges.place(edge)}: weight {values[edge, column]:g} is negative: {fix}")
    return Weights(values, names, use)
