"""The leaderboard's command, and the figures that it has published."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

import submodgym
from submodgym.evaluation.records import from_dict
from submodgym.evaluation.result_records import Comparison
from submodgym.scripts.leaderboard import answer
from submodgym.scripts.leaderboard.runs import Section

REFERENCE = ROOT / "docs" / "reference"


def row_of(env, agents, **options):
    result = submodgym.compare(env, agents, episodes=20, tighten=False, **options)
    return result, answer.environment_row(Section(env, "", {}, from_dict(Comparison, result.to_dict())))


def test_a_row_sets_the_network_against_the_proven_policy_and_the_best_of_the_rest():
    result, row = row_of("Recommendation", ["learned", "crs", "crs-fill", "gain-greedy", "random"], n_items=30)
    best = max(["crs", "crs-fill", "gain-greedy", "random"], key=lambda name: result[name]["mean"])
    assert result["crs-fill"]["mean"] > result["crs"]["mean"]  # But it has no proof.
    assert (row.papers.agent, row.rival.agent) == ("crs", best)
    assert row.floor == pytest.approx((1 - np.exp(-0.25)) / 2)
    assert row.learned.share == pytest.approx(result["learned"]["mean"] / result.optimum.value)
    assert row.lead == pytest.approx(result["learned"]["mean"] / result[best]["mean"] - 1)


@pytest.mark.parametrize(("feedback", "floor"), [(True, None), (False, 0.5)])
def test_a_proof_against_plans_is_a_floor_only_where_adapting_gains_nothing(feedback, floor):
    _, row = row_of("TopicInfluence", ["learned", "k-greedy"], n_nodes=20, budget=2, feedback=feedback)
    assert row.floor == floor


@pytest.mark.slow
def test_the_leaderboard_keeps_what_it_does_not_run_again(cli):
    for only in ("StochasticKnapsack", "LumpyKnapsack", "TownNetwork"):
        assert cli(f"leaderboard --quick --only {only} --out o")[0] == 0
    front, page = (Path(f"o/{name}.md").read_text() for name in ("leaderboard", "leaderboard/StochasticKnapsack"))
    assert all(name in page for name in ("| learned |", "stock PPO", "rollout", "Ten times", "seed 2"))
    assert all(name in front for name in ("Proven floor", "with no teacher", "[StochasticKnapsack]", "[LumpyKnapsack]"))
    assert all(Path("o", target).exists() for target in re.findall(r"\((leaderboard/.*?)\)", front))
    scores = submodgym.Scores.load("o/leaderboard/made.json")
    assert scores["the best planner"]["score"] == pytest.approx(1)
    stock = scores["stock MaskablePPO, on the shortlist"]
    assert stock["observation"] == "shortlist" and len(stock["tasks"]["LumpyKnapsack"]["seed_values"]) == 3
    assert scores["GraphPolicy, on the raw graph"]["observation"] == "graph" and "made-learning.png" in front

    knapsack, towns = json.loads(Path("o/leaderboard/shares.json").read_text())
    assert (knapsack["env"], knapsack["papers"]["agent"]) == ("StochasticKnapsack", "crs")
    (task,) = (real := submodgym.Scores.load("o/leaderboard/real.json")).tasks
    assert towns["floor"] is None
    assert towns["rival"]["share"] == pytest.approx(max(task.rule, task.planner) / task.bound)
    assert towns["learned"]["share"] == pytest.approx(real["learned"]["tasks"]["TownNetwork"]["mean"] / task.bound)


@pytest.mark.parametrize("name", ["real", "real-large", "made", "made-large"])
def test_the_published_scores_load_and_are_those_on_the_page(name):
    scores = submodgym.Scores.load(REFERENCE / "leaderboard" / f"{name}.json")
    page = (REFERENCE / "leaderboard.md").read_text()
    assert all(f"{entry['lead']:+z.1%} (" in page for entry in scores["learned"]["tasks"].values())
