"""`compare`: its statistics, its files and its parallel runs."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import TWO_MEDIA, without_times
from scipy import stats

import submodgym
from submodgym.envs.active_search.reader import active_search
from submodgym.envs.instances import InstanceSource
from submodgym.envs.registry import APPLICATIONS
from submodgym.evaluation.episodes import Job, play_episodes
from submodgym.evaluation.rules import WrapperRules


def test_intervals_and_paired_differences_match_scipy():
    result = submodgym.compare("BudgetAllocation", ["insensitive-greedy", "random"], episodes=50, **TWO_MEDIA)
    one, other = result["insensitive-greedy"], result["random"]
    assert one["ci95"] == pytest.approx(stats.ttest_1samp(one["values"], 0).confidence_interval())
    paired = stats.ttest_rel(other["values"], one["values"]).confidence_interval()
    assert result.difference("random", "insensitive-greedy")[1:] == pytest.approx(paired)
    assert one["ratio_ci95"] == pytest.approx(np.array(one["ci95"]) / 2.0676)
    assert one["ratio"] == pytest.approx(one["mean"] / 2.0676)
    assert one["curve"][0] == 0 and one["curve"][-1] == pytest.approx(one["mean"])


@pytest.mark.slow
@pytest.mark.parametrize("name", APPLICATIONS)
def test_the_default_comparison_certifies_every_agent(name):
    data = submodgym.compare(name, episodes=8).to_dict()
    assert {"learned", "random", "density-greedy"} <= {row["name"] for row in data["agents"]}
    for row in data["agents"]:
        assert 0 <= row["certified"] <= 1 and not row["overspends"]
        assert len({guarantee["against"] for guarantee in row["guarantees"]}) == len(row["guarantees"])
    json.dumps(data, allow_nan=False)


def test_soft_agents_stand_apart_and_an_overspender_gets_no_certificate():
    agents = {
        "soft": "insensitive-greedy-soft",
        "hard": "insensitive-greedy",
        "spender": lambda obs: int(obs["bought"].argmin()),
    }
    result = submodgym.compare("BudgetAllocation", agents, episodes=30, budget=50, budget_mode="soft")
    summary = {
        name: (result[name]["apart"], result[name]["overspends"], result[name]["certified"] is None) for name in agents
    }
    assert summary == {
        "soft": ("soft budget", False, False),
        "hard": (None, False, False),
        "spender": ("soft budget", True, True),
    }
    assert "! spender overspends" in str(result)


@pytest.mark.parametrize(("name", "options"), [("Influence", {"samples": 4}), ("Recommendation", {"resample": True})])
def test_any_number_of_jobs_gives_the_same_bits(name, options):
    agents = ["learned", "random", "density-greedy"]
    one, two = (without_times(submodgym.compare(name, agents, episodes=12, jobs=n, **options)) for n in (1, 2))
    assert one == two


@pytest.mark.parametrize("name", ["BudgetAllocation", "Recommendation", "TopicInfluence"])
def test_a_budget_of_zero_is_no_error(name):
    with pytest.warns(UserWarning, match="not above 0"):
        data = submodgym.compare(name, episodes=2, budget=0).to_dict()
    assert data["optimum"]["value"] == 0
    assert {(row["mean"], row["ratio"], row["certified"]) for row in data["agents"]} == {(0, None, None)}


def test_the_command_writes_what_python_gives(cli):
    code, out, error = cli(
        "compare SensitiveTrap --budget 4 --agents random optimal --episodes 9 --seed 2 --json r.json --csv r.csv"
    )
    result = submodgym.compare("SensitiveTrap", ["random", "optimal"], episodes=9, seed=2, budget=4)
    assert (code, out, error) == (0, f"{result}\n", "")
    assert without_times(submodgym.Result.load("r.json")) == without_times(result)
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [float(row["value"]) for row in rows if row["agent"] == "random"] == result["random"]["values"]


def test_a_sweep_of_budgets(cli):
    assert cli("compare MaxKCut --budgets 2 3")[0] == 2
    assert (
        cli("compare SensitiveTrap --budgets 3 6 --agents optimal --episodes 4 --json r.json --report r.html")[0] == 0
    )
    sweep = json.loads(Path("r.json").read_text())["sweep"]
    assert [part["optimum"]["value"] for part in sweep] == pytest.approx(0.9 * np.array([3, 6]) + 0.01)
    assert "Value against budget" in Path("r.html").read_text() and "--budgets 3 6" in Path("r.html").read_text()


def test_the_curve_gives_the_value_at_each_twentieth_of_the_budget():
    items = {"values": [[5.0], [3.0]], "costs": [[4.0], [11.0]], "level_probs": [1.0], "budget": 20}
    row = submodgym.compare("StochasticKnapsack", ["gain-greedy"], episodes=2, **items)["gain-greedy"]
    assert row["curve"] == pytest.approx([0] * 4 + [5] * 11 + [8] * 6)


def test_an_episode_on_real_records_builds_its_instance_once():
    builds = []

    def build(rng):
        builds.append(rng.bit_generator.state["state"]["state"])
        return active_search(rng, data=40, neighbours=3, budget=4)

    source = InstanceSource(build, 0, True, {})
    rules = WrapperRules(submodgym.SubmodularEnv(problem=source.fixed))
    job = Job(source, [submodgym.make_agent("gain-greedy")], 0, rules)
    builds.clear()
    assert len(play_episodes(job, 0, 0, 5).values) == 5
    assert len(builds) == len(set(builds)) == 5
