"""What a network reads of facility location under links or travel. Changing a column needs a new feature version."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel
from ...engine.routes import Rules
from ..facilities import Pairs, saving
from ..routing import rules_of

MOST_ROWS, MOST_STEPS, MOST_SEEN = 32, 24, 2_000  # Purchases shown, steps of a chain, and sites that it may take.
DEPTHS = (1, 2, 3, 5)  # Further sites, after which a chain's density is noted.
N_COLUMNS, N_CONTEXT = 17, 5


@kernel
def _chains(
    rules: Rules, pairs: Pairs, sites: tuple[Array, Array, Array], gains: Array, firsts: Array, near: Array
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
        here, value, spent, reach[site] = rules.position, 0.0, 0.0, 1.0
        for step in range(MOST_STEPS):
            value += reach[site] * works[site] * saving(pairs, site, nearest, worth)
            spent += reach[site] * (rules.prices[site, 1] + (rules.travel[here, site] if tours else 0.0))
            for depth in range(len(DEPTHS)):
                found[row, depth] = value / (spent + 1e-9 * rules.room) if step <= DEPTHS[depth] else found[row, depth]
            for arc in range(pairs.starts[site], pairs.starts[site + 1]):
                place = pairs.heads[arc] if len(pairs.heads) else arc - pairs.starts[site]
                nearest[place] -= works[site] * max(nearest[place] - pairs.distances[arc], 0.0)
            for head in rules.heads[rules.starts[site] : rules.starts[site + 1]] if len(rules.starts) else rules.heads:
                if not rules.linked[head]:
                    found[row, -1 - min(step, 1)] += gains[head] * (reach[head] == 0 and step < 3 and not tours)
                    reach[head] += (1 - reach[head]) * reach[site] * works[site]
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


def shortlist(state: Any) -> tuple[Array, Array, Array]:
    sites, gains, costs = state.problem.sites, state.gains(), state.costs()
    rules, legal = rules_of(state), np.flatnonzero(state.affordable())
    room, top = rules.room + 1e-200, gains.max() + 1e-200
    densities = gains / (costs + 1e-9 * room)
    actions = legal[np.argsort(-densities[legal], kind="stable")[:MOST_ROWS]]
    near = np.flatnonzero((state.levels == 0) & (rules.tops > 0))
    near = near[np.argsort(-densities[near], kind="stable")[:MOST_SEEN]] if len(near) > MOST_SEEN else near
    chains = _chains(rules, sites.pairs, (sites.worth, sites.works, state.nearest), gains, actions, near)
    home, back = (
        (rules.travel[rules.position, -1], rules.travel[actions, -1]) if len(rules.travel) else (0.0, 0 * actions)
    )
    gain, cost = gains[actions], costs[actions]
    shares = np.column_stack(
        [densities[actions], gain, gain / (np.maximum(cost + back - home, 0) + 1e-9 * room), chains]
    )
    plain = [gain / top, sites.works[actions], cost / room, back / room, (back - home) / (cost + 1e-9 * room)]
    rows = np.column_stack([0 * gain, 1 + 0 * gain, shares / (shares.max(axis=0) + 1e-200), *np.clip(plain, -1, 1)])
    context = [
        room / (state.problem.budget + 1e-200),
        gain.max() / top,
        home / room,
        cost.mean() / room,
        len(actions) / MOST_ROWS,
    ]
    return actions, rows.astype(np.float32), np.clip(context, 0, 1).astype(np.float32)
