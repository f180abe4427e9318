"""`plan`: against brute force, within its limits, and in its files."""

import csv
import itertools
import json
import math
from pathlib import Path

import helpers
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT, SAMPLES, build, expected_after, seeds
from hypothesis import given, settings

import submodgym
from submodgym import InputError, PlanResult, plan
from submodgym.envs.reading.labels import find_action
from submodgym.envs.registry import APPLICATIONS
from submodgym.policies import plan_search as search
from submodgym.problems.family_traits import with_budget_mode

DATA = ROOT / "examples" / "data"
CAMPAIGN = {
    "graph": DATA / "reach.csv",
    "weight": "p",
    "costs": DATA / "prices.csv",
    "slots": DATA / "prices.csv",
    "worth": DATA / "segments.csv",
}
SMALL = [
    helpers.small_budget_allocation,
    helpers.small_influence,
    helpers.small_power,
    helpers.small_items,
    helpers.small_topics,
    helpers.small_sensors,
]


def counts(result):
    return {row["label"]: row["count"] for row in result["purchases"]}


def by_hand(bought):
    """The campaign's cost and value, from its tables alone."""
    reach, prices = pd.read_csv(DATA / "reach.csv").values, dict(pd.read_csv(DATA / "prices.csv").values[:, :2])
    value = sum(
        worth * (1 - math.prod((1 - p) ** bought.get(channel, 0) for channel, seen, p in reach if seen == segment))
        for segment, worth in pd.read_csv(DATA / "segments.csv").values
    )
    return sum(prices[channel] * count for channel, count in bought.items()), value


@pytest.fixture(scope="module")
def every_plan():
    prices, reach = pd.read_csv(DATA / "prices.csv"), pd.read_csv(DATA / "reach.csv")
    worth = pd.read_csv(DATA / "segments.csv").set_index("segment").worth
    chances = reach.pivot(index="channel", columns="segment", values="p").fillna(0).loc[prices.channel, worth.index]
    plans = np.array(list(itertools.product(*(range(cap + 1) for cap in prices.cap))))
    values = (1 - np.exp(plans @ np.log1p(-chances.values))) @ worth.values
    return pd.DataFrame(plans, columns=prices.channel).assign(cost=plans @ prices.cost.values, value=values)


@pytest.mark.parametrize("exact", [True, False])
def test_the_campaigns_plan_is_the_best_of_all(every_plan, exact, monkeypatch):
    monkeypatch.setattr(search, "MOST_TRIED", search.MOST_TRIED * exact)
    fixed = {"include": ["TV", "Local paper:2"], "exclude": "Radio"}
    for choices, query in (({}, "True"), (fixed, "TV >= 1 and `Local paper` >= 2 and Radio == 0")):
        result = plan("BudgetAllocation", budget=25_000, **choices, **CAMPAIGN)
        best = every_plan.query(f"cost <= 25000 and {query}").value.max()
        assert (result["spend"], result["value"]) == pytest.approx(by_hand(counts(result)))
        assert result["value"] == pytest.approx(best) and result["exact"] == exact
        assert result["certified_plan"] == 1 if exact else 0.8 < result["certified_plan"] < 1
        gains = [row["gain"] for row in result["purchases"]]
        assert gains == sorted(gains, reverse=True) and sum(gains) == pytest.approx(result["value"])


def test_the_curve_and_the_users_own_plan(every_plan):
    result = plan("BudgetAllocation", budgets=[9000, 0, 4000], given={"Radio": 2, "Podcasts": 0}, **CAMPAIGN)
    best = [every_plan.query(f"cost <= {budget}").value.max() for budget in (0, 4000, 9000)]
    assert result["budget"] == 9000 and [point["value"] for point in result["curve"]] == pytest.approx(best)
    assert (result["given"]["spend"], result["given"]["value"]) == pytest.approx(by_hand({"Radio": 2}))


@settings(max_examples=6)
@given(seeds)
@pytest.mark.parametrize("small", SMALL)
@pytest.mark.parametrize("exact", [True, False])
def test_a_plan_keeps_to_the_budget_the_caps_and_the_choices(small, exact, seed):
    problem, rng = small(seed), np.random.default_rng(seed)
    legal = np.flatnonzero(problem.start().affordable())
    include = [problem.action_label(rng.choice(legal))] if len(legal) and seed % 2 else []
    spared = [str(problem.labels[problem.element_of(find_action(problem, label))]) for label in include]
    exclude = [label for label in map(str, problem.labels) if label not in spared and rng.random() < 0.25]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "MOST_TRIED", search.MOST_TRIED * exact)
        patch.setattr("submodgym.evaluation.planning.appraisal.MOST_WORLDS", 400)
        patch.setattr("submodgym.evaluation.planning.adapting.MOST_EPISODES", 20)
        if all(str(problem.labels[problem.element_of(action)]) in exclude for action in legal):
            return
        result = plan(problem, include=include, exclude=exclude, effort=0.05)
    actions = [find_action(problem, label) for label, count in counts(result).items() for _ in range(count)]
    for key in range(3):
        state = with_budget_mode(problem, soft=False).start()
        for action in actions:
            assert state.legal()[action]
            state.play(action, submodgym.World(key))
        assert state.spent <= result["spend"] + 1e-9 <= problem.budget + 1e-6
    assert set(include) <= counts(result).keys()
    assert not {str(problem.labels[problem.element_of(action)]) for action in actions} & set(exclude)
    # Four standard errors, and for a sample in which a rare outcome never came, the rule of three's room.
    value, margin = expected_after(problem.start(), actions), result["ci95"][1] - result["value"]
    assert result["value"] == pytest.approx(value, abs=2.05 * margin + 1e-9, rel=0.01 * (result["valued"] != "exact"))
    if problem.family.name != "items" and not result["choices_fixed"]:
        assert result["certified_plan"] * helpers.best_plan(problem) <= value + 1e-9


def test_integer_programming_keeps_the_choices():
    rng = np.random.default_rng(0)
    values, costs = rng.integers(1, 50, 40), rng.integers(5, 30, 40)
    options = {"values": values[:, None], "costs": costs[:, None], "level_probs": [1], "budget": 200}
    worst, top = int((values / costs).argmin()), int((values / costs).argmax())
    result, table = plan("StochasticKnapsack", include=[worst], exclude=[top], **options), np.zeros(201 - costs[worst])
    for item in set(range(40)) - {worst, top}:
        table[costs[item] :] = np.maximum(table[costs[item] :], table[: -costs[item]] + values[item])
    assert (result["method"], result["value"]) == ("integer programming", table[-1] + values[worst])


@pytest.mark.slow
@pytest.mark.parametrize("name", [*sorted({*APPLICATIONS} - {"ActiveSearch"}), "InfluenceMaximization"])
def test_every_environment_gets_a_plan(name, monkeypatch):
    monkeypatch.setattr("submodgym.evaluation.planning.adapting.MOST_EPISODES", 20)
    monkeypatch.setattr("submodgym.evaluation.planning.appraisal.MOST_WORLDS", 200)
    smaller = {"budget": 8} if name in ("ActiveLearning", "Influence", "SensorPlacement") else {}
    smaller |= {"n_items": 12} if name in ("Recommendation", "StochasticKnapsack") else {}
    result = plan(name, effort=0.02, **smaller)
    assert 0 < result["certified_plan"] <= 1 and 0 < result["spend"] <= result["budget"] and "Total" in str(result)


def test_what_gains_nothing_is_left_out_unless_it_is_included():
    options = {"graph": [("a", "x"), ("a", "y"), ("b", "x"), ("c", "z")], "success": 1, "slots": 3, "budget": 9}
    assert counts(plan("BudgetAllocation", **options)) == {"a": 1, "c": 1}
    assert counts(plan("BudgetAllocation", include={"b": 2}, **options)) == {"a": 1, "c": 1, "b": 2}
    assert counts(plan("InfluenceMaximization", graph=[("a", "b"), ("b", "c")], budget=3)) == {"a": 1}


def test_the_gain_from_adapting_is_the_true_one():
    options = {"graph": [("a", "x"), ("b", "y")], "success": 0.5, "slots": 3, "budget": 3}
    result = plan("BudgetAllocation", **options)
    more, truth = result["adapting"], submodgym.exact_optimum(build("BudgetAllocation", **options)) - 1.25
    assert result["value"] == 1.25 and more["gain"] == pytest.approx(truth)
    assert "would bring" in str(result) and plan("PlantedCover", effort=0.01)["adapting"] is None


@pytest.mark.parametrize("model", ["cascade", "threshold"])
def test_the_gain_from_adapting_in_a_cascade_is_the_true_one(model):
    graph = [("a", "b", 0.5), ("b", "e", 0.5), ("c", "d", 0.0)]
    result = plan("InfluenceMaximization", graph=graph, weight="weight", budget=2, model=model)
    problem = build("InfluenceMaximization", graph=graph, weight="weight", budget=2, model=model)
    more = result["adapting"]
    # The plan a, c earns 1.75 + 1. Greedy seeds a, and then b for 1.5 or, if b was reached, another node for 1.
    assert submodgym.exact_optimum(problem) == pytest.approx(3.0) and result["value"] == pytest.approx(2.75, abs=0.02)
    assert abs(more["gain"] - 0.25) < 2.05 * (more["ci95"][1] - more["gain"]) < 0.1


@pytest.mark.slow
def test_a_graph_of_a_hundred_thousand_arcs_gets_a_figure_for_adapting_at_a_higher_effort():
    options = {"n_nodes": 20_000, "degree": 3, "budget": 20, "samples": 2}
    assert plan("InfluenceMaximization", effort=0.01, **options)["adapting"]["gain"] is None
    result = plan("InfluenceMaximization", effort=2, **options)
    assert result["adapting"]["episodes"] >= 20 and "would be slow" not in str(result)


def test_the_files_agree_keep_labels_as_text_and_can_be_given_back(cli):
    Path("r.csv").write_text("medium,customer\n=1+1,a\n=1+1,b\n<b>Café</b>,c\n007,d\n", encoding="utf-8")
    line = "plan BudgetAllocation --graph r.csv --success 0.5 --slots 2 --budget 4"
    code, out, _ = cli(f"{line} --budgets 1 2 --csv p.csv --xlsx p.xlsx --json p.json --report p.html")
    result = PlanResult.load("p.json")
    assert code == 0 and out == f"{result}\n" and counts(result) == {"=1+1": 2, "<b>Café</b>": 1, "007": 1}
    assert list(csv.reader(Path("p.csv").read_text("utf-8-sig").splitlines()))[1] == ["'=1+1", "2", "2.0", "1.5"]
    book = openpyxl.load_workbook("p.xlsx")
    assert [(cell.value, cell.data_type) for cell in book["Purchases"]["A"][1:]] == [(x, "s") for x in counts(result)]
    assert "<b>" not in (page := Path("p.html").read_text()) and page.count("<svg") == 2
    for file in ("p.csv", "p.xlsx"):
        assert cli(f"{line} --given {file} --json q.json")[0] == 0
        assert json.loads(Path("q.json").read_text())["given"]["purchases"] == result["purchases"]
    assert "also an input" in cli(f"{line} --given p.csv --csv p.csv")[2]


@pytest.mark.parametrize(
    "text",
    [
        "TV\nRadio\nRadio\n",
        "Channel\nRadio\nTV\nRadio\n",
        "Channel,Slots booked,Max slots\nTV,1,3\nRadio,2,5\n",
        "TV,1\nRadio,2\nPodcasts,0\n",
        "Our 2026 plan\n\nSpots;Channel;Cost;Notes\n2;Radio;4200;\n1;TV;9000;agreed\n",
        ",channel,Number of slots\n0,TV,1.0\n1,Radio,2.0\n",
    ],
)
def test_a_given_plan_may_be_written_in_many_ways(text, saved):
    assert counts(plan("BudgetAllocation", given=saved(text), budget=14_000, **CAMPAIGN)["given"]) == {
        "TV": 1,
        "Radio": 2,
    }


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"given": "Raido\nTV\n"}, "line 1: unknown purchase 'Raido': did you mean 'Radio'"),
        ({"given": "channel,budget\nTV,lots\n"}, "no clear amount"),
        ({"given": "channel,buy\nTV,yes\nRadio,no\n"}, "buy may say how many"),
        ({"given": "Week number,Channel\n1,TV\n2,Radio\n"}, "Week number may say how many"),
        ({"given": "Channel,Slots booked\nRadio,3\nTV,\n"}, "line 3: '' is no count"),
        ({"include": "TV", "budgets": [3000]}, "a budget of 3,000 allow 0 of TV"),
        ({"given": "TV,1.5\n"}, "'1.5' is no count"),
        ({"given": "Trade fair,2\n"}, "allow 1 of Trade fair, not 2"),
        ({"include": ["TV", "Trade fair"]}, "include costs 14,200, and the budget is 14,000"),
        ({"include": "TV", "exclude": "Radio,TV"}, "both include and exclude"),
        ({"exclude": "TV:2"}, "labels alone"),
        ({"budgets": 5}, "list of numbers"),
        ({"resample": True}, "one instance"),
    ],
)
def test_bad_choices_get_a_clear_message(wrong, message, saved):
    wrong = {key: saved(value) if key == "given" else value for key, value in wrong.items()}
    with pytest.raises(InputError, match=message):
        plan("BudgetAllocation", budget=14_000, **wrong, **CAMPAIGN)


def test_numbered_nodes_are_told_from_ranks_and_counts(saved):
    options = {"graph": [(node, node + 1) for node in range(30)], "success": 1, "budget": 2}
    result = plan("InfluenceMaximization", given=saved("rank,node\n1,20\n2,10\n"), **options)
    assert counts(result["given"]) == {"10": 1, "20": 1} and "label=node" in result["notes"][-1]
    with pytest.raises(InputError, match="labels or counts"):
        plan("InfluenceMaximization", given=saved("2,1\n"), **options)
    with pytest.raises(InputError, match="7 is not among the candidates"):
        plan("InfluenceMaximization", n_candidates=3, include=[7], **options)
    assert counts(plan("InfluenceMaximization", n_candidates=3, exclude=[0, 7], **options)) == {"1": 1}


def test_sensors_keep_their_kinds_budgets_and_an_excluded_room_can_be_scored(saved):
    readings = np.random.default_rng(0).integers(0, 3, (40, 4, 2))
    result = plan("SensorPlacement", readings=readings, budgets=[[2, 0], [1, 1]], exclude="0,1", given=["0:1"])
    assert {label[0] for label in counts(result)} == {"2", "3"} and result["given"]["value"] > 1
    assert "budget of 1 + 1" in str(result) and "2 + 0" in str(result)
    broken = saved("step,hall,lab,roof\n1,20,21,\n2,22,21,\n3,20,25,\n4,22,25,\n")
    assert counts(plan("SensorPlacement", readings=broken, exclude="roof", budget=2)).keys() == {"hall", "lab"}


@pytest.mark.slow
def test_a_round_of_advice_is_planned_on_what_was_seen(cli):
    options = {"graph": [("a", "x"), ("b", "y"), ("c", "z")], "success": {"a": 0.9, "b": 0.5, "c": 0.3}, "slots": 3}
    advice = submodgym.advise("BudgetAllocation", [("a", ["x"])], next=3, budget=6, **options)
    assert advice.purchases == [("b", 0.5), ("c", pytest.approx(0.3)), ("b", 0.25)] and advice.guarantees == []
    assert [(row["label"], row["count"], row["cost"]) for row in advice.rows] == [("b", 2, 2), ("c", 1, 1)]
    with pytest.raises(InputError, match="must see each outcome"):
        submodgym.advise("BudgetAllocation", agent="density-greedy", next=2, **options)
    for name in ("Recommendation", "SensorPlacement --next 2", "StochasticKnapsack --next 2"):
        assert cli(f"advise {name} --csv a.csv --xlsx a.xlsx --json a.json --report a.html")[0] == 0
        assert pd.read_csv("a.csv").gain.sum() == pytest.approx(json.loads(Path("a.json").read_text())["gain"])


def test_plan_format_1(tmp_path):
    result = PlanResult.load(SAMPLES / "plan-1.json")
    assert result.to_dict() == json.loads((SAMPLES / "plan-1.json").read_text()) and "Your plan" in str(result)
    result.save_report(tmp_path / "p.html")
    result.save_xlsx(tmp_path / "p.xlsx")


@pytest.mark.parametrize("command", ["plan", "compare", "train", "advise"])
def test_help_lists_the_environments_own_flags(command, cli):
    code, out, _ = cli(f"{command} InfluenceMaximization --help")
    assert code == 0 and "--seed" in out and "- --model: cascade or threshold" in out and "--readings" not in out


def test_no_agent_is_tried_where_its_episodes_would_be_slow(monkeypatch):
    monkeypatch.setattr("submodgym.agents.portfolio.USUAL_ENTRIES", 1)
    monkeypatch.setattr("submodgym.agents.portfolio._race", lambda *_: pytest.fail("agents were raced"))
    result = plan("InfluenceMaximization", budget=3, effort=0.01)
    assert result["adapting"]["gain"] is None and "would be slow" in str(result)
    assert submodgym.advise("InfluenceMaximization", budget=3).agent == "replan"
