"""Answers are typed records, and their stored forms lose nothing."""

import dataclasses
import json
import pickle

import pytest
from helpers import ROOT, SAMPLES

import submodgym
from submodgym import InputError, PlanResult, Result, Scores

STORED = [
    (PlanResult, SAMPLES / "plan-1.json"),
    (Result, SAMPLES / "result-1.json"),
    (Scores, SAMPLES / "scores-1.json"),
    (Scores, SAMPLES / "public-1.json"),
    (Scores, SAMPLES / "real-scores-1.json"),
    (Scores, SAMPLES / "certified-scores-1.json"),
    *((Scores, path) for path in sorted((ROOT / "docs" / "reference" / "leaderboard").glob("[mr]*.json"))),
]


@pytest.mark.parametrize(("kind", "path"), STORED, ids=[path.name for _, path in STORED])
def test_a_stored_answer_keeps_every_key_even_one_it_does_not_know(kind, path):
    data = json.loads(path.read_text())
    assert kind.load(path).to_dict() == data

    data["remark"] = {"by": ["me"]}
    data["purchases" if kind is PlanResult else "agents"][0]["remark"] = None
    answer = kind(data)
    assert answer.to_dict() == data
    assert pickle.loads(pickle.dumps(answer)).to_dict() == data


def test_a_plan_has_fields_that_cannot_be_changed():
    data = json.loads((SAMPLES / "plan-1.json").read_text())
    plan = PlanResult(data)
    assert plan.value == plan["value"] == data["value"]
    assert plan.purchases[0].label == data["purchases"][0]["label"]
    assert plan.certificate.best_plan.at_most == data["best_plan"]["at_most"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.value = 0

    plan.to_dict()["options"].clear()
    assert plan.options == data["options"] != {}


def test_a_plan_stores_only_the_keys_that_apply_to_it():
    keys = submodgym.plan("SensitiveTrap").to_dict().keys()
    assert keys >= {"given", "unspent", "map", "certified_plan"}
    assert keys.isdisjoint({"target", "least_spend", "uncertified", "mean_distance", "share_covered", "certificate"})


def test_a_target_replaces_the_assumed_budget_and_no_other_assumption():
    usual = submodgym.plan("BudgetAllocation", graph=[[1, 0], [0, 1]], slots=1)["assumed"]
    aimed = submodgym.plan("BudgetAllocation", graph=[[1, 0], [0, 1]], slots=1, target=0.001)["assumed"]
    assert set(usual) - set(aimed) == {"The budget is 100 (give budget)."}
    assert {type(sentence) for sentence in usual} == {str}


def test_a_file_that_lacks_a_needed_key_is_refused(tmp_path):
    data = json.loads((SAMPLES / "scores-1.json").read_text())
    del data["tasks"][0]["baseline"]
    (tmp_path / "cut.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match="cut off"):
        Scores.load(tmp_path / "cut.json")


@pytest.mark.slow
def test_a_sampled_guarantee_is_remarked_on_before_and_after_saving():
    result = submodgym.compare("InfluenceMaximization", "local-search", episodes=2, n_nodes=30, budget=2, tighten=False)
    assert "Gains are sampled here" in str(result)
    assert str(Result(result.to_dict())) == str(result)
    assert list(result["local-search"]["guarantees"][0]) == ["ratio", "against", "applies", "why", "source"]
