"""What the graph network reads of each family's graph. Changing anything here needs a new `VERSION`."""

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
_COST = (("cost", OF_REMAINING), ("cost", RELATIVE))


class Kind(NamedTuple):
    name: str
    columns: tuple[tuple[str, int], ...] = ()  # Each with the way to make it free of units.
    owned: bool = False  # Whether it leaves play with its actions.
    closed_by: str | None = None  # The column that takes it out of play.
    levels: bool = False  # Whether it has a row of the gains by level.


class Route(NamedTuple):
    """One direction of a relation."""

    name: str
    relation: int
    side: int  # Of the edge, at which the receiver is.
    receiver: str
    sender: str
    many: bool  # Whether a receiver may have several senders.


class Schema:
    """The first kind is the actions'. A relation is a tail's kind, a head's, and whether a head has one tail."""

    def __init__(
        self, family: Family, kinds: tuple[Kind, ...], relations: tuple[tuple[str, str, bool], ...], marks: str
    ) -> None:
        self.family, self.kinds, self.relations, self.marks = family, kinds, relations, marks
        self.action, self.column = kinds[0].name, family.graph.nodes.index
        self.routes = [
            route
            for number, (tail, head, owns) in enumerate(relations)
            for route in (
                Route(f"{tail}>{head}", number, 1, head, tail, not owns),
                Route(f"{tail}<{head}", number, 0, tail, head, True),
            )
        ]
        self.routes_to = {kind.name: [route for route in self.routes if route.receiver == kind.name] for kind in kinds}

    @cached_property
    def relation_table(self) -> Array:
        """By the kinds of tail and head. The last kind stands for none."""
        names, table = [kind.name for kind in self.kinds], np.full((len(self.kinds) + 1,) * 2, -1)
        for number, (tail, head, _) in enumerate(self.relations):
            table[names.index(tail), names.index(head)] = number
        return table

    @cached_property
    def ways(self) -> dict[str, Array]:
        pairs = {kind.name: [(self.column(name), way) for name, way in kind.columns] for kind in self.kinds}
        return {name: np.array(listed, np.int64).reshape(-1, 2) for name, listed in pairs.items()}

    def n_gains(self, kind: Kind) -> int:
        family = self.family
        return len(family.columns) + len(family.context) if kind is self.kinds[0] else len(family.levels) * kind.levels

    def n_inputs(self, kind: Kind) -> int:
        """Its columns, its gains, two degrees by route, the weight to marked nodes and the budget's share left."""
        return len(kind.columns) + self.n_gains(kind) + 2 * len(self.routes_to[kind.name]) + 2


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
            ("element", "slot", True),
            ("element", "target", False),
            ("element", "element", False),
            ("target", "element", False),
            ("target", "target", False),
            ("district", "target", True),
        ),
        "reached",
    ),
    "items": Schema(
        BaseItemProblem.family,
        (
            Kind("item", _COST),
            Kind("outcome", (*_COST, ("chance", PLAIN), ("worth", RELATIVE)), owned=True, levels=True),
            Kind("topic", (("worth", RELATIVE), ("left", RELATIVE))),
            Kind("point", (("worth", RELATIVE), ("left", RELATIVE)), closed_by="label"),
        ),
        (("item", "outcome", True), ("item", "topic", False), ("outcome", "point", True), ("point", "point", False)),
        "level",
    ),
    "assignment": Schema(
        AssignmentProblem.family,
        (
            Kind("pair", (("reached", PLAIN),)),
            Kind("element", (("reached", PLAIN),), owned=True),
            Kind("type", (("remaining", OF_REMAINING),), owned=True),
            Kind("moment", (("reached", PLAIN),)),
        ),
        (("element", "pair", True), ("type", "pair", True), ("pair", "pair", False), ("pair", "moment", False)),
        "chosen",
    ),
}
