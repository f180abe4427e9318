"""A short rule for sites under links or travel, where the site that gains most may lead nowhere.

Under links, a site's score is its expected gain, plus its chance of opening times the best value among the sites that
it would link, per cost. Under travel, it is the gain of the best tour by cheapest insertion that begins there.
`envs/facility_location/prospects.py` has the formulas. The rule has no guarantee.
"""

from numpy.random import Generator

from ..arrays import Array
from ..envs.facility_location.problem import FacilityLocation, FacilityState
from ..envs.facility_location.prospects import Constants, link_values, rule_scores, start_of, tours_of
from ..problems.constraints.combined import has_links
from ..problems.constraints.travel import travel_of
from ..problems.problem import Problem
from .base import Actions
from .general import greedy


def lookahead(
    state: FacilityState,
    rng: Generator,
    *,
    depth: int = 2,
    discount: float = 0.7,
    share: float = 0.5,
    density: float = 0.0,
) -> Actions:
    """Try the site that gains most with the sites that it would link, or that begins the best tour."""
    constants = Constants(depth, discount, share, density)

    def scores(state: FacilityState) -> Array:
        start = start_of(state)
        values = link_values(state, start, constants)
        return rule_scores(state, start, values, tours_of(state, start), constants)

    return greedy(state, scores)


def objection(problem: Problem, **options: float) -> str | None:
    """Return why the policy cannot run on this problem, or None."""
    if isinstance(problem, FacilityLocation) and (has_links(problem) or travel_of(problem) is not None):
        return None
    return "it is for FacilityLocation with links or travel: use density-greedy or replan"
