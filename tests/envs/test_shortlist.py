"""`ShortlistWrapper`: its rows, its actions, its vector forms, and the shield's guarantee through it."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from helpers import ROOT

import submodgym
from submodgym import ShieldWrapper, ShortlistWrapper
from submodgym.agents.learned import shipped, shipped_name
from submodgym.envs.registry import APPLICATIONS

SMALL = {"n_media": 8, "n_customers": 60, "slots": 3, "success": 0.3, "budget": 8}


def make(name, **options):
    return gym.make(f"submodgym/{name}-v0", **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*APPLICATIONS, *submodgym.TASKS, *submodgym.REAL_TASKS])
def test_action_i_buys_row_i_in_every_environment(name):
    env = ShortlistWrapper(make(name))
    plain = make(name, observation="candidates")
    observation, info = env.reset(seed=3)
    plain.reset(seed=3)
    assert len(set(env.columns)) == observation["candidates"].shape[1]
    assert len(env.context_columns) == len(observation["context"])
    rng = np.random.default_rng(0)
    for _ in range(4):
        purchases = env.purchases
        assert info["action_mask"].tolist() == [row < len(purchases) for row in range(env.size)] + [1]
        row = rng.integers(len(purchases))
        observation, reward, terminated, _, info = env.step(row)
        assert (reward, terminated) == plain.step(purchases[row])[1:3]
        assert not info["illegal_action"] and observation in env.observation_space
        if terminated:
            return
    assert env.step(env.size)[1:3] == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("task", submodgym.REAL_TASKS)
def test_the_manual_explains_every_column_of_an_applications_own_shortlist(task):
    env = ShortlistWrapper(make(task))
    page = (ROOT / "docs" / "reference" / "shortlist.md").read_text()
    assert [name for name in (*env.columns[2:], *env.context_columns) if f"`{name}`" not in page] == []


def test_rows_are_the_best_candidates_in_order():
    env = ShortlistWrapper(make("BudgetAllocation", **SMALL | {"slots": 1, "budget": 4}), size=3)
    env.reset(seed=0)
    for _ in range(3):
        state = env.unwrapped.state
        densities = state.legal() * state.gains() / np.maximum(state.costs(), 1e-9)
        assert densities[env.purchases] == pytest.approx(np.sort(densities)[::-1][:3])
        env.step(1)


def test_a_cuts_losses_are_in_order_too():
    env = ShortlistWrapper(make("MaxKCut", graph=[(0, 1, -3.0), (1, 2, -1.0), (0, 2, -2.0)], weight="weight"))
    env.reset(seed=0)
    for _ in range(2):
        gains = env.unwrapped.state.gains()[env.purchases]
        assert (np.diff(gains) <= 0).all()
        env.step(len(gains) - 1)


@pytest.mark.slow
@pytest.mark.parametrize("task", submodgym.REAL_TASKS)
def test_a_shipped_network_reads_only_what_the_wrapper_shows(task):
    env = ShortlistWrapper(make(task))
    observation, _ = env.reset(seed=1)
    assert shipped_name(env.unwrapped.problem) == task
    for _ in range(3):
        purchases = env.purchases
        rows = observation["candidates"][: len(purchases)]
        expected = shipped(task).score_states([env.unwrapped.state], [env.unwrapped.action_masks()])[0]
        assert np.count_nonzero(expected > -1e8) == len(purchases)
        assert shipped(task).scores(rows, observation["context"]) == pytest.approx(expected[purchases], abs=1e-4)
        observation, _, terminated, _, _ = env.step(int(expected[purchases].argmax()))
        if terminated:
            observation, _ = env.reset()


def test_an_empty_row_buys_nothing_and_cannot_go_on_for_ever():
    env = ShortlistWrapper(make("BudgetAllocation", **SMALL))
    env.reset(seed=0)
    steps = [env.step(20) for _ in range(50)]
    assert all(step[1] == 0 and step[4]["illegal_action"] for step in steps)
    assert not steps[0][3] and steps[-1][3] and env.unwrapped.state.spent == 0


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_passes_gymnasiums_checks_and_follows_copies_and_rewinds():
    env = ShortlistWrapper(make("BudgetAllocation", **SMALL), size=4)
    check_env(env, skip_render_check=True)
    env.reset(seed=0)
    first = env.purchases.tolist()
    earlier = env.unwrapped.state.copy()
    rewards = [other.step(0)[1] for other in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env)]
    assert len(set(rewards)) == 1
    env.step(0)
    env.unwrapped.state = earlier
    assert env.purchases.tolist() == first
    assert env.unwrapped.observe() in env.unwrapped.observation_space


def test_a_wrapper_inside_still_gets_its_observations():
    env = ShortlistWrapper(submodgym.GainsWrapper(make("LumpyKnapsack")))
    for seed in range(2):
        env.reset(seed=seed)
        assert env.step(0)[0] in env.observation_space


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_vector_env_has_its_single_copies_episodes(mode):
    envs = ShortlistWrapper(gym.make_vec("submodgym/BudgetAllocation-v0", 3, mode, **SMALL), size=4)
    singles = [ShortlistWrapper(make("BudgetAllocation", **SMALL), size=4) for _ in range(3)]
    envs.reset(seed=5)
    for index, env in enumerate(singles):
        env.reset(seed=5 + index)
    assert envs.columns == singles[0].columns and envs.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    for _ in range(3):
        observation, rewards, _, _, info = envs.step(np.arange(3))
        for index, env in enumerate(singles):
            own, reward, *_ = env.step(index)
            assert reward == rewards[index] and np.array_equal(own["candidates"], observation["candidates"][index])
            assert (envs.action_masks()[index] == env.action_masks()).all()
        assert (info["action_mask"] == envs.action_masks()).all()


@pytest.mark.slow
def test_maskable_ppo_trains_on_a_wrapped_sb3_vec_env():
    from sb3_contrib import MaskablePPO

    envs = ShortlistWrapper(submodgym.SB3VecEnv("BudgetAllocation", 4, **SMALL))
    model = MaskablePPO("MultiInputPolicy", envs, n_steps=16, seed=0).learn(64)
    assert model.rollout_buffer.actions.shape[0] == 64
    assert set(model.rollout_buffer.actions.ravel()) <= {*range(8), 32}


def test_the_shields_guarantee_holds_through_it_and_compare_reports_it():
    def worst_row(observation):
        return int(np.flatnonzero(observation["candidates"][:, 1])[-1])

    shield = ShieldWrapper(make("BudgetAllocation", **SMALL), slack=0.7)
    env = ShortlistWrapper(shield)
    env.reset(seed=0)
    assert sorted(env.purchases) == np.flatnonzero(shield.action_masks()).tolist() and not env.action_masks()[-1]
    with pytest.warns(UserWarning, match="no effect"):
        result = submodgym.compare(env, {"worst": worst_row, "proven": "insensitive-greedy"}, episodes=20)
    ratio = max(claim.ratio for claim in shield.guarantees() if claim.applies)
    assert ratio in [claim["ratio"] for claim in result["worst"]["guarantees"] if claim["applies"]]
    assert result["worst"]["mean"] >= ratio * result["proven"]["mean"]
    assert result["proven"]["mean"] == submodgym.compare(shield, ["insensitive-greedy"], episodes=20).agents[0].mean


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (lambda env: ShortlistWrapper(env, size=0), "size"),
        (lambda env: ShortlistWrapper(gym.make("CartPole-v1")), "submodgym environment"),
        (lambda env: ShortlistWrapper(ShortlistWrapper(env)), "changes actions"),
        (lambda env: ShieldWrapper(ShortlistWrapper(env)), r"ShortlistWrapper\(ShieldWrapper"),
    ],
)
def test_what_cannot_work_is_refused(wrong, words):
    with pytest.raises(submodgym.InputError, match=words):
        wrong(make("BudgetAllocation", **SMALL))
