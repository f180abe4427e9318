"""`local-search` against enumeration and published values, and `portfolio` against its members."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import (
    best_plan,
    build,
    exact_value,
    expected_after,
    real,
    seeds,
    small_budget_allocation,
    small_influence,
    small_items,
    small_power,
    small_sensors,
    small_topics,
    without_times,
)
from hypothesis import given, settings
from own_problems import Ladder, Roots

import submodgym
from submodgym import InputError, compare, exact_optimum, make_agent
from submodgym.policies import integer
from submodgym.policies.provable_plan import provable_plan

QUICK = "local-search:effort=0.1"


def searched(problem, agent=QUICK):
    state, rng = problem.start(), np.random.default_rng(0)
    return list(make_agent(agent).play(state, rng))


def cut(seed, n_types):
    return build("MaxKCut", n_nodes=6, degree=3, n_types=n_types, instance_seed=seed)


@pytest.mark.slow
@settings(max_examples=12)
@given(seeds)
def test_it_finds_the_best_plan_of_small_instances(seed):
    exact = (small_budget_allocation(seed), small_power(seed), small_sensors(seed), small_topics(seed, feedback=False))
    for problem in (*exact, cut(seed, 2 + seed % 2)):
        assert expected_after(problem.start(), searched(problem, "local-search")) == pytest.approx(best_plan(problem))


@pytest.mark.parametrize("seed", range(5))
def test_plans_found_on_samples_are_no_worse_than_their_start(seed):
    for problem in (small_influence(seed), small_topics(seed), Ladder(seed), Roots(seed), small_items(seed)):
        start = expected_after(problem.start(), provable_plan(problem.start()))
        assert exact_value(problem, QUICK) >= start - 1e-9


def test_it_leaves_a_greedy_trap_in_a_cascade():
    """The hub reaches most alone, but the two others reach all between them."""
    edges = [("hub", f"n{n}") for n in (0, 1, 2, 5, 6, 7)] + [("ab"[n // 5], f"n{n}") for n in range(10)]
    problem = build("Influence", graph=edges, slots=1, success=0.95, budget=2)
    assert "hub" in [problem.labels[action] for action in provable_plan(problem.start())]
    assert {problem.labels[action] for action in searched(problem)} == {"a", "b"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_it_nears_the_integer_optimum(seed):
    rng = np.random.default_rng(seed)
    cover = {"graph": rng.random((40, 80)) < 0.1, "success": 1, "slots": 1, "costs": rng.uniform(1, 2, 40)}
    knapsack = build("StochasticKnapsack", n_levels=1, n_items=30, instance_seed=seed)
    for problem in (
        build("PowerAllocation", instance_seed=seed),
        build("BudgetAllocation", budget=9, **cover),
        knapsack,
    ):
        value = (
            problem.start()
            .plan()
            .value_at(np.bincount(searched(problem, "local-search"), minlength=len(problem.labels)))
        )
        assert 0.995 * integer.optimum(problem) <= value <= integer.optimum(problem) + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(("name", "best_known"), [("G1", 11_624), ("G14", 3064), ("G22", 13_359), ("G70", 9595)])
def test_gset(name, best_known):
    problem = build("MaxKCut", graph=real(f"gset/{name}.txt"), n_types=2)
    sides = np.zeros(len(problem.labels), int)
    for action in searched(problem, "local-search"):
        sides[action // 2] = action % 2
    tails = np.repeat(np.arange(len(sides)), np.diff(problem.data.starts))
    assert 0.995 * best_known <= np.count_nonzero(sides[tails] != sides[problem.data.heads]) / 2 <= best_known


@pytest.mark.slow
@settings(max_examples=10)
@given(seeds)
def test_its_start_has_the_guarantee_that_it_claims(seed):
    for problem in (cut(seed, 2), cut(seed, 3), Roots(seed, n=6, n_levels=1), small_budget_allocation(seed)):
        (guarantee,) = make_agent("local-search").guarantees(problem)
        best = exact_optimum(problem) if problem.family.name != "lattice" else best_plan(problem)
        assert guarantee.against == "non-adaptive"
        assert expected_after(problem.start(), provable_plan(problem.start())) >= guarantee.ratio * best - 1e-9


@pytest.mark.parametrize("budget", [None, 3, [2, 1]])
def test_a_users_function_that_is_not_monotone(budget):
    weights = np.triu(np.random.default_rng(0).random((6, 6)), 1)

    def crossing(x):
        return float((weights * np.where((x[:, None] == 0) | (x == 0), 0.5, 1) * (x[:, None] != x)).sum())

    problem = submodgym.FunctionProblem(crossing, 6, 2, budget)
    assert compare(problem, [QUICK], episodes=2)[QUICK]["ratio"] == pytest.approx(1)


@pytest.mark.parametrize("name", ["BudgetAllocation", "SensorPlacement", "MaxKCut", "StochasticKnapsack", "Influence"])
def test_it_plans_anew_after_another_purchase(name):
    env, agent = gym.make(f"submodgym/{name}-v0"), make_agent("local-search:effort=0.01")
    env.reset(seed=0)
    agent.reset(env, seed=0)
    over = env.step(int(np.flatnonzero(env.unwrapped.state.legal())[-1]))[2]
    while not over:
        action = agent.act()
        assert env.unwrapped.action_masks()[action]
        over = env.step(action)[2]
    assert env.unwrapped.state.spent > 0.4 * env.unwrapped.problem.budget


def test_no_effort_leaves_the_provable_plan():
    problem = build("PowerAllocation")
    assert searched(problem, "local-search:effort=0") == provable_plan(problem.start())
    with pytest.raises(InputError, match="effort"):
        make_agent("local-search:effort=-1")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "loser"),
    [
        (lambda: build("AdaptivityGap", n_media=8), "nonadaptive-greedy"),
        (lambda: build("SensitiveTrap", budget=40), "sensitive-greedy"),
        (lambda: build("MaxKCut"), "randomized-greedy"),
        (lambda: Ladder(1, n=9, budget=6), "nonadaptive-greedy"),
    ],
)
def test_the_portfolio_avoids_a_member_that_loses(problem, loser):
    result = compare(problem(), ["portfolio", loser], episodes=60)
    (chosen,) = result["portfolio"]["chose"]
    assert chosen != loser and f"chose {chosen}" in " ".join(str(result).split())
    assert result.difference("portfolio", loser)[1] > 0


@pytest.mark.slow
def test_the_portfolio_plays_as_its_member_and_keeps_the_best_guarantees():
    options = {"n_media": 10, "n_customers": 100, "budget": 30, "episodes": 6}
    result = compare("BudgetAllocation", ["portfolio:effort=3000", "insensitive-greedy"], **options)
    row = result["portfolio:effort=3000"]
    (chosen,) = row["chose"]
    assert row["values"] == compare("BudgetAllocation", [chosen], **options)[chosen]["values"]
    ratios = [{g["against"]: g["ratio"] for g in each["guarantees"]} for each in (row, result["insensitive-greedy"])]
    assert ratios[0] == pytest.approx(ratios[1])
    in_two = compare("BudgetAllocation", ["portfolio:effort=3000", "insensitive-greedy"], jobs=2, **options)
    assert without_times(in_two) == without_times(result)


def test_the_portfolio_is_optimal_where_that_can_be_solved():
    row = compare(Roots(0, n=5), ["portfolio"], episodes=4)["portfolio"]
    assert row["chose"] == {"optimal": 1} and row["guarantees"][0]["ratio"] == 1


def test_the_portfolio_keeps_to_budgets_per_type():
    row = compare("SensorPlacement", ["portfolio"], episodes=2, budget=[3, 1, 1], n_steps=100)["portfolio"]
    assert row["apart"] is None and row["illegal_actions"] == 0 and "single-type" not in row["chose"]


class Lottery(submodgym.LatticeProblem):
    """One ticket is worth 100 on average, though few imagined worlds see it win. The other is worth 1."""

    broken_premise = None

    def start(self):
        return Tickets(self)


class Tickets(submodgym.LatticeState):
    def outcomes(self, action):
        return [(0.001, 1e5), (0.999, 0.0)] if action == 0 else [(1.0, 1.0)]

    def reveal(self, action, outcome):
        return outcome


def test_a_rare_prize_is_not_given_up_for_a_sure_small_one():
    state = Lottery(["rare", "sure"], slots=1, budget=1).start()
    assert list(make_agent("local-search").play(state, np.random.default_rng(0))) == [0]


def test_the_table_denies_no_guarantee_that_it_shows_and_calls_no_exact_gain_sampled():
    text = str(compare("StochasticKnapsack", ["portfolio:effort=1"], episodes=2, n_items=30, budget=40))
    assert "0.1106" in text and "No guarantee" not in text and "sampled" not in text
