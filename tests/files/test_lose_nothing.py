"""No file, state or result is lost, mixed up or stale."""

import gc
import os
import signal
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import ROOT

import submodgym
from submodgym import InputError
from submodgym.envs.registry import APPLICATIONS
from submodgym.files.outputs import write_atomically

REACH = str(ROOT / "examples" / "data" / "reach.csv")


def test_train_replaces_a_model_only_when_told_to(cli, tmp_path):
    line = "train SensitiveTrap --steps 100 --warm-start none"
    assert cli(line)[0] == 0
    model = (tmp_path / "model.safetensors").read_bytes()
    code, _, errors = cli(f"{line} --seed 1")
    assert code == 2 and "overwrite" in errors and (tmp_path / "model.safetensors").read_bytes() == model
    (tmp_path / "model.safetensors").unlink()
    assert "checkpoint exists" in cli(line)[2]
    assert cli(f"{line} --seed 1 --overwrite")[0] == 0 and (tmp_path / "model.safetensors").read_bytes() != model


@pytest.mark.parametrize("name", APPLICATIONS)
def test_assigning_a_state_rewinds(name):
    env, fresh = gym.make(f"submodgym/{name}-v0"), gym.make(f"submodgym/{name}-v0")

    def rest():
        return [env.step(env.unwrapped.action_masks().argmax()) for _ in range(3)]

    env.reset(seed=0)
    env.step(env.unwrapped.action_masks().argmax())
    earlier, steps = env.unwrapped.state.copy(), rest()
    for _ in range(2):
        env.step(env.action_space.n - 1)
        env.unwrapped.state = earlier
        gc.collect()
        assert data_equivalence(rest(), steps, exact=True)
    assert data_equivalence(env.reset(seed=1), fresh.reset(seed=1))


def test_a_vector_env_and_the_shield_rewind_too():
    envs = gym.make_vec("submodgym/BudgetAllocation-v0", 2, success=0.1)
    envs.reset(seed=0)
    earlier, step = [state.copy() for state in envs.states], envs.step(np.array([0, 1]))
    envs.states = earlier
    assert data_equivalence(envs.step(np.array([0, 1])), step, exact=True)
    with pytest.raises(TypeError):
        envs.states[0] = earlier[0]

    env = submodgym.ShieldWrapper(gym.make("submodgym/InfluenceMaximization-v0", n_nodes=40))
    env.reset(seed=0)
    start, mask = env.unwrapped.state.copy(), env.action_masks()
    env.step(mask.argmax())
    env.unwrapped.state = start
    assert np.array_equal(env.action_masks(), mask)


def test_nothing_else_can_take_a_states_place():
    env = gym.make("submodgym/BudgetAllocation-v0").unwrapped
    for other in (None, gym.make("submodgym/BudgetAllocation-v0", n_customers=50).unwrapped.state):
        with pytest.raises(InputError, match="no state of this environment"):
            env.state = other


def test_a_step_is_written_in_the_ledger_that_the_state_has_now():
    env = gym.make("submodgym/BudgetAllocation-v0").unwrapped
    env.reset(seed=0)
    replaced = env.state.ledger
    env.state.ledger = env.state.copy().ledger
    reward = env.step(0)[1]
    assert env.state.value == reward > 0
    assert not replaced.levels.any()


def test_threads_that_save_into_one_folder_keep_their_own_files(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda number: write_atomically(tmp_path / str(number), str(number) * 9999), range(200)))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {str(n): str(n) * 9999 for n in range(200)}


def test_a_rewritten_file_keeps_its_permissions(tmp_path):
    (tmp_path / "f").touch()
    for mode in (0o600, 0o664):
        (tmp_path / "f").chmod(mode)
        write_atomically(tmp_path / "f", "new")
        assert stat.S_IMODE((tmp_path / "f").stat().st_mode) == mode


def command(*words, **options):
    line = [sys.executable, "-m", "submodgym", "plan", *map(str, words)]
    return subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


@pytest.mark.slow
def test_a_full_disk_gives_a_message_and_keeps_the_old_workbook(tmp_path):
    import resource

    (book := tmp_path / "plan.xlsx").write_text("old")
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))}
    process = command("BudgetAllocation", "--graph", REACH, "--budget", 3, "--xlsx", book, **limit)
    errors = process.communicate()[1]
    assert process.returncode == 2 and "cannot write" in errors and "Traceback" not in errors
    assert os.listdir(tmp_path) == ["plan.xlsx"] and book.read_text() == "old"


@pytest.mark.slow
def test_a_result_of_the_users_code_is_reused_only_on_request(tmp_path, monkeypatch):
    (tmp_path / "stopper.py").write_text("def act(observation):\n    return 9\n")
    monkeypatch.syspath_prepend(tmp_path)
    agents = [__import__("stopper").act, "gain-greedy"]

    def reused(**options):
        return submodgym.benchmark(agents, "LumpyKnapsack", episodes=10, out=tmp_path, **options).to_dict()["reused"]

    assert [reused(), reused(), reused(resume=True), reused(wrapper=gym.wrappers.OrderEnforcing)] == [0, 1, 2, 0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["MaxKCut", "BudgetAllocation"])
def test_ctrl_c_stops_a_search_that_would_take_hours(name):
    submodgym.plan(name, effort=0.01)  # It compiles.
    process = command(name, "--effort", 3000, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        time.sleep(8)
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate(timeout=60)[1] and process.returncode == 130
    finally:
        process.kill()
