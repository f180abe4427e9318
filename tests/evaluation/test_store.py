"""A finished cell is reused, unless it is damaged."""

import json

import pytest

import submodgym
from submodgym.evaluation.workers import Workers
from submodgym.scripts.study import Study


def _change_last_value(cell):
    cell["values"][-1] += 1


@pytest.mark.parametrize("damage", [dict.clear, lambda cell: cell.pop("values"), _change_last_value])
def test_a_damaged_cell_of_the_benchmark_is_played_again(tmp_path, damage):
    def run():
        return submodgym.benchmark("gain-greedy", "LumpyKnapsack", episodes=10, out=tmp_path)

    score = run()["gain-greedy"]["score"]
    for path in tmp_path.glob("*.json"):
        entry = json.loads(path.read_text())
        damage(entry["cell"])
        path.write_text(json.dumps(entry))
    again = run()
    assert (again["gain-greedy"]["score"], again.to_dict()["reused"]) == (score, 0)
    assert run().to_dict()["reused"] == 1


def test_a_damaged_cell_of_a_study_is_played_again(tmp_path):
    played = []

    def run():
        played.clear()
        with Workers(1) as workers:
            study = Study(tmp_path, workers, True, 0, lambda *step: played.append(step))
            return study.cell("trap", "SensitiveTrap", ["random"], 3)["agents"][0]["values"]

    values = run()
    (path,) = (tmp_path / "cells").iterdir()
    assert submodgym.Result.load(path)["random"]["values"] == values
    whole = path.read_text()
    for damaged in ("", "[]", "7", whole[:-5], whole.replace('"notes"', '"motes"')):
        path.write_text(damaged)
        assert run() == values and played
        assert run() == values and not played
