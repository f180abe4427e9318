"""No ratio that a policy claims is ever violated, whatever the prices and the limits."""

import numpy as np
import pytest
from helpers import best_plan, build, chances, exact_value, seeds
from hypothesis import given, settings

import submodgym
from submodgym import Limit
from submodgym.policies.catalogue import POLICIES

AGENTS = [name for name, policy in POLICIES.items() if policy.family in (None, "lattice")]
FOR_A_SEARCH = ("ens", "kernel-greedy", "two-sided-greedy")
AGENTS = [*(name for name in AGENTS if name not in FOR_A_SEARCH), "density-greedy:skip=false"]


def campaign(seed):
    """Some or all of its prices are 0, and its worths differ widely."""
    rng = np.random.default_rng(seed)
    slots = rng.choice([1, 1, 2])
    success = chances(rng, (4, 3, slots), 0.5)
    success[0, 0, 0] = 0.5
    prices = [[0], [0], [1], [0, 1], [0, 0.5, 2]][rng.integers(5)]
    options = {"success": success, "worth": 10.0 ** rng.integers(0, 3, 3), "costs": rng.choice(prices, (4, slots))}
    has_limits = rng.random() < 0.6
    if has_limits:
        options["limits"] = [Limit([0, 1], 1, measure="count"), Limit("all", rng.integers(1, 3), measure="count")]
    return build("BudgetAllocation", budget=2, **options)


@pytest.mark.slow
@settings(max_examples=60)
@given(seeds)
def test_no_claimed_ratio_is_violated(seed):
    problem = campaign(seed)
    optimum = submodgym.exact_optimum(problem)
    for agent in map(submodgym.make_agent, AGENTS):
        claims = [] if agent.objection(problem) else [each for each in agent.guarantees(problem) if each.applies]
        for claim in claims:
            best = optimum if claim.against == "adaptive" else best_plan(problem)
            assert exact_value(problem, agent) >= claim.ratio * best - 1e-9, agent.name


def test_free_sites_are_ranked_by_their_gains():
    options = {"distances": np.where(np.eye(2), 0, 9), "radius": 1, "worth": [1, 100], "costs": 0}
    problem = build("FacilityLocation", limits=[Limit("all", 1, measure="count")], **options)
    assert exact_value(problem, "density-greedy") == 100


def test_greedy_that_stops_at_the_first_limit_claims_nothing():
    limits = [Limit([0], at_most=0, measure="count")]
    problem = build("BudgetAllocation", success=np.eye(2)[..., None], worth=[2, 1], limits=limits, budget=2)
    agent = submodgym.make_agent("density-greedy:skip=false")
    assert exact_value(problem, agent) == 0
    assert not any(claim.applies for claim in agent.guarantees(problem))
