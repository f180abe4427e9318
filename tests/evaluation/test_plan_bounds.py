"""The bounds on the best plan against enumeration, and the costly bounds against the exact optimum."""

import copy
import itertools

import numpy as np
import pytest
from helpers import (
    best_plan,
    build,
    chances,
    expected_after,
    real,
    seeds,
    small_budget_allocation,
    small_digraph,
    small_influence,
    small_power,
    small_sensors,
    small_topics,
)
from hypothesis import given, settings
from own_problems import Ladder
from scipy import optimize

import submodgym
from submodgym import compare, exact_optimum
from submodgym.engine.coverage import members_of
from submodgym.evaluation.bounds import blocks, draw, dual, many_gains, mixed, tangents, top_gains
from submodgym.evaluation.bounds.dual import bound_near
from submodgym.evaluation.statistics import estimate
from submodgym.policies import integer
from submodgym.policies.provable_plan import provable_levels, provable_plan
from submodgym.problems.derived import structure_of
from submodgym.scripts.papers.hatano import early_exit


@given(seeds)
def test_tangents_bound_every_plan(seed):
    problem = small_budget_allocation(seed)
    assert tangents.best_plan(problem) >= best_plan(problem) - 1e-9


@pytest.mark.parametrize("success", [0.05, 0.5, 0.99, [0.01, 1.0]])
def test_tangents_are_close_for_small_and_large_chances(success):
    problem = build("BudgetAllocation", n_media=20, n_customers=400, slots=2, success=success, budget=8)
    plan = problem.start().plan().value_at(provable_levels(problem.start()))
    assert plan <= tangents.best_plan(problem) <= 1.06 * plan


def sure_instances(seed):
    rng = np.random.default_rng(seed)
    sure = np.round(chances(rng, (4, 6, 2), 0.3))
    sure[0, 0, 0] = 1
    graph, budget = small_digraph(rng, 5, 5) > 0, [2, [1, 1], [2, 0]][seed % 3]
    yield build("BudgetAllocation", success=sure, costs=rng.choice([0.5, 1, 2], (4, 2)), budget=3)
    yield build("Influence", graph=graph, success=[0, 1], costs=rng.choice([1, 2], (5, 2)), budget=3)
    yield build("TopicInfluence", success=graph[..., None] * np.array([1.0, seed % 2]), budget=budget)
    yield small_power(seed)
    yield small_topics(seed, feedback=False, budget=budget)
    yield build("StochasticKnapsack", n_items=8, n_levels=1, budget=40, instance_seed=seed)


@pytest.mark.slow
@settings(max_examples=10)
@given(seeds)
def test_integer_programming_finds_the_optimum(seed):
    for problem in sure_instances(seed):
        optimum = exact_optimum(problem)
        if optimum > 0:
            assert integer.optimum(problem) == pytest.approx(optimum)
        if problem.family.name != "items":
            assert dual.best_plan(problem) >= optimum - 1e-9


def test_a_plan_that_fits_only_within_the_solvers_tolerance_is_not_called_exact():
    problem = build("StochasticKnapsack", values=[5, 5, 6], costs=[0.50000002, 0.50000002, 0.9], n_levels=1, budget=1)
    assert exact_optimum(problem) == 6 <= integer.bound(problem) and integer.optimum(problem) in (None, 6)


def test_open_nodes_still_give_a_bound(monkeypatch):
    options = {"graph": np.random.default_rng(0).random((40, 120)) < 0.12, "success": 1, "slots": 1, "budget": 4}
    best = max(options["graph"][list(media)].any(axis=0).sum() for media in itertools.combinations(range(40), 4))
    monkeypatch.setattr(integer, "FEWEST_NODES", 1)
    assert best <= integer.bound(build("BudgetAllocation", **options)) <= 1.25 * best


def test_the_dual_near_a_plan_is_just_above_its_linear_programme():
    problem = build("Influence", n_nodes=30, slots=1, success=0.2, budget=4)
    cover = structure_of(problem).sampled_cover(1, 0)
    covers = np.zeros((len(cover.weights), 30))
    for node in range(30):
        covers[members_of(cover, node, 0), node] = 1
    kinds, counts = np.unique(covers, axis=0, return_counts=True)
    rows = np.block([[-kinds, np.eye(len(kinds))], [np.ones(30), np.zeros(len(kinds))]])
    worth = np.append(np.zeros(30), counts * cover.weights[0])
    best = -optimize.linprog(-worth, rows, [0] * len(kinds) + [4], bounds=(0, 1)).fun
    assert best - 1e-6 <= bound_near(problem, cover, provable_levels(problem.start())) <= 1.01 * best


@pytest.mark.parametrize("seed", range(4))
def test_plan_certificates_against_enumeration(seed):
    problems = (small_budget_allocation(seed), small_power(seed, clustered=True), small_influence(seed), Ladder(seed))
    for problem in (*problems, small_topics(seed, budget=[1, 1]), small_topics(seed, budget=2, feedback=False)):
        agent = "k-greedy" if problem.family.name == "assignment" else "nonadaptive-greedy"
        if (best := best_plan(problem)) == 0:
            continue
        data = compare(problem, [agent, "random"], episodes=40, seed=seed).to_dict()
        planned, adaptive = data["agents"]
        # A sampled limit fails in one run of 40, and then by less than a standard error, which is under 0.2% here.
        slack = 0.002 if problem.sampled else 1e-9
        assert data["best_plan"]["ci95"][1] >= best * (1 - slack)
        true_share = expected_after(problem.start(), provable_plan(problem.start())) / best
        assert 0.4 < planned["certified_plan"] <= min(true_share + 2 * slack, planned["ratio_plan"])
        assert adaptive["ratio_plan"] is adaptive["certified_plan"] is None


def test_the_plans_certificate_does_not_depend_on_the_episodes():
    options = {"n_nodes": 40, "slots": 2, "success": 0.1, "budget": 5}
    few, many = (compare("Influence", ["nonadaptive-greedy"], episodes=n, **options).to_dict() for n in (2, 30))
    assert few["best_plan"] == many["best_plan"] and "samples" in few["best_plan"]["method"]
    assert few["agents"][0]["certified_plan"] == many["agents"][0]["certified_plan"] > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(("file", "options"), [("wiki-Vote.txt", {}), ("NetHEPT.txt", {"weight": "weight"})])
def test_fifty_seeds_are_certified_on_real_graphs(file, options):
    options = {"graph": real(file), "slots": 1, "budget": 50} | (options or {"success": "weighted-cascade"})
    result = compare("Influence", ["nonadaptive-greedy"], episodes=2, tighten=False, **options)
    assert result["nonadaptive-greedy"]["certified_plan"] >= 0.97


def test_an_agent_that_adapts_but_says_otherwise_gets_no_share_of_the_best_plan():
    class Boastful(submodgym.Agent):
        name, planned = "boastful", True

        def play(self, state, rng):
            return submodgym.make_agent("sensitive-greedy").play(state, rng)

    with pytest.warns(UserWarning, match="earns more than any plan can"):
        row = compare("AdaptivityGap", [Boastful()], episodes=300, n_media=6)["boastful"]
    assert row["certified_plan"] is None and row["certified"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_mixed_bound_is_above_the_optimum(seed):
    one_slot = {"success": 0.5, "costs": [1, 1, 2, 1], "slots": 1, "samples": 500}
    for problem in (small_influence(seed, **one_slot), small_topics(seed, budget=[1, 1], samples=500)):
        for weight in mixed.WEIGHTS:
            mean, _, high = estimate([draw(problem, key, ("mixed", weight)).value for key in range(200)])
            assert mean + 2 * (high - mean) >= exact_optimum(problem) - 1e-9  # Four standard errors.


def test_the_mixed_bound_is_not_used_with_several_slots():
    assert not mixed.applies(small_influence(0, success=[0.5, 1], costs=1))


@pytest.mark.slow
def test_the_mixed_bound_on_the_dolphins():
    options = {"graph": real("dolphins.mtx"), "slots": 1, "success": 0.15, "budget": 5}
    optimum = compare("Influence", ["random"], episodes=200, **options).to_dict()["optimum"]
    assert optimum["method"] == "mixed" and 20.4 < optimum["value"] < 27  # 26.3, with a standard error of 0.15.


@given(seeds)
def test_many_top_gains_lie_above_the_optimum(seed):
    problem = small_sensors(seed)
    assert many_gains.deterministic(problem) >= exact_optimum(problem)


def test_many_top_gains_where_bits_are_sums_of_others():
    bits = np.indices((2, 2, 2)).reshape(3, -1).T
    problem = build("SensorPlacement", readings=bits @ bits[1:].T % 2, budget=3)
    assert many_gains.deterministic(problem) == pytest.approx(3, rel=1e-5) == exact_optimum(problem)


def test_many_top_gains_beat_one():
    problem = build("SensorPlacement")
    assert many_gains.deterministic(problem) < 0.9 * top_gains.deterministic(problem)


def plain(problem):
    """The same instance, with nothing but what a user's own problem must give."""

    class Plain(type(problem)):
        has_online_bound = False

        def trivial_bound(self):
            return None

    other = copy.copy(problem)
    object.__setattr__(other, "__class__", Plain)
    return other


@given(seeds)
def test_block_gains_bound_several_slots(seed):
    for problem in (Ladder(seed), plain(small_budget_allocation(seed))):
        assert blocks.deterministic(problem) >= exact_optimum(problem) - 1e-9
        assert blocks.best_plan(problem) >= best_plan(problem) - 1e-9


@pytest.mark.parametrize("options", [{"graph": np.eye(2), "success": [0.5, 1], "budget": 2}, early_exit()])
def test_block_gains_where_leaving_a_block_early_pays(options):
    problem = plain(build("BudgetAllocation", **options))
    assert (
        blocks.best_plan(problem) < exact_optimum(problem) <= blocks.deterministic(problem) < 2 * exact_optimum(problem)
    )


@pytest.mark.slow
def test_a_users_large_lattice_is_certified():
    data = compare(Ladder(0, n=14, slots=3, budget=10), ["insensitive-greedy"], episodes=50).to_dict()
    assert data["optimum"]["method"] == "block gains" and data["agents"][0]["certified"] > 0.3


def test_costly_bounds_run_when_agents_are_named_or_when_asked_for(cli):
    options = {"n_locations": 12, "n_steps": 200, "episodes": 2, "budget": 6}
    quick, asked = (compare("SensorPlacement", tighten=tighten, **options) for tighten in (None, True))
    named = compare("SensorPlacement", ["k-greedy"], **options)
    assert "--tighten" in str(quick) and "--tighten" not in str(asked)
    assert named.to_dict()["optimum"] == asked.to_dict()["optimum"]
    assert asked["k-greedy"]["certified"] > quick["k-greedy"]["certified"]
    line = "compare PowerAllocation --agents random --episodes 2 --stations 8 --budget 9"
    assert "integer programming" in cli(line)[1] and "integer programming" not in cli(line, "--no-tighten")[1]


def test_the_best_value_found_stands_beside_the_bound():
    result = compare("MaxKCut", ["random", "randomized-greedy"], episodes=5)
    best = max(result["randomized-greedy"]["values"])
    assert result.to_dict()["best_found"] == {"agent": "randomized-greedy", "value": best}
    assert f"The best found is {best:.1f} (randomized-greedy)" in " ".join(str(result).split())


def test_feedback_does_not_change_the_best_plan_of_sensors():
    options = {"n_locations": 5, "n_steps": 40, "budget": 2, "episodes": 2}
    blind, seeing = (compare("SensorPlacement", ["k-greedy"], feedback=on, **options).to_dict() for on in (False, True))
    assert seeing["best_plan"]["value"] == pytest.approx(blind["optimum"]["value"])
    assert seeing["best_plan"]["kind"] == "exact"
