"""Power allocation, and the premise check."""

import numpy as np
import pytest
from helpers import (
    build,
    real,
    small_budget_allocation,
    small_influence,
    small_items,
    small_power,
    small_topics,
    within,
)
from scipy import optimize, sparse, stats

import submodgym
from submodgym import World, check_premises
from submodgym.engine.arcs import row_of_each
from submodgym.envs.power_allocation.crowds import all_users, build_crowd


def best_plan_value(problem):
    """Weighted coverage of the cells' means, as an integer programme."""
    data, (n, levels) = problem.data, problem.radii.shape
    means, size = data.crowd.means, n * levels
    covers = sparse.coo_array((np.ones(len(data.cells)), (data.cells, row_of_each(data.starts))), (len(means), size))
    order = sparse.kron(sparse.eye_array(n), np.diff(np.eye(levels), axis=0))
    rows = sparse.block_array([[-covers, sparse.eye_array(len(means))], [order, None], [np.ones((1, size)), None]])
    limits = np.append(np.zeros(rows.shape[0] - 1), problem.budget)
    whole = np.arange(size + len(means)) < size
    result = optimize.milp(
        np.append(np.zeros(size), -means), integrality=whole, bounds=(0, 1), constraints=(rows, -np.inf, limits)
    )
    return -result.mip_dual_bound


@pytest.mark.slow
@pytest.mark.parametrize("clustered", [False, True])
def test_adapting_beats_the_best_plan_only_with_clustered_users(clustered):
    agent = "sensitive-greedy:denominator=incremental"
    result = submodgym.compare("PowerAllocation", [agent, "insensitive-greedy"], episodes=1500, clustered=clustered)
    plan = best_plan_value(build("PowerAllocation", clustered=clustered))
    assert (result[agent]["ci95"][0] > plan) == clustered
    assert [g["applies"] for g in result["insensitive-greedy"]["guarantees"]] == [not clustered] * 2
    assert ("No guarantee applies to insensitive-greedy: users are clustered" in str(result)) == clustered


@pytest.mark.parametrize(("mean", "shape"), [(2.0, 0.0), (900.0, 0.0), (3.0, 0.5), (3.0, 4.0)])
def test_counts_are_poisson_or_negative_binomial(mean, shape):
    crowd = build_crowd(np.full(20_000, mean), np.arange(20_000), None, shape)
    law = stats.nbinom(shape, shape / (shape + mean)) if shape else stats.poisson(mean)
    cuts = np.unique(law.ppf([0.05, 0.25, 0.5, 0.75, 0.95]))
    counts = np.bincount(np.searchsorted(cuts, all_users(crowd, 5)))
    assert stats.chisquare(counts, 20_000 * np.diff([0, *law.cdf(cuts), 1])).pvalue > 1e-4


@pytest.mark.parametrize("cap", [None, 2])
def test_the_posterior_predicts_real_worlds(cap):
    problem, errors = build("PowerAllocation", clustered=True, stations=3, grid=8, users=60, max_users=cap), []
    for key in range(1500):
        state = problem.start()
        first = sum(state.play(0, World(key)) for _ in range(2))
        # A wrong posterior would leave an error that is correlated with what was seen.
        errors.append((state.gains()[0] - state.play(0, World(key))) * min(first, 5))
    assert within(errors, 0)


def test_the_melbourne_files():
    problem = build(
        "PowerAllocation", stations=real("site-optus-melbCBD.csv"), users=real("users-melbcbd-generated.csv"), radii=100
    )
    assert len(problem.labels) == 125 and problem.labels[0] == "10003026" and problem.data.crowd.means.sum() == 816
    # The first two sites are 0.0222 degrees of longitude apart at 37.8 south.
    assert np.linalg.norm(problem.stations[0] - problem.stations[1]) == pytest.approx(1950, rel=0.01)


def test_the_check_finds_that_clustered_users_break_submodularity():
    found = check_premises(small_power(1, clustered=True))
    assert found.premise == "adaptive submodular" and found.after > found.before
    assert found.later[: len(found.earlier)] == found.earlier and "not adaptive submodular" in str(found)


@pytest.mark.parametrize("small", [small_budget_allocation, small_influence, small_power, small_items, small_topics])
def test_the_check_passes_the_other_applications(small):
    assert [check_premises(small(seed)) for seed in range(3)] == [None] * 3


def test_the_check_finds_a_falling_objective_and_refuses_a_large_instance():
    assert check_premises(build("MaxKCut", graph=np.ones((3, 3)), n_types=2)).premise == "adaptive monotone"
    with pytest.raises(submodgym.InputError, match="smaller instance"):
        check_premises(build("BudgetAllocation"))
