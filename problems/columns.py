"""The names of the columns that observations show of each family. Changing one needs a new feature version.

A name says how its column is computed, and "/" divides. A density is a gain per cost. The "outlook" is an estimate
of the value still to be earned, and the "marginal value" is what a fractional knapsack earns from one more unit of
budget. Columns describe one action, the context describes the state, and levels describe one level of an element.
"""

from typing import NamedTuple

FEATURE_VERSION = 3  # `envs/observations/versions.py` says what each version changed.

BLOCK_DENSITY = "densest affordable block's density, by added cost / the highest"
BLOCK_GAIN = "largest affordable gain / the highest"
SLOTS_BOUGHT = "share of slots bought"
LATTICE_COLUMNS = (
    "stop",
    "legal",
    "next slot's gain / the highest",
    "next slot's density / the best block's",
    BLOCK_DENSITY,
    "densest affordable block's gain / outlook",
    "densest affordable block's density, by full cost / the highest",
    "densest block's added cost / remaining",
    BLOCK_GAIN,
    "surplus at the budget's marginal value / the highest",
    "share of the remaining budget that a fractional knapsack spends here",
    "densest block's density against the marginal value",
    "next slot's density against the marginal value",
    SLOTS_BOUGHT,
)
LATTICE_CONTEXT = (
    "outlook / first outlook",
    "remaining / budget",
    "marginal value x remaining / outlook",
    "densest block's added cost / remaining",
    "mean next cost / remaining",
)
LATTICE_LEVELS = (  # Of the block that ends at a slot.
    "bought, or beyond the budget",
    "gain / the highest first gain of a block",
    "mean gain of the shorter blocks, from none / the same",
    "log density / the highest",
    "added cost / remaining",
    "1 / slots",
)

ITEM_COLUMNS = (
    "stop",
    "legal",
    "gain / the highest",
    "gain per expected cost / the highest",
    "expected gain per cost / the highest",
    "surplus at the budget's marginal value / the highest",
    "expected cost / remaining",
    "worst cost / remaining",
    "least cost / remaining",
    "gain / outlook",
    "share that a fractional knapsack takes",
    "density against the marginal value",
    "share of the others' planned gain that stays affordable after it",
    "worst cost against the dearest planned item's",
    "gain, and the best single gain that fits after it / the highest",
    "gain / its gain before any pick",
)
ITEM_CONTEXT = (
    "outlook / first outlook",
    "remaining / budget",
    "marginal value x remaining / outlook",
    "highest gain / outlook",
    "share of items that are legal",
)
ITEM_LEVELS = ("has no chance", "gain / the highest at any level")

ASSIGNMENT_COLUMNS = (
    "stop",
    "legal",
    "gain / the highest",
    "element's best gain / the highest",
    "gain less the element's best other type's / the widest such lead",
    "gain less the element's worst type's / the widest such spread",
    "gain less the element's mean / its best gain",
    "gain / the type's highest",
    "gain / its gain before any purchase",
    "element's first gain / the highest first gain",
    "type's remaining budget / all that remains",
    "gain / outlook",
)
ASSIGNMENT_CONTEXT = (
    "outlook / first outlook",
    "remaining / budget",
    "highest gain / outlook",
    "remaining / unassigned elements",
)


class GraphColumns(NamedTuple):
    """The columns of a family's graph observation. Changing them needs a new version of its every environment."""

    nodes: tuple[str, ...]
    edges: tuple[str, ...]
    context: tuple[str, ...]


LATTICE_GRAPH = GraphColumns(
    (
        "stop",
        "legal",
        "element",
        "slot",
        "target",
        "district",
        "level",
        "slots",
        "cost",
        "chance",
        "worth",
        "reached",
        "found",
        "a",
        "b",
    ),
    ("weight", "level"),
    ("budget", "remaining", "soft", "spreads", "gamma_shape", "max_users"),
)
ITEM_GRAPH = GraphColumns(
    ("stop", "legal", "item", "outcome", "topic", "point", "level", "chance", "cost", "worth", "left", "label"),
    ("weight",),
    ("budget", "remaining"),
)
ASSIGNMENT_GRAPH = GraphColumns(
    ("stop", "legal", "pair", "element", "type", "moment", "level", "chosen", "remaining", "reached", "reading"),
    ("weight",),
    ("budget", "remaining", "per_type", "feedback", "cut"),
)
