"""The suite's tasks: their references against peers, their secrecy, and that they stay as they were frozen."""

import hashlib
import json
import warnings

import gymnasium as gym
import numpy as np
import pytest
from helpers import SAMPLES, exact_value, within
from scipy import stats

import submodgym
from submodgym import TASKS, World, exact_optimum
from submodgym.envs.observations.graph_arrays import graph_arrays
from submodgym.envs.observations.versions import reading_version
from submodgym.envs.registry import env_class
from submodgym.envs.tasks.base import OWN_BOUND
from submodgym.evaluation.bounds import deterministic_bounds
from submodgym.evaluation.suite.cells import less_regret
from submodgym.evaluation.suite.instances import TestInstances
from submodgym.policies import integer


def drawn(name, seed, scale=1):
    return env_class(name).generate(np.random.default_rng(seed), scale)


def digest(problem):
    with reading_version(1):  # The tasks were frozen in it.
        arrays = graph_arrays(problem.start())
    return hashlib.sha256(b"".join(array.astype(np.float16).tobytes() for array in arrays.values())).hexdigest()[:16]


def frozen(name):
    source = TestInstances(env_class(name), "small")
    return [digest(source.problem(7)), round(source.reference(7), 6), env_class(name).baseline]


@pytest.mark.parametrize("name", TASKS)
def test_a_task_is_as_it_was_frozen(name):
    assert frozen(name) == json.loads((SAMPLES / "tasks-v0.json").read_text())[name], "a change needs a new -vN"


@pytest.mark.slow
@pytest.mark.parametrize("name", TASKS)
def test_large_has_ten_times_the_elements_and_a_reference_above_the_baseline(name):
    assert len(drawn(name, 0, 10).problem.labels) == 10 * len(drawn(name, 0).problem.labels)
    (task,) = submodgym.benchmark("random", name, "large", episodes=10).to_dict()["tasks"]
    assert task["reference"] > task["baseline"] > 0


@pytest.mark.parametrize("name", ["PlantedCover", "PlantedCut", "TopicMatching"])
def test_a_known_answer_is_legal_and_meets_an_independent_bound(name):
    for seed in range(3):
        problem, answer, *_ = drawn(name, seed)
        state = problem.start()
        value = sum(state.play(action, World(0)) for action in answer)
        assert value == pytest.approx(
            integer.best_plan(problem).bound if name == "TopicMatching" else problem.trivial_bound()[1]
        )


def test_lumpy_costs_optimum_is_that_of_integer_programming():
    problem = drawn("LumpyCosts", 1).problem
    assert integer.best_plan(problem)[:2] == (pytest.approx(exact_optimum(problem)), True)
    assert (
        exact_value(problem, "optimal")
        == exact_optimum(problem)
        <= min(deterministic_bounds(problem, costly=False).values())
    )


def test_early_exits_own_bound_is_above_the_optimum():
    assert env_class("EarlyExit").sizes["large"].reference == OWN_BOUND
    for seed in range(30):
        problem = drawn("EarlyExit", seed).problem
        assert exact_optimum(problem) - 1e-9 <= env_class("EarlyExit").bound(problem)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["EarlyExit", "LumpyKnapsack", "NicheRecommendation"])
def test_an_episode_less_its_regret_has_the_agents_exact_mean(name):
    problem, agent, values = drawn(name, 0).problem, submodgym.make_agent("density-greedy"), []
    for key in range(300):
        state, actions = problem.start(), []
        for action in agent.play(state, None):
            state.play(action, World(key))
            actions.append(action)
        values.append(less_regret(problem, World(key), actions))
    assert within(values, exact_value(problem, "density-greedy")) and max(values) <= exact_optimum(problem) + 1e-9
    assert less_regret(problem, World(0), []) == pytest.approx(0)


def test_no_single_number_tells_a_planted_medium_from_a_decoy():
    """Each test of a fair generator fails once in 10,000."""
    planted, decoys = [], []
    for problem, answer, *_ in (drawn("PlantedCover", seed) for seed in range(150)):
        arcs, is_planted = problem.data.arcs, np.isin(np.arange(70), answer)
        first, last = arcs.heads[arcs.starts[:-1]], arcs.heads[arcs.starts[1:] - 1]
        numbers = np.column_stack([np.arange(70), np.diff(arcs.starts), problem.rules.costs[:, 0], first, last])
        planted += list(numbers[is_planted])
        decoys += list(numbers[~is_planted])
    assert stats.ks_2samp(planted, decoys).pvalue.min() > 1e-4


def test_no_single_number_tells_a_nodes_planted_type():
    rows = []
    for problem, answer, *_ in (drawn("PlantedCut", seed) for seed in range(60)):
        types = np.array(answer) % 3
        rows += zip(types, np.arange(120), np.arange(120) % 3, problem.degrees, np.roll(types, 1) == types, strict=True)
    types, *numbers, like_the_last = np.array(rows).T
    assert min(stats.kruskal(*(number[types == kind] for kind in range(3))).pvalue for number in numbers) > 1e-4
    assert within(like_the_last, 39 / 119)


@pytest.mark.parametrize("name", TASKS)
def test_every_reset_draws_an_instance_and_none_is_a_test_instance(name):
    env, source = gym.make(f"submodgym/{name}-v0").unwrapped, TestInstances(env_class(name), "small")
    seen = set()
    for seed in (0, None, 1):
        env.reset(seed=seed)
        seen |= {digest(env.problem), digest(source.problem(env._episode.world.key))}
    assert len(seen) == 6


def test_a_task_shows_its_instance_and_a_blind_choice_is_warned_of():
    assert "nodes" in gym.make("submodgym/LumpyKnapsack-v0").observation_space.spaces
    with pytest.warns(UserWarning, match="state does not show"):
        gym.make("submodgym/LumpyKnapsack-v0", observation="state")
    with warnings.catch_warnings(action="error"):
        gym.make("submodgym/LumpyKnapsack-v0", observation="state", resample=False)
        submodgym.compare("StochasticKnapsack", "random", episodes=50, n_items=4, resample=True)


@pytest.mark.parametrize("name", ["LumpyKnapsack", "TownTour"])
def test_instances_cycles_through_so_many_alike_in_the_single_and_the_vector_env(name):
    env, envs = gym.make(f"submodgym/{name}-v0", instances=3), gym.make_vec(f"submodgym/{name}-v0", 1, instances=3)
    seen, rewards = [], set()
    for episode in range(30):
        (observation, info), batch = (each.reset(seed=None if episode else 4) for each in (env, envs))
        seen.append(observation["nodes"].tobytes())
        reward = env.step(action := int(info["action_mask"].argmax()))[1]
        assert batch[0]["nodes"].tobytes() == seen[-1] and envs.step(np.array([action]))[1] == reward
        rewards.add(reward)
    assert len(set(seen)) == 3 <= len(rewards) and seen[3:] == seen[:-3]
