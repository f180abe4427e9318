"""Every answer as a data frame has the figures of its JSON."""

import json

import pytest
from helpers import ROOT, python

import submodgym
from submodgym import PlanResult, Result, Scores

SAMPLES = ROOT / "tests" / "samples"
REACH = [("radio", "Ann", 0.5), ("radio", "Bob", 0.5), ("TV", "Bob", 0.5), ("TV", "Cy", 0.5)]


def test_a_loaded_plan_has_a_row_for_each_purchase():
    path = SAMPLES / "plan-1.json"
    assert PlanResult.load(path).to_frame().to_dict("records") == json.loads(path.read_text())["purchases"]


def test_the_frame_of_a_plan_can_be_given_back():
    plan = submodgym.plan("BudgetAllocation", graph=REACH, budget=2)
    assert submodgym.plan("BudgetAllocation", graph=REACH, budget=2, given=plan.to_frame()).given.value == 1.75


def test_advice_has_its_purchases_and_keeps_its_columns_at_a_stop():
    def frame(budget):
        options = {"graph": REACH, "budget": budget, "agent": "gain-greedy"}
        return submodgym.advise("BudgetAllocation", [("radio", ["Ann"])], **options).to_frame()

    assert frame(2).to_dict("records") == [{"label": "TV", "count": 1, "cost": 1, "gain": 1}]
    assert frame(1).to_dict("list") == {"label": [], "count": [], "cost": [], "gain": []}


def test_a_loaded_result_has_a_row_for_each_agent_and_budget():
    path = SAMPLES / "result-1.json"
    data = json.loads(path.read_text())
    expected = [
        [agent["name"], part["budget"], agent["mean"], *agent["ci95"]]
        for part in data.get("sweep") or [data]
        for agent in part["agents"]
    ]
    frame = Result.load(path).to_frame()
    assert frame[["agent", "budget", "mean", "ci95_low", "ci95_high"]].to_numpy().tolist() == expected
    assert frame["certified_plan"].dtype == float

    sweep = Result({**data, "sweep": [{**data, "budget": 1}, {**data, "budget": 2}]}).to_frame()
    assert sweep["budget"].tolist() == [1] * len(data["agents"]) + [2] * len(data["agents"])


@pytest.mark.parametrize(
    "path",
    [
        SAMPLES / "scores-1.json",
        SAMPLES / "public-1.json",
        SAMPLES / "real-scores-1.json",
        SAMPLES / "certified-scores-1.json",
        *sorted((ROOT / "docs" / "reference" / "leaderboard").glob("[mr]*.json")),
    ],
    ids=lambda path: path.name,
)
def test_loaded_scores_have_a_row_for_each_agent_and_task(path):
    agents = json.loads(path.read_text())["agents"]
    entries = {(agent["name"], task): entry for agent in agents for task, entry in agent["tasks"].items()}
    frame = Scores.load(path).to_frame().set_index(["agent", "task"])
    assert list(frame.index) == list(entries)
    for key, entry in entries.items():
        for name, value in entry.items():
            if isinstance(value, float):
                assert frame.loc[key, name] == value
            elif name.endswith("ci95") and value:
                assert frame.loc[key, [f"{name}_low", f"{name}_high"]].tolist() == value


def test_pandas_is_imported_only_for_a_frame():
    python(
        f"import sys, submodgym; plan = submodgym.PlanResult.load({str(SAMPLES / 'plan-1.json')!r}); "
        "submodgym.Result, submodgym.Scores; assert 'pandas' not in sys.modules; plan.to_frame()"
    )
