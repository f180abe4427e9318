"""`compare` scores the environment that it was given. A plain loop on the same worlds is the reference."""

import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from helpers import plain_loop, without_times
from sb3_contrib.common.wrappers import ActionMasker

import submodgym
from submodgym import InputError, ShieldWrapper, compare

VALUES = np.array([[1.0, 2], [2, 3], [3, 4], [4, 5], [5, 6], [6, 7]])
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def knapsack(**options):
    return gym.make(
        "submodgym/StochasticKnapsack-v0", values=VALUES, level_probs=[0.5, 0.5], costs=1, budget=5, **options
    )


def campaign(**options):
    return gym.make("submodgym/BudgetAllocation-v0", n_media=6, n_customers=60, success=0.3, budget=8, **options)


def first_free(observation):
    return int(np.argmin(observation["levels"] > 0))


def renamed(env):
    return wrappers.TransformObservation(env, lambda obs: -1.0 * obs["levels"], gym.spaces.Box(-2, 0, (6,), float))


def reversed_actions(env):
    return wrappers.TransformAction(env, lambda action: 6 - action, env.action_space)


class Repeat(gym.Wrapper):
    def step(self, action):
        _, first, *_ = self.env.step(action)
        observation, second, *rest = self.env.step(action)
        return observation, first + second, *rest


CASES = {
    "limit": (lambda: knapsack(max_episode_steps=3), first_free),
    "observation": (lambda: renamed(knapsack()), lambda obs: int(np.argmax(obs))),
    "action": (lambda: reversed_actions(knapsack()), lambda obs: 6 - first_free(obs)),
    "flatten": (lambda: wrappers.FlattenObservation(knapsack()), lambda obs: int(np.argmin(obs[:6] > 0))),
    "stack": (lambda: wrappers.FrameStackObservation(renamed(knapsack()), 2), lambda obs: int(np.argmax(obs[1]))),
    "time": (lambda: wrappers.TimeAwareObservation(knapsack(max_episode_steps=4)), lambda obs: int(obs[-1])),
    "autoreset": (lambda: wrappers.Autoreset(wrappers.RecordEpisodeStatistics(knapsack())), first_free),
    "own": (lambda: Repeat(campaign()), lambda obs: int(obs["bought"].argmin())),
    "resampled": (lambda: campaign(resample=True, max_episode_steps=2), lambda obs: int(obs["bought"].argmin())),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_users_agent_earns_what_a_plain_loop_earns(case):
    make, act = CASES[case]
    one, two = (compare(make(), {"mine": act}, episodes=12, jobs=jobs) for jobs in (1, 2))
    assert one["mine"]["values"] == plain_loop(make(), act, 12) and one["mine"]["mean"] > 0
    assert without_times(one) == without_times(two)


def test_a_step_limit_binds_every_agent_and_voids_what_it_breaks():
    sure = {"values": VALUES.mean(axis=1, keepdims=True), "level_probs": [1], "costs": 1, "budget": 5}
    env = gym.make("submodgym/StochasticKnapsack-v0", max_episode_steps=3, **sure)
    result = compare(env, [first_free, "gain-greedy", "crs"], episodes=4)
    assert (result["first_free"]["mean"], result["gain-greedy"]["mean"]) == (7.5, 16.5)
    assert [guarantee["ratio"] for guarantee in result["crs"]["guarantees"]] == [None]
    assert "limit of 3 steps" in str(result) and "exactly" not in str(result)
    roomy = compare(campaign(max_episode_steps=8), ["insensitive-greedy"], episodes=6).to_dict()["agents"][0]
    plain = compare(campaign(), ["insensitive-greedy"], episodes=6).to_dict()["agents"][0]
    assert (roomy["values"], roomy["guarantees"]) == (plain["values"], plain["guarantees"])


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_shield_binds_every_agent(jobs):
    env = ShieldWrapper(gym.make("submodgym/SensitiveTrap-v0", budget=15), slack=1)

    def masked(_):
        return env.action_masks().argmax()

    result = compare(env, ["sensitive-greedy", masked, lambda _: 2], episodes=20, jobs=jobs)
    free = compare(env.unwrapped, ["sensitive-greedy", "insensitive-greedy"], episodes=20)
    assert result["masked"]["values"] == result["sensitive-greedy"]["values"] == free["insensitive-greedy"]["values"]
    assert result["masked"]["mean"] > 2 * free["sensitive-greedy"]["mean"]
    assert [g["ratio"] for g in result["masked"]["guarantees"]] == [g.ratio for g in env.guarantees()]
    quitter = result["<lambda>"]
    assert quitter["illegal_actions"] > 0 and {g["ratio"] for g in quitter["guarantees"]} == {None}


@pytest.mark.parametrize(
    "wrap", [lambda env: wrappers.TransformReward(env, lambda r: 10 * r), wrappers.NormalizeReward]
)
def test_the_score_stays_the_true_objective(wrap):
    env = wrap(knapsack())
    with pytest.warns(UserWarning, match=f"Rewards are changed by {type(env).__name__}"):
        result = compare(env, [first_free], episodes=6)
    assert result["first_free"]["values"] == plain_loop(knapsack(), first_free, 6)
    assert "true objective" in str(result)


def test_an_agent_that_names_purchases_passes_by_translations():
    with pytest.warns(UserWarning, match="TransformAction had no effect .*gain-greedy"):
        result = compare(reversed_actions(renamed(knapsack())), ["gain-greedy"], episodes=6)
    assert result["gain-greedy"]["values"] == compare(knapsack(), ["gain-greedy"], episodes=6)["gain-greedy"]["values"]


class FixedSeed(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=7)


class Shifted(gym.Wrapper):
    def step(self, action):
        return self.env.step((action + 1) % 6)


class Locked(gym.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.lock = threading.Lock()


@pytest.mark.parametrize(
    ("make", "agent", "jobs", "named"),
    [
        (lambda: FixedSeed(knapsack()), first_free, 1, "FixedSeed reset the environment with a seed of its own"),
        (lambda: Shifted(knapsack()), "gain-greedy", 1, "Shifted changes the actions of gain-greedy"),
        (lambda: Locked(knapsack()), first_free, 2, "Locked cannot be sent to a worker"),
        (lambda: ShieldWrapper(reversed_actions(campaign())), "random", 1, "TransformAction changes actions inside"),
        (lambda: gym.make_vec("submodgym/SensitiveTrap-v0", 2), "random", 1, "SubmodularVectorEnv is a vector env"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(make, agent, jobs, named):
    with pytest.raises(InputError, match=named):
        compare(make(), [agent], episodes=4, jobs=jobs)


def test_wrappers_that_learn_or_toss_coins_give_the_same_bits_on_any_jobs():
    def make():
        sticky = wrappers.StickyAction(campaign(observation="flat"), 0.4)
        return wrappers.NormalizeObservation(sticky)

    one, two = (compare(make(), {"mine": lambda obs: obs[:6].argmin()}, episodes=12, jobs=jobs) for jobs in (1, 2))
    assert without_times(one) == without_times(two) and len(set(one["mine"]["values"])) > 1


def test_the_users_environment_is_left_as_it_was():
    used, spare = (wrappers.RecordEpisodeStatistics(knapsack(max_episode_steps=4)) for _ in range(2))
    for env in (used, spare):
        env.reset(seed=3), env.step(0)
    compare(used, [first_free, "random"], episodes=4)
    assert [used.step(action)[1:4] for action in (1, 2, 3)] == [spare.step(action)[1:4] for action in (1, 2, 3)]
    assert list(used.return_queue) == list(spare.return_queue)


def test_a_subclass_with_a_step_of_its_own_is_played_as_it_is():
    class Brief(submodgym.SubmodularEnv):
        def step(self, action):
            observation, reward, _, _, info = super().step(action)
            return observation, reward, True, False, info

    env = Brief(problem=knapsack().problem)
    assert compare(env, [first_free], episodes=6)["first_free"]["values"] == plain_loop(env, first_free, 6)


@pytest.mark.parametrize(
    ("make", "warning"),
    [
        (lambda: ActionMasker(knapsack(), lambda env: np.arange(7) < 2), "mask of ActionMasker .* by gain-greedy"),
        (lambda: wrappers.NormalizeObservation(knapsack(observation="flat")), "has no statistics"),
        (lambda: Repeat(campaign()), "Repeat made further purchases for gain-greedy"),
    ],
)
def test_a_wrapper_that_may_not_act_as_expected_is_warned_of(make, warning):
    with pytest.warns(UserWarning, match=warning):
        compare(make(), ["gain-greedy"], episodes=2)


class Counting:
    def __call__(self, observation):
        self.count += 1
        return self.count

    def reset(self):
        self.count = -1


class Seeded(Counting):
    def reset(self, env, seed):
        super().reset()


class Acting:
    act = staticmethod(first_free)


class Subclass(submodgym.Agent):
    def play(self, state, rng):
        yield from ()

    def act(self, observation):
        return first_free(observation)


@pytest.mark.parametrize("kind", [Counting, Seeded, Acting, Subclass])
def test_each_way_to_write_an_agent_plays_alike(kind):
    assert compare(knapsack(), {"mine": kind()}, episodes=6)["mine"]["values"] == plain_loop(knapsack(), first_free, 6)


@pytest.mark.parametrize(("agent", "message"), [(Counting, "is a class"), (lambda obs, info: 0, "one observation")])
def test_what_is_no_agent_is_refused_at_once(agent, message):
    with pytest.raises(InputError, match=message):
        submodgym.make_agent(agent)
