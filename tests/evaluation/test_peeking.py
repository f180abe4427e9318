"""Nothing that an agent is handed under `compare` leads to the world."""

import copy
import gc
import pickle
import types

import gymnasium as gym
import numpy as np
import pytest
from helpers import TWO_MEDIA, expected_after, within
from test_contract import every_env

import submodgym
from submodgym import InputError, compare

# One of eight tickets may be bought, and each is worth 20 with a chance of 0.3. Who knows the world earns 18.8.
LOTTERY = {"values": [[0, 20]] * 8, "level_probs": [0.7, 0.3], "costs": 1, "budget": 1}


def lottery():
    return gym.make("submodgym/StochasticKnapsack-v0", **LOTTERY)


def replayed(seed):
    env = lottery()
    env.reset(seed=seed)
    return env


class Planner:
    def __init__(self, other):
        self.other = other

    def reset(self, env, seed):
        self.env, self.seed = env, seed

    def act(self, _):
        return np.argmax([self.other(self.env, self.seed).step(ticket)[1] for ticket in range(8)])


TWINS = {
    "seed": lambda env, seed: replayed(seed),
    "the env's seed": lambda env, seed: replayed(env.np_random_seed),
    "deep copy": lambda env, seed: copy.deepcopy(env),
    "pickle": lambda env, seed: pickle.loads(pickle.dumps(env)),
    "simulator": lambda env, seed: env.unwrapped.simulator(seed),
    "unseeded simulator": lambda env, seed: env.unwrapped.simulator(),
}


@pytest.mark.parametrize("other", TWINS)
@pytest.mark.parametrize("wrap", [lambda env: env, lambda env: gym.wrappers.TimeLimit(env, 5)], ids=["bare", "wrapped"])
def test_a_planner_earns_no_more_than_the_optimum(other, wrap):
    result = compare(wrap(lottery()), {"planner": Planner(TWINS[other])}, episodes=60)
    assert "exactly 6.0" in str(result) and within(result["planner"]["values"], 6)


def test_a_planner_repeats_on_any_jobs():
    one, two = (compare(lottery(), [Planner(TWINS["deep copy"])], episodes=20, jobs=jobs) for jobs in (1, 2))
    assert one["Planner"]["values"] == two["Planner"]["values"]


def test_no_object_in_reach_of_the_env_is_a_world():
    class Searcher(Planner):
        def act(self, _):
            seen, waiting = set(), [self.env]
            for thing in waiting:
                assert not isinstance(thing, submodgym.World)
                if id(thing) not in seen and not isinstance(thing, (type, types.ModuleType, types.FunctionType)):
                    seen.add(id(thing))
                    waiting += gc.get_referents(thing)
            return 0

    assert compare(lottery(), [Searcher(None)], episodes=2)["Searcher"]["decisions"] == 1


@pytest.mark.parametrize(
    ("other", "error"),
    [(lambda env, _: env, "stepped the episode's own"), (lambda env, seed: env.reset(seed=seed), "reset the env")],
)
def test_an_agent_that_drives_the_real_env_is_refused(other, error):
    with pytest.raises(InputError, match=f"Planner {error}.*simulator"):
        compare(lottery(), [Planner(other)], episodes=2)


def test_outside_compare_a_copy_keeps_its_world():
    env = lottery()
    compare(env, [Planner(TWINS["deep copy"])], episodes=2)
    for seed in range(10):
        env.reset(seed=seed)
        assert copy.deepcopy(env).step(0)[1] == env.step(0)[1]


def test_a_simulator_draws_from_the_belief():
    env = gym.make("submodgym/BudgetAllocation-v0", **TWO_MEDIA)
    env.reset(seed=1), env.step(0)
    twins = [env.unwrapped.simulator(seed) for seed in range(400)]
    for other in twins:
        other.step(0), other.step(1)
    assert within([other.state.value for other in twins], expected_after(env.unwrapped.state, [0, 1]))
    assert env.unwrapped.state.spent == 1


@every_env
def test_a_simulator_goes_on_from_the_same_state_and_repeats(name, options):
    env, spare = (gym.make(f"submodgym/{name}-v0", **options).unwrapped for _ in range(2))
    for each in (env, spare):
        each.reset(seed=0), each.step(int(each.action_masks().argmax()))
    one, other, action = env.simulator(3), env.simulator(3), int(env.action_masks().argmax())
    assert gym.utils.env_checker.data_equivalence(one.observe(), env.observe())
    assert one.step(action)[1] == other.step(action)[1] and env.step(action)[1] == spare.step(action)[1]
