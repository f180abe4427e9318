"""What users stored with a release opens in every later one. The samples must never be rewritten."""

import json
import shutil

import pytest
from helpers import SAMPLES

import submodgym


def test_result_format_1(tmp_path):
    result = submodgym.Result.load(SAMPLES / "result-1.json")
    assert result.to_dict() == json.loads((SAMPLES / "result-1.json").read_text())
    assert "exactly 4.51" in str(result)
    result.save_report(tmp_path / "page.html")
    assert "sensitive-greedy" in (tmp_path / "page.html").read_text()
    (tmp_path / "later.json").write_text('{"format": 2}')
    with pytest.raises(submodgym.InputError, match="upgrade"):
        submodgym.Result.load(tmp_path / "later.json")


def test_model_and_checkpoint_format_1(tmp_path):
    assert submodgym.compare("SensitiveTrap", {"old": SAMPLES / "model-1.safetensors"})["old"]["mean"] > 1.5
    shutil.copy(SAMPLES / "checkpoint-1.safetensors", tmp_path / "m.safetensors.checkpoint")
    facts = submodgym.train("SensitiveTrap", out=tmp_path / "m.safetensors", steps=1500, resume=True)
    assert facts["steps"] >= 1500 > 1000 > facts["held_out"][0][0]


def test_model_and_checkpoint_format_2(tmp_path):
    assert submodgym.compare("SensitiveTrap", {"old": SAMPLES / "model-2.safetensors"})["old"]["mean"] > 1.5
    shutil.copy(SAMPLES / "checkpoint-2.safetensors", tmp_path / "m.safetensors.checkpoint")
    run = {"out": tmp_path / "m.safetensors", "algorithm": "graph-network", "resume": True}
    facts = submodgym.train("SensitiveTrap", steps=400, **run)
    assert facts["steps"] >= 400 > 300 > facts["held_out"][0][0]


def test_history_format_1():
    advice = submodgym.advise("SensitiveTrap", SAMPLES / "history-1.csv")
    assert (advice.value, advice.remaining, advice.purchases[0][0]) == (1, 3, "A")


def test_history_format_2():
    graph = [("=1+1", "'quoted"), ("Radio", "@home"), ("TV", "x")]
    advice = submodgym.advise("BudgetAllocation", SAMPLES / "history-2.csv", graph=graph, success=1, slots=1)
    assert (advice.value, advice.purchases) == (2, [("TV", 1)])


@pytest.mark.slow
def test_claims_format_1_has_the_keys_that_are_still_written(cli):
    assert cli("reproduce oshima --quick --out o")[0] == 0
    with open("o/claims.json") as stream:
        old, new = json.loads((SAMPLES / "claims-1.json").read_text()), json.load(stream)
    assert old.keys() <= new.keys() and old["claims"][0].keys() <= new["claims"][0].keys()
    assert all(claim["held"] for claim in new["claims"])
