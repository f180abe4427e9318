"""From the options that every environment has to its constraints."""

import dataclasses
import difflib
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.ledger import TOLERANCE
from ...errors import InputError, look_up, unknown
from ...files import DataFile, frames, read_numbers
from ...files.assumptions import assume, unpriced
from ...files.counts import read_labels
from ...files.distances import Distances, read_ways
from ...files.graphs.arcs import read_links
from ...files.groups import read_groups
from ...files.labels import as_label
from ...files.limits import Limit, read_limits
from ...files.options import spread
from ...files.source import as_file
from ...files.wording import some
from ...problems.constraints.base import Constraint, Rows
from ...problems.constraints.choices import Exclude, Start
from ...problems.constraints.combined import constrained, plan_space
from ...problems.constraints.limits import Limits
from ...problems.constraints.links import Links
from ...problems.constraints.travel import Travel, completed_ways
from ...problems.derived import structure_of
from ...problems.family_traits import is_soft
from ...problems.geometry import Locations, distance_table, pairs_within
from ...problems.problem import Problem
from ...problems.structures.cut import Cut
from .labels import element_index, is_known, is_no_candidate, listed, marked

CONSTRAINTS = ("limits", "groups", "exclude", "only", "start", "links", "travel", "constraints")
MOST_COMPARED = 20  # Of the elements that are missing from a table of ways, with the names that it has instead.
Notes = list[str]


def constrain(problem: Problem, given: dict[str, Any], costs: Any, file: DataFile) -> Problem:
    """`given` has the options that are not None. `costs` is the instance's, whose columns a limit may measure."""
    notes, starts, n = list(problem.notes), dict[str, int](), len(problem.labels)
    if "start" in given:
        names, read = read_labels("start", given["start"], lambda label: is_known(problem, label), file)
        notes += read
        starts = {name: element_index(problem).get(name, n) for name in names}
        if not given.keys() & {"links", "travel"} and n in starts.values():
            raise unknown("start", max(starts, key=starts.__getitem__), element_index(problem))
        own = [element for element in starts.values() if element < n]
        problem = constrained(problem.with_free(own), Start(own))
    elif needy := given.keys() & {"links", "travel"}:
        raise InputError(f"{min(needy)} needs somewhere to begin: give start")
    opening = np.isin(np.arange(n), list(starts.values()))
    for option in (option for option in ("exclude", "only") if option in given):
        entries, read = listed(problem, option, given[option], file)
        mask, notes = marked(problem, option, entries), [*notes, *read]
        problem = without(problem, mask if option == "exclude" else ~mask, opening, option)
        for label in sorted(unpriced() or ()) if option == "only" else ():
            if label in element_index(problem) and mask[element_index(problem)[label]]:
                raise InputError(f"{label} is on the shortlist, but has no price or cap: give it one")
    if "groups" in given:
        problem = problem.with_notes(named_groups=_groups(problem, given["groups"], notes))
    if "limits" in given:
        limits, read = read_limits(given["limits"], plan_space(problem).budget)
        _note_ungrouped(problem, limits)
        rows, notes = [_row(problem, limit, costs, opening) for limit in limits], [*notes, *read]
        titles = [limit.title for limit in limits]
        problem = constrained(problem, Limits(Rows.joined(rows), plan_space(problem), titles)) if rows else problem
    if "links" in given:
        problem = constrained(
            problem, Links(problem, *_links(problem, given["links"], starts, notes), list(starts.values()))
        )
    if "travel" in given:
        if len(starts) != 1 or is_soft(problem):
            raise InputError("a tour has one start and a hard budget: give one, and leave budget_mode out")
        problem = constrained(problem, Travel(plan_space(problem), _ways(problem, given["travel"], starts, notes)))
    if "constraints" in given:
        problem = constrained(problem, *_own(given["constraints"]))
    return problem.with_notes(notes)


def _own(given: object) -> list[Constraint]:
    """The user's own constraints, from one or a list of them."""
    constraints: list[Any] = list(given) if isinstance(given, (list, tuple)) else [given]
    for constraint in constraints:
        if not isinstance(constraint, Constraint):
            raise InputError(
                f"constraints holds {constraint!r}: give a list of instances of submodgym.Constraint, in Python"
            )
    return constraints


def without(problem: Problem, excluded: Array, spared: Array, option: str = "exclude") -> Problem:
    if excluded.any() and isinstance(structure_of(problem), Cut):
        raise InputError(f"a cut gives every node a type: take the node out of the graph, and leave {option} out")
    return (
        constrained(problem, Exclude(excluded, problem.n_purchases // len(excluded), spared))
        if excluded.any()
        else problem
    )


def _groups(problem: Problem, source: Any, notes: Notes) -> tuple[tuple[str, Array], ...]:
    (pairs, read), members = read_groups(source, lambda label: is_known(problem, label)), dict[str, list[Any]]()
    notes += read
    for label, group in pairs:
        members.setdefault(group, []).append(("groups", label, 1))
    return tuple((group, marked(problem, "groups", entries)) for group, entries in members.items())


def _note_ungrouped(problem: Problem, limits: list[Limit]) -> None:
    """Name the elements that escape every limit on a group."""
    groups = dict(problem.named_groups)
    if not any(name in groups for limit in limits for name in limit.names):
        return
    has_group = np.any(list(groups.values()), axis=0)
    ungrouped = [str(problem.labels[element]) for element in np.flatnonzero(~has_group).tolist()]
    if ungrouped:
        assume(f"No limit on a group holds for {some(ungrouped)} (give each a group).")


def _row(problem: Problem, limit: Limit, costs: Any, opening: Array) -> Rows:
    space, n, groups = plan_space(problem), len(problem.labels), dict(problem.named_groups)
    members, every = np.zeros(n, bool), np.arange(space.prices.shape[1])
    for name in limit.names:
        element = np.arange(n) == element_index(problem).get(name, -1)
        if name in groups and element.any() and (element != groups[name]).any():
            raise InputError(f"a limit names {name}, which is both an element and a group: rename the group")
        if not (name in groups or element.any() or name.casefold() == "all"):
            raise unknown("name in limits,", name, ["all", *groups, *element_index(problem)])
        members |= groups.get(name, element if element.any() else True)
    measure = limit.measure.casefold() if isinstance(limit.measure, str) else None
    if measure == "cost":
        usage = space.prices
    else:
        each = _measure(problem, 1 if measure == "count" else limit.measure, costs, members)
        usage = each[:, None] * np.maximum((every if space.nested else every > 0) * 1 - opening[:, None], 0)
    low, high = (
        (limit.at_least or 0) * (1 - TOLERANCE),
        np.inf if limit.at_most is None else limit.at_most * (1 + TOLERANCE),
    )
    checks.room_for("a limit's table", usage.size, 64)
    return Rows(
        [f"the limit on {limit.title}"], (usage * members[:, None])[..., None], np.array([low]), np.array([high])
    )


def _measure(problem: Problem, measure: Any, costs: Any, members: Array) -> Array:
    """What a slot of each element uses. Only the members need a figure."""
    if isinstance(measure, str):
        if table := as_file(costs):
            measure = dataclasses.replace(table, column=measure)
        elif frames.is_frame(costs) and measure in costs.columns:
            measure = costs[[*(name for name, kind in costs.dtypes.items() if kind.kind == "O"), measure]]
        else:
            raise InputError(f"unknown measure {measure!r}: give cost, count, or a column of the table of costs")
    given = dataclasses.replace(read_numbers("measure", measure), unpriced=(missing := set[str]())).by(problem.labels)
    given.require(given.values >= 0, "is negative: give 0 or more")
    for label in (label for label in sorted(missing - (unpriced() or set())) if members[element_index(problem)[label]]):
        raise InputError(f"{given.source}: {label!r} is missing: give each element of the limit a figure")
    return spread(given, len(members), 1)[:, 0]


def _positions(problem: Problem, option: str, starts: dict[str, int]) -> Locations:
    if problem.map_places is None:
        raise InputError(f"{option} is a number, but the elements have no coordinates: give a table")
    for name in starts:
        look_up("start", name, element_index(problem))
    return problem.map_places


def _nodes(problem: Problem, option: str, labels: Sequence[Any], starts: dict[str, int]) -> Array:
    """Each label's element, or n for a start that is none, or -1 for a node that is no candidate."""
    names, index = list(map(as_label, labels)), element_index(problem) | starts
    if labels == range(len(problem.labels)) and not index.keys() & set(names):
        return np.arange(len(names))
    return np.array(
        [
            -1 if name not in starts and is_no_candidate(problem, name) else look_up(f"name in {option},", name, index)
            for name in names
        ]
    )


def _check_starts(problem: Problem, option: str, nodes: Array, starts: dict[str, int]) -> None:
    for name in (name for name, node in starts.items() if node not in nodes):
        if name not in element_index(problem):
            raise unknown("start", name, element_index(problem))
        raise InputError(f"the start {name} is missing from {option}: add it")


def _links(problem: Problem, source: Any, starts: dict[str, int], notes: Notes) -> tuple[Array, Array]:
    if isinstance(source, numbers.Number):
        places = _positions(problem, "links", starts)
        return pairs_within(places, places, checks.number("links", source))[:2]
    graph = read_links(source)
    nodes = _nodes(problem, "links", graph.tail_labels, starts)
    _check_starts(problem, "links", nodes, starts)
    notes += graph.notes
    ends = nodes[np.array([graph.tails, graph.heads])]
    tails, heads = ends[:, ends.min(axis=0) >= 0]
    return tails, heads


def _ways(problem: Problem, source: Any, starts: dict[str, int], notes: Notes) -> Array:
    """Between the elements, and last the start."""
    n = len(problem.labels)
    (start,) = starts.values()
    checks.room_for("the table of ways between the elements", (n + 1) ** 2, 24)
    if isinstance(source, numbers.Number):
        places = _positions(problem, "travel", starts)
        ways = checks.number("travel", source) * distance_table(places, places).astype(float)
        np.fill_diagonal(ways, 0)
    else:
        table = read_ways(source, "travel")
        notes += table.notes
        ways = _listed_ways(problem, table, starts)
    order = [*range(n), start]
    return np.asarray(ways[np.ix_(order, order)])


def _listed_ways(problem: Problem, table: Distances, starts: dict[str, int]) -> Array:
    """Node n is a start that is no element, and the junctions follow it."""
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
    tails, heads, lengths = (column[is_way] for column in (tails, heads, table.lengths))
    n_nodes = n + 1 + len(junctions)
    return completed_ways(tails, heads, lengths, n_nodes, n + 1)


def _note_unmatched(problem: Problem, junctions: list[str], missing: list[str]) -> None:
    """A junction whose name is nearly that of a missing element is taken for a slip."""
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
        listed = ", ".join(junctions[:5]) + (", ..." if len(junctions) > 5 else "")
        assume(f"Names in travel that are no elements are junctions, passed without a stop: {listed}.")
    if missing:
        assume(f"{len(missing):,} elements are missing from travel, so they cannot be reached.")
