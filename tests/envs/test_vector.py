"""The native vector env against Gymnasium's own, and the SB3 adapter."""

import copy
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from helpers import build
from own_problems import Ladder, LadderState
from test_contract import every_env

import submodgym
from submodgym.envs.max_k_cut.problem import CutState, MaxKCut
from submodgym.envs.observations.candidates import candidates_of
from submodgym.envs.vector import SubmodularVectorEnv


def assert_same_trajectories(name, options, mode, steps, jobs=1):
    env_id = f"submodgym/{name}-v0"
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, jobs=jobs, **options)
    reference = gym.make_vec(env_id, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **options)
    assert not isinstance(native, gym.vector.SyncVectorEnv) and native.metadata["autoreset_mode"] == mode
    ours, theirs = native.reset(seed=7), reference.reset(seed=7)
    rng, endings = np.random.default_rng(0), 0
    for step in range(steps):
        assert data_equivalence(ours, theirs, exact=True)
        assert ours[0] in native.observation_space
        masks = ours[-1]["action_mask"]
        actions = np.argmax(rng.random(masks.shape) * np.where(rng.random((3, 1)) < 0.3, 1, masks), axis=1)
        actions[0] = masks.shape[1] - 1 if step % 9 == 8 else actions[0]
        if step == 5:
            native = copy.deepcopy(native)
        ours, theirs = native.step(actions), reference.step(actions)
        for info in (ours[-1], theirs[-1]):
            # Gymnasium leaves a key out when no copy gave it, and files an ended episode's under final_info.
            final, flags = info.pop("final_info", {}), info.pop("illegal_action", np.zeros(3, bool))
            info["illegal"] = flags | final.get("illegal_action", False)
            info.pop("_illegal_action", None)
        endings += (ours[2] | ours[3]).sum()
    assert endings


@every_env
def test_trajectories_equal_the_single_envs(name, options):
    assert_same_trajectories(name, options, AutoresetMode.NEXT_STEP, 40)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("observation", ["state", "candidates", "flat"])
@pytest.mark.parametrize(("name", "options"), [("SensitiveTrap", {"budget": 2}), ("MaxKCut", {"n_nodes": 4})])
def test_autoreset_modes_and_truncation(name, options, observation, mode):
    assert_same_trajectories(name, {**options, "observation": observation}, mode, 200)


@every_env
@pytest.mark.parametrize("observation", ["candidates", "graph"])
def test_copies_that_are_observed_together_equal_the_single_envs(name, options, observation):
    assert_same_trajectories(name, {**options, "observation": observation}, AutoresetMode.NEXT_STEP, 12)


@every_env
def test_copies_that_threads_observe_equal_the_single_envs(name, options):
    assert_same_trajectories(name, {**options, "observation": "candidates"}, AutoresetMode.SAME_STEP, 12, jobs=2)


@pytest.mark.slow
def test_topics_without_feedback_step_together_whether_their_gains_are_exact_or_sampled():
    options = {"feedback": False, "resample": True, "n_nodes": 5, "degree": 1.5, "n_topics": 2, "budget": 2}
    envs = gym.make_vec("submodgym/TopicInfluence-v0", 16, **options)
    envs.reset(seed=0)
    sampled = {state.problem.sampled for state in envs.states}
    assert sampled == {False, True}
    assert_same_trajectories("TopicInfluence", {**options, "observation": "candidates"}, AutoresetMode.NEXT_STEP, 40)


def test_an_applications_own_option_named_jobs_stays_its_own():
    def shop(rng, *, jobs=2):
        return build("StochasticKnapsack", values=[1] * jobs)

    submodgym.register_application("JobShop", shop)
    try:
        assert gym.make_vec("submodgym/JobShop-v0", 2, jobs=7).single_action_space.n == 8
    finally:
        del gym.registry["submodgym/JobShop-v0"]


class TalliedState(LadderState):
    def revealed(self):
        return {"tally": (np.full(2, 1 + len(self.won), np.int32), self.problem.most)}


class Tallied(Ladder):
    def __init__(self, most):
        super().__init__(0)
        self.most = most

    def start(self):
        return TalliedState(self)


@pytest.mark.parametrize("shapes", [[None], [()], [(2,)], [None, (2,)], [(2,), None]])
def test_each_flat_count_is_scaled_by_its_own_highest_value(shapes):
    def tallied(rng):
        shape = shapes[rng.integers(len(shapes))]
        most = rng.choice([10, 5000], shape)
        return Tallied(most if shape is None else np.array(most))

    submodgym.register_application("Tallied", tallied)
    try:
        env, seen = gym.make("submodgym/Tallied-v0", observation="flat", resample=True), set()
        for seed in range(8):
            shares, highs = env.reset(seed=seed)[0][-2:], np.broadcast_to(env.unwrapped.problem.most, 2)
            assert shares == pytest.approx([{10: 0.1, 5000: np.log(2) / np.log(5001)}[high] for high in highs])
            seen |= set(highs)
        assert seen == {10, 5000}
        assert_same_trajectories("Tallied", {"observation": "flat", "resample": True}, AutoresetMode.NEXT_STEP, 40)
    finally:
        del gym.registry["submodgym/Tallied-v0"]


def test_a_subclass_of_a_built_in_state_keeps_its_own_gains(monkeypatch):
    class Level(CutState):
        def pair_gains(self):
            return np.ones((len(self.levels), 3))

    monkeypatch.setattr(MaxKCut, "start", lambda problem: Level(problem))
    shown = gym.make_vec("submodgym/MaxKCut-v0", 2, observation="candidates").reset(seed=0)[0]
    assert (shown["candidates"][:, :-1, 2] == 1).all()


def test_the_candidates_of_a_users_own_state_are_shown():
    envs = SubmodularVectorEnv(submodgym.SubmodularEnv, 2, problem=Ladder(0), observation="candidates")
    shown, _ = envs.reset(seed=0)
    rows, context = candidates_of(Ladder(0).start())
    assert rows.any() and (shown["candidates"] == rows).all() and (shown["context"] == context).all()


def test_actions_outside_the_space_raise():
    envs = gym.make_vec("submodgym/SensitiveTrap-v0", 2)
    envs.reset(seed=0)
    for actions in ([0, 3], [-1, 0], [0], [0.0, 1.0]):
        with pytest.raises(ValueError, match="outside the space"):
            envs.step(actions)


def test_the_sb3_adapter_equals_sb3s_own():
    from stable_baselines3.common.vec_env import DummyVecEnv

    pair = submodgym.SB3VecEnv("SensitiveTrap", 2), DummyVecEnv([lambda: gym.make("submodgym/SensitiveTrap-v0")] * 2)
    for env in pair:
        env.seed(3)
    assert data_equivalence(*(dict(env.reset()) for env in pair))
    for actions in np.random.default_rng(0).choice(3, (60, 2), p=[0.6, 0.35, 0.05]):
        ours, theirs = (env.step(actions) for env in pair)
        assert data_equivalence((dict(ours[0]), *ours[1:3]), (dict(theirs[0]), *theirs[1:3]))
        assert np.array_equal(*(env.env_method("action_masks") for env in pair))
        for one, other in zip(ours[3], theirs[3], strict=True):
            assert data_equivalence(one.get("terminal_observation"), other.get("terminal_observation"))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_kernels_are_safe_in_other_processes(method, tmp_path):
    script = tmp_path / "run.py"
    script.write_text(f"""
import gymnasium as gym, numpy as np, submodgym
def make():
    return gym.make("submodgym:submodgym/BudgetAllocation-v0", success=0.3)
if __name__ == "__main__":
    from stable_baselines3.common.vec_env import SubprocVecEnv
    native = gym.make_vec("submodgym/BudgetAllocation-v0", 2, success=0.3)
    apart = gym.vector.AsyncVectorEnv([make] * 2, context="{method}")
    sb3 = SubprocVecEnv([make] * 2, "{method}")
    native.reset(seed=1), apart.reset(seed=1), sb3.seed(1), sb3.reset()
    rewards = [env.step(np.array([0, 1]))[1].tolist() for env in (native, apart, sb3)]
    apart.close(), sb3.close()
    assert rewards[0] == rewards[1] == rewards[2] and min(rewards[0]) > 0, rewards
""")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr


def test_a_reset_leaves_the_last_episodes_state_as_it_ended():
    single = gym.make("submodgym/BudgetAllocation-v0").unwrapped
    single.reset(seed=0)
    reward = single.step(0)[1]
    vector = gym.make_vec("submodgym/BudgetAllocation-v0", 2)
    vector.reset(seed=0)
    vector.step(np.array([0, 1]))
    kept = [single.state, vector.states[0]]
    single.reset()
    vector.reset()
    assert kept[0].value == kept[1].value == reward > 0
    assert single.state.value == vector.states[0].value == 0
