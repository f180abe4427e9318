"""What the two quick lookaheads share: `tours.py` under travel, and `chains.py` under links or travel.

Both sketch how a route could go on, so that a network can tell a promising site from a dead end. Shipped networks read
their results, so any change to them needs a new feature version.
"""

from typing import NamedTuple

from ...arrays import Array
from ...engine.jit import inlined
from ...engine.route_records import RouteRules
from ...problems.structures.pairs import Pairs, saving

MOST_STEPS = 24  # Sites in a chain.
LEAST_COST = 1e-9  # As a share of the budget left. It keeps a free site's gain per cost finite.


class Lookahead(NamedTuple):
    """The state from which a lookahead starts. In `rules.travel`, the last node is home."""

    rules: RouteRules
    pairs: Pairs
    worth: Array  # By place.
    works: Array  # By site: its chance of opening.
    nearest: Array  # By place: its distance from the nearest open site.
    gains: Array  # By site: the expected gain of trying it now.
    candidates: Array  # The sites that a lookahead may take.


@inlined
def expected_gain(start: Lookahead, site: int, nearest: Array) -> float:
    """Return the expected gain of trying `site` once the places are at the distances `nearest`."""
    works: float = start.works[site]
    return works * saving(start.pairs, site, nearest, start.worth)


@inlined
def serve(start: Lookahead, site: int, nearest: Array) -> None:
    """Lower each place's entry in `nearest` to its expected distance after `site` is tried."""
    pairs = start.pairs
    works = start.works[site]
    for arc in range(pairs.starts[site], pairs.starts[site + 1]):
        place = pairs.heads[arc] if len(pairs.heads) else arc - pairs.starts[site]
        nearest[place] -= works * max(nearest[place] - pairs.distances[arc], 0.0)
