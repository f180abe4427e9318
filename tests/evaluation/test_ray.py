"""Ray, started here on the loopback address, and Ctrl-C with workers."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest
from helpers import ROOT, without_times

import submodgym

ON_RAY = """
import os, pathlib, signal, sys
import numpy as np, psutil, submodgym

marker, driver = pathlib.Path(sys.argv[1]), os.getpid()

def fragile(obs):
    if os.getpid() != driver and obs["bought"].sum() == 3 and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return int(np.argmin(obs["bought"]))

listening = set()

def look(*_):
    for process in psutil.Process().children(recursive=True):
        try:
            assert not any(word.endswith("dashboard.py") for word in process.cmdline())
            listening.update(c.laddr.ip for c in process.net_connections() if c.status == "LISTEN")
        except psutil.Error:
            pass

def run(**how):
    agents = [fragile, "insensitive-greedy", "learned"]
    data = submodgym.compare("BudgetAllocation", agents, episodes=20, budget=30, **how).to_dict()
    return [{**row, "seconds": 0} for row in data["agents"]], data["optimum"]

assert run(backend="ray", jobs=2, progress=look) == run()
assert marker.exists()
assert listening and all(ip.endswith("127.0.0.1") or ip == "::1" for ip in listening), listening
"""

BY_ADDRESS = """
import subprocess, sys
from submodgym.evaluation.on_ray import connected

command = [sys.executable, *"-m submodgym compare Influence --agents density-greedy --episodes 6 --no-tighten".split()]
subprocess.run([*command, "--json", "here.json"], check=True)
with connected(None, 2):
    import ray

    address = ray.get_runtime_context().gcs_address
    assert address.startswith("127.0.0.1:"), address
    subprocess.run([*command, "--json", "there.json", "--backend", "ray", "--address", address], check=True)
    assert len(ray._private.state.jobs()) == 2 and ray.get(ray.remote(lambda: 7).remote()) == 7
"""


def run_python(*words, folder):
    done = subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True, timeout=240, cwd=folder)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


@pytest.mark.slow
def test_ray_gives_the_same_bits_though_a_worker_is_killed(tmp_path):
    run_python("-c", ON_RAY, tmp_path / "killed", folder=tmp_path)


@pytest.mark.slow
def test_a_running_ray_is_joined_by_its_address_and_left_running(tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")  # Or the guest would look beyond loopback.
    run_python("-c", BY_ADDRESS, folder=tmp_path)
    here, there = (without_times(submodgym.Result.load(tmp_path / f"{name}.json")) for name in ("here", "there"))
    assert here == there


@pytest.mark.slow
def test_the_rllib_example_trains_with_masks(tmp_path):
    out = run_python(ROOT / "examples" / "rllib_with_masks.py", 1, folder=tmp_path)
    assert "\nrllib " in out and "illegal" not in out


def test_an_unreachable_address_is_reported(cli):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        code, _, error = cli(f"compare SensitiveTrap --backend ray --address 127.0.0.1:{closed.getsockname()[1]}")
    assert code == 2 and "cannot reach Ray" in error


def test_a_missing_extra_is_reported(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    code, _, error = cli("compare SensitiveTrap --backend ray")
    assert code == 2 and "pip install '.[ray]'" in error


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["local", "ray"])
def test_ctrl_c_stops_every_worker_and_keeps_finished_cells(backend, tmp_path):
    words = f"-m submodgym reproduce hatano --jobs 2 --backend {backend} --out o".split()
    process = subprocess.Popen(
        [sys.executable, *words], cwd=tmp_path, stderr=subprocess.PIPE, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )  # fmt: skip
    try:
        while not list(tmp_path.glob("o/cells/*.json")) and process.poll() is None:
            time.sleep(0.2)
        workers = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120)[1].endswith("interrupted\n") and process.returncode == 130
    finally:
        process.kill()
    assert len(workers) >= 2
    for worker in psutil.wait_procs(workers, timeout=5)[1]:
        with contextlib.suppress(psutil.NoSuchProcess):
            assert worker.status() == psutil.STATUS_ZOMBIE, worker.cmdline()


@pytest.fixture
def starts(monkeypatch):
    """Ray is imported first, as a cluster's node, and `init` only records what it would have listened on."""
    import ray
    from ray._private import ray_constants, services

    seen = []

    def init(*_, **options):
        address = services.resolve_ip_for_localhost(options["_node_ip_address"])
        seen.append((address, os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"]))
        raise ConnectionError("not started")

    monkeypatch.setattr(ray, "init", init)
    monkeypatch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", True)
    monkeypatch.setattr(services, "node_ip_address_from_perspective", lambda *_: "outside")
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "1")
    return seen


def test_ray_stays_on_loopback_though_it_was_imported_first(cli, starts):
    assert "not started" in cli("compare SensitiveTrap --backend ray")[2] and starts == [("127.0.0.1", "0")]


@pytest.mark.parametrize("name", ["node.Node.start_api_server", "ray_constants.ENABLE_RAY_CLUSTER"])
def test_ray_is_not_started_once_a_patched_name_is_gone(cli, starts, monkeypatch, name):
    monkeypatch.delattr(f"ray._private.{name}")
    code, _, error = cli("compare SensitiveTrap --backend ray")
    assert code == 2 and "cannot be kept off the network" in error and not starts
