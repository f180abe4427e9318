"""The environment contract, over the whole registry."""

import copy
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import within

import submodgym
from submodgym.envs.observations.spaces import state_arrays
from submodgym.envs.registry import BUILT_IN
from submodgym.problems.derived import max_steps, structure_of
from submodgym.problems.family_traits import is_soft
from submodgym.problems.observed import interpret
from submodgym.problems.simulation import imagine

VARIANTS = [(name, {}) for name in BUILT_IN] + [
    ("BudgetAllocation", {"budget_mode": "soft", "n_media": 8, "costs": np.arange(1, 9) / 2, "budget": 12}),
    ("BudgetAllocation", {"prior": (1, 20), "worth": np.arange(500) / 7, "n_media": 8, "budget": 12}),
    ("InfluenceMaximization", {"model": "threshold", "n_nodes": 60}),
    ("PowerAllocation", {"clustered": True}),
    ("PowerAllocation", {"max_users": 3, "clustered": True, "grid": 12}),
    ("TopicInfluence", {"feedback": False, "budget": [2, 0, 3], "samples": 8}),
    ("SensorPlacement", {"feedback": True, "budget": None}),
    ("Recommendation", {"resample": True}),
]
every_env = pytest.mark.parametrize(("name", "options"), VARIANTS, ids=[f"{n}{list(o)[:1]}" for n, o in VARIANTS])
every_observation = pytest.mark.parametrize("observation", ["state", "candidates", "flat", "graph"])


def make(name, options=None, **more):
    return gym.make(f"submodgym/{name}-v0", **(options or {}), **more)


def purchase(info, rng):
    return int(rng.choice(np.flatnonzero(info["action_mask"][:-1])))


@pytest.mark.slow
@every_env
@every_observation
def test_both_checkers_pass_without_a_warning(name, options, observation):
    from stable_baselines3.common.env_checker import check_env as check_sb3

    env = make(name, options, observation=observation).unwrapped
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings(
            "ignore", message=".*observation (candidates|nodes|edges|edge_index) has an unconventional shape"
        )
        warnings.filterwarnings("ignore", message="each reset draws a new instance")  # A task, on a blind observation.
        check_env(env, skip_render_check=observation != "state")
        check_sb3(env)
    for space in [env.observation_space] if observation == "flat" else env.observation_space.values():
        assert isinstance(space, gym.spaces.MultiBinary) or (np.all(space.low < space.high) and space.is_bounded())


@every_env
@every_observation
def test_an_episode_keeps_the_contract(name, options, observation):
    env, rng = make(name, options, observation=observation), np.random.default_rng(0)
    obs, info = env.reset(seed=3)
    inner, total, steps, terminated = env.unwrapped, 0.0, 0, False
    while not terminated:
        before, saved = (obs, info), copy.deepcopy((obs, info))
        obs, reward, terminated, truncated, info = env.step(purchase(info, rng))
        total, steps = total + reward, steps + 1
        assert data_equivalence(before, saved, exact=True)
        assert obs in env.observation_space and not truncated and not info["illegal_action"]
        assert info["action_mask"].dtype == np.int8 and info["action_mask"][-1] == 1
        assert inner.action_masks().dtype == bool and np.array_equal(inner.action_masks(), info["action_mask"])
        assert terminated == (not info["action_mask"][:-1].any())
    assert total == pytest.approx(inner.state.value)
    assert steps <= max_steps(inner.problem)
    assert inner.state.spent <= inner.problem.budget * (2 if is_soft(inner.problem) else 1) + 1e-9


@every_env
def test_copies_carry_on_in_mid_episode(name, options):
    env, rng = make(name, options, observation="candidates"), np.random.default_rng(1)
    _, info = env.reset(seed=5)
    info = env.step(purchase(info, rng))[-1]
    twins, action = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))], purchase(info, rng)
    step, restart = env.step(action), env.reset()
    for other in twins:
        assert data_equivalence(other.step(action), step, exact=True)
        assert data_equivalence(other.reset(), restart, exact=True)


@every_env
def test_gains_are_the_mean_rewards_in_imagined_worlds(name, options):
    env, rng = make(name, options).unwrapped, np.random.default_rng(2)
    _, info = env.reset(seed=0)
    for _ in range(3):
        state = env.state.copy()
        _, _, over, _, info = env.step(purchase(info, rng))
        if over:
            break
    else:
        state = env.state
    action = int(np.argmax(state.gains() * state.legal() + state.legal()))
    gain = state.gains()[action]
    rewards = [state.copy().play(action, imagine(state, key)) for key in range(1500)]
    error = (
        np.sqrt(1.25 * gain * len(state.levels) / structure_of(state.problem).n_samples) if state.problem.sampled else 0
    )
    assert within(rewards, gain, error)


@every_env
def test_outcomes_survive_being_written_down(name, options):
    env, rng = make(name, options).unwrapped, np.random.default_rng(3)
    env.reset(seed=1)
    other, world = env.state.copy(), submodgym.World(9)
    while not env.state.finished and env.state.spent < 20:
        action = int(rng.choice(np.flatnonzero(env.state.legal())))
        seen = other.describe(action, world.outcome(other, action))
        assert other.apply(action, interpret(other, action, seen)) == pytest.approx(env.state.play(action, world))
        assert other.key() == env.state.key()


@pytest.mark.parametrize("name", BUILT_IN)
def test_rendering_shows_the_purchase(name):
    for mode in ("ansi", "rgb_array"):
        env = make(name, render_mode=mode)
        _, info = env.reset(seed=0)
        before = env.render()
        env.step(purchase(info, np.random.default_rng(0)))
        assert not np.array_equal(before, env.render())
    assert before.dtype == np.uint8 and before.shape == (400, 640, 3)


def test_illegal_actions_change_nothing_and_truncate_in_the_end():
    env = make("SensitiveTrap", budget=4)
    env.reset(seed=0)
    before = env.step(1)[0]
    for mistake in range(1, 5):
        obs, reward, terminated, truncated, info = env.step(1)
        assert data_equivalence(obs, before) and reward == 0 and info["illegal_action"] and not terminated
        assert truncated == (mistake == 4)


@pytest.mark.parametrize("action", [-1, 3, 1.0, "0", None, np.array([0, 1])])
def test_an_action_outside_the_space_raises(action):
    env = make("SensitiveTrap")
    env.reset(seed=0)
    with pytest.raises(ValueError, match="outside the space"):
        env.step(action)


def test_stop_ends_the_episode_and_step_needs_reset():
    env = make("SensitiveTrap")
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    assert env.step(2)[1:3] == (0, True)
    assert not env.step(0)[0]["bought"].any()


def test_costs_compare_with_a_tolerance():
    env = make("BudgetAllocation", graph=np.eye(2), slots=1, success=1, costs=[0.1, 0.2], budget=0.3)
    env.reset(seed=0)
    assert [env.step(action)[1] for action in (0, 1)] == [1, 1]


def test_luck_does_not_depend_on_the_order_of_buying():
    env, won = make("BudgetAllocation", success=0.2, slots=2), []
    for order in ([0, 0, 1, 2], [2, 0, 1, 0]):
        env.reset(seed=4)
        won.append([env.step(action)[0]["won"] for action in order][-1])
    assert np.array_equal(*won) and won[0].any()


def test_resampling_changes_the_instance_and_a_problem_is_immutable():
    env = make("Recommendation", resample=True).unwrapped
    shares = []
    for seed in (0, None, 0):
        env.reset(seed=seed)
        shares.append(env.problem.data.shares)
    assert np.array_equal(shares[0], shares[2]) and not np.array_equal(shares[0], shares[1])
    with pytest.raises(AttributeError, match="immutable"):
        env.problem.budget = 1
    with pytest.raises(ValueError, match="read-only"):
        shares[0][0, 0] = 1


def test_a_state_refuses_what_cannot_be_bought():
    state = make("SensitiveTrap").unwrapped.problem.start()
    state.apply(1, ())
    for action in (1, 2, -1):
        with pytest.raises(submodgym.InputError, match="cannot be bought"):
            state.play(action, submodgym.World(0))


@pytest.mark.parametrize("name", ["BudgetAllocation", "Influence", "PowerAllocation"])
def test_two_threads_on_one_problem_see_what_each_sees_alone(name):
    problem = make(name).unwrapped.problem

    def outcomes(key):
        state = problem.start()
        return [state.draw(step % 10, key + step) for step in range(5000)]

    alone, interval = [outcomes(0), outcomes(10**6)], sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(2) as pool:
            assert list(pool.map(outcomes, (0, 10**6))) == alone
    finally:
        sys.setswitchinterval(interval)


@every_env
def test_flat_follows_the_state_through_resets_and_copies(name, options):
    flat, plain, rng = (
        make(name, options, observation="flat"),
        make(name, options, observation="state"),
        np.random.default_rng(0),
    )
    seen, truths = [], []
    for seed in range(2):
        info = flat.reset(seed=seed)[1]
        plain.reset(seed=seed)
        for step in range(min(2, max_steps(flat.unwrapped.problem))):
            flat, action = copy.deepcopy(flat) if step else flat, purchase(info, rng)
            observation, *_, info = flat.step(action)
            parts, shares = plain.step(action)[0], []
            for key, (_, high) in state_arrays(plain.unwrapped.state).items():
                scale = np.log1p if parts[key].dtype.kind == "i" and high > 1000 else np.asarray
                shares.append(scale(parts[key]) / scale(high))
            seen.append(observation), truths.append(np.concatenate(shares))
    assert np.array(seen) == pytest.approx(np.array(truths), rel=1e-6)
