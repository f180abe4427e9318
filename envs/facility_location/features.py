"""What learners and maps show of facility location. Changing a column needs a new feature version."""

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_of_each
from ...engine.jit import inlined, kernel
from ...engine.routes import RouteRules
from ...problems.constraints.combined import is_ordered
from ...problems.constraints.route_rules import rules_of
from ...problems.constraints.travel import Travel
from ...problems.structures.facilities import Covering, Pairs, saving
from ..maps import served_places
from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective, draw_revealed, preferred_network, shortlist_kind, shortlist_rows
from ..observations.lattice_graph import add_coverage
from .problem import FacilityLocation, FacilityState

MOST_ROWS, MOST_STEPS, MOST_SEEN = 32, 24, 2_000  # Purchases shown, steps of a chain, and sites that it may take.
DEPTHS = (1, 2, 3, 5)  # Further sites, after which a chain's density is noted.
N_TOURS = 12


@draw_objective.register
def _draw_places(problem: FacilityLocation, graph: GraphObservation) -> None:
    """With a radius it is a coverage. Without, an edge's weight is the distance from its site to its place."""
    sites = problem.sites
    graph.is_whole = True
    if isinstance(sites, Covering):
        add_coverage(graph, sites, problem.most_arcs)
        return
    pairs = sites.pairs
    targets = graph.add_nodes("target", len(sites.worth), worth=sites.worth)
    graph.check_room(edges=len(pairs.distances))
    heads = pairs.heads if len(pairs.heads) else np.arange(len(pairs.distances)) % len(targets)
    graph.add_edges(row_of_each(pairs.starts), targets[heads], weight=pairs.distances)
    graph.set("slot", chance=sites.works)


@draw_revealed.register
def _draw_service(state: FacilityState, graph: GraphObservation) -> None:
    """Without a radius, a place's `found` is its distance so far."""
    graph.set("element", reached=state.open)
    graph.set("target", reached=state.covered())
    if not state.problem.covers:
        graph.set("target", found=state.nearest)


@served_places.register
def _nearest_sites(problem: FacilityLocation, chosen: list[int]) -> tuple[Array, Array] | None:
    if problem.places is None:
        return None
    nearest = problem.sites.unserved.copy()
    owners = np.full(len(problem.places.points), -1)
    for site in chosen:
        places, distances = problem.sites.pairs.row(site)
        owners[places] = np.where(distances < nearest[places], site, owners[places])
        nearest[places] = np.minimum(nearest[places], distances)
    return problem.places.points, owners


@preferred_network.register
def _network(problem: FacilityLocation) -> str | None:
    if shortlist_kind(problem) is None:
        return None
    if any(isinstance(constraint, Travel) for constraint in problem.constraints):
        return "TownTour"
    return "TownNetwork"


@shortlist_kind.register
def _shortlist_kind(problem: FacilityLocation) -> str | None:
    """Only links and travel give a shortlist."""
    return "routes" if is_ordered(problem) else None


@inlined
def _serve(pairs: Pairs, site: int, works: float, nearest: Array) -> None:
    """Move each place to its expected distance."""
    for arc in range(pairs.starts[site], pairs.starts[site + 1]):
        place = pairs.heads[arc] if len(pairs.heads) else arc - pairs.starts[site]
        nearest[place] -= works * max(nearest[place] - pairs.distances[arc], 0.0)


@kernel
def _tours(rules: RouteRules, pairs: Pairs, sites: tuple[Array, Array, Array], gains: Array, near: Array) -> Array:
    """Tours by cheapest insertion, each around a rich site that the earlier ones passed by.

    By site: the best gain of those that begin there, of those that end there, and of all that visit it.
    """
    (worth, works, start), travel, n = sites, rules.travel, len(gains)
    found, order, bounds = np.zeros((n, 3)), np.empty(4 * MOST_STEPS, np.int64), np.empty(n)
    nearest, passed_by = np.empty(len(start)), gains.copy()
    for turn in range(N_TOURS):
        for other in near:
            bounds[other] = gains[other]
        for place in range(len(start)):
            nearest[place] = start[place]
        order[0], order[1], size, value, spent = rules.position, n, 2, 0.0, travel[rules.position, n]
        while size < len(order):
            site, top, where, price = -1, 0.0, 0, 0.0
            for other in near:
                if bounds[other] <= top * rules.prices[other, 1] * (size > 2):
                    continue
                cost, at = np.inf, 0
                for place in range(1, size):
                    added = (
                        travel[order[place - 1], other]
                        + travel[other, order[place]]
                        - travel[order[place - 1], order[place]]
                    )
                    cost, at = (added, place) if added < cost else (cost, at)
                cost = max(cost + rules.prices[other, 1], 1e-9 * rules.room)
                if spent + cost > rules.room:
                    bounds[other] = 0.0
                    continue
                if size > 2 and bounds[other] > top * cost:
                    bounds[other] = works[other] * saving(pairs, other, nearest, worth)
                merit = passed_by[other] if size == 2 and turn else bounds[other] / cost
                if merit > top:
                    site, top, where, price = other, merit, at, cost
            if site < 0:
                break
            for place in range(size, where, -1):
                order[place] = order[place - 1]
            passed_by[site] *= 0.5 * (size > 2)
            order[where], size, value, spent, bounds[site] = site, size + 1, value + bounds[site], spent + price, 0.0
            _serve(pairs, site, works[site], nearest)
        for place in range(1, size - 1):
            for column, counts in enumerate((place == 1, place == size - 2, True)):
                found[order[place], column] = max(found[order[place], column], value * counts)
    return found


@kernel
def _chains(
    rules: RouteRules, pairs: Pairs, sites: tuple[Array, Array, Array], gains: Array, firsts: Array, near: Array
) -> Array:
    """From each first site, go on greedily through what it newly links, or along the road.

    By first site: the density at each of `DEPTHS`, the whole chain's gain, and the gain of the sites around it.
    """
    (worth, works, start), n, tours = sites, len(gains), len(rules.travel) > 0
    found, nearest, bounds = np.zeros((len(firsts), len(DEPTHS) + 3)), np.empty(len(start)), np.empty(n)
    reach = np.empty(n)
    for row, site in enumerate(firsts):
        for other in near:
            bounds[other], reach[other] = gains[other], 1.0 * (len(rules.starts) == 0)
            if tours and rules.travel[site, other] + rules.travel[other, n] <= rules.room:
                for scale in range(2):
                    found[row, -1 - scale] += (
                        gains[other] / (1 + (8 + 16 * scale) * rules.travel[site, other] / rules.room) ** 2
                    )
        for place in range(len(start)):
            nearest[place] = start[place]
        here, value, spent, grew, reach[site] = rules.position, 0.0, 0.0, tours, 1.0
        for step in range(MOST_STEPS):
            value += reach[site] * works[site] * saving(pairs, site, nearest, worth)
            spent += reach[site] * (rules.prices[site, 1] + (rules.travel[here, site] if tours else 0.0))
            for depth in range(len(DEPTHS)):
                found[row, depth] = value / (spent + 1e-9 * rules.room) if step <= DEPTHS[depth] else found[row, depth]
            _serve(pairs, site, works[site], nearest)
            for head in rules.heads[rules.starts[site] : rules.starts[site + 1]] if len(rules.starts) else rules.heads:
                if not rules.linked[head]:
                    grew = True
                    found[row, -1 - min(step, 1)] += gains[head] * (reach[head] == 0 and step < 3 and not tours)
                    reach[head] += (1 - reach[head]) * reach[site] * works[site]
            for other in near if step == DEPTHS[-2] or not grew else near[:0]:  # It may go on from any linked site.
                reach[other] = max(reach[other], 1.0 * rules.linked[other])
            here, site, top, bounds[site] = site, -1, -1.0, -1.0
            for other in near:
                cost = rules.prices[other, 1] + (rules.travel[here, other] if tours else 0.0) + 1e-9 * rules.room
                back = rules.travel[other, n] if tours else 0.0
                if reach[other] > 0 <= bounds[other] > top * cost and spent + cost + back <= rules.room * (1 + 2e-9):
                    bounds[other] = works[other] * saving(pairs, other, nearest, worth)
                    if bounds[other] > top * cost:
                        site, top = other, bounds[other] / cost
            if site < 0:
                break
        found[row, len(DEPTHS)] = value
    return found


@shortlist_rows.register
def _shortlist(state: FacilityState) -> tuple[Array, Array, Array]:
    sites, gains, costs = state.problem.sites, state.gains(), state.costs()
    rules, legal = rules_of(state), np.flatnonzero(state.affordable())
    room, top = rules.room + 1e-200, gains.max() + 1e-200
    densities = gains / (costs + 1e-9 * room)
    near = np.flatnonzero((state.levels == 0) & (rules.tops > 0))
    near = near[np.argsort(-densities[near], kind="stable")[:MOST_SEEN]] if len(near) > MOST_SEEN else near
    given = (rules, sites.pairs, (sites.worth, sites.works, state.nearest), gains)
    tours = _tours(*given, near) if len(rules.travel) else np.zeros((len(gains), 3))
    actions = legal[np.lexsort((-densities[legal], -tours[legal, 0]))[: MOST_ROWS // (2 if len(rules.travel) else 1)]]
    chains = _chains(*given, actions, near)
    ends, gain, cost = np.column_stack([chains[:, len(DEPTHS)], tours[actions]]), gains[actions], costs[actions]
    near_best = np.clip(1 + 5 * (_shares(ends) - 1), 0, 1)
    way_back = rules.travel[:, -1] if len(rules.travel) else np.zeros(len(gains) + 1)
    home, back = way_back[rules.position], way_back[actions]
    by_detour = gain / (np.maximum(cost + back - home, 0) + 1e-9 * room)
    shares = _shares(np.column_stack([densities[actions], gain, by_detour, chains]))
    shares[:, 0] += near_best[:, 1]  # Training starts from this column.
    plain = [gain / top, sites.works[actions], cost / room, back / room, (back - home) / (cost + 1e-9 * room)]
    rows = np.column_stack([0 * gain, 1 + 0 * gain, shares, near_best, *np.clip(plain, -1, 1)])
    outlook, left = ends.max() / (state.problem.trivial_bound()[1] + 1e-200), room / (state.problem.budget + 1e-200)
    context = [outlook, left, gain.max() / top, home / room, cost.mean() / room, len(actions) / MOST_ROWS]
    return actions, rows.astype(np.float32), np.clip(context, 0, 1).astype(np.float32)


def _shares(columns: Array) -> Array:
    return np.asarray(columns / (columns.max(axis=0) + 1e-200))
