"""The lattice policies against exact values, brute force and closed forms."""

import math

import networkx as nx
import numpy as np
import pytest
from helpers import (
    TWO_MEDIA,
    best_plan,
    build,
    endings,
    exact_value,
    expected_after,
    real,
    seeds,
    small_budget_allocation,
    small_influence,
    small_power,
    within,
)
from hypothesis import given, settings
from scipy import sparse, stats

import submodgym
from submodgym import exact_optimum, make_agent
from submodgym.problems.derived import max_steps
from submodgym.problems.lattice import unused
from submodgym.scripts.papers.hatano import early_exit

ONE, TWO, SENSITIVE, PLAN = "insensitive-greedy-soft", "insensitive-greedy", "sensitive-greedy", "nonadaptive-greedy"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "values"),
    [
        ("BudgetAllocation", TWO_MEDIA, {"optimal": 2.0676, ONE: 2.062, TWO: 2.02, SENSITIVE: 2.0676}),
        ("SensitiveTrap", {"epsilon": 0.1}, {"optimal": 4.51, ONE: 4.51, TWO: 4.51, SENSITIVE: 1.8}),
        ("SensitiveTrap", {"epsilon": 0.6}, {TWO: 2.36, SENSITIVE: 1.88}),
        ("BudgetAllocation", early_exit(), {"optimal": 1.598065, ONE: 1, TWO: 1, SENSITIVE: 1.488548}),
    ],
)
def test_exact_reference_values(name, options, values):
    problem = build(name, **options)
    assert {agent: exact_value(problem, agent) for agent in values} == pytest.approx(values, abs=1e-6)
    if "optimal" in values:
        assert exact_optimum(problem) == pytest.approx(values["optimal"], abs=1e-6)


def test_the_adaptivity_gap():
    problem = build("AdaptivityGap")
    best = stats.binom(100, 0.1).expect(lambda wins: np.minimum(wins, 10))
    assert exact_optimum(problem) == pytest.approx(best) == pytest.approx(8.8132, abs=1e-4)
    plan = list(make_agent(PLAN).play(problem.start(), None))
    assert sum(1 - 0.9 ** np.bincount(plan)) == pytest.approx(6.5132, abs=1e-4)
    small = build("AdaptivityGap", n_media=3)
    assert exact_value(small, f"{ONE}:denominator=incremental") == pytest.approx(exact_optimum(small))


def test_the_printed_ratio_fails_and_is_not_claimed():
    problem = build("BudgetAllocation", **early_exit())
    ratios = {g.against: g.ratio for g in make_agent(ONE).guarantees(problem)}
    assert ratios == pytest.approx({"adaptive": 0.3078, "non-adaptive": 0.6321}, abs=1e-4)
    assert exact_value(problem, ONE) / exact_optimum(problem) < 1 - 1 / math.e


@pytest.mark.slow
def test_twitter_values_and_ratio():
    options = {"graph": real("out.ego-twitter"), "slots": 25, "success": "normal", "budget": 100}
    result = submodgym.compare("BudgetAllocation", [ONE, TWO, SENSITIVE, PLAN], episodes=200, **options)
    for agent, mean, interval in ((ONE, 640.8, 0.4), (TWO, 618.8, 0.2), (SENSITIVE, 378.1, 0.4)):
        assert within(result[agent]["values"], mean, interval / 1.96)
    assert max(result[agent]["ratio"] for agent in (TWO, PLAN)) >= 0.93


def test_the_default_instance_is_certified():
    result = submodgym.compare("BudgetAllocation", [TWO, PLAN])
    assert min(result[agent]["ratio"] for agent in (TWO, PLAN)) >= 0.93
    assert min(result[agent]["certified"] for agent in (TWO, PLAN)) >= 0.85


def assert_guarantees_hold(problem):
    optima = {"adaptive": exact_optimum(problem), "non-adaptive": best_plan(problem)}
    assert optima["adaptive"] >= optima["non-adaptive"] - 1e-9
    variants = [f"{agent}:denominator=incremental" for agent in (ONE, TWO)] + [f"{PLAN}:enumerate=3"]
    for agent in map(make_agent, [ONE, TWO, PLAN, SENSITIVE, "random", "gain-greedy", "density-greedy", *variants]):
        ends = list(endings(problem, agent))
        value, spend = (sum(chance * getattr(state, what) for chance, state in ends) for what in ("value", "spent"))
        assert spend <= problem.budget + 1e-9
        assert max(state.spent for _, state in ends) <= problem.budget * (2 if agent.soft else 1) + 1e-9
        assert agent.soft or value <= optima["adaptive"] + 1e-9
        for guarantee in agent.guarantees(problem):
            assert value >= guarantee.ratio * optima[guarantee.against] - 1e-9


@given(seeds)
def test_guarantees_hold_on_budget_allocation(seed):
    assert_guarantees_hold(small_budget_allocation(seed))


@pytest.mark.slow
@settings(max_examples=10)
@given(seeds)
def test_guarantees_hold_on_influence_and_power(seed):
    assert_guarantees_hold(small_influence(seed))
    assert_guarantees_hold(small_power(seed))


@pytest.mark.slow
@given(seeds)
def test_gains_and_plans_match_enumeration_after_reveals(seed):
    for problem in (small_budget_allocation(seed), small_power(seed, clustered=bool(seed % 2), max_users=2)):
        state, rng = problem.start(), np.random.default_rng(seed)
        while not state.finished:
            plan = state.plan()
            for element in np.flatnonzero(unused(state)).tolist():
                count = problem.slots[element] - state.levels[element]
                expected = expected_after(state, [element] * count) - state.value
                assert state.block_gains()[element, problem.slots[element] - 1] == pytest.approx(expected)
                plan.set_level(element, problem.slots[element])
            everything = np.repeat(np.arange(len(state.levels)), problem.slots - state.levels).tolist()
            assert plan.value == pytest.approx(expected_after(state, everything) - state.value)
            state.play(int(rng.choice(np.flatnonzero(state.legal()))), submodgym.World(seed))


@pytest.mark.parametrize("success", [0.3, [[[0.9], [0.0], [0.25], [1.0]]]], ids=["even", "uneven"])
def test_a_slot_wins_customers_independently(success):
    state = build("BudgetAllocation", graph=np.ones((1, 4)), success=success, slots=1).start()
    expected = {outcome: chance for chance, outcome in state.outcomes(0)}
    drawn = [state.draw(0, key) for key in range(8000)]
    assert set(drawn) <= set(expected)
    counts = [drawn.count(outcome) for outcome in expected]
    assert stats.chisquare(counts, 8000 * np.array(list(expected.values()))).pvalue > 1e-4


def test_every_form_of_graph_gives_the_same_instance(tmp_path):
    matrix = np.array([[0.5, 0.2, 0], [0, 0.4, 1.0]])
    edges = [(f"m{v}", f"c{u}", matrix[v, u]) for v, u in zip(*matrix.nonzero(), strict=True)]
    (tmp_path / "reach.csv").write_text("medium,customer,weight\n" + "".join(f"{v},{u},{p}\n" for v, u, p in edges))
    directed, plain = nx.DiGraph(), nx.Graph()
    for graph in (directed, plain):
        graph.add_weighted_edges_from(edges)
    for graph in (matrix, sparse.csr_array(matrix), directed, plain, tmp_path / "reach.csv"):
        problem = build("BudgetAllocation", graph=graph, weight="weight", slots=2)
        assert problem.start().block_gains()[:, 1] == pytest.approx((1 - (1 - matrix) ** 2).sum(axis=1))
    assert list(problem.labels) == ["m0", "m1"]


def test_the_generator_is_the_papers_and_memory_follows_the_edges():
    problem = build("BudgetAllocation")
    assert np.array_equal(np.diff(problem.data.arcs.starts), np.round(3000 * np.arange(1, 101) ** -0.7))
    assert (problem.slots.min(), problem.slots.max()) == (20, 30)
    assert build("BudgetAllocation", budget=7).slots.max() == 7
    wide = build("BudgetAllocation", graph=sparse.eye_array(20_000, 10**6), slots=2)
    assert sum(array.nbytes for array in wide.data.arcs) < 100 * 20_000


def test_the_longest_episode_minds_cheap_slots_behind_dear_ones():
    assert max_steps(build("BudgetAllocation", graph=np.eye(2), success=0.5, costs=[[3, 0.1, 0.1]] * 2, budget=4)) == 3
