"""No output replaces an input, however the input was named."""

import shutil
from pathlib import Path

import gymnasium as gym
import pytest
from helpers import SAMPLES

import submodgym
from submodgym import DataFile, InputError

REACH = "medium,customer,p\nTV,x,0.5\nRadio,y,0.4\nWeb,z,0.3\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("reach.csv").write_text(REACH)
    Path("list.csv").write_text("medium\nTV\n")
    Path("link.csv").hardlink_to("list.csv")
    for name in ("m.safetensors", "LumpyKnapsack.safetensors"):
        shutil.copy(SAMPLES / "model-1.safetensors", name)


@pytest.mark.parametrize(
    "line",
    [
        "plan BudgetAllocation --only list.csv Linz --csv list.csv",
        "plan BudgetAllocation --only list.csv --csv link.csv",
        "plan BudgetAllocation --exclude TV,list.csv --csv list.csv",
        "plan BudgetAllocation --costs {'TV':'reach.csv::p'} --xlsx reach.csv",
        "advise BudgetAllocation --start Linz list.csv::medium --json ./list.csv",
        "compare BudgetAllocation --exclude list.csv --exclude TV --report list.csv",
        "compare SensitiveTrap --agents m.safetensors:samples=2 --json m.safetensors",
        "compare SensitiveTrap --agents shielded:base=m.safetensors,slack=0.5 --json m.safetensors",
        "compare SensitiveTrap --agents m.zip:normalize=list.csv --csv list.csv",
        "benchmark --agents {task}.safetensors --json LumpyKnapsack.safetensors",
        "train SensitiveTrap --warm-start m.safetensors --out m.safetensors --overwrite",
        "train BudgetAllocation --graph reach.csv --out reach.csv --overwrite",
    ],
)
def test_a_command_refuses_to_write_over_its_input(cli, line):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, _, errors = cli(line)
    assert code == 2 and "also an input" in errors
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_reproduce_refuses_to_write_over_its_graph(cli):
    Path("numbers.csv").write_text(REACH)
    assert "also an input" in cli("reproduce hatano --quick --graph numbers.csv --out .")[2]


@pytest.mark.parametrize(
    "call",
    [
        lambda: submodgym.plan("BudgetAllocation", graph=DataFile("reach.csv"), budget=1),
        lambda: submodgym.plan(gym.make("submodgym/BudgetAllocation-v0", graph="reach.csv", budget=1)),
        lambda: submodgym.advise("BudgetAllocation", agent="gain-greedy", graph=Path("reach.csv")),
        lambda: submodgym.compare("BudgetAllocation", "random", episodes=2, tighten=False, graph="reach.csv"),
    ],
)
def test_a_result_refuses_to_be_saved_over_its_input(call, tmp_path, monkeypatch):
    result = call()
    monkeypatch.chdir(tmp_path.parent)
    for method in [name for name in dir(result) if name.startswith("save")]:
        with pytest.raises(InputError, match="also an input"):
            getattr(result, method)(tmp_path / "reach.csv")
    assert (tmp_path / "reach.csv").read_text() == REACH
    result.save_csv(tmp_path / "list.csv")
    assert "cost" in (tmp_path / "list.csv").read_text()
