"""What the graph network reads of each family's graph: the kinds of node, their columns, and the edges between them.

Stored networks depend on all of it, names and order included, so changing a schema needs a new `VERSION`.
`SCHEMAS` is version 1. `ROUTE_SCHEMAS` is version 2, which adds links and travel, and which only `GraphPolicy` uses.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.messages import COUNT, OF_REMAINING, PLAIN, RELATIVE
from ...problems.assignment import AssignmentProblem
from ...problems.items import BaseItemProblem
from ...problems.lattice import BaseLatticeProblem
from ...problems.problem import Family

VERSION = 1
ACTION_KIND = 0  # The number of the kind whose nodes are the purchases.
TAIL = 0  # The row of an edge index that holds the edges' tails.
HEAD = 1  # The row that holds their heads.
N_DEGREES = 2  # A node's inputs for each direction: 1 / its number of edges, and their relative weight.
N_CLOSING_INPUTS = 2  # Its last inputs: the share of its weight to marked nodes, and the share of the budget left.
JUNCTION = "junction"  # The kind of an element's node among the links.
WAYPOINT = "waypoint"  # The kind of its node among the ways.
ROUTE_COLUMNS = (JUNCTION, WAYPOINT, "linked", "position", "way", "way_back")  # They follow the graph's own.


class Kind(NamedTuple):
    """A kind of node. Its name is that of the column that marks it in the graph observation."""

    name: str
    columns: tuple[tuple[str, int], ...] = ()  # Those that it reads, each with the way to make it free of units.
    owned: bool = False  # Whether it leaves play once no legal purchase touches it.
    closed_by: str | None = None  # The column that takes it out of play, once that is not 0.
    levels: bool = False  # Whether it has a row of the gains by level.


class Relation(NamedTuple):
    """The edges from one kind of node to another."""

    tail: str
    head: str
    one_tail: bool = False  # Whether each head has a single tail.


class Direction(NamedTuple):
    """One of the two directions in which messages pass along a relation."""

    name: str
    relation: int  # Its number in the schema.
    side: int  # The end of the edge at which the receiver is: TAIL or HEAD.
    receiver: str
    sender: str
    many: bool  # Whether a receiver may have several senders.


class Schema:
    """The kinds of node and the relations in one family's graph.

    The first kind is that of the purchases. `marks` is the column that shows which nodes the episode has touched.
    """

    def __init__(self, family: Family, kinds: tuple[Kind, ...], relations: tuple[Relation, ...], marks: str) -> None:
        self.family = family
        self.kinds = kinds
        self.relations = relations
        self.marks = marks
        self.action = kinds[ACTION_KIND].name
        self.directions_to: dict[str, list[Direction]] = {kind.name: [] for kind in kinds}
        for number, (tail, head, one_tail) in enumerate(relations):
            forward = Direction(f"{tail}>{head}", number, HEAD, receiver=head, sender=tail, many=not one_tail)
            backward = Direction(f"{tail}<{head}", number, TAIL, receiver=tail, sender=head, many=True)
            self.directions_to[head].append(forward)
            self.directions_to[tail].append(backward)

    def column(self, name: str) -> int:
        """Return the index of a named column of the nodes."""
        return (*self.family.graph.nodes, *ROUTE_COLUMNS).index(name)

    @cached_property
    def relation_table(self) -> Array:
        """The relation's number, or -1, by the kinds of tail and head. An extra last kind stands for no kind."""
        names = [kind.name for kind in self.kinds]
        table = np.full((len(names) + 1, len(names) + 1), -1)
        for number, relation in enumerate(self.relations):
            table[names.index(relation.tail), names.index(relation.head)] = number
        return table

    @cached_property
    def scalings(self) -> dict[str, Array]:
        """For each kind, its columns' indices and the ways to make them free of units, with shape (columns, 2)."""
        scalings = {}
        for kind in self.kinds:
            pairs = [(self.column(name), way) for name, way in kind.columns]
            scalings[kind.name] = np.array(pairs, np.int64).reshape(-1, 2)
        return scalings

    def n_gains(self, kind: Kind) -> int:
        """Count the inputs of a kind of node that come from the gains, and not from the graph."""
        if kind.name == self.action:
            return len(self.family.columns) + len(self.family.context)
        return len(self.family.levels) if kind.levels else 0

    def n_inputs(self, kind: Kind) -> int:
        """Count a kind's inputs. In order, they are its columns, its gains, its degrees and the closing inputs."""
        n_degrees = N_DEGREES * len(self.directions_to[kind.name])
        return len(kind.columns) + self.n_gains(kind) + n_degrees + N_CLOSING_INPUTS


_COST = (("cost", OF_REMAINING), ("cost", RELATIVE))
_TARGET = (("worth", RELATIVE), ("reached", COUNT))
SCHEMAS = {
    "lattice": Schema(
        BaseLatticeProblem.family,
        (
            Kind("element", (*_COST, *_TARGET, ("chance", PLAIN), ("level", COUNT), ("a", COUNT), ("b", RELATIVE))),
            Kind("slot", (*_COST, ("chance", PLAIN)), owned=True, levels=True),
            Kind("target", _TARGET, closed_by="reached"),
            Kind("district"),
        ),
        (
            Relation("element", "slot", one_tail=True),
            Relation("element", "target"),
            Relation("element", "element"),
            Relation("target", "element"),
            Relation("target", "target"),
            Relation("district", "target", one_tail=True),
        ),
        marks="reached",
    ),
    "items": Schema(
        BaseItemProblem.family,
        (
            Kind("item", _COST),
            Kind("outcome", (*_COST, ("chance", PLAIN), ("worth", RELATIVE)), owned=True, levels=True),
            Kind("topic", (("worth", RELATIVE), ("left", RELATIVE))),
            Kind("point", (("worth", RELATIVE), ("left", RELATIVE)), closed_by="label"),
        ),
        (
            Relation("item", "outcome", one_tail=True),
            Relation("item", "topic"),
            Relation("outcome", "point", one_tail=True),
            Relation("point", "point"),
        ),
        marks="level",
    ),
    "assignment": Schema(
        AssignmentProblem.family,
        (
            Kind("pair", (("reached", PLAIN),)),
            Kind("element", (("reached", PLAIN),), owned=True),
            Kind("type", (("remaining", OF_REMAINING),), owned=True),
            Kind("moment", (("reached", PLAIN),)),
        ),
        (
            Relation("element", "pair", one_tail=True),
            Relation("type", "pair", one_tail=True),
            Relation("pair", "pair"),
            Relation("pair", "moment"),
        ),
        marks="chosen",
    ),
}


def _with_routes(schema: Schema) -> Schema:
    """Add the junctions and the waypoints. Their relations come last, so a kind's earlier inputs keep their order."""
    action = schema.kinds[ACTION_KIND]
    kinds = (
        Kind(JUNCTION, (*action.columns, ("linked", PLAIN))),
        Kind(WAYPOINT, (*action.columns, ("position", PLAIN), ("way", PLAIN), ("way_back", PLAIN))),
    )
    touched = [head for tail, head, _ in schema.relations if tail == action.name and head != action.name]
    relations = list(schema.relations)
    for kind in kinds:
        relations.append(Relation(kind.name, action.name, one_tail=True))
        relations += [Relation(kind.name, head) for head in (kind.name, *touched)]
    return Schema(schema.family, schema.kinds + kinds, tuple(relations), schema.marks)


ROUTE_SCHEMAS = {name: _with_routes(schema) for name, schema in SCHEMAS.items()}
