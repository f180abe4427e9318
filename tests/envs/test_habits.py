"""What works on CartPole works here."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import ROOT

import submodgym

ENV = "submodgym/BudgetAllocation-v0"
SMALL = {"n_media": 5, "n_customers": 300, "success": 0.3, "budget": 10}


@pytest.mark.parametrize("vector", [False, True])
def test_setting_np_random_seeds_the_next_episodes(vector):
    def rewards(seed, used):
        env = gym.make_vec(ENV, 2, **SMALL) if vector else gym.make(ENV, **SMALL)
        if used:
            env.reset(seed=99)
        env.np_random = np.random.default_rng(seed)
        return [(env.reset(), np.ravel(env.step(np.array([0, 0]) if vector else 0)[1]).tolist())[1] for _ in range(4)]

    first = rewards(5, False)
    assert first == rewards(5, True) != rewards(6, False) and first[:2] != first[2:]


def test_a_vector_env_takes_a_step_limit():
    pair = [gym.make_vec(ENV, 2, mode, max_episode_steps=3, **SMALL) for mode in (None, "sync")]
    assert data_equivalence(*(envs.reset(seed=0)[0] for envs in pair))
    for step in range(9):
        ours, theirs = (envs.step(np.array([0, 1]))[:4] for envs in pair)
        assert data_equivalence(ours, theirs) and ours[3].all() == (step % 4 == 2)


def test_unknown_reset_options_are_warned_of():
    for env in (gym.make(ENV, **SMALL), gym.make_vec(ENV, 2, **SMALL)):
        with pytest.warns(UserWarning, match="reset ignores 'budget'"):
            env.reset(options={"budget": 3})


@pytest.mark.slow
def test_an_application_registered_under_a_main_guard_runs_in_spawned_workers(tmp_path):
    script = tmp_path / "run.py"
    script.write_text(f"""
import sys, gymnasium as gym, numpy as np, submodgym
sys.path.insert(0, {str(ROOT / "examples")!r})
if __name__ == "__main__":
    from new_application import SalesCalls
    submodgym.register_application("Sure", lambda rng, *, worth=2.0: SalesCalls([worth], [1.0], 1))
    envs = gym.make_vec("submodgym/Sure-v0", 2, "async", vector_kwargs={{"context": "spawn"}}, worth=3.0)
    envs.reset(seed=0)
    print(envs.step(np.array([0, 1]))[1].tolist())
    envs.close()
""")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=200)
    assert done.stdout == "[3.0, 0.0]\n", done.stderr


def test_the_flat_observation_is_the_state_in_shares():
    flat, state = (gym.make(ENV, observation=kind, **SMALL) for kind in ("flat", "state"))
    for env in (flat, state):
        env.reset(seed=0), env.step(1)
    ours, parts = flat.step(1)[0], state.step(1)[0]
    slots = state.observation_space["bought"].high
    assert ours == pytest.approx(np.concatenate([parts["bought"] / slots, parts["remaining"] / 10, parts["won"]]))
    assert ours.dtype == np.float32 and ours in gym.spaces.Box(0, 1, (306,))
    assert data_equivalence(submodgym.SB3VecEnv(ENV, 1, observation="flat", **SMALL).reset()[0], flat.reset()[0])
