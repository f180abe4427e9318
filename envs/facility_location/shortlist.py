"""The shortlist that networks choose from under links or travel: the most promising sites, and where each leads.

Shipped networks read these columns in this order, so any change needs a new feature version.
"""

import numpy as np

from ...arrays import Array
from ...problems.constraints.route_rules import rules_of
from ..observations.hooks import ShortlistForm
from .chains import CHAIN_GAIN, DEPTHS, greedy_chains
from .lookahead import LEAST_COST, Lookahead
from .problem import FacilityState
from .tours import AS_FIRST, N_TOUR_COLUMNS, best_tours

MOST_ROWS = 32  # Under travel, half as many sites are shown.
MOST_CANDIDATES = 2_000  # Sites that a lookahead may take.
TINY = 1e-200  # It is added to divisors that may be 0.
SHARPNESS = 5  # A route's closeness to the best falls to 0 where it gains a fifth less.

CONTEXT = (
    "best route's gain / all the worth",
    "remaining / budget",
    "highest gain shown / the highest of any site",
    "way home / remaining",
    "mean cost / remaining",
    "rows / 32",
)


def _columns(first_surroundings: str, second_surroundings: str) -> tuple[str, ...]:
    """Name the columns. Two say how rich a site's surroundings are, and differ with the constraint."""
    return (
        "stop",
        "legal",
        "density / the best, plus closeness of its tour",
        "gain / the best",
        "gain per detour / the best",
        *(f"chain's density after {depth} more / the best" for depth in DEPTHS),
        "chain's gain / the best",
        f"{first_surroundings} / the best",
        f"{second_surroundings} / the best",
        "closeness of its chain",
        "closeness of the best tour that begins here",
        "closeness of the best tour that ends here",
        "closeness of the best tour through here",
        "gain / the highest of any site",
        "chance that it opens",
        "cost / remaining",
        "way home from here / remaining",
        "added way home / cost",
    )


LINKS_FORM = ShortlistForm(_columns("gain that its chain links", "gain that it links"), CONTEXT, MOST_ROWS)
TRAVEL_FORM = ShortlistForm(_columns("gain close by", "gain in the wider area"), CONTEXT, MOST_ROWS // 2)


def shortlist(state: FacilityState) -> tuple[Array, Array, Array]:
    """Return the sites shown, their features with shape (sites shown, columns), and the features of the state."""
    problem = state.problem
    rules = rules_of(state)
    gains = state.gains()
    costs = state.costs()
    room = rules.room + TINY
    least_cost = LEAST_COST * room
    densities = gains / (costs + least_cost)
    candidates = _densest(np.flatnonzero((state.levels == 0) & (rules.tops > 0)), densities)
    sites = problem.sites
    start = Lookahead(rules, sites.pairs, sites.worth, sites.works, state.nearest, gains, candidates)

    if len(rules.travel):
        tours = best_tours(start)
        way_home = rules.travel[:, -1]
        n_rows = MOST_ROWS // 2
    else:
        tours = np.zeros((len(gains), N_TOUR_COLUMNS))
        way_home = np.zeros(len(gains) + 1)
        n_rows = MOST_ROWS

    # Sites that begin the best tours come first, and then those with the most gain per cost.
    legal = np.flatnonzero(state.affordable())
    shown = legal[np.lexsort((-densities[legal], -tours[legal, AS_FIRST]))[:n_rows]]
    chains = greedy_chains(start, shown)
    route_gains = np.column_stack([chains[:, CHAIN_GAIN], tours[shown]])

    gain = gains[shown]
    cost = costs[shown]
    home_now = way_home[rules.position]
    home_after = way_home[shown]
    detour = np.maximum(cost + home_after - home_now, 0)
    top_gain = gains.max() + TINY
    plain_columns = [
        gain / top_gain,
        sites.works[shown],
        cost / room,
        home_after / room,
        (home_after - home_now) / (cost + least_cost),
    ]
    merits = np.column_stack([densities[shown], gain, gain / (detour + least_cost), chains])
    context = [
        route_gains.max() / (problem.trivial_bound()[1] + TINY),
        room / (problem.budget + TINY),
        gain.max() / top_gain,
        home_now / room,
        cost.mean() / room,
        len(shown) / MOST_ROWS,
    ]
    return shown, _rows(merits, route_gains, plain_columns), np.clip(context, 0, 1).astype(np.float32)


def _densest(sites: Array, densities: Array) -> Array:
    """Return the sites, or if they are too many, those with the most gain per cost."""
    if len(sites) <= MOST_CANDIDATES:
        return sites
    return np.asarray(sites[np.argsort(-densities[sites], kind="stable")[:MOST_CANDIDATES]])


def _rows(merits: Array, route_gains: Array, plain_columns: list[Array]) -> Array:
    """Scale the columns, and put them side by side after a column of zeros and a column of ones.

    `merits` begins with the gain per cost. `route_gains` has the chain's gain, and then the tours' columns.
    """
    shares = _shares_of_best(merits)
    closeness = np.clip(1 + SHARPNESS * (_shares_of_best(route_gains) - 1), 0, 1)
    # Training starts from the first share alone, so it also favours the sites that begin the best tours.
    shares[:, 0] += closeness[:, 1 + AS_FIRST]
    n_rows = len(merits)
    columns = [np.zeros(n_rows), np.ones(n_rows), shares, closeness, *np.clip(plain_columns, -1, 1)]
    return np.column_stack(columns).astype(np.float32)


def _shares_of_best(table: Array) -> Array:
    """Divide each column by its largest entry."""
    return np.asarray(table / (table.max(axis=0) + TINY))
