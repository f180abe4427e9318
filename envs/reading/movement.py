"""The options `links` and `travel`, which say how a plan may move on from its start.

`starts` gives each start's element by its label. A start that is no element, such as a depot, is node n, where n is the
number of elements. What to tell the user of the reading is added to `notes`.
"""

import difflib
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError, look_up, unknown
from ...files.aliases import GraphLike, TableLike
from ...files.assumptions import assume
from ...files.distances import Distances, read_ways
from ...files.graphs.arcs import read_links
from ...files.labels import as_label
from ...files.lengths import in_units, is_length
from ...problems.constraints.combined import constrained, plan_space
from ...problems.constraints.links import Links
from ...problems.constraints.travel import Travel, completed_ways
from ...problems.family_traits import is_soft
from ...problems.geometry import Locations, distance_table, pairs_within
from ...problems.problem import Problem
from ...problems.shortest_ways import RoadNetwork, network_of, shortest_ways
from .labels import element_index, is_no_candidate

MOST_COMPARED = 20  # So many elements that a table of ways lacks are compared with the names that it has instead.
MOST_NAMED = 5  # The junctions that a note names.
NO_CANDIDATE = -1  # Stands for a node of a cascade's graph that cannot be bought.


def with_links(problem: Problem, source: GraphLike | float, starts: dict[str, int], notes: list[str]) -> Problem:
    """Return the problem in which an element may be bought only once a start or an open element is linked to it."""
    tails, heads = _links(problem, source, starts, notes)
    return constrained(problem, Links(problem, tails, heads, list(starts.values())))


def with_travel(problem: Problem, source: TableLike | float, starts: dict[str, int], notes: list[str]) -> Problem:
    """Return the problem in which the purchases are a tour, whose ways are paid for too."""
    if len(starts) != 1 or is_soft(problem):
        raise InputError("a tour has one start and a hard budget: give one, and leave budget_mode out")
    ways = _ways(problem, source, starts, notes)
    return constrained(problem, Travel(plan_space(problem), ways))


def _positions(problem: Problem, option: str, starts: dict[str, int]) -> RoadNetwork | Locations:
    """Return where the elements are, for an option that is a number. Every start must then be an element."""
    positions = network_of(problem) or problem.map_places
    if positions is None:
        raise InputError(f"{option} is a number, but the elements have no coordinates: give a table")
    for name in starts:
        look_up("start", name, element_index(problem))
    return positions


def _priced_ways(positions: RoadNetwork | Locations, price: float) -> Array:
    """Return the cost of the way between each two elements, at a price per unit of distance."""
    if isinstance(positions, Locations):
        return np.asarray(price * distance_table(positions, positions).astype(float))
    tails, heads, lengths = shortest_ways(positions.arcs, positions.nodes, positions.nodes, None)
    ways = np.full((len(positions.nodes), len(positions.nodes)), np.inf)
    ways[tails, heads] = price * lengths
    return ways


def _nodes(problem: Problem, option: str, labels: Sequence[Any], starts: dict[str, int]) -> Array:
    """Return each label's element, or n for a start that is none, or `NO_CANDIDATE`."""
    names = [as_label(label) for label in labels]
    index = element_index(problem) | starts
    if labels == range(len(problem.labels)) and not index.keys() & set(names):
        return np.arange(len(names))  # A matrix without labels is in the elements' order.
    nodes = []
    for name in names:
        if name not in starts and is_no_candidate(problem, name):
            nodes.append(NO_CANDIDATE)
        else:
            nodes.append(look_up(f"name in {option},", name, index))
    return np.array(nodes)


def _check_starts(problem: Problem, option: str, nodes: Array, starts: dict[str, int]) -> None:
    """Refuse a start that is not among `nodes`."""
    missing = [name for name, node in starts.items() if node not in nodes]
    if not missing:
        return
    if missing[0] not in element_index(problem):
        raise unknown("start", missing[0], element_index(problem))
    raise InputError(f"the start {missing[0]} is missing from {option}: add it")


def _links(problem: Problem, source: Any, starts: dict[str, int], notes: list[str]) -> tuple[Array, Array]:
    """Return the links' tails and heads, from a graph or from a distance."""
    if isinstance(source, numbers.Number) or is_length(source):
        places = _positions(problem, "links", starts)
        reach = checks.number("links", in_units("links", source, places.unit))
        if isinstance(places, RoadNetwork):
            return shortest_ways(places.arcs, places.nodes, places.nodes, reach)[:2]
        return pairs_within(places, places, reach)[:2]
    graph = read_links(source)
    nodes = _nodes(problem, "links", graph.tail_labels, starts)
    _check_starts(problem, "links", nodes, starts)
    notes += graph.notes
    ends = nodes[np.array([graph.tails, graph.heads])]
    tails, heads = ends[:, (ends != NO_CANDIDATE).all(axis=0)]
    return tails, heads


def _ways(problem: Problem, source: Any, starts: dict[str, int], notes: list[str]) -> Array:
    """Return the cost of each way, with shape (n + 1, n + 1): between the elements, and last the start."""
    n = len(problem.labels)
    (start,) = starts.values()
    checks.room_for("the table of ways between the elements", (n + 1) ** 2, 24)
    if isinstance(source, numbers.Number):
        places = _positions(problem, "travel", starts)
        ways = _priced_ways(places, checks.number("travel", source))
        np.fill_diagonal(ways, 0)
    else:
        table = read_ways(source, "travel")
        notes += table.notes
        ways = _listed_ways(problem, table, starts)
    order = [*range(n), start]
    return np.asarray(ways[np.ix_(order, order)])


def _listed_ways(problem: Problem, table: Distances, starts: dict[str, int]) -> Array:
    """Complete a table of ways. Its names that are no elements are junctions, which are numbered from n + 1."""
    n = len(problem.labels)
    stops = element_index(problem) | starts
    names = dict.fromkeys(map(as_label, [*table.origins, *table.destinations]))
    is_numbered = table.origins == table.destinations == range(n) and not stops.keys() & names.keys()
    if is_numbered:
        stops = dict(zip(names, range(n), strict=True))
    junctions = [name for name in names if name not in stops]
    nodes = stops | {name: n + 1 + place for place, name in enumerate(junctions)}
    origins = np.array([nodes[as_label(label)] for label in table.origins])
    destinations = np.array([nodes[as_label(label)] for label in table.destinations])
    _check_starts(problem, "travel", np.append(origins, destinations), starts)
    _note_unmatched(problem, junctions, [name for name in stops if name not in names])

    tails = origins[table.tails]
    heads = destinations[table.heads]
    is_way = tails != heads
    n_nodes = n + 1 + len(junctions)
    return completed_ways(tails[is_way], heads[is_way], table.lengths[is_way], n_nodes, n + 1)


def _note_unmatched(problem: Problem, junctions: list[str], missing: list[str]) -> None:
    """Report junctions and missing elements. A junction that is named nearly as a missing element is refused."""
    junctions = [name for name in junctions if not is_no_candidate(problem, name)]
    folded = {name.casefold(): name for name in junctions}
    for name in missing[:MOST_COMPARED]:
        near = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.8)
        if near:
            raise InputError(
                f"travel names {folded[near[0]]!r}, which is no element, and not {name!r}: "
                "mend the name, or give that element a way"
            )
    if junctions:
        named = ", ".join(junctions[:MOST_NAMED])
        if len(junctions) > MOST_NAMED:
            named += ", ..."
        assume(f"Names in travel that are no elements are junctions, passed without a stop: {named}.")
    if missing:
        assume(f"{len(missing):,} elements are missing from travel, so they cannot be reached.")
