"""The package as a whole: its layers, its start-up and its public names."""

import ast
import os
import pty
import subprocess
import sys

import pytest
from helpers import ROOT, python

import submodgym

RANKS = {
    "arrays": -3,
    "checks": -3,
    "errors": -3,
    "files": -2,
    "engine": -1,
    "problems": 0,
    "envs": 1,
    "policies": 1,
    "agents": 2,
    "evaluation": 3,
    "scripts": 4,
}


@pytest.mark.parametrize("layer", list(RANKS)[3:])
def test_imports_point_one_way(layer):
    for path in (ROOT / layer).rglob("*.py"):
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == depth and node.module:
                other = node.module.split(".")[0]
                assert other == layer or RANKS[other] < RANKS[layer], f"{path} imports {other}"
        assert layer not in ("files", "problems", "policies") or "gymnasium" not in path.read_text()


def test_importing_and_help_load_nothing_heavy():
    heavy = "{'torch', 'matplotlib', 'sklearn', 'numba', 'scipy'}"
    out = python(
        f"import sys; from submodgym.scripts.main import main; "
        f"main(['compare', '--help']); print({heavy} & set(sys.modules))"
    )
    assert "--episodes" in out and out.endswith("set()\n")


def test_every_public_name_loads():
    assert all(getattr(submodgym, name).__name__ == name for name in submodgym.__all__)


def test_list_shows_environments_options_agents_and_guarantees(cli):
    assert all(word in cli("list")[1] for word in ("MaxKCut", "--budget-mode=hard", "crs-fill", "0.1539"))
    assert "## Reward" in (one := cli("list Influence")[1]) and "crs" not in one


def test_progress_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "submodgym", "compare", "SensitiveTrap", "--agents", "random", "--episodes", "4"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.set_blocking(ours, False)
    assert b"%" in os.read(ours, 2**16) and b"\x1b" not in done.stdout
