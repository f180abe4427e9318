"""What each site leads to under links or travel: the scores of the rule `lookahead`, which the shortlist shows too.

Networks read these scores, so any change to them needs a new feature version.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Array, shares_of_best
from ...problems.constraints.limits import Limits
from ...problems.constraints.links import Links
from ...problems.constraints.route_rules import rules_of
from .lookahead import LEAST_COST, Lookahead
from .problem import FacilityState
from .tours import AS_FIRST, N_TOUR_COLUMNS, best_tours

MOST_CANDIDATES = 2_000  # Sites that a chain or a tour may take.
SHARPNESS = 5  # A route's closeness to the best falls to 0 where it gains a fifth less.
TIE_BREAK = 1e-6  # The least weight of the gain per cost, so that it ranks the sites that begin no good tour.


class Constants(NamedTuple):
    """The constants of `lookahead`. The first three are for links, and the last is for travel."""

    depth: int  # How often the value of an unlinked site is raised by its neighbours'.
    discount: float  # The factor on a raised value.
    share: float  # The share of a site's own gain in its raised value. Neighbours serve many of the same places.
    density: float  # The weight of a site's gain per cost, beside that of its tour.


def start_of(state: FacilityState, heeds_limits: bool = True) -> Lookahead:
    """Describe the state for a lookahead. Its candidates are the sites that may still be bought at some time."""
    rules = rules_of(state)
    gains = state.gains()
    is_candidate = (state.levels == 0) & (rules.tops > 0)
    for constraint in state.problem.constraints:
        if heeds_limits and isinstance(constraint, Limits):
            is_candidate &= constraint.allowed(state)
    candidates = np.flatnonzero(is_candidate)
    sites = state.problem.sites
    return Lookahead(rules, sites.pairs, sites.worth, sites.works, state.nearest, gains, candidates)


def per_cost(state: FacilityState, start: Lookahead, values: Array) -> Array:
    """Divide a value for each site by its cost. Free sites rank first, in the order of their values."""
    return np.asarray(values / (state.costs() + LEAST_COST * (start.rules.room + TINY)))


def thinned(state: FacilityState, start: Lookahead) -> Lookahead:
    """Keep at most `MOST_CANDIDATES` candidates: those with the most gain per cost."""
    if len(start.candidates) <= MOST_CANDIDATES:
        return start
    densities = per_cost(state, start, start.gains)[start.candidates]
    return start._replace(candidates=start.candidates[np.argsort(-densities, kind="stable")[:MOST_CANDIDATES]])


def tours_of(state: FacilityState, start: Lookahead) -> Array:
    """Return `best_tours`, with shape (sites, `N_TOUR_COLUMNS`). It is 0 without travel."""
    if len(start.rules.travel) == 0:
        return np.zeros((len(start.gains), N_TOUR_COLUMNS))
    return best_tours(thinned(state, start))


def link_values(state: FacilityState, start: Lookahead, constants: Constants) -> Array:
    """Return each site's expected gain, plus its chance of opening times the best value that it would link.

    The value v of an unlinked site starts as its gain. It is then raised, `depth` times or as often as the budget has
    room for, to discount * (share * gain + chance * the best v among its own unlinked neighbours). A site that costs
    more than their mean counts for so much less.
    """
    links = next((each for each in state.problem.constraints if isinstance(each, Links)), None)
    if links is None:
        return start.gains
    rules = start.rules
    prices = rules.prices[:, 1]
    is_wanted = np.zeros(len(prices), bool)
    is_wanted[start.candidates] = ~rules.linked[start.candidates]
    is_useful = is_wanted[links.heads] & (prices[links.tails] + prices[links.heads] <= rules.room)
    tails = links.tails[is_useful]
    heads = links.heads[is_useful]
    if len(heads) == 0:
        return start.gains

    usual_price = max(float(prices[heads].mean()), LEAST_COST * rules.room, TINY)
    thrift = usual_price / np.maximum(prices, usual_price)

    def onward(values: Array) -> Array:
        best = np.zeros(len(values))
        np.maximum.at(best, tails, (thrift * values)[heads])
        return np.asarray(start.works * best)

    values = start.gains
    later_tries = int(rules.room / usual_price) - 2  # After the site itself, and one that it links.
    for _ in range(min(constants.depth, later_tries)):
        values = np.maximum(values, constants.discount * (constants.share * start.gains + onward(values)))
    return np.asarray(start.gains + onward(values))


def closeness(route_gains: Array) -> Array:
    """Return 1 for the route that gains most in each column, and less for the others, down to 0."""
    return np.asarray(np.clip(1 + SHARPNESS * (shares_of_best(route_gains) - 1), 0, 1))


def rule_scores(state: FacilityState, start: Lookahead, values: Array, tours: Array, constants: Constants) -> Array:
    """Return the score that `lookahead` gives each site, from its `link_values` and its `tours_of`.

    With links alone, it is the value per cost, as a share of the best. Under travel, it is the closeness of the best
    tour that begins there, plus `density` times that share. It is 0 for a site that may not come next.
    """
    is_legal = state.affordable()
    densities = shares_of_best(is_legal * per_cost(state, start, values))
    if len(start.rules.travel) == 0:
        return densities
    return np.asarray(closeness(is_legal * tours[:, AS_FIRST]) + max(constants.density, TIE_BREAK) * densities)
