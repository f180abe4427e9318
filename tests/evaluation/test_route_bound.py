"""The programme for links and travel never falls below the exact optimum, and branch and cut finds the best plan."""

import functools
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import build

import submodgym
from submodgym.envs.budget_allocation.problem import BudgetAllocation
from submodgym.envs.facility_location.problem import FacilityLocation, listed_pairs
from submodgym.evaluation.bounds import deterministic_bounds, routes
from submodgym.policies.finishing import finished
from submodgym.policies.plan_search import Found
from submodgym.policies.route_programme import branching, cuts, instance, relaxation
from submodgym.problems.constraints.base import Rows
from submodgym.problems.constraints.choices import Start
from submodgym.problems.constraints.combined import constrained, plan_space
from submodgym.problems.constraints.limits import Limits
from submodgym.problems.constraints.links import Links
from submodgym.problems.constraints.travel import Travel
from submodgym.problems.digraph import Digraph
from submodgym.problems.structures.facilities import Covering, Facilities

TOWNS = Path(__file__).parents[2] / "examples" / "data" / "towns.csv"
KINDS = ("covering", "median", "media")
MOVES = ("links", "travel", "both")


def facilities(covers, works, budget, costs=1.0, worth=None):
    """Return sites that cover the places in their rows of `covers`."""
    n_sites, n_places = np.shape(covers)
    worth = np.ones(n_places) if worth is None else worth
    pairs = listed_pairs(n_sites, *np.nonzero(covers))
    sites = Covering(pairs, worth, np.ones(n_places), np.array(works, float))
    return FacilityLocation(range(n_sites), sites, budget, costs)


def random_objective(rng, kind, n_sites, is_sure):
    """Return a problem without constraints, with one slot for each element."""
    n_places = 3 if kind == "media" and not is_sure else 6
    covers = rng.random((n_sites, n_places)) < 0.4
    covers[rng.integers(n_sites, size=n_places), np.arange(n_places)] = True
    worth = rng.integers(1, 9, n_places) * rng.choice([1.0, 0.37])
    costs = rng.choice([0.0, 0.5, 1.0, 1.3], n_sites)
    budget = rng.uniform(2, 7)
    chances = [1.0] if is_sure else [0.2, 0.5, 0.8, 1.0]
    if kind == "media":
        graph = Digraph(range(n_sites), range(n_places), *np.nonzero(covers))
        by_arc = rng.choice(chances, (covers.sum(), 1))
        return BudgetAllocation(graph, np.ones((1, 1)), by_arc, 1, budget, costs, worth=worth)
    works = rng.choice(chances, n_sites)
    if kind == "covering":
        return facilities(covers, works, budget, costs, worth)
    pairs = listed_pairs(n_sites, *np.nonzero(covers), rng.uniform(0, 1.2, covers.sum()))
    return FacilityLocation(range(n_sites), Facilities(pairs, worth, np.ones(n_places), works), budget, costs)


def random_ways(rng, n_sites, start):
    """Return ways that break the triangle inequality. They may differ by direction, and some are missing."""
    ways = rng.choice([0.0, 0.3, 0.7, 1.1, 3.0, np.inf], (n_sites + 1, n_sites + 1))
    if rng.random() < 0.5:
        ways = np.triu(ways) + np.triu(ways).T
    np.fill_diagonal(ways, 0)
    stops = [*range(n_sites), start]
    return ways[np.ix_(stops, stops)]


def random_problem(seed, kind, moves, is_sure, n_sites=5, has_least=False):
    rng = np.random.default_rng(seed)
    problem = random_objective(rng, kind, n_sites, is_sure)
    start = int(rng.choice([0, n_sites]))  # An element, or a depot.
    if start < n_sites:
        problem = constrained(problem.with_free([start]), Start([start]))
    if has_least or rng.random() < 0.3:
        counts = np.outer(rng.random(n_sites) < 0.5, np.arange(plan_space(problem).prices.shape[1]))
        row = Rows.one("some", counts, low=float(has_least), high=rng.integers(1, 3))
        problem = constrained(problem, Limits(row, plan_space(problem), ["some"]))
    if moves != "travel":
        is_arc = rng.random((n_sites + 1, n_sites + 1)) < 0.35
        is_arc[start, rng.integers(1, n_sites)] = True
        problem = constrained(problem, Links(problem, *np.nonzero(is_arc), [start]))
    if moves != "links":
        problem = constrained(problem, Travel(plan_space(problem), random_ways(rng, n_sites, start)))
    return problem


@functools.cache
def best_policy(seed, kind, moves, is_sure):
    return submodgym.exact_optimum(random_problem(seed, kind, moves, is_sure))


def shares_of_the_bound(kind, moves, is_sure, n_seeds):
    """Yield the exact optimum over the bound, for each random instance."""
    for seed in range(n_seeds):
        bound = routes.deterministic(random_problem(seed, kind, moves, is_sure))
        yield (best_policy(seed, kind, moves, is_sure) + 1e-9) / (bound + 1e-9)


@pytest.mark.parametrize("is_sure", [False, True])
@pytest.mark.parametrize("moves", MOVES)
@pytest.mark.parametrize("kind", KINDS)
def test_no_policy_passes_the_bound(kind, moves, is_sure):
    shares = list(shares_of_the_bound(kind, moves, is_sure, 25))
    assert max(shares) <= 1 + 1e-9
    assert np.median(shares) > 0.9


def _luck_on_every_arc(groups, passes):
    return np.where(groups.places[:, None] == cuts.TRIED, 1.0, groups.luck() * passes)


def _a_tried_site_must_open(groups, passes):
    return np.where(groups.chances > 0, np.minimum(groups.luck(), passes), groups.luck() * passes)


def _luck_of_one_site(groups):
    return groups.chances.max(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("owner", "name", "invalid", "kind", "moves"),
    [
        (cuts, "entry_weights", _luck_on_every_arc, "covering", "links"),
        (cuts, "entry_weights", _a_tried_site_must_open, "covering", "links"),
        (cuts.Groups, "luck", _luck_of_one_site, "covering", "travel"),
        (cuts.Groups, "luck", _luck_of_one_site, "media", "links"),
    ],
)
def test_the_random_instances_expose_an_invalid_cut(monkeypatch, owner, name, invalid, kind, moves):
    monkeypatch.setattr(owner, name, invalid)
    assert any(share > 1.001 for share in shares_of_the_bound(kind, moves, False, 25))


@pytest.mark.parametrize(
    ("arcs", "covering", "works", "expected"),
    [
        ([(0, 1), (1, 2), (2, 3), (3, 2), (2, 1)], [3], 0.5, 0.125),
        ([(0, 1), (1, 2), (1, 3), (2, 3), (3, 2)], [2, 3], 0.5, 0.375),
        ([(0, 1), (0, 2), (1, 3), (2, 3)], [3], 1.0, 1.0),
    ],
)
def test_the_bound_of_a_small_network(arcs, covering, works, expected):
    problem = facilities(np.isin(range(4), covering)[:, None], [1, 0.5, 0.5, works], budget=3)
    problem = constrained(problem.with_free([0]), Start([0]))
    problem = constrained(problem, Links(problem, *np.transpose(arcs), [0]))
    assert routes.deterministic(problem) == pytest.approx(expected)


def test_a_tour_that_can_try_one_pair_of_sites_has_that_pairs_luck():
    problem = facilities([[1, 0], [1, 0], [0, 1], [0, 1]], [0.5] * 4, budget=10)
    line = np.array([4, 4, -4, -4, 0.0])
    problem = constrained(problem, Travel(plan_space(problem), np.abs(line[:, None] - line)))
    assert routes.deterministic(problem) == pytest.approx(0.75, abs=0.1)
    assert routes.deterministic(problem) >= 0.75


@pytest.mark.parametrize("rounds", [1, 2, 4])
def test_any_round_gives_a_bound_though_arcs_are_left_out(monkeypatch, rounds):
    monkeypatch.setattr(relaxation, "FIRST_ARCS", 0)
    monkeypatch.setattr(relaxation, "MOST_NEW_ARCS", 1)
    monkeypatch.setattr(relaxation, "ROOT_ROUNDS", rounds)
    for is_sure in (False, True):
        assert max(shares_of_the_bound("covering", "travel", is_sure, 25)) <= 1 + 1e-9


def test_a_solve_that_is_cut_short_gives_a_bound(monkeypatch):
    monkeypatch.setattr(relaxation, "ROOT_WORK", 3 * relaxation.LEAST_SIZE)
    shares = list(shares_of_the_bound("median", "both", False, 25))
    assert min(shares) < 0.5
    assert max(shares) <= 1 + 1e-9


def legal_plans(problem):
    """Yield every legal order of purchases and its value, by playing them."""
    waiting = [(problem.start(), [])]
    while waiting:
        state, order = waiting.pop()
        if problem.feasible(order):
            yield order, state.value
        for action in np.flatnonzero(state.legal()).tolist():
            after = state.copy()
            after.play(action, submodgym.World(0))
            waiting.append((after, [*order, action]))


@pytest.mark.parametrize("has_least", [False, True])
@pytest.mark.parametrize("moves", MOVES)
def test_branch_and_cut_goes_from_the_worst_plan_to_the_best(monkeypatch, moves, has_least):
    monkeypatch.setattr(relaxation, "FIRST_ARCS", 2)
    n_improved = 0
    for seed, kind in zip(range(30), itertools.cycle(KINDS)):
        problem = random_problem(seed, kind, moves, True, n_sites=6, has_least=has_least)
        values = {tuple(order): value for order, value in legal_plans(problem)}
        if not values:
            continue
        worst = min(values, key=values.get)
        order, bound, closed = branching.branch_and_cut(problem, instance.route_instance(problem), list(worst), 1)
        assert closed
        assert values[tuple(order)] == pytest.approx(max(values.values())) == bound
        n_improved += tuple(order) != worst
    assert n_improved >= 5


def test_a_tour_is_illegal_if_the_direct_way_back_does_not_fit_at_a_stop():
    ways = np.full((4, 4), 50.0)
    ways[[3, 0, 1, 2], [0, 1, 2, 3]] = 1  # A cheap round, of which only the last stop has a cheap way back.
    ways[3, 2] = 1
    problem = facilities(np.eye(3), [1, 1, 1], budget=20)
    problem = constrained(problem, Travel(plan_space(problem), ways))
    assert routes.best_plan(problem) == pytest.approx(3)
    found = finished(problem, Found(np.zeros(3, int), "nothing", exact=False, order=[]), 1)
    assert (found.order, found.exact) == ([2], True)


def test_a_search_that_is_stopped_early_claims_only_its_bound():
    problem = build("FacilityLocation", sites=TOWNS, radius=9, budget=500, start="Ashford", links=15)
    found = finished(problem, Found(problem.start().levels, "nothing", exact=False, order=[]), 1e-9)
    assert not found.exact
    assert 145_310 <= found.at_most < math.inf


def test_nothing_is_branched_on_where_sites_can_fail():
    problem = random_problem(0, "covering", "links", is_sure=False)
    found = Found(problem.start().levels, "nothing", exact=False, order=[])
    assert finished(problem, found, 1) is found


def test_plan_proves_the_best_network_of_the_tutorial():
    result = submodgym.plan("FacilityLocation", sites=TOWNS, radius=9, budget=500, start="Ashford", links=15)
    assert (result["value"], result["exact"]) == (145_310, True)


def test_the_least_spend_of_a_tour_counts_its_ways():
    points = [(x, 0) for x in range(0, 200, 5)]
    options = {"sites": points, "radius": 0, "start": 0, "travel": 1, "costs": 1, "works": 0.9, "effort": 0.05}
    result = submodgym.plan("FacilityLocation", target=9.9, budget=200, **options)
    assert result["spend"] == pytest.approx(110)  # Ten stops, and 50 each way.
    assert 55 <= result["least_spend"] <= 110


def test_the_bound_is_left_out_of_a_quick_comparison_and_past_its_size(monkeypatch):
    assert "route programme" in deterministic_bounds(random_problem(0, "covering", "links", False))
    assert "route programme" not in deterministic_bounds(random_problem(0, "covering", "links", False), costly=False)
    monkeypatch.setattr(instance, "MOST_SITES", 2)
    assert "route programme" not in deterministic_bounds(random_problem(0, "covering", "links", False))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("StochasticKnapsack", {"n_items": 5, "budget": 12}),
        ("Recommendation", {"n_items": 5, "budget": 12}),
        ("PowerAllocation", {"stations": 5, "radii": [0.3], "costs": 1, "budget": 6}),
    ],
)
def test_where_a_purchase_reveals_prices_or_worth_only_plans_are_bounded(name, options):
    free = build(name, **options)
    space = plan_space(free)
    plan = free.start().plan()
    orders = [list(order) for length in range(6) for order in itertools.permutations(range(5), length)]
    for seed in range(5):
        problem = constrained(free, Travel(space, random_ways(np.random.default_rng(seed), 5, start=5)))
        legal = [space.levels_after(plan.levels, order) for order in orders if problem.feasible(order)]
        assert routes.deterministic(problem) is None
        assert 0 < max(map(plan.value_at, legal)) <= routes.best_plan(problem) + 1e-9
