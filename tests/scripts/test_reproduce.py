"""The papers' experiments and the leaderboard, in their quick versions."""

import json
import re
from pathlib import Path

import pytest
from helpers import ROOT

import submodgym
from submodgym.evaluation import comparison


@pytest.mark.parametrize(("paper", "plots"), [("hatano", 4), ("fukunaga", 6), ("ohsaka", 4)])
def test_a_paper_gives_plots_numbers_and_verdicts(cli, paper, plots):
    code, out, _ = cli(f"reproduce {paper} --quick --out o")
    claims = json.loads(Path("o/claims.json").read_text())["claims"]
    assert code == 0 and len(list(Path("o").glob("*.png"))) == plots
    assert Path("o/numbers.csv").read_text().count("\n") > 10
    assert out.count("not held") == sum(not claim["held"] for claim in claims)
    if paper == "hatano":
        assert [claim["held"] for claim in claims[-5:]] == [True, False, True, False, True]


@pytest.mark.slow
def test_an_interrupted_run_resumes(cli, monkeypatch):
    run, calls = comparison.run, []

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return run(*arguments)

    monkeypatch.setattr(comparison, "run", counted)
    assert cli("reproduce ohsaka --quick --out o")[0] == 130 and len(list(Path("o/cells").iterdir())) == 2
    resumed = cli("reproduce ohsaka --quick --out o")
    assert len(calls) == 5
    assert resumed[1] == cli("reproduce ohsaka --quick --out p")[1].replace("in p.", "in o.")


@pytest.mark.slow
def test_the_leaderboard_keeps_what_it_does_not_run_again(cli):
    for only in ("StochasticKnapsack", "LumpyKnapsack"):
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


@pytest.mark.parametrize("name", ["real", "real-large", "made", "made-large"])
def test_the_published_scores_load_and_are_those_on_the_page(name):
    scores = submodgym.Scores.load(ROOT / "docs" / "reference" / "leaderboard" / f"{name}.json")
    page = (ROOT / "docs" / "reference" / "leaderboard.md").read_text()
    assert all(f"{entry['lead']:+z.1%} (" in page for entry in scores["learned"]["tasks"].values())
