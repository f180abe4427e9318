"""Every bound is at least the exact optimum, on random instances and on those that expose wrong bounds."""

import numpy as np
import pytest
from helpers import (
    build,
    exact_value,
    seeds,
    small_budget_allocation,
    small_influence,
    small_items,
    small_power,
    small_sensors,
    small_topics,
)
from hypothesis import given, settings
from scipy import optimize

from submodgym import exact_optimum
from submodgym.engine.coverage import members_of
from submodgym.evaluation.bounds import HINDSIGHT, deterministic_bounds, sampled_bounds
from submodgym.evaluation.bounds.hindsight import hindsight
from submodgym.problems.constraints.combined import best_feasible, plan_space
from submodgym.problems.derived import structure_of
from submodgym.problems.knapsack import fractional_knapsack
from submodgym.scripts.papers.hatano import early_exit


def assert_bounds_hold(problem, draws=120):
    optimum, sure = exact_optimum(problem), deterministic_bounds(problem)
    assert all(bound >= optimum - 1e-9 for bound in sure.values()), (sure, optimum)
    samples, count = [sampled_bounds(problem, key) for key in range(draws)], len(sure)
    for choice in samples[0]:
        values = np.array([sample[choice] for sample in samples])
        if np.isfinite(values).all():
            # Four standard errors, and room for an outcome too rare to have been drawn.
            margin = 4 * values.std(ddof=1) / np.sqrt(draws) + 10 / draws * optimum
            needed = optimum
            if choice[0] == HINDSIGHT and problem.family.name == "lattice":
                needed = max(optimum, exact_value(problem, "insensitive-greedy-soft"))
            assert values.mean() + margin >= needed - 1e-9, (choice, values.mean(), needed)
            count += 1
    assert count


@pytest.mark.slow
@settings(max_examples=8)
@given(seeds)
def test_sampled_bounds_on_random_instances(seed):
    assert_bounds_hold(small_budget_allocation(seed))
    assert_bounds_hold(small_influence(seed, samples=50))
    assert_bounds_hold(small_power(seed, clustered=seed % 2 == 1))
    assert_bounds_hold(small_topics(seed))


@pytest.mark.slow
@given(seeds)
def test_sure_bounds_on_random_instances(seed):
    cut = build("MaxKCut", n_nodes=5, degree=2, n_types=2 + seed % 2, instance_seed=seed)
    sensors = [small_sensors(seed, feedback=feedback) for feedback in (False, True)]
    for problem in (small_items(seed), small_topics(seed, feedback=False), cut, *sensors):
        assert_bounds_hold(problem, 60)


@pytest.mark.parametrize("options", [{"graph": np.eye(2), "success": [0.5, 1], "budget": 2}, early_exit()])
def test_instances_where_gains_give_no_bound(options):
    problem = build("BudgetAllocation", **options)
    assert best_feasible(problem, problem.start().block_gains())[0] < exact_optimum(problem)
    assert_bounds_hold(problem, 1500)


def test_top_gains_is_not_used_where_one_sensor_names_the_next():
    pointer, *bits = np.indices((2, 4, 4)).reshape(3, -1)
    readings = np.column_stack([pointer, bits[0] * pointer, bits[1] * (1 - pointer)])
    problem = build("SensorPlacement", readings=readings, budget=2, feedback=True)
    assert exact_optimum(problem) == pytest.approx(3) and "top gains" not in deterministic_bounds(problem)


PAPERS = {"level_probs": "generated", "cost_rule": "value"}


def test_the_sampled_bound_of_active_learning():
    rng = np.random.default_rng(0)
    data = np.column_stack([rng.normal(size=(36, 3)), np.arange(36) % 2])
    assert_bounds_hold(build("ActiveLearning", data=data, n_initial=10, n_levels=2, cost_scale=1, **PAPERS), 60)


def test_the_spectral_bound_is_tight_on_a_complete_graph():
    assert build("MaxKCut", graph=np.ones((6, 6))).trivial_bound() == ("spectral", pytest.approx(12))


@given(seeds)
def test_the_fractional_knapsack_equals_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    values, prices, budget = rng.integers(0, 5, (5, 3)) * 1.0, rng.integers(0, 4, (5, 3)) * 1.0, rng.uniform(0, 9)
    rows = np.vstack([np.kron(np.eye(5), np.ones(3)), prices.ravel()])
    best = -optimize.linprog(-values.ravel(), rows, [1] * 5 + [budget]).fun
    bound, _, shares = fractional_knapsack(values, prices, budget)
    assert bound == pytest.approx(best) == (shares * values).sum() and (shares * prices).sum() <= budget + 1e-9


def test_hindsight_is_just_above_its_linear_programme():
    problem = build("BudgetAllocation", n_media=12, n_customers=150, slots=3, success=0.5, budget=14)
    for key in range(3):
        cover, covers = structure_of(problem).hindsight(plan_space(problem).tops, key), np.zeros((150, 36))
        for choice in range(36):
            covers[members_of(cover, *divmod(choice, 3)), choice] = 1
        choices = np.vstack([np.kron(np.eye(12), np.ones(3)), np.tile([1, 2, 3], 12)])
        rows = np.block([[-covers, np.eye(150)], [choices, np.zeros((13, 150))]])
        best = -optimize.linprog([0] * 36 + [-1] * 150, rows, [0] * 150 + [1] * 12 + [14], bounds=(0, 1)).fun
        assert best - 1e-6 <= hindsight(problem, key) <= 1.02 * best
