"""The items family against exact values, enumeration and the paper's full programme."""

import itertools

import numpy as np
import pytest
from contention import by_start, resolve_contention
from full_programme import FullProgramme
from helpers import build, endings, exact_value, real, seeds, small_items, within
from hypothesis import given

import submodgym
from submodgym import World, exact_optimum, make_agent
from submodgym.envs.active_learning import classifier, generator
from submodgym.policies.continuous import continuous_greedy, sampled_extension
from submodgym.policies.polytope import Polytope
from submodgym.problems.derived import count_steps

REFERENCE = {
    "topics": [[1, 0], [0.5, 0.5], [0, 1]],
    "preference": [0.6, 0.4],
    "level_probs": [[0.5, 0.5], [0.2, 0.8], [0.7, 0.3]],
    "costs": [[1, 4], [2, 3], [1, 2]],
    "budget": 5,
}


def realisations(problem, y):
    by_item = np.column_stack([1 - y, y[:, None] * problem.rules.chances])
    for levels in itertools.product(range(problem.n_levels + 1), repeat=len(y)):
        yield by_item[np.arange(len(y)), levels].prod(), np.array(levels)


def extension(problem, y):
    return sum(chance * problem.objective(levels) for chance, levels in realisations(problem, y))


def polytope_of(problem):
    return Polytope(problem.rules.chances, problem.rules.costs, problem.budget, problem.fits)


def test_reference_values():
    problem = build("Recommendation", **REFERENCE)
    expected = {"optimal": 0.73475, "density-greedy": 0.73475, "mean-ratio-greedy": 0.65875, "gain-greedy": 0.593}
    assert {agent: exact_value(problem, agent) for agent in expected} == pytest.approx(expected)


@given(seeds)
def test_crs_earns_half_of_f_and_its_stated_ratio(seed):
    problem = small_items(seed)
    optimum = exact_optimum(problem)
    for relaxation in ("stochastic", "plain"):
        agent = make_agent("crs", relaxation=relaxation, step=0.02)
        y = continuous_greedy(problem, 0.25, 0.02, polytope_of(problem).maximise, relaxation).y
        assert (value := exact_value(problem, agent)) >= extension(problem, y) / 2 - 1e-9
        assert value >= agent.guarantees(problem)[0].ratio * optimum - 1e-9
    assert exact_value(problem, "crs:fill=true,step=0.02,relaxation=plain") >= value - 1e-9


@given(seeds)
def test_no_episode_passes_the_budget_or_the_longest_length(seed):
    problem = small_items(seed)
    for agent in ("crs-fill", "mean-ratio-greedy", "density-greedy", "random"):
        ends = [state for _, state in endings(problem, agent)]
        assert max(state.spent for state in ends) <= problem.budget
    assert max(np.count_nonzero(state.levels) for state in ends) == count_steps(problem)


@given(seeds)
def test_tau_is_balanced_and_monotone_and_the_rounding_picks_all_that_it_does(seed):
    problem = small_items(seed)
    y, costs = continuous_greedy(problem, 0.25, 0.05, polytope_of(problem).maximise).y, problem.rules.costs
    starts, kept = problem.budget - costs[:, -1], np.zeros(len(y))
    for chance, levels in realisations(problem, y):
        resolved = resolve_contention(levels, costs, starts)
        kept += chance * (resolved > 0)
        for item in np.flatnonzero(levels):
            lower = levels - np.eye(len(y), dtype=int)[item]
            assert np.all((resolve_contention(lower, costs, starts) > 0) >= (resolved > 0) * (lower > 0))
        state = problem.start()
        for item in by_start(levels > 0, starts):
            if state.legal()[item]:
                state.commit(item, (levels[item],))
        assert np.all(state.levels >= resolved)
    assert np.all(kept >= y / 2 - 1e-9)


@given(seeds)
def test_the_small_programme_has_the_full_ones_value(seed):
    rng = np.random.default_rng(seed)
    budget = int(rng.integers(2, 25))
    costs = np.sort(rng.integers(0, budget + 2, (15, 3)), axis=1)
    problem = build("StochasticKnapsack", n_items=15, costs=costs, budget=budget, instance_seed=seed)
    small, full = polytope_of(problem), FullProgramme(problem)
    shrunk = Polytope(problem.rules.chances, problem.rules.costs / 8, budget / 8, problem.fits)
    for weights in rng.random((3, 15)) ** 3:
        assert weights @ small.maximise(weights * 1e-12) == pytest.approx(weights @ full.maximise(weights))
        assert weights @ shrunk.maximise(weights) == pytest.approx(weights @ full.maximise(weights))


@given(seeds)
def test_closed_forms_match_enumeration(seed):
    problem = small_items(seed)
    n = problem.n_purchases
    y = np.random.default_rng(seed).choice([0, 0.3, 0.8, 1], n)
    value, plain, stochastic = problem.extension(y)
    assert value == pytest.approx(extension(problem, y))
    for item, unit in enumerate(np.eye(n, dtype=int)):
        assert plain[item] == pytest.approx(extension(problem, np.maximum(y, unit)) - value)
        raised = sum(
            chance * p * problem.objective(np.maximum(levels, unit * level))
            for chance, levels in realisations(problem, y)
            for level, p in enumerate(problem.rules.chances[item], 1)
        )
        assert stochastic[item] == pytest.approx(raised - value)


def test_sampled_weights_are_unbiased():
    problem, y, rng = build("Recommendation", **REFERENCE), np.array([0.7, 0.2, 0.5]), np.random.default_rng(0)
    draws = np.array([np.hstack(sampled_extension(problem, y, rng, 1)) for _ in range(3000)])
    assert all(map(within, draws.T, np.hstack(problem.extension(y))))


@pytest.mark.parametrize("budget", [10, 100, 10_000])
def test_the_preset_traps_both_baselines_and_not_crs(budget):
    problem = build("StochasticKnapsack", preset="greedy-trap", budget=budget)
    assert exact_optimum(problem) == budget
    assert exact_value(problem, "density-greedy") == exact_value(problem, "mean-ratio-greedy") == 2
    assert exact_value(problem, "crs") / budget >= make_agent("crs").guarantees(problem)[0].ratio > 0.11


def test_default_recommendation_is_certified():
    results = [submodgym.compare("Recommendation", ["gain-greedy"], instance_seed=seed) for seed in range(10)]
    assert np.mean([result["gain-greedy"]["certified"] for result in results]) >= 0.85


def test_extreme_shares_and_a_real_table():
    result = submodgym.compare("Recommendation", ["crs-fill"], episodes=20, concentration=0.01, n_topics=5)
    assert 0 < result["crs-fill"]["certified"] < 1
    assert build("Recommendation", topics=real("signs-doc-topics.csv")).data.shares.shape == (1867, 70)


def test_an_item_that_never_fits_is_masked():
    assert build(
        "StochasticKnapsack", values=[1, 9], costs=[[1, 1.5], [1, 7]], budget=2.5, level_probs=[0.5, 0.5]
    ).start().legal().tolist() == [1, 0]


@pytest.mark.parametrize("unit_norm", [True, False])
def test_active_learning_is_the_papers_formula_with_scikit_learns_classifier(unit_norm):
    from sklearn.linear_model import LogisticRegression

    problem = build("ActiveLearning", unit_norm=unit_norm)
    points, labels = generator.wdbc()
    points = points / np.linalg.norm(points, axis=1, keepdims=True) if unit_norm else points
    model = LogisticRegression(C=problem.strength, tol=1e-12, max_iter=10_000)
    pool = points[problem.pool]
    eta = model.fit(points[problem.initial], labels[problem.initial]).predict_proba(pool).prod(axis=1)
    state = problem.start()
    assert not state.revealed()["labels"][0].any()
    for item, level in ((5, 2), (40, 3), (80, 1)):
        gain = state.level_gains()[item, level - 1]
        assert state.commit(item, (level,)) == pytest.approx(gain)
    bought = np.array([15, 16, 120, 121, 122, 240])
    left = eta / (0.01 + (pool @ pool[bought].T) ** 2 @ eta[bought])
    expected = 1 - np.delete(left, bought).sum() / (eta.sum() / 0.01)
    assert state.value == pytest.approx(expected, abs=1e-4) and state.value == pytest.approx(
        problem.objective(state.levels)
    )
    shown = state.revealed()["labels"][0]
    assert np.array_equal(np.flatnonzero(shown), bought) and np.array_equal(
        shown[bought] - 1, labels[problem.pool[bought]]
    )
    assert submodgym.ItemProblem.changes(problem, state.levels) == pytest.approx(problem.changes(state.levels))
    assert len({*problem.initial, *problem.pool, *problem.test}) == 569 and len(problem.test) == 285


@pytest.mark.parametrize(("constant", "unit"), [(1, 1), (0.1, 1), (2024.3, 1), (0, 1e200), (0, 1e-200)])
def test_active_learning_is_blind_to_a_constant_column_and_to_units(constant, unit):
    points, labels = np.random.default_rng(0).normal(size=(190, 4)), np.arange(190) % 2
    plain = build("ActiveLearning", data=np.column_stack([points, labels]))
    changed = build("ActiveLearning", data=np.column_stack([np.full(190, constant), points * unit, labels]))
    assert changed.start().level_gains() == pytest.approx(plain.start().level_gains(), rel=1e-6)


def test_cross_validation_picks_what_scikit_learn_picks():
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import GridSearchCV, PredefinedSplit

    points, labels = generator.wdbc()
    for seed in range(6):
        rows = generator.random_split(np.random.default_rng(seed), labels, 20)[0]
        folds = PredefinedSplit(np.argsort(np.argsort(labels[rows], kind="stable")) % 5)
        search = GridSearchCV(LogisticRegression(tol=1e-9, max_iter=5000), {"C": classifier.STRENGTHS}, cv=folds)
        assert (
            classifier.cross_validated(points[rows], labels[rows])[0]
            == search.fit(points[rows], labels[rows]).best_params_["C"]
        )


def test_active_learning_has_ten_decisions_and_reports_its_error():
    result = submodgym.compare("ActiveLearning", ["gain-greedy", "density-greedy"], episodes=8)
    for row in result.to_dict()["agents"]:
        assert row["decisions"] >= 10 and 0 < row["metrics"]["test error"]["mean"] < 0.2


def test_levels_have_their_probabilities():
    state = build("StochasticKnapsack", values=[1], level_probs=[0.2, 0, 0.8], costs=1).start()
    levels = np.array([World(key).outcome(state, 0)[0] for key in range(4000)])
    assert set(levels) == {1, 3} and within(levels == 1, 0.2)


@pytest.mark.slow
def test_pricing_items_in_finds_the_full_programmes_value():
    problem = build("Recommendation", n_items=600, budget=30)
    small, full = polytope_of(problem), FullProgramme(problem)
    for y in (0, 0.005, 0.02):
        weights = problem.extension(np.full(600, y))[2]
        d = small.maximise(weights)
        assert weights @ d == pytest.approx(weights @ full.maximise(weights)) and small.loads(d).max() <= 1 + 1e-9


@pytest.mark.parametrize("agent", ["density-greedy", "mean-ratio-greedy"])
def test_a_baseline_may_stop_at_the_first_item_that_does_not_fit(agent):
    problem = build("StochasticKnapsack", values=[9, 8, 1], costs=[3, 3, 1], n_levels=1, budget=4)
    assert (exact_value(problem, agent), exact_value(problem, f"{agent}:skip=false")) == (10, 9)
