"""Limits, links, travel and a target, alone and in pairs, against a brute force that shares none of their code."""

import itertools
import re
import tracemalloc

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import build, exact_value, expected_after, real
from test_constraints import MUST_OBEY

import submodgym
from submodgym import InputError, Limit, World
from submodgym.evaluation.bounds import deterministic_bounds
from submodgym.evaluation.planning.choices import instance
from submodgym.policies import routes
from submodgym.problems.derived import untouched

N, BUDGET = 5, 5
KINDS = ["limits", "links", "travel", "limits links", "limits travel", "links travel"]


class Case:
    """Element 0 is the start."""

    def __init__(self, family, kinds, seed, chance=False):
        rng, self.kinds, self.width, self.slots = np.random.default_rng(seed), kinds, 1, 1
        self.costs = rng.choice([0.5, 1, 1.5], N)
        self.name, options = {
            "lattice": (
                "BudgetAllocation",
                {"graph": rng.random((N, 3 if chance else 9)) < 0.4, "success": 0.6 if chance else 1},
            ),
            "items": ("StochasticKnapsack", {"values": np.sort(rng.uniform(1, 9, (N, 1 + chance)))}),
            "assignment": ("SensorPlacement", {"n_locations": N, "n_kinds": 2, "n_steps": 40, "instance_seed": seed}),
            "sites": (
                "FacilityLocation",
                {"sites": rng.random((N, 2)), "works": [1, 0.5, 0.7, 0.4, 1] if chance else 1},
            ),
        }[family]
        if family == "lattice":
            options["graph"][:, 0], self.slots = True, 1 + chance
            options["slots"] = self.slots
        options |= {"level_probs": [0.5, 0.5]} if family == "items" and chance else {}
        self.width, self.free = 1 + (family == "assignment"), build(self.name, **options, budget=99)
        self.options = options | {"costs": self.costs, "budget": BUDGET}
        self.use, self.links, self.ways = rng.integers(1, 4, N), rng.random((N, N)) < 0.4, rng.uniform(0.1, 1.5, (N, N))
        self.links[0, 1], self.has_start = True, kinds != "limits"
        np.fill_diagonal(self.ways, 0)
        if "limits" in kinds:
            limits = [
                Limit("odd", at_most=1, measure="count"),
                Limit("all", at_most=6, measure=self.use),
                Limit([2, 4], 2),
            ]
            self.options |= {"limits": limits, "groups": {1: "odd", 3: "odd"}}
        self.options |= {"links": self.links} if "links" in kinds else {}
        self.options |= {"travel": self.ways} if "travel" in kinds else {}
        self.options |= {"start": 0} if self.has_start else {}
        self.problem = build(self.name, **self.options)
        self.opening = [0] * int(untouched(self.problem).levels[0] > 0)

    def allows(self, actions):
        elements = [action // self.width for action in actions]
        paid = list(elements)
        if self.has_start and 0 in paid:
            paid.remove(0)
        ok = max(map(elements.count, elements), default=0) <= self.slots
        if "limits" in self.kinds:
            ok &= sum(e % 2 for e in paid) <= 1 and self.use[paid].sum() <= 6
            ok &= sum(self.costs[e] for e in paid if e in (2, 4)) <= 2
        if "links" in self.kinds:
            ok &= all(
                e in [0, *elements[:at]] or self.links[[0, *elements[:at]], e].any() for at, e in enumerate(elements)
            )
        way = sum(self.ways[pair] for pair in itertools.pairwise([0, *elements, 0])) * ("travel" in self.kinds)
        return ok and self.costs[paid].sum() + way <= BUDGET + 1e-9

    def plans(self, actions=None):
        actions = self.opening if actions is None else actions
        yield actions
        for action in range(N * self.width):
            if self.allows([*actions, action]):
                yield from self.plans([*actions, action])

    def best_plan(self):
        return max(expected_after(self.free.start(), plan) for plan in {tuple(sorted(plan)) for plan in self.plans()})


every_family = pytest.mark.parametrize("family", ["lattice", "items", "assignment", "sites"])
every_kind = pytest.mark.parametrize("kinds", KINDS)


@every_family
@every_kind
def test_masks_plans_optima_and_bounds_are_those_of_brute_force(family, kinds):
    for seed in range(3):
        case = Case(family, kinds, seed)
        best, plan, problem = case.best_plan(), submodgym.plan(case.name, **case.options), case.problem
        assert plan["value"] == pytest.approx(best) == submodgym.exact_optimum(problem)
        assert plan["spend"] <= BUDGET + 1e-9 and min(deterministic_bounds(problem).values()) >= best - 1e-9
        found = routes.searched(start := problem.start(), start.plan(), 1.0)
        assert case.allows(case.opening + found) and problem.feasible(found)
        assert expected_after(case.free.start(), case.opening + found) >= 0.9 * best
        for bought in itertools.islice(case.plans(), 0, None, 7):
            state = problem.start()
            for action in bought[len(case.opening) :]:
                state.play(action, World(0))
            assert state.legal().tolist() == [case.allows([*bought, a]) for a in range(problem.n_purchases)]


@pytest.mark.slow
@every_family
@every_kind
def test_every_general_agent_obeys_and_none_beats_the_optimum_or_a_bound(family, kinds):
    case = Case(family, kinds, 5, chance=True)
    optimum = submodgym.exact_optimum(case.problem)
    assert optimum <= min(deterministic_bounds(case.problem).values()) + 1e-9
    for name in MUST_OBEY:
        agent = submodgym.make_agent(
            {"rollout": "rollout:effort=20", "portfolio": "portfolio:effort=50"}.get(name, name)
        )
        agent.check(case.problem)
        assert name in ("optimal", "portfolio") or not any(each.applies for each in agent.guarantees(case.problem))
        state, bought = case.problem.start(), list(case.opening)
        for action in agent.play(state, np.random.default_rng(0)):
            state.play(action, World(3))
            assert case.allows(bought := [*bought, action])
    assert exact_value(case.problem, "density-greedy") <= optimum + 1e-9
    assert exact_value(case.problem, "optimal") == pytest.approx(optimum)
    plan, fixed = submodgym.plan(case.name, **case.options), exact_value(case.problem, "local-search")
    assert plan["ci95"][0] - (plan["value"] - plan["ci95"][0]) - 1e-9 <= optimum and plan["value"] >= 0.97 * fixed


def test_a_plan_skips_what_a_failure_leaves_unlinked():
    options = {"distances": np.where(np.eye(3), 0, 9), "radius": 1, "worth": [1, 0, 10], "works": [0.1, 0.25, 1]}
    options |= {"start": 0, "links": [(0, 1), (1, 2)], "budget": 2}
    plan = submodgym.plan("FacilityLocation", **options)
    assert [row["label"] for row in plan["purchases"]] == ["1", "2"] and plan["value"] == pytest.approx(3.5, abs=0.25)
    assert submodgym.exact_optimum(build("FacilityLocation", **options)) == 3.5
    assert submodgym.advise("FacilityLocation", [("1", "failed")], **options).purchases == []
    with pytest.raises(InputError, match="links rules it out"):
        submodgym.advise("FacilityLocation", [("2", "open")], **options)


@pytest.mark.parametrize("observation", ["state", "candidates", "flat", "graph"])
@pytest.mark.parametrize("family", ["lattice", "items", "assignment", "sites"])
def test_the_contract_holds_under_every_constraint(family, observation):
    case = Case(family, "limits links travel", 1, chance=True)
    name, options = f"submodgym/{case.name}-v0", case.options | {"observation": observation}
    env, envs = gym.make(name, **options), gym.make_vec(name, 2, **options)
    check_env(env.unwrapped, skip_render_check=True)
    (seen, info), batch = env.reset(seed=0), envs.reset(seed=0)[0]
    assert observation == "flat" or {"limits", "linked", "position", "way", "way_back"} <= seen.keys()
    while info["action_mask"][:-1].any():
        assert gym.utils.env_checker.data_equivalence(
            seen, next(iter(gym.vector.utils.iterate(envs.observation_space, batch)))
        )
        action = int(info["action_mask"].argmax())
        (seen, *_, info), batch = env.step(action), envs.step(np.array([action] * 2))[0]
        assert seen in env.observation_space


@pytest.mark.parametrize("seed", range(10))
def test_greedy_earns_half_on_a_matroid_and_claims_it_only_there(seed):
    rng = np.random.default_rng(seed)
    options = {"graph": rng.random((6, 5)) * (rng.random((6, 5)) < 0.5), "slots": 1, "budget": 3}
    nested = [Limit([0, 1, 2, 3], 2, measure="count"), Limit([0, 1], 1, measure="count")]
    problem, agent = build("BudgetAllocation", limits=nested, **options), submodgym.make_agent("gain-greedy")
    assert [g.ratio for g in agent.guarantees(problem)] == [0.5]
    assert exact_value(problem, agent) >= submodgym.exact_optimum(problem) / 2
    for other in ({"limits": [*nested, Limit([3, 4], 1)]}, {"limits": nested, "costs": [1, 2, 1, 1, 1, 1]}):
        assert not any(g.applies for g in agent.guarantees(build("BudgetAllocation", **options | other)))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("success", [1, 0.4])
def test_lower_limits_and_a_target_are_those_of_brute_force(seed, success):
    rng = np.random.default_rng(seed)
    costs, graph = (
        rng.choice([1, 16_666.67, 25_000, 33_333.33], 5),
        (rng.random((5, 12)) < 0.4) | np.eye(5, 12, dtype=bool),
    )
    options = {"graph": graph, "success": success, "slots": 2, "costs": costs, "budget": 120_000}
    least = costs[:2].sum()
    limits, free = (
        [Limit([0, 1], at_least=least), Limit([1, 2], at_most=3, measure="count")],
        build("BudgetAllocation", **options),
    )
    plans = [x for x in map(np.array, itertools.product(range(3), repeat=5)) if costs @ x <= 120_000]
    table = [
        (free.start().plan().value_at(x), costs @ x) for x in plans if costs[:2] @ x[:2] >= least and x[1] + x[2] <= 3
    ]
    assert submodgym.plan("BudgetAllocation", limits=limits, **options)["value"] == pytest.approx(max(table)[0])
    problem = submodgym.evaluation.planning.choices.instance("BudgetAllocation", options | {"limits": limits})
    assert min(deterministic_bounds(problem, plans=True).values()) >= max(table)[0] - 1e-9
    assert problem.feasible(routes.searched(problem.start(), problem.start().plan(), 1.0))
    target = 0.7 * max(table)[0]
    plan = submodgym.plan("BudgetAllocation", limits=limits, target=target, **options)
    assert (
        plan["spend"] == pytest.approx(min(spend for value, spend in table if value >= target)) == plan["least_spend"]
    )


def test_a_target_needs_no_budget_and_one_out_of_reach_is_refused():
    options = {"values": {"a": 5, "b": 7, "c": 2}, "costs": {"a": 4000, "b": 9000, "c": 1000}}
    plan = submodgym.plan("StochasticKnapsack", target=7, **options)
    assert (plan["spend"], plan["least_spend"]) == (5000, 5000) and "target of 7" in str(plan)
    with pytest.raises(InputError, match="any budget is 14"):
        submodgym.plan("StochasticKnapsack", target=15, **options)
    with pytest.raises(InputError, match="5,000 is 7"):
        submodgym.plan("StochasticKnapsack", target=8, budget=5000, **options)


def test_limits_that_clash_are_named_and_an_environment_has_no_lower_one():
    limits = [Limit([0, 1], at_most=2), Limit(2, at_most=1), Limit(0, at_least=3)]
    with pytest.raises(InputError, match=r"^the limit on 0 \+ 1 and the limit on 0 cannot all hold"):
        submodgym.plan("BudgetAllocation", n_media=4, limits=limits)
    with pytest.raises(InputError, match="plan or advise"):
        build("BudgetAllocation", limits=limits[2:])


def test_advice_meets_a_lower_limit_on_what_gains_nothing():
    options = {
        "graph": [("a", "x"), ("b", "x"), ("c", "y")],
        "success": 0.5,
        "budget": 3,
        "limits": [Limit("b", at_least=2)],
    }
    advice = submodgym.advise("BudgetAllocation", [("a", ["x"])], **options)
    assert advice.purchases == [("b", 0)]


def test_limits_groups_a_shortlist_and_a_plan_in_money_come_from_files(cli, saved):
    saved("medium,customer\nTV,a\nTV,b\nWeb,c\nMail,d\nMail,a\nPrint,e\n", "reach.csv")
    saved("Channel,Kind,Price,Hours\nTV,Old,$500,9\nWeb,New,$100,1\nMail,Old,$200,2\n", "prices.csv")
    saved('name,min,max,measure\nOld,,"$700",\nWeb,2,,count\nall,,13,Hours\n', "limits.csv")
    saved('Channel,Spend\nTV,"$1,000"\nWeb,$250\n', "mine.csv")
    line = "plan BudgetAllocation --graph reach.csv --success 0.5 --costs prices.csv --budget 2000 --json p.json"
    code, out, errors = cli(f"{line} --limits limits.csv --groups prices.csv::Kind --only TV Web Mail --given mine.csv")
    plan = submodgym.PlanResult.load("p.json")
    assert (
        code == 0
        and plan["groups"][0]["spend"] <= 700
        and plan["limits"][2]["used"] <= 13
        and plan["limits"][2]["binds"]
    )
    assert plan["given"]["spend"] == 1200 and "Web to 200" in errors and re.search("breaks the limit on Old", out)
    assert "Print is on the shortlist" in cli(f"{line} --only TV Print")[2] and "'Print' is missing" in cli(line)[2]


def test_a_start_need_not_be_an_element_and_the_way_back_is_paid():
    ways = [("Depot", "a", 1), ("Depot", "b", 2), ("a", "b", 1.5), ("Depot", "c", 9)]
    options = {"values": {"a": 1, "b": 2, "c": 9}, "costs": 1, "start": "Depot", "travel": ways, "budget": 7}
    plan = submodgym.plan("StochasticKnapsack", **options)
    assert (plan["value"], plan["spend"]) == (3, 6.5) and "The way back" in str(plan)
    assert submodgym.compare("StochasticKnapsack", "optimal", episodes=2, **options)["optimal"]["mean_cost"] == 6.5


def test_a_certificate_uses_the_limits():
    options = {"n_media": 30, "n_customers": 2000, "budget": 40, "limits": [Limit(list(range(10)), at_most=5)]}
    assert submodgym.plan("BudgetAllocation", **options)["certified_plan"] > 0.97


@pytest.mark.slow
@pytest.mark.parametrize(("name", "published"), [("eil51", 1668), ("berlin52", 1897)])
def test_published_tours(name, published):
    with open(real(f"oplib/{name}-gen2-50.oplib")) as file:
        text = file.read()
    points, scores = (
        np.array(re.findall(r"^\d+" + r" ([\d.]+)" * width + " *$", text, re.M), float) for width in (2, 1)
    )
    ways, budget = np.linalg.norm(points[:, None] - points, axis=2).round(), int(re.search(r"LIMIT *: (\d+)", text)[1])
    plan = submodgym.plan(
        "FacilityLocation", sites=points, radius=0, worth=scores, costs=0, start=0, travel=ways, budget=budget
    )
    tour = [0, *(int(row["label"]) for row in plan["purchases"]), 0]
    assert sum(ways[leg] for leg in itertools.pairwise(tour)) == plan["spend"] <= budget
    assert scores[tour[1:]].sum() == plan["value"] >= 0.995 * published


@pytest.mark.parametrize("limits", [None, [Limit([28, 29], at_least=1)]])
def test_a_sampled_plan_reaches_its_target_by_its_lower_limit(limits):
    plan = submodgym.plan("InfluenceMaximization", n_nodes=30, budget=6, effort=0.02, limits=limits, target=18)
    assert plan["ci95"][0] >= 18 and plan["least_spend"] <= plan["spend"] <= 3


@pytest.mark.parametrize("users", [np.arange(6.0)[:, None] * [1, 0], 50])
def test_a_start_among_stations_counts_in_the_value_and_in_the_bounds(users):
    options = {
        "stations": np.arange(6.0)[:, None] * [1, 0],
        "users": users,
        "radii": 0.6,
        "budget": 2,
        "start": 5,
        "links": 1,
    }
    plan, problem = submodgym.plan("PowerAllocation", **options), build("PowerAllocation", **options)
    assert [row["label"] for row in plan["purchases"]][-2:] == ["4", "3"]
    assert min(deterministic_bounds(problem, plans=True).values()) >= plan["value"] - 1e-9 > 2


@every_family
@every_kind
def test_the_second_check_refuses_what_brute_force_does(family, kinds):
    case, rng = Case(family, kinds, 1), np.random.default_rng(0)
    first = len(case.opening) * case.width
    plans = [rng.integers(first, N * case.width, rng.integers(1, 4)).tolist() for _ in range(150)]
    verdicts = [case.allows(case.opening + plan) for plan in plans]
    assert [case.problem.feasible(plan) for plan in plans] == verdicts and len(set(verdicts)) == 2


def test_a_limit_measures_a_column_of_a_data_frame():
    prices = pd.DataFrame({"channel": ["TV", "Web"], "cost": [3, 2], "hours": [5, 1]})
    options = {"graph": [("TV", "north", 0.5), ("Web", "east", 0.3)], "costs": prices, "slots": 3, "budget": 12}
    plan = submodgym.plan("BudgetAllocation", limits=[Limit("all", at_most=7, measure="hours")], **options)
    assert plan["value"] == pytest.approx(0.5 + 1 - 0.7**2) and plan["limits"][0]["used"] == 7


def test_ten_thousand_limits_take_little_memory_and_only_an_environment_refuses_them():
    n = 10_000
    values = np.random.default_rng(0).permutation(n) + 1.0
    limits = [Limit([item, (item + 1) % n], 1, measure="count") for item in range(n)]
    options = {"values": values, "budget": 3, "limits": limits}
    tracemalloc.start()
    try:
        problem = instance("StochasticKnapsack", options)
        state = problem.start()
        state.play(5, World(0))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 100e6  # A table of elements by limits would take 1.6 GB.
    assert np.flatnonzero(~state.affordable()).tolist() == [4, 5, 6]
    with pytest.raises(InputError, match="give fewer limits, or use plan or advise"):
        gym.make("submodgym/StochasticKnapsack-v0", **options)
