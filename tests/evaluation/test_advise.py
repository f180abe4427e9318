"""Advice on a real campaign."""

import re
from pathlib import Path

import pytest
from helpers import build

import submodgym
from submodgym import World, advise, format_history, make_agent


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "agent", "options"),
    [
        ("BudgetAllocation", "insensitive-greedy", {"budget": 12, "slots": 4, "success": 0.02}),
        ("Influence", "insensitive-greedy-soft", {"budget": 8, "slots": 3, "success": 0.2}),
        ("PowerAllocation", "learned", {"budget": 8, "clustered": True}),
        ("Recommendation", "crs:fill=true", {}),
        ("TopicInfluence", "k-stochastic-greedy", {"budget": 4}),
        ("SensorPlacement", "density-greedy", {"feedback": True, "budget": 3}),
    ],
)
def test_replaying_an_episode_gives_its_actions(name, agent, options, tmp_path):
    player = make_agent(agent)
    env = submodgym.SubmodularEnv(problem=player.instance(build(name, **options)))
    env.reset(seed=0)
    player.reset(env, seed=5)
    state, history = env.state, []
    while True:
        (tmp_path / "h.csv").write_text(format_history(history))
        advice, action = advise(name, tmp_path / "h.csv", agent, seed=5, **options), player.act(None)
        assert advice.diverted_at is None and advice.value == pytest.approx(state.value)
        if action == state.problem.n_purchases:
            break
        assert advice.actions[0] == action
        outcome = World(1).outcome(state, action)
        history.append((state.problem.action_label(action), state.describe(action, outcome)))
        state.apply(action, outcome)
    assert len(history) > 1 and "stop" in str(advice)


@pytest.fixture
def campaign(cli):
    Path("reach.csv").write_text("medium,customer,p\nLate TV,Ann Lee,0.5\nLate TV,bo,0.5\nradio,bo,0.4\nradio,cy,0.1\n")

    def run(history, more=""):
        Path("h.csv").write_text(history)
        return cli(f"advise BudgetAllocation --graph reach.csv --weight p --slots 2 --budget 3 --history h.csv {more}")

    return run


def test_the_first_purchase_and_a_whole_plan(campaign):
    assert "buy Late TV (expected gain 1)" in campaign("")[1]
    plan = campaign("", "--agent nonadaptive-greedy")[1]
    assert "expected gain of 1.7:" in plan and re.search(r"\nLate TV +2 +2 ", plan)


def test_another_purchase_voids_the_guarantee(campaign):
    assert "Guarantee: 1.0000" in campaign("Late TV,Ann Lee\n")[1]
    out = campaign("buy;seen\nradio;bo\n")[1]
    assert "buy Late TV (expected gain 0.5)" in out and "line 2" in out and "no longer applies" in out


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ("radio\nradio,Ann Lee\n", "line 2: slot 2 of radio cannot win Ann Lee"),
        ("radio\n\nradio\nradio\n", "line 4: radio cannot be bought"),
        ("radoi\n", "line 1: unknown purchase 'radoi': did you mean 'radio'"),
        ("radio,bob\n", "line 1: unknown customer 'bob'"),
        ("radio\nradio\nLate TV\nLate TV\n", "line 4: Late TV cannot be bought, since the budget"),
    ],
)
def test_an_impossible_history_is_refused_with_its_line(campaign, history, message):
    code, _, error = campaign(history)
    assert code == 2 and f"h.csv, {message}" in error
