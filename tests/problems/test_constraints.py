"""Every agent obeys a constraint or refuses it by name, as a second, plain check of its purchases shows."""

import numpy as np
import pytest
from helpers import build, small_budget_allocation, small_influence, small_items, small_sensors, small_topics

import submodgym
from submodgym.agents.factory import NAMES
from submodgym.problems.constraints.choices import Exclude, first_gains
from submodgym.problems.constraints.combined import budget_constraint, constrained

SMALL = [small_budget_allocation, small_influence, small_items, small_topics, small_sensors]
MUST_OBEY = (
    "random",
    "gain-greedy",
    "density-greedy",
    "optimal",
    "rollout",
    "local-search",
    "replan",
    "portfolio",
    "learned",
)


def purchases(agent, problem, seed):
    state, bought = problem.start(), []
    for action in agent.play(state, np.random.default_rng(seed)):
        state.play(action, submodgym.World(seed))
        bought.append(action)
    assert state.spent <= problem.budget + 1e-9
    return bought


@pytest.mark.parametrize("small", SMALL)
@pytest.mark.parametrize("name", NAMES)
def test_an_agent_obeys_an_exclusion_or_refuses_it(name, small):
    agent = submodgym.make_agent({"rollout": "rollout:effort=30", "portfolio": "portfolio:effort=100"}.get(name, name))
    for seed in range(3):
        free = small(seed)
        favourite = free.element_of(int(first_gains(free).argmax()))
        constraint = Exclude(np.arange(len(free.labels)) == favourite, free.n_purchases // len(free.labels))
        problem = constrained(free, constraint)
        if (objection := agent.objection(problem)) is None:
            assert constraint.feasible(purchases(agent, problem, seed))
        else:
            assert name not in MUST_OBEY and (agent.objection(free) or "exclude" in objection)


@pytest.mark.parametrize("small", SMALL)
def test_the_compiled_mask_is_the_budgets_own(small):
    for seed in range(20):
        problem, rng = small(seed), np.random.default_rng(seed)
        state = problem.start()
        while True:
            assert state.legal().tolist() == budget_constraint(problem).allowed(state).tolist()
            if state.finished:
                break
            state.play(int(rng.choice(np.flatnonzero(state.legal()))), submodgym.World(seed))


class InOrder(submodgym.Constraint):
    name = "order"

    def allowed(self, state):
        return np.arange(len(state.levels)) <= np.count_nonzero(state.levels)

    def feasible(self, purchases):
        return purchases == list(range(len(purchases)))


def test_a_mask_may_grow_and_a_constrained_copy_shares_no_answer():
    free = build("StochasticKnapsack", values=[1, 2, 9, 8], costs=1, budget=3)
    assert submodgym.exact_optimum(free) == 19
    problem = constrained(free, InOrder())
    assert submodgym.exact_optimum(problem) == 12
    env = submodgym.SubmodularEnv(problem=problem)
    masks = [env.reset(seed=0)[1]["action_mask"], env.step(0)[4]["action_mask"], env.reset()[1]["action_mask"]]
    assert [mask.tolist() for mask in masks] == [[1, 0, 0, 0, 1], [0, 1, 0, 0, 1], [1, 0, 0, 0, 1]]
