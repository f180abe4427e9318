"""`worth`, `prior` and signed cuts, against copies of customers, closed forms and brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import best_plan, build, chances, exact_value, expected_after, real, seeds, small_digraph, within
from hypothesis import given, settings
from scipy import stats

import submodgym
from submodgym import InputError, World, compare, exact_optimum
from submodgym.envs.observations.candidates import candidates_of
from submodgym.evaluation import bounds
from submodgym.evaluation.bounds import semidefinite, tangents
from submodgym.evaluation.bounds.base import least_value_of
from submodgym.problems.constraints.choices import first_gains
from submodgym.problems.constraints.combined import plan_space
from submodgym.problems.derived import structure_of
from submodgym.problems.simulation import imagine


@given(seeds)
def test_a_customer_worth_three_gains_as_three_customers_do(seed):
    rng = np.random.default_rng(seed)
    cube, worth = chances(rng, (3, 4, 2), 0.3), rng.integers(0, 4, 4) + np.eye(4, dtype=int)[0]
    cube[:, 0, 0] = 0.5
    cube = cube if seed % 2 else (cube[:, :, :1] > 0) * rng.random((3, 1, 2))
    weighted = build("BudgetAllocation", success=cube, worth=worth, budget=3)
    copied = build("BudgetAllocation", success=np.repeat(cube, worth, axis=1), budget=3)
    ours, theirs = weighted.start(), copied.start()
    outcome = World(seed).outcome(ours, 0)
    copies = np.flatnonzero(np.isin(np.repeat(np.arange(4), worth), outcome))
    assert ours.apply(0, outcome) == theirs.apply(0, tuple(copies)) == worth[list(outcome)].sum()
    for figure in (lambda s: s.block_gains(), lambda s: candidates_of(s)[0], lambda s: s.plan().all_gains()):
        assert figure(ours) == pytest.approx(figure(theirs), abs=1e-6)
    assert ours.optimistic_gains() == pytest.approx(theirs.optimistic_gains())
    assert tangents.best_plan(weighted) >= best_plan(weighted) - 1e-9
    assert min(bounds.deterministic_bounds(weighted).values()) >= exact_optimum(weighted) - 1e-9


@pytest.mark.parametrize("slots", [1, 2])
def test_a_cascades_estimates_and_bounds_count_worth(slots):
    graph, worth = small_digraph(np.random.default_rng(1), 5, 8), np.array([0, 7.5, 0.25, 100, 3])
    options = {"weight": "weight", "slots": slots, "success": 0.6, "budget": 2, "n_candidates": 4}
    problem = build("Influence", graph=graph, worth=worth, **options)
    state, nodes = problem.start(), list(problem.nodes)
    for action in range(4):
        reached = [(p, {nodes[spot // slots] for spot in spots}) for p, spots in state.outcomes(action)]
        exact = sum(p * worth[list(found)].sum() for p, found in reached)
        assert expected_after(state, [action]) == pytest.approx(exact)
        assert abs(state.gains()[action] - exact) <= 4 * np.sqrt(exact * worth.sum() / structure_of(problem).n_samples)
        assert within(problem.spread([nodes[action]], 4000), exact)
    draws = [bounds.draw(problem, key, (bounds.HINDSIGHT, 0.0)).value for key in range(100)]
    assert np.mean(draws) + 4 * stats.sem(draws) >= exact_optimum(problem) and problem.trivial_bound()[1] == worth.sum()
    result = compare(problem, ["nonadaptive-greedy"], episodes=4)
    assert "worth reached" in str(result) and result.to_dict()["best_plan"]["ci95"][1] >= best_plan(problem) - 1e-9
    assert result["nonadaptive-greedy"]["certified_plan"] > 0.9


def test_worth_goes_by_label(saved):
    graph = saved("medium,segment\nTV,young\nTV,old\nradio,old\n", "reach.csv")
    tables = [
        saved("segment,size\nold,900\nyoung,40\n"),
        {"old": 900, "young": 40},
        pd.Series([900, 40], ["old", "young"]),
    ]
    for worth in tables:
        assert first_gains(build("BudgetAllocation", graph=graph, worth=worth, success=1, slots=1)).tolist() == [
            940,
            900,
        ]
    for worth, fault in (
        ({"old": 1}, "'young' is missing"),
        ([1, -1], "no worth"),
        (0, "every customer"),
        ([1] * 3, "shape"),
    ):
        with pytest.raises(InputError, match=fault):
            build("BudgetAllocation", graph=graph, worth=worth)


def test_unknown_chances_are_beta_draws_that_all_slots_share():
    problem, totals = build("BudgetAllocation", graph=np.ones((1, 30)), prior=(0.5, 4), slots=2), []
    for key in range(3000):
        state = problem.start()
        totals.append([state.play(0, World(key)) for _ in range(2)])
        assert sum(totals[-1]) == len(structure_of(problem).hindsight(plan_space(problem).tops, key).members)
    first, second = np.array(totals).T
    assert all(within(first <= count, stats.betabinom(30, 0.5, 4).cdf(count)) for count in (0, 2, 6, 12))
    assert within(second - (30 - first) * (0.5 + first) / 34.5, 0)
    assert within(first + second, 30 * (1 - 4 / 4.5 * 5 / 5.5))


def test_the_belief_follows_the_history_in_gains_worlds_and_advice():
    options = {"graph": np.kron(np.eye(2), np.ones(20)), "prior": (1, 9), "slots": 4, "budget": 4}
    state = build("BudgetAllocation", **options).start()
    state.apply(0, tuple(range(8)))
    assert state.block_gains()[0, 1:3] == pytest.approx([12 * 9 / 30, 12 * (1 - 21 / 30 * 22 / 31)])
    assert within([state.copy().play(0, imagine(state, key)) for key in range(2000)], 3.6)
    advice = [submodgym.advise("BudgetAllocation", [(0, seen)], **options) for seen in (list(range(8)), [])]
    assert [each.actions for each in advice] == [[0], [1]]
    assert advice[0].purchases[0][1] == pytest.approx(3.6)


@settings(max_examples=8)
@given(seeds)
def test_with_a_prior_only_the_plan_keeps_its_guarantee(seed):
    rng = np.random.default_rng(seed)
    options = {"prior": rng.uniform(0.2, 3, (2, 2)), "worth": rng.uniform(1, 3, 3), "slots": 2, "budget": 3}
    problem = build("BudgetAllocation", graph=[[1, 1, 0], [0, 1, 1]], **options)
    assert problem.start().plan().value_at(np.array([2, 1])) == pytest.approx(
        expected_after(problem.start(), [0, 1, 0])
    )
    assert tangents.best_plan(problem) >= best_plan(problem) - 1e-9
    assert exact_value(problem, "index") <= exact_optimum(problem) + 1e-9
    claims = {
        name: submodgym.make_agent(name).guarantees(problem) for name in ("insensitive-greedy", "nonadaptive-greedy")
    }
    assert [g.applies for found in claims.values() for g in found] == [False, False, True]


@pytest.mark.parametrize(
    "text", ["medium,a,b\nradio,2,8\nTV,1,3\n", "beta,medium,alpha\n8,radio,2\n3,TV,1\n", "TV,1,3\nradio,2,8\n"]
)
def test_a_prior_by_medium(saved, text):
    graph = saved("medium,customer\nTV,x\nradio,y\n", "reach.csv")
    for prior in (saved(text), {"radio": (2, 8), "TV": (1, 3)}):
        assert first_gains(build("BudgetAllocation", graph=graph, prior=prior)) == pytest.approx([0.25, 0.2])
    for prior in (saved("beta,alpha\n3,1\n"), {"b": 3, "a": 1}):
        assert first_gains(build("BudgetAllocation", graph=graph, prior=prior)) == pytest.approx([0.25, 0.25])
    wrong = [{"prior": (1, 0)}, {"prior": 0.5}, {"prior": (1, 2), "success": 0.1}, {"prior": {"TV": 1, "radio": 2}}]
    with pytest.raises(InputError, match="one number for each medium"):
        build("BudgetAllocation", graph=saved("medium,customer\nA,x\nB,y\n", "ab.csv"), prior={"A": 1, "B": 19})
    for options in [*wrong, {"prior": saved("medium,mean,sd\nradio,2,8\nTV,1,3\n")}]:
        with pytest.raises(InputError, match="prior"):
            build("BudgetAllocation", graph=graph, **options)


@pytest.mark.parametrize("k", [2, 3])
@settings(max_examples=10)
@given(seeds)
def test_signed_cuts_against_every_partial_assignment(k, seed):
    weights = np.triu(np.random.default_rng(seed).normal(size=(5, 5)), 1)
    weights[0, 1] = -1
    problem = build("MaxKCut", graph=weights + weights.T, weight="weight", n_types=k)
    x = np.array(list(itertools.product(range(k + 1), repeat=5)))
    given_type = (x > 0)[:, :, None] * 1.0 + (x > 0)[:, None]
    values = (given_type / 2 * (x[:, :, None] != x[:, None]) * weights).sum(axis=(1, 2))
    assert exact_optimum(problem) == pytest.approx(values.max()) and least_value_of(problem) <= values.min() + 1e-9
    assert min(problem.trivial_bound()[1], semidefinite.deterministic(problem) or np.inf) >= values.max() - 1e-9


def test_g11_has_a_certificate_and_no_guarantee():
    options = {"graph": real("gset/G11.txt"), "weight": "weight", "n_types": 2, "episodes": 2}
    result = compare("MaxKCut", ["local-search", "k-greedy", "portfolio:effort=1"], **options)
    assert 0.98 * 564 <= result["local-search"]["mean"] <= 564 <= result.to_dict()["optimum"]["value"] <= 635
    assert result["local-search"]["certified"] > 0.87
    assert not any(g["applies"] for row in result.to_dict()["agents"] for g in row["guarantees"])
