"""What is called best is best, and the default advice is at least as good as a plan."""

import itertools
import os

import networkx as nx
import numpy as np
import pytest
from helpers import (
    CASES,
    ROOT,
    best_plan,
    build,
    exact_value,
    python,
    seeds,
    small_budget_allocation,
    small_items,
    small_power,
    small_sensors,
)
from hypothesis import given, settings

import submodgym
from submodgym import InputError, advise, plan
from submodgym.policies import integer
from submodgym.problems.constraints.choices import Exclude
from submodgym.problems.constraints.combined import constrained
from submodgym.scripts.papers.oshima import ratio_from_inequality

KNAPSACK, IM, BA = "StochasticKnapsack", "InfluenceMaximization", "BudgetAllocation"
DATA = ROOT / "examples" / "data"
TUTORIAL = {
    "graph": DATA / "reach.csv",
    "costs": DATA / "prices.csv",
    "slots": DATA / "prices.csv",
    "worth": DATA / "segments.csv",
    "budget": 25_000,
}
NEAR = CASES / "own" / "prices-near-budget.csv"


def labels(result):
    return sorted(row["label"] for row in result["purchases"])


@pytest.mark.parametrize(
    ("options", "value", "spend"),
    [
        ({"values": NEAR, "costs": NEAR, "budget": 800_000}, 906, None),
        ({"values": [1] * 20 + [1e12], "costs": [1] * 20 + [11], "budget": 10}, 10, 10),
        ({"values": [1] * 30 + [1e12], "costs": [1] * 30 + [5], "budget": 15}, 1e12 + 10, 15),
        ({"values": [[1, 1]] * 2, "level_probs": [[1, 0]] * 2, "costs": [[1, 5]] * 2, "budget": 6}, 2, 2),
        ({"values": [[1, 1], [0, 1000]], "level_probs": [[0.5, 0.5], [0.99, 0.01]], "costs": 1, "budget": 1}, 10, 1),
    ],
)
def test_knapsacks_that_mislead_a_solver_or_a_sample(options, value, spend):
    result = plan(KNAPSACK, **options)
    assert result["value"] == pytest.approx(value, rel=1e-13) and result["exact"] and spend in (None, result["spend"])


def awkward(seed):
    """Prices that sum to within a cent of the budget, extreme values, impossible levels and exclusions."""
    rng = np.random.default_rng(seed)
    n, budget = 13, 10.0 ** rng.integers(3, 7)
    costs = np.round(budget * rng.integers(1, 6, n) / rng.choice([6, 12, 7, 30]), 2)
    costs[0] *= rng.choice([1, 100])
    covers = rng.random((n, 20)) < 0.15 if seed % 2 else np.eye(n, 20, dtype=bool)
    covers[np.arange(n), np.arange(n)] = True
    worth = rng.integers(1, 100, 20) * 1.0
    worth[0] *= rng.choice([1, 1e12])
    if seed % 2:
        problem = build(BA, success=covers[..., None] * 1.0, worth=worth, costs=costs, budget=budget)
    else:
        levels = {"values": np.c_[worth[:n], 9 * worth[:n]], "costs": np.c_[costs, 2 * costs], "level_probs": [1, 0]}
        problem = build(KNAPSACK, budget=budget, **levels)
    excluded = rng.random(n) < 0.15
    sets = np.array(list(itertools.product([0, 1], repeat=n)))
    sets = sets[(sets @ costs <= budget * (1 + 1e-9)) & (sets @ excluded == 0)]
    return constrained(problem, Exclude(excluded, 1)), ((sets @ covers > 0) @ worth).max()


@pytest.mark.slow
@settings(max_examples=150)
@given(seeds)
def test_the_integer_programme_agrees_with_brute_force(seed):
    problem, best = awkward(seed)
    solution = integer.best_plan(problem)
    assert solution.closed and solution.bound == pytest.approx(best, rel=1e-9)
    assert problem.feasible(np.flatnonzero(solution.levels).tolist())


@pytest.mark.slow
def test_the_solver_prints_nothing():
    code = "import test_true_claims as t\nfor seed in range(40): t.integer.best_plan(t.awkward(seed)[0])"
    assert python(code, PYTHONPATH=os.pathsep.join(str(ROOT / "tests" / part) for part in ("", "policies"))) == ""


def test_a_users_items_do_not_miss_a_rare_prize():
    class Prizes(submodgym.ItemProblem):
        broken_premise = None

        def objective(self, levels):
            return float(np.array([[0, 1, 1], [0, 0, 1000]])[[0, 1], levels].sum())

    assert plan(Prizes(["sure", "rare"], [[0.5, 0.5], [0.99, 0.01]], 1, 1))["value"] == pytest.approx(10)


def test_a_cut_gives_every_node_a_type():
    assert len(plan("MaxKCut", graph=nx.complete_graph(3), n_types=2)["purchases"]) == 3
    edges = [(0, 1, -2), (0, 2, -2), (0, 3, -2), (1, 2, 2), (1, 3, 2), (2, 3, 2)]
    result = plan("MaxKCut", graph=edges, given=["1:1", "2:2", "3:3"])
    assert (result["value"], len(result["purchases"])) == (2, 4)


@pytest.mark.parametrize("barred", [{"costs": {"a": 1, "whale": 9, "b": 1, "c": 1}}, {"exclude": ["whale"]}])
def test_a_node_out_of_reach_takes_no_samples(barred):
    worth = {"a": 1, "whale": 1e7, "b": 100, "c": 1}
    result = plan(IM, graph=[("a", "whale", 0), ("b", "c", 0.5)], worth=worth, budget=1, **barred)
    assert labels(result) == ["b"] and result["value"] == pytest.approx(100.5, abs=0.1)


@pytest.mark.slow
def test_certificates_are_tight_on_lumpy_costs_and_on_items():
    assert plan(IM, graph=[("a", "x"), ("b", "y")], success=0.5, costs=6, budget=11)["certified_plan"] >= 0.95
    assert plan("Recommendation")["certified_plan"] >= 0.96
    assert plan(KNAPSACK)["exact"]


def test_an_estimate_above_the_optimum_is_not_shown():
    options = {"values": [[0, 1000]] * 2, "level_probs": [0.98, 0.02], "costs": 1, "budget": 1, "episodes": 10}
    results = (submodgym.compare(KNAPSACK, ["random", "optimal"], seed=seed, **options) for seed in range(99))
    lucky = next(result for result in results if result["random"]["mean"] > 20)
    assert "too uncertain" in str(lucky) and "5.000" not in str(lucky) and lucky["optimal"]["ratio"] == 1


@given(seeds)
@pytest.mark.parametrize(
    "small", [small_budget_allocation, small_power, lambda seed: small_sensors(seed, feedback=True)]
)
def test_replan_earns_at_least_the_best_plan(small, seed):
    problem = small(seed)
    assert exact_value(problem, "replan") >= best_plan(problem) - 1e-9


@given(seeds)
def test_replan_earns_at_least_the_best_set_of_items(seed):
    problem = small_items(seed)
    if problem.fits.any():
        assert exact_value(problem, "replan") >= plan(problem)["value"] - 1e-9


def test_the_tutorials_advice_is_the_optimum():
    assert advise(BA, **TUTORIAL).agent == "optimal"
    result = plan(BA, **TUTORIAL)
    assert result["value"] + result["adapting"]["gain"] == pytest.approx(62_498, abs=1)


@pytest.mark.slow
def test_advice_on_sure_sites_earns_what_the_solver_finds():
    options = {"sites": DATA / "towns.csv", "radius": 9, "budget": 500, "start": "Ashford", "links": 15}
    history = []
    while (advice := advise("FacilityLocation", history, **options)).purchases:
        history.append((advice.purchases[0][0], "open"))
    assert advice.value == plan("FacilityLocation", **options)["value"] == 145_310


def test_advice_does_not_fall_for_one_dear_purchase():
    media = {"graph": [(name, f"{name}'s") for name in "abcde"], "slots": 1, "budget": 4}
    assert advise(BA, costs=[4, 1, 1, 1, 1], worth=[1.1, 1, 1, 1, 1], **media).purchases[0][0] != "a"
    assert advise(KNAPSACK, values=CASES / "own" / "items.csv", budget=10).purchases[0][0] in "BC"


def test_advice_keeps_to_include_and_exclude():
    history = [("Radio", [])]
    choices = {"include": {"Billboards": 2}, "exclude": ["Radio", "TV"]}
    while (advice := advise(BA, history, **choices, **TUTORIAL)).purchases:
        history.append((advice.purchases[0][0], []))
    bought = [label for label, _ in history]
    assert bought.count("Billboards") >= 2 and bought.count("Radio") == 1 and "TV" not in bought
    with pytest.raises(InputError, match="does not know of exclude"):
        advise(BA, agent="insensitive-greedy", exclude=["TV"], **TUTORIAL)
    with pytest.raises(InputError, match="include less"):
        advise(BA, [("TV", []), ("TV", [])], include={"Radio": 5}, **TUTORIAL)


def test_a_coin_does_not_fall_the_same_way_for_every_campaign():
    options = {"graph": [("dear", "x"), ("cheap", "y")], "slots": 1, "worth": [1.1, 1], "costs": [4, 1]}
    firsts = {advise(BA, agent="insensitive-greedy", budget=4 + n / 100, **options).purchases[0][0] for n in range(20)}
    assert firsts == {"dear", "cheap"}


def test_oshimas_inequality():
    assert list(map(ratio_from_inequality, (3, 4, 5))) == pytest.approx([0.5354, 0.5220, 0.5155], abs=1e-4)
