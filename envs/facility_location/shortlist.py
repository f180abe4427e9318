"""The shortlist that networks choose from under links or travel: the most promising sites, and where each leads.

Shipped networks read these columns in this order, so any change needs a new feature version. Version 3 ranks the sites
by the rule `lookahead`, and adds its columns around the others.
"""

import numpy as np

from ...arrays import TINY, Array, shares_of_best
from ...problems.constraints.travel import travel_of
from ..observations.hooks import ShortlistForm
from ..observations.versions import WITH_RULES, version_read
from .chains import Chains, greedy_chains
from .lookahead import LEAST_COST, Lookahead
from .problem import FacilityLocation, FacilityState
from .prospects import (
    Constants,
    closeness,
    link_values,
    per_cost,
    rule_scores,
    start_of,
    thinned,
    tours_of,
)
from .tours import AS_FIRST

MOST_ROWS = 32  # Under travel, half as many sites are shown.
TUNED = Constants(depth=8, discount=1.0, share=0.25, density=0.25)  # Those of the town tasks' rules.
DEPTHS = (1, 2, 3, 5)  # Numbers of further sites, after which a chain's gain per cost is noted.
LINKING_STEPS = 3  # So many steps count towards the gain that a chain links.
STEEP_DISCOUNT = 24  # Per distance, as a share of the budget left.
GENTLE_DISCOUNT = 8

RULE_COLUMN = "score of lookahead / the best"
VALUE_COLUMNS = ("gain / the best value", "value one link ahead / the best value", "sites that it links / the most")
CONTEXT = (
    "best route's gain / all the worth",
    "remaining / budget",
    "highest gain shown / the highest of any site",
    "way home / remaining",
    "mean cost / remaining",
    "rows / 32",
)


def form_of(problem: FacilityLocation) -> ShortlistForm:
    """Name the columns. Two say how rich a site's surroundings are, and differ with the constraint."""
    travels = travel_of(problem) is not None
    if travels:
        surroundings = ("gain close by", "gain in the wider area")
    else:
        surroundings = ("gain that its chain links", "gain that it links")
    columns = [
        "density / the best, plus closeness of its tour",
        "gain / the best",
        "gain per detour / the best",
        *(f"chain's density after {depth} more / the best" for depth in DEPTHS),
        "chain's gain / the best",
        *(f"{name} / the best" for name in surroundings),
        "closeness of its chain",
        "closeness of the best tour that begins here",
        "closeness of the best tour that ends here",
        "closeness of the best tour through here",
        "gain / the highest of any site",
        "chance that it opens",
        "cost / remaining",
        "way home from here / remaining",
        "added way home / cost",
    ]
    if version_read() >= WITH_RULES:
        columns = [RULE_COLUMN, *columns, *VALUE_COLUMNS]
    return ShortlistForm(("stop", "legal", *columns), CONTEXT, MOST_ROWS // 2 if travels else MOST_ROWS)


def shortlist(state: FacilityState) -> tuple[Array, Array, Array]:
    """Return the sites shown, their features with shape (sites shown, columns), and the features of the state."""
    shows_rule = version_read() >= WITH_RULES
    start = start_of(state, heeds_limits=shows_rule)
    tours = tours_of(state, start)
    legal = np.flatnonzero(state.affordable())
    if shows_rule:
        values = link_values(state, start, TUNED)
        scores = rule_scores(state, start, values, tours, TUNED)
        order = np.argsort(-scores[legal], kind="stable")
    else:  # Sites that begin the best tours come first, and then those with the most gain per cost.
        order = np.lexsort((-per_cost(state, start, start.gains)[legal], -tours[legal, AS_FIRST]))
    shown = legal[order[: MOST_ROWS // 2 if len(start.rules.travel) else MOST_ROWS]]

    few = thinned(state, start)
    chains = greedy_chains(few, shown, not shows_rule)
    route_gains = np.column_stack([chains.gains.sum(axis=1), tours[shown]])
    columns = _route_columns(state, few, shown, chains, route_gains)
    if shows_rule:
        columns = [shares_of_best(scores[shown]), *columns, *_value_columns(state, start, shown, values)]
    rows = np.column_stack([np.zeros(len(shown)), np.ones(len(shown)), *columns])
    return shown, rows.astype(np.float32), _context(state, start, shown, route_gains.max())


def _ways_home(start: Lookahead) -> Array:
    """Return the way home from each site, and last from home itself. All are 0 without travel."""
    travel = start.rules.travel
    return travel[:, -1] if len(travel) else np.zeros(len(start.gains) + 1)


def _route_columns(
    state: FacilityState, start: Lookahead, shown: Array, chains: Chains, route_gains: Array
) -> list[Array]:
    """Return the columns that every version has. `route_gains` has the chain's gain, and then the tours' columns."""
    room = start.rules.room + TINY
    least_cost = LEAST_COST * room
    gain = start.gains[shown]
    cost = state.costs()[shown]
    ways_home = _ways_home(start)
    added_way = ways_home[shown] - ways_home[start.rules.position]
    detour = np.maximum(cost + added_way, 0)

    chain_densities = chains.gains.cumsum(axis=1) / (chains.costs.cumsum(axis=1) + least_cost)
    merits = [
        gain / (cost + least_cost),
        gain,
        gain / (detour + least_cost),
        chain_densities[:, DEPTHS],
        route_gains[:, 0],
        *_surroundings(start, shown, chains),
    ]
    shares = shares_of_best(np.column_stack(merits))
    route_closeness = closeness(route_gains)
    shares[:, 0] += route_closeness[:, 1 + AS_FIRST]
    plain = [
        gain / (start.gains.max() + TINY),
        start.works[shown],
        cost / room,
        ways_home[shown] / room,
        added_way / (cost + least_cost),
    ]
    return [shares, route_closeness, *np.clip(plain, -1, 1)]


def _surroundings(start: Lookahead, shown: Array, chains: Chains) -> list[Array]:
    """Return two measures of how rich each site's surroundings are.

    With links alone, they are the gains that its chain's next steps link, and that it links itself. Under travel, they
    sum the gains of the sites that could be visited on the way home, discounted steeply or gently with their distance.
    """
    rules = start.rules
    if len(rules.travel) == 0:
        return [chains.linked[:, 1:LINKING_STEPS].sum(axis=1), chains.linked[:, 0]]
    distances = rules.travel[np.ix_(shown, start.candidates)]
    is_on_way = distances + _ways_home(start)[start.candidates] <= rules.room
    gains = is_on_way * start.gains[start.candidates]
    shares = is_on_way * distances / (rules.room + TINY)
    return [(gains / (1 + discount * shares) ** 2).sum(axis=1) for discount in (STEEP_DISCOUNT, GENTLE_DISCOUNT)]


def _value_columns(state: FacilityState, start: Lookahead, shown: Array, values: Array) -> list[Array]:
    """Return the columns that tell how soon the rule's `values` are earned, and how many ways on a site opens."""
    rules = start.rules
    best_value = values[shown].max() + TINY
    near_values = link_values(state, start, TUNED._replace(depth=0))
    n_linked = np.zeros(len(shown))
    if len(rules.starts):
        n_unlinked_before = np.append(0, np.cumsum(~rules.linked[rules.heads]))
        n_linked = np.diff(n_unlinked_before[rules.starts])[shown]
    return [start.gains[shown] / best_value, near_values[shown] / best_value, shares_of_best(n_linked)]


def _context(state: FacilityState, start: Lookahead, shown: Array, best_route_gain: float) -> Array:
    """Return the features of the state, in the order of `CONTEXT`."""
    problem = state.problem
    room = start.rules.room + TINY
    context = [
        best_route_gain / (problem.trivial_bound()[1] + TINY),
        room / (problem.budget + TINY),
        start.gains[shown].max() / (start.gains.max() + TINY),
        _ways_home(start)[start.rules.position] / room,
        state.costs()[shown].mean() / room,
        len(shown) / MOST_ROWS,
    ]
    return np.asarray(np.clip(context, 0, 1), np.float32)
