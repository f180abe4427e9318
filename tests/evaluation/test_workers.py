"""Workers give the numbers of one process, wherever they are started from, and Ctrl-C loses nothing finished."""

import json
import os
from pathlib import Path

import joblib
import pytest
from helpers import python

import submodgym
from submodgym import compare
from submodgym.agents.provable import PolicyAgent


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Loky-backed parallel loops cannot be nested")
def test_jobs_inside_a_joblib_sweep():
    def values(jobs):
        return compare("BudgetAllocation", "sensitive-greedy", episodes=20, budget=30, jobs=jobs)["sensitive-greedy"][
            "values"
        ]

    for backend in ("loky", "threading"):
        assert joblib.Parallel(2, backend=backend)(joblib.delayed(values)(2) for _ in range(2)) == [values(1)] * 2


def test_reused_workers_follow_the_callers_folder(tmp_path, monkeypatch):
    for customers in (3, 30):
        (folder := tmp_path / str(customers)).mkdir()
        (folder / "reach.csv").write_text("medium,customer\n" + "".join(f"TV,c{i}\n" for i in range(customers)))
        monkeypatch.chdir(folder)
        result = compare(
            "BudgetAllocation", "gain-greedy", graph="reach.csv", success=1, resample=True, episodes=8, jobs=2
        )
        assert result["gain-greedy"]["mean"] == customers


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no CPU affinity")
def test_every_core_means_those_that_may_be_used():
    pin = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])"
    assert python(f"{pin}; from submodgym.evaluation.workers import Workers; print(Workers(-1).jobs)") == "1\n"


def test_numpys_blas_is_seen_and_kept_to_one_thread():
    code = """
import numpy, threadpoolctl
from submodgym.evaluation.workers import Workers
with Workers():
    print({pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"})
"""
    assert python(code, OMP_NUM_THREADS="2") == "{1}\n"


@pytest.mark.parametrize("sweep", ["", "--budgets 3 5"])
def test_ctrl_c_prints_and_writes_the_finished_agents(cli, monkeypatch, sweep):
    play = PolicyAgent.play

    def interrupted(agent, state, rng):
        if agent.name == "random" and state.problem.budget == 5:
            raise KeyboardInterrupt
        return play(agent, state, rng)

    whole = compare("SensitiveTrap", "gain-greedy", episodes=10)["gain-greedy"]
    monkeypatch.setattr(PolicyAgent, "play", interrupted)
    code, out, _ = cli(
        f"compare SensitiveTrap --agents gain-greedy random --episodes 10 --json r.json --report r.html {sweep}"
    )
    assert code == 130 and "random did not finish" in out and "did not finish" in Path("r.html").read_text()
    assert [row["name"] for row in json.loads(Path("r.json").read_text())["agents"]] == ["gain-greedy"]
    assert submodgym.Result.load("r.json")["gain-greedy"] | {"seconds": 0} == whole | {"seconds": 0}
