"""A training run keeps its files to itself, and resumes only on its own data."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import submodgym
from submodgym import InputError, Limit
from submodgym.agents.training.data_digest import data_digest
from submodgym.scripts.leaderboard.kept_models import is_whole, train_or_resume

BRIEF = {"steps": 100, "warm_start": "none"}


def test_a_second_run_is_refused_while_the_first_trains(tmp_path):
    out = tmp_path / "m.safetensors"
    refusals = []

    def start_another(*_):
        for how in ({}, {"overwrite": True}, {"resume": True}):
            with pytest.raises(InputError, match="another run is training") as refusal:
                submodgym.train("SensitiveTrap", out=out, seed=1, **how, **BRIEF)
            refusals.append(refusal)

    submodgym.train("SensitiveTrap", out=out, progress=start_another, **BRIEF)
    assert refusals and not list(tmp_path.glob("*.lock"))
    (tmp_path / "m.safetensors.lock").touch()  # As a run that was killed leaves it.
    assert submodgym.train("SensitiveTrap", out=out, resume=True, **BRIEF)["seed"] == 0


def test_resume_refuses_a_changed_file_that_leaves_the_first_gains_as_they_were(saved, tmp_path):
    reach = saved("medium,customer\nTV,x\nRadio,y\n", "reach.csv")
    prices = saved("medium,cost\nTV,1\nRadio,2\n", "prices.csv")
    run = {"out": tmp_path / "m.safetensors", "graph": reach, "costs": f"{prices}::cost", "budget": 3, **BRIEF}
    submodgym.train("BudgetAllocation", **run)
    prices.write_text("medium,cost\nTV,2\nRadio,1\n")
    with pytest.raises(InputError, match="other data as costs"):
        submodgym.train("BudgetAllocation", resume=True, **run)
    prices.write_text("medium,cost\nTV,1\nRadio,2\n")
    assert submodgym.train("BudgetAllocation", resume=True, **run)["steps"] >= 100


@pytest.mark.parametrize(
    "make",
    [
        lambda x: np.append(np.zeros(2000), x),
        lambda x: [("a", "b", 1)] * 2000 + [("a", "c", x)],
        lambda x: nx.Graph([("a", "b", {"weight": x})]),
        lambda x: pd.DataFrame({"medium": ["TV"], "cost": [x]}),
        lambda x: pd.Series([1], index=[f"site {x}"]),
        lambda x: [Limit("all", at_most=x)],
    ],
)
def test_data_in_memory_is_told_apart_by_its_content(make):
    assert data_digest(make(1)) == data_digest(make(1)) != data_digest(make(2))


def test_the_leaderboard_trains_a_damaged_model_anew(tmp_path):
    out = tmp_path / "m.safetensors"
    train_or_resume("SensitiveTrap", out, **BRIEF)
    for damaged in (out, tmp_path / "m.safetensors.checkpoint"):
        damaged.write_bytes(damaged.read_bytes()[:-9])
        assert not is_whole(out)
        train_or_resume("SensitiveTrap", out, **BRIEF)
        assert is_whole(out)
