"""A constraint that has only `allowed` and `feasible` works everywhere, or is refused by name."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from helpers import build, expected_after
from test_constraints import MUST_OBEY, InOrder, purchases

import submodgym
from submodgym import Constraint, InputError, Limit


class NotBoth(Constraint):
    """No two elements of any pair."""

    def __init__(self, pairs, width=1):
        self.pairs, self.width = pairs, width

    def allowed(self, state):
        mask = np.ones(len(state.levels), bool)
        for one, other in self.pairs:
            mask[one] &= state.levels[other] == 0
            mask[other] &= state.levels[one] == 0
        return np.repeat(mask, self.width)

    def feasible(self, purchases):
        elements = {action // self.width for action in purchases}
        return not any({one, other} <= elements for one, other in self.pairs)


def instance(family, seed):
    rng = np.random.default_rng(seed)
    name, options = {
        "sure": ("StochasticKnapsack", {"values": rng.integers(1, 9, 5), "costs": rng.integers(1, 3, 5)}),
        "items": ("StochasticKnapsack", {"values": np.sort(rng.uniform(1, 9, (5, 2))), "level_probs": [0.5, 0.5]}),
        "lattice": ("BudgetAllocation", {"success": rng.random((5, 3, 2))}),
        "assignment": ("SensorPlacement", {"readings": rng.integers(0, 2, (12, 5, 2))}),
    }[family]
    return name, options | {"budget": 3}, NotBoth([(0, 1), (1, 2), (3, 4)], 2 if family == "assignment" else 1)


every_family = pytest.mark.parametrize("family", ["sure", "items", "lattice", "assignment"])


@every_family
@pytest.mark.parametrize("seed", range(3))
def test_the_plan_is_that_of_brute_force(family, seed):
    name, options, constraint = instance(family, seed)
    free = build(name, **options)
    every = (itertools.combinations_with_replacement(range(free.n_purchases), size) for size in range(4))
    plans = [list(plan) for plan in itertools.chain(*every) if constraint.feasible(plan) and free.feasible(list(plan))]
    best = max(expected_after(free.start(), plan) for plan in plans)
    result = submodgym.plan(name, constraints=[constraint], **options)
    assert result["value"] == pytest.approx(best) and result["exact"]
    optimum = submodgym.exact_optimum(build(name, constraints=[constraint], **options))
    assert best - 1e-9 <= optimum <= submodgym.exact_optimum(free) + 1e-9


@pytest.mark.slow
@every_family
def test_every_general_agent_obeys_and_a_papers_policy_refuses_by_name(family):
    name, options, constraint = instance(family, 0)
    problem = build(name, constraints=[constraint], **options)
    for agent in MUST_OBEY:
        brief = {"rollout": "rollout:effort=20", "portfolio": "portfolio:effort=50"}.get(agent, agent)
        assert constraint.feasible(purchases(submodgym.make_agent(brief), problem, 1))
    result = submodgym.compare(name, constraints=[constraint], episodes=10, **options).to_dict()
    assert {"optimal", "density-greedy"} <= {row["name"] for row in result["agents"]}
    proven = {"lattice": "insensitive-greedy", "assignment": "k-greedy"}.get(family, "crs")
    with pytest.raises(InputError, match="does not know of NotBoth"):
        submodgym.compare(name, proven, constraints=[constraint], **options)


KNAPSACK = {"values": [1, 2, 9, 8], "costs": 1, "budget": 3}


def test_a_mask_that_grows_gives_the_true_optimum_in_plan_advise_and_the_env():
    options = KNAPSACK | {"constraints": [InOrder()]}
    result = submodgym.plan("StochasticKnapsack", **options)
    assert (result["value"], result["exact"]) == (12, True)
    assert submodgym.advise("StochasticKnapsack", next=3, **options).actions == [0, 1, 2]
    assert submodgym.plan("StochasticKnapsack", target=3, **options)["spend"] == 2
    assert gym.make("submodgym/StochasticKnapsack-v0", **options).reset(seed=0)[1]["action_mask"].tolist()[:2] == [1, 0]
    masks = gym.make_vec("submodgym/StochasticKnapsack-v0", 2, **options).reset(seed=0)[1]["action_mask"]
    assert masks.tolist() == [[1, 0, 0, 0, 1]] * 2
    with pytest.raises(InputError, match="does not keep to order"):
        submodgym.plan("StochasticKnapsack", given=["2"], **options)


def test_a_large_instance_is_searched_and_not_called_exact():
    values = np.random.default_rng(0).uniform(1, 9, 60)
    ranked = np.argsort(-values)
    pairs = list(zip(ranked[0::2], ranked[1::2], strict=True))
    result = submodgym.plan("StochasticKnapsack", values=values, budget=8, constraints=[NotBoth(pairs)])
    assert result["value"] == pytest.approx(values[ranked[0:16:2]].sum()) and not result["exact"]
    assert result["certified_plan"] == pytest.approx(result["value"] / values[ranked[:8]].sum())
    idle = NotBoth([tuple(ranked[-2:])])
    assert submodgym.plan("StochasticKnapsack", values=values, budget=8, constraints=[idle])["exact"]


def test_it_combines_with_a_lower_limit_and_with_travel():
    options = {"values": [0, 9, 8, 1], "costs": 1, "constraints": [NotBoth([(1, 3)])]}
    result = submodgym.plan("StochasticKnapsack", budget=2, limits=[Limit(3, at_least=1)], **options)
    assert result["value"] == 9 and {row["label"] for row in result["purchases"]} == {"2", "3"}
    result = submodgym.plan("StochasticKnapsack", budget=9, start=0, travel=1 - np.eye(4), **options)
    assert (result["value"], result["spend"]) == (17, 5)


class Toll(InOrder):
    def costs(self, state):
        return np.full(len(state.levels), 0.5)

    def observation(self, state):
        return {"tolls": (np.array([np.count_nonzero(state.levels)], np.int32), 4)}


def test_it_may_add_a_cost_and_an_observation():
    result = submodgym.plan("StochasticKnapsack", constraints=[Toll()], **KNAPSACK)
    assert (result["value"], result["spend"]) == (3, 3)
    env = gym.make("submodgym/StochasticKnapsack-v0", constraints=[Toll()], **KNAPSACK)
    env.reset(seed=0)
    assert env.step(0)[0]["tolls"].tolist() == [1] and env.unwrapped.state.spent == 1.5
    assert env.step(1)[2]
    with pytest.raises(InputError, match=r"spends 4\.5"):
        submodgym.plan("StochasticKnapsack", constraints=[Toll()], given=["0", "1", "2"], **KNAPSACK)


class StopAfterLuck(Constraint):
    def allowed(self, state):
        return np.full(len(state.levels), state.value < 5)

    def feasible(self, purchases):
        return True


class WithStop(InOrder):
    def allowed(self, state):
        return np.ones(len(state.levels) + 1, bool)


def test_a_constraint_that_cannot_work_is_refused_by_name():
    lucky = {"values": [[1, 9]] * 2, "level_probs": [0.5, 0.5], "budget": 2, "constraints": [StopAfterLuck()]}
    assert submodgym.exact_optimum(build("StochasticKnapsack", **lucky)) == 7.5
    with pytest.raises(InputError, match="StopAfterLuck bars"):
        submodgym.plan("StochasticKnapsack", **lucky)
    with pytest.raises(InputError, match=r"order\.allowed gives the shape \(5,\)"):
        submodgym.plan("StochasticKnapsack", constraints=[WithStop()], **KNAPSACK)
    with pytest.raises(InputError, match="give a list of"):
        submodgym.plan("StochasticKnapsack", constraints=[InOrder], **KNAPSACK)
