"""A benchmark's 95% intervals cover the truth: with few episodes, with few seeds, and where tasks share luck."""

import numpy as np
import pytest
from scipy import stats

from submodgym.evaluation.suite import score
from submodgym.evaluation.suite.score import mean_of, ratio_of_means

TRUE_LEAD = 0.1
TRIALS = 1000


def simulated_leads(rng, episodes, n_seeds, seed_luck, share_episodes):
    """A `Score` for each task. `episodes` and `n_seeds` have an entry for each, and the true lead is `TRUE_LEAD`."""
    luck_of_seeds = seed_luck * rng.normal(size=(max(n_seeds), 1))
    luck_of_episodes = rng.normal(size=max(episodes))
    benchmark_seed = int(rng.integers(10**6))
    leads = []
    for count, seeds in zip(episodes, n_seeds, strict=True):
        baseline = rng.gamma(9, 1 / 9, count)
        noise = luck_of_episodes[:count] if share_episodes else rng.normal(size=count)
        gaps = TRUE_LEAD + 0.2 * noise + luck_of_seeds[:seeds]
        leads.append(ratio_of_means(gaps, baseline, 0, benchmark_seed))
    return leads


@pytest.mark.slow
@pytest.mark.parametrize(
    ("episodes", "n_seeds", "seed_luck", "share_episodes"),
    [
        pytest.param([10] * 3, [1] * 3, 0, False, id="10 episodes"),
        pytest.param([20] * 3, [1] * 3, 0, False, id="20 episodes"),
        pytest.param([20] * 4, [5] * 4, 0.5, False, id="a seed's luck is shared"),
        pytest.param([20] * 4, [4, 4, 5, 5], 0.5, False, id="tasks have unequal seeds"),
        pytest.param([25, 15, 15], [1] * 3, 0, True, id="an episode's luck is shared"),
    ],
)
def test_the_intervals_of_a_task_and_of_the_mean_cover(episodes, n_seeds, seed_luck, share_episodes, monkeypatch):
    """Over 1,000 trials, a coverage of 95% has a standard error of 0.7%."""
    monkeypatch.setattr(score, "N_RESAMPLES", 500)
    rng = np.random.default_rng(0)
    intervals = []
    for _ in range(TRIALS):
        leads = simulated_leads(rng, episodes, n_seeds, seed_luck, share_episodes)
        intervals.append([leads[0].ci95, mean_of(leads).ci95])
    low, high = np.array(intervals).T
    coverage = np.mean((low < TRUE_LEAD) & (high > TRUE_LEAD), axis=1)
    assert coverage == pytest.approx([0.955, 0.955], abs=0.03)


def test_where_only_the_seeds_differ_the_overall_interval_is_students_on_their_means():
    by_task_and_seed = np.array([[0.1, 0.3, 0.2, 0.6], [0.0, 0.4, 0.1, 0.3], [0.2, 0.2, 0.1, 0.5]])
    leads = [ratio_of_means(np.tile(row[:, None], 10), np.ones(10), 0, 0) for row in by_task_and_seed]
    expected = stats.ttest_1samp(by_task_and_seed.mean(axis=0), 0).confidence_interval()
    assert mean_of(leads).ci95 == pytest.approx(expected, abs=0.05 * np.ptp(expected))


@pytest.mark.parametrize("episodes", [5, 10, 1200])
def test_on_symmetric_episodes_the_interval_is_students(episodes):
    gaps = stats.norm.ppf((np.arange(episodes) + 0.5) / episodes)
    expected = stats.ttest_1samp(gaps, 0).confidence_interval()
    assert ratio_of_means(gaps[None], np.ones(episodes), 0, 0).ci95 == pytest.approx(expected, rel=0.07)
