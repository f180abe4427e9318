"""Real outcomes take one subclass of `RecordedWorld`, here on a problem that knows nothing of them."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from helpers import build

import submodgym
from submodgym.problems.world import RecordedWorld

# By reader and item: the level at which the reader took the item.
RECORDS = np.array([[1, 1, 2, 1], [3, 3, 3, 3], [2, 1, 1, 3]])
OPTIONS = {"n_items": 4, "costs": 1, "budget": 2}


class Readers(RecordedWorld):
    def __init__(self, reader=0):
        super().__init__()
        self.levels = RECORDS[reader]

    def for_episode(self, key):
        return Readers(key % len(RECORDS))

    def outcome(self, state, action):
        return (int(self.levels[action]),)

    def ceiling(self, state):
        return "best pair in hindsight", best_pair(state.problem, self.levels)


def best_pair(problem, levels):
    pairs = itertools.combinations(range(len(levels)), 2)
    return max(problem.objective(levels * np.isin(range(len(levels)), pair)) for pair in pairs)


@pytest.fixture(scope="module")
def model():
    problem = build("Recommendation", **OPTIONS)
    submodgym.register_application("RealReaders", lambda rng: (problem, Readers()))
    yield problem
    del gym.registry["submodgym/RealReaders-v0"]


def test_an_episode_is_one_readers_record(model):
    env = gym.make("submodgym/RealReaders-v0")
    seen = set()
    for seed in range(30):
        env.reset(seed=seed)
        env.step(0)
        env.step(3)
        seen.add(tuple(env.unwrapped.state.levels[[0, 3]]))
    assert seen == {(1, 1), (3, 3), (2, 3)}


def test_the_vector_env_reads_the_records_too(model):
    envs = gym.make_vec("submodgym/RealReaders-v0", 30)
    envs.reset(seed=0)
    observation, *_ = envs.step(np.full(30, 1))
    assert set(observation["levels"][:, 1]) == {1, 3}


def test_a_plan_is_made_on_the_model(model):
    assert submodgym.plan("RealReaders")["value"] == submodgym.plan("Recommendation", **OPTIONS)["value"]


def test_agents_are_judged_against_each_readers_own_ceiling(model):
    env = gym.make("submodgym/RealReaders-v0")
    result = submodgym.compare(env, ["density-greedy"], episodes=60)
    ceilings = [best_pair(model, levels) for levels in RECORDS]
    optimum = result.to_dict()["optimum"]
    assert optimum["kind"] == "upper-bound"
    # Its value is a mean of the three ceilings, each taken a whole number of times.
    counts = [count for count in itertools.product(range(1, 60), repeat=3) if sum(count) == 60]
    assert np.isclose(np.array(counts) @ ceilings / 60, optimum["value"], rtol=1e-9, atol=0).any()
    assert result["density-greedy"]["mean"] <= optimum["value"]
