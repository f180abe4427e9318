"""The families' own recursions against the search that suits any problem, and the limits on their work."""

import numpy as np
import pytest
from helpers import build, exact_value, seeds, small_budget_allocation, small_items
from hypothesis import given
from own_problems import Roots

from submodgym import World, compare, exact_optimum
from submodgym.policies.exact import search, solver_of
from submodgym.policies.exact.search import StateSearch
from submodgym.problems.derived import log_states


def weighted(seed):
    rng = np.random.default_rng(seed)
    return build("BudgetAllocation", n_media=3, worth=rng.random(4), success=rng.random((3, 2)), budget=4)


def sure_cover(seed):
    rng = np.random.default_rng(seed)
    options = {"worth": rng.random(30), "costs": rng.uniform(1, 3, 6), "success": 1, "slots": 1, "budget": 6}
    return build("BudgetAllocation", graph=np.maximum(rng.random((6, 30)) < 0.3, np.tile(np.eye(6), 5)), **options)


@pytest.mark.parametrize(
    "small", [small_budget_allocation, weighted, sure_cover, small_items, lambda seed: Roots(seed, n=4)]
)
@given(seeds)
def test_a_recursion_values_every_action_as_the_search_does(small, seed):
    problem, rng = small(seed), np.random.default_rng(seed)
    ours, theirs, state = solver_of(problem), StateSearch(), problem.start()
    assert not isinstance(ours, StateSearch) and exact_value(problem, "optimal") == pytest.approx(
        exact_optimum(problem)
    )
    while not state.finished:
        assert ours.action_values(state) == pytest.approx(theirs.action_values(state))
        state.play(rng.choice(np.flatnonzero(state.legal())), World(seed))
    assert ours.met_chance >= theirs.met_chance


def test_three_media_and_thirty_slots_are_solved_for_every_episode():
    data = compare("BudgetAllocation", n_media=3, n_customers=5, budget=30, resample=True, episodes=4).to_dict()
    assert data["optimum"]["kind"] == "exact" and "optimal" in [row["name"] for row in data["agents"]]


def test_resampled_instances_that_are_costly_to_solve_get_bounds(monkeypatch):
    options = {"n_nodes": 4, "n_types": 2, "resample": True, "episodes": 3}
    work = solver_of(build("MaxKCut", n_nodes=4, n_types=2)).work
    monkeypatch.setattr("submodgym.evaluation.comparison.MOST_SOLVING", 2 * work)
    data = compare("MaxKCut", **options).to_dict()
    assert data["optimum"]["kind"] == "upper-bound" and data["could_tighten"]
    assert "optimal" not in [row["name"] for row in data["agents"]]
    for more in ({"tighten": True}, {"agents": ["optimal"]}):
        assert compare("MaxKCut", **options, **more).to_dict()["optimum"]["kind"] == "exact"


def test_the_search_counts_the_ways_in_which_one_cascade_can_run():
    """Among 12 nodes that are all joined, the first purchase alone has billions."""
    problem = build("Influence", graph=1 - np.eye(12), slots=1, success=0.3, budget=1)
    assert log_states(problem) < search.MOST_LOG_STATES
    assert search._solved(StateSearch(limit=1000), problem) is None
