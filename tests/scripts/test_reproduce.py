"""The papers' experiments and the leaderboard, in their quick versions."""

import json
from pathlib import Path

import pytest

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
