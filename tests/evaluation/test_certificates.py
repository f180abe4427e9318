"""`certified` holds for any number of episodes, and so does the limit on the best possible."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import TWO_MEDIA, build, exact_value, small_budget_allocation, within, without_times
from scipy import stats

import submodgym
from submodgym import compare, exact_optimum
from submodgym.evaluation import comparison, optimum
from submodgym.evaluation.statistics import counted_limits, lower_limit


def assert_rare(errors, risk=0.05):
    """A true limit fails this once in 10,000."""
    assert sum(errors) <= stats.binom.isf(1e-4, len(errors), risk), f"{sum(errors)} of {len(errors)}"


def rare_hub():
    """Node 0 earns 2. Node 2 earns 1 + 0.002 * 2,001 = 5.002, through a hub that is too dear to buy."""
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(0, 1, 1), (2, 3, 0.002), *((3, leaf, 1) for leaf in range(4, 2004))])
    return build("Influence", graph=graph, weight="weight", slots=1, costs=1 + (np.arange(2004) == 3), budget=1)


def star(leaves=40, chance=0.3):
    """Too many outcomes for the exact optimum, which is the centre's 1 + leaves * chance."""
    return build(
        "Influence", graph=nx.DiGraph([(0, 1 + leaf) for leaf in range(leaves)]), slots=1, success=chance, budget=1
    )


@pytest.mark.parametrize(("count", "share"), [(10, 0.5965), (100, 0.9491), (1000, 0.9948)])
def test_the_betting_limit_of_equal_values(count, share):
    assert lower_limit([7.0] * count) == pytest.approx(7 * share, abs=7 * 5e-5)


@pytest.mark.parametrize("count", [2, 8, 40])
def test_the_betting_limit_covers_every_coin(count):
    limits = np.array([lower_limit([1] * heads + [0] * (count - heads)) for heads in range(count + 1)])
    for chance in np.linspace(0.01, 0.99, 99):
        assert stats.binom.pmf(np.flatnonzero(limits > chance), count, chance).sum() <= 0.025
    assert limits[-1] > 0


@pytest.mark.parametrize("mean", [0.5, 4, 300])
def test_the_counted_limits_cover_a_poisson_count(mean):
    counts = np.arange(1000)
    low, high = np.array([counted_limits(count / 8, 1 / 8, 0.025) for count in counts]).T * 8
    assert max(stats.poisson.pmf(counts[wrong], mean).sum() for wrong in (low > mean, high < mean)) <= 0.025


@pytest.mark.slow
@pytest.mark.parametrize(("agent", "episodes"), [("sensitive-greedy", 8), ("random", 8), ("insensitive-greedy", 3)])
def test_certificates_cover_on_the_trap(agent, episodes):
    problem = build("SensitiveTrap")
    truth = exact_value(problem, agent) / exact_optimum(problem)
    certified = [compare(problem, agent, episodes=episodes, seed=seed)[agent]["certified"] for seed in range(200)]
    assert_rare(np.array(certified) > truth + 1e-9, 0.025)
    assert np.median(certified) > 0


@pytest.mark.slow
def test_certificates_cover_a_rare_loss():
    """Most runs see only the usual value, where Student's interval has no width."""
    problem = build("StochasticKnapsack", values=[[0, 1], [1, 1]], level_probs=[0.03, 0.97], costs=1, budget=1)
    rows = [compare(problem, {"risky": lambda _: 0}, episodes=30, seed=seed)["risky"] for seed in range(100)]
    assert sum(row["ci95"][0] > 0.97 for row in rows) > 20
    assert_rare([row["certified"] > 0.97 for row in rows], 0.025)


@pytest.mark.slow
@pytest.mark.parametrize("episodes", [8, 300])
def test_a_rare_event_does_not_hide_from_the_bound(episodes):
    problem = rare_hub()
    for seed in range(4):
        data = compare(problem, {"sure": lambda _: 0}, episodes=episodes, seed=seed).to_dict()
        assert data["optimum"]["ci95"][1] >= 5.002 and 0 < data["agents"][0]["certified"] <= 2 / 5.002


@pytest.mark.slow
def test_certificates_cover_against_a_sampled_bound():
    """A leaf surely earns 1, so nearly all the risk is the bound's."""
    problem = star()
    runs = [compare(problem, {"leaf": lambda _: 1}, episodes=400, seed=seed).to_dict() for seed in range(15)]
    limits, certified = np.array([(run["optimum"]["ci95"][1], run["agents"][0]["certified"]) for run in runs]).T
    assert_rare(limits < 13, 0.025)
    assert_rare(certified > 1 / 13)
    assert certified == pytest.approx(lower_limit([1] * 400) / limits) and limits.max() < 14


@pytest.fixture
def risks(monkeypatch):
    """The risks at which Chernoff's limits and the betting limits on the best possible are taken."""
    taken = {"chernoff": [], "betting": []}

    def chernoff(total, step, risk):
        taken["chernoff"].append(risk)
        return counted_limits(total, step, risk)

    def betting(sample, risk):
        taken["betting"].append(risk)
        return lower_limit(sample, risk)

    monkeypatch.setattr(optimum, "counted_limits", chernoff)
    monkeypatch.setattr(optimum, "lower_limit", betting)
    monkeypatch.setattr(comparison, "MOST_EPISODES", 32)
    return taken


@pytest.mark.filterwarnings("ignore:The precision")
@pytest.mark.parametrize(("precision", "looks"), [(None, 1), (0.001, 3)])
def test_the_limits_on_one_instance_share_the_risk(risks, precision, looks):
    """The least of several limits fails if any does, so their risks add up. One betting limit holds at every look.

    The limits are too cautious for a simulation of coverage to notice a doubled risk.
    """
    compare(star(), "random", episodes=8, precision=precision)
    assert len(risks["chernoff"]) == len(risks["betting"]) == looks
    assert sum(risks["chernoff"]) + max(risks["betting"]) == pytest.approx(0.025)


@pytest.mark.filterwarnings("ignore:The precision")
def test_the_looks_at_resampled_instances_share_the_risk(risks):
    options = {"n_media": 20, "n_customers": 60, "success": 0.4, "budget": 8, "resample": True}
    compare("BudgetAllocation", "random", episodes=8, precision=0.001, **options)
    assert len(risks["betting"]) == 3
    assert sum(risks["betting"]) == pytest.approx(0.025)


@pytest.mark.slow
def test_more_episodes_bring_more_worlds():
    few, many = (compare(star(), "random", episodes=episodes).to_dict()["optimum"] for episodes in (200, 3200))
    assert (many["value"] - many["ci95"][0]) < (few["value"] - few["ci95"][0]) / 3


def test_resampled_instances_each_get_their_own_optimum():
    options = {"n_media": 3, "n_customers": 4, "slots": 2, "budget": 3, "success": 0.4, "resample": True}
    job, _ = comparison.prepare("BudgetAllocation", "optimal", options, comparison.Settings(60))
    optima = [exact_optimum(job.problem(episode)) for episode in range(60)]
    data = compare("BudgetAllocation", "optimal", episodes=60, **options).to_dict()
    assert data["optimum"]["value"] == pytest.approx(np.mean(optima)) and len(set(optima)) > 1
    assert data["optimum"]["ci95"][1] >= np.mean(optima) and within(data["agents"][0]["values"], np.mean(optima))


@pytest.mark.parametrize("name", ["BudgetAllocation", "Recommendation", "MaxKCut", "TopicInfluence"])
def test_a_resampled_bound_is_above_a_good_agent(name):
    data = compare(name, "learned", episodes=16, resample=True).to_dict()
    row = data["agents"][0]
    assert 0 < row["certified"] <= row["ratio"] and row["ratio_ci95"][0] <= 1 and not data["warnings"]


def test_a_closed_form_needs_no_interval():
    for problem in filter(exact_optimum, map(small_budget_allocation, range(8))):
        result = compare(problem, ["optimal", "nonadaptive-greedy"], episodes=2)
        for name in ("optimal", "nonadaptive-greedy"):
            truth, row = exact_value(problem, name) / exact_optimum(problem), result[name]
            assert row["certified"] <= truth + 1e-9
        assert result["optimal"]["certified"] == pytest.approx(min(1, result["optimal"]["ratio"]))
    cut = compare("MaxKCut", ["k-greedy", "random"], episodes=2)
    assert cut["k-greedy"]["certified"] == pytest.approx(cut["k-greedy"]["ratio"])
    assert cut["random"]["certified"] < 0.5 * cut["random"]["ratio"]


def test_an_agent_that_buys_nothing_is_certified_at_nothing():
    assert compare("BudgetAllocation", {"idle": lambda _: 2}, episodes=5, **TWO_MEDIA)["idle"]["certified"] == 0
    losing = submodgym.FunctionProblem(lambda x: -1.0 - x.sum(), 2, 1, budget=1)
    with pytest.warns(UserWarning, match="not above 0"):
        row = compare(losing, {"idle": lambda _: 2}, episodes=5)["idle"]
    assert (row["ratio"], row["certified"]) == (None, None)


def test_a_mean_above_the_optimum_is_warned_of_and_not_certified(monkeypatch):
    monkeypatch.setattr("submodgym.policies.exact.base.Solver.value", lambda *_: 1.0)
    with pytest.warns(UserWarning, match="density-greedy earns .* clearly above"):
        result = compare("BudgetAllocation", "density-greedy", episodes=60, **TWO_MEDIA)
    assert result["density-greedy"]["certified"] is None and result["density-greedy"]["ratio"] > 1.5
    assert "Warning: density-greedy earns" in str(result)


@pytest.mark.slow
def test_precision_closes_the_gap_alike_on_any_jobs():
    one, two = (compare(star(), ["density-greedy", "random"], episodes=50, precision=0.05, jobs=n) for n in (1, 2))
    data = without_times(one)
    assert data == without_times(two) and data["episodes"] == len(data["agents"][0]["values"]) > 100
    assert all(0 <= row["ratio"] - row["certified"] <= 0.05 for row in data["agents"])
    sooner = compare(star(), "density-greedy", episodes=data["episodes"] // 4)["density-greedy"]
    assert sooner["ratio"] - sooner["certified"] > 0.05


def test_precision_stops_at_its_cap_and_says_so(cli, monkeypatch):
    monkeypatch.setattr(comparison, "MOST_EPISODES", 300)
    code, out, _ = cli("compare SensitiveTrap --agents random --precision 0.0001 --json r.json")
    assert code == 0 and "stops at 300 episodes" in out and json.loads(Path("r.json").read_text())["episodes"] == 300
    assert all(cli(f"compare SensitiveTrap --precision {bad}")[0] == 2 for bad in (0, 2, "nan"))
