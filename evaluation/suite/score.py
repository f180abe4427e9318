"""Scores, where the baseline is 0 and the reference 1, with intervals that allow for few episodes and few seeds.

Episodes are resampled by Rubin's Bayesian bootstrap, and training seeds by normal multipliers. Each resample's
deviation is then widened as Student's law widens the normal one, since the spread is itself an estimate.

The draws depend on an episode's or a training seed's number, and not on the task. Tasks can share luck: the town tasks
play the same towns, and one training run can be good at everything. Shared draws keep that luck in a mean over tasks.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.streams import Stream

N_RESAMPLES = 4000
LOWEST = -1.0  # The least score that a task counts for in the mean.
EPISODES_AT_ONCE = 500  # This bounds the memory that their weights take.

# Parts of the bootstrap's random stream.
_EPISODES = 0
_TRAINING_SEEDS = 1


class Score(NamedTuple):
    """A score or a lead, with the resampled values that give its interval."""

    value: float
    resampled: Array  # NaN where the episodes drawn leave no gap to close.

    @property
    def is_unsure(self) -> bool:
        """Whether so many resamples have no score that the interval has no right to its 95%."""
        return bool(np.isnan(self.resampled).mean() > 0.025)

    @property
    def ci95(self) -> list[float]:
        """The middle 95% of the resampled values, widened if need be to hold the value itself."""
        low, high = np.nanquantile(self.resampled, [0.025, 0.975]).tolist()
        return [min(low, self.value), max(high, self.value)]


def _student_factors(count: int, rng: np.random.Generator) -> Array:
    """For each resample, the factor that turns a normal draw into Student's for a sample of `count`."""
    from scipy.special import chdtri

    quantiles = (rng.permutation(N_RESAMPLES) + 0.5) / N_RESAMPLES
    return np.asarray(np.sqrt((count - 1) / chdtri(count - 1, quantiles)))


def _episode_errors(values: Array, seed: int) -> Array:
    """How far the mean of each row of episodes may be off, with shape (rows, resamples)."""
    count = values.shape[1]
    if count == 1:
        return np.zeros((len(values), N_RESAMPLES))
    rng = Stream.BOOTSTRAP.rng(seed, _EPISODES)
    # The weights give a mean a variance that is (count - 1) / (count + 1) of the unbiased estimate.
    factors = _student_factors(count, rng) * math.sqrt((count + 1) / (count - 1))
    deviations = values - values.mean(axis=1, keepdims=True)
    sums = np.zeros((len(values), N_RESAMPLES))
    total_weights = np.zeros(N_RESAMPLES)
    for first in range(0, count, EPISODES_AT_ONCE):
        part = deviations[:, first : first + EPISODES_AT_ONCE]
        weights = rng.standard_exponential((part.shape[1], N_RESAMPLES))
        sums += part @ weights
        total_weights += weights.sum(axis=0)
    return factors * sums / total_weights


def _training_errors(means: Array, seed: int) -> Array:
    """How far the mean over training seeds may be off, for each resample. `means` has each seed's own."""
    count = len(means)
    if count == 1:
        return np.zeros(N_RESAMPLES)
    rng = Stream.BOOTSTRAP.rng(seed, _TRAINING_SEEDS)
    factors = _student_factors(count, rng) / math.sqrt(count * (count - 1))
    return np.asarray(factors * ((means - means.mean()) @ rng.standard_normal((count, N_RESAMPLES))))


def ratio_of_means(above: Array, below: Array, noise: float, seed: int) -> Score | None:
    """The mean of `above` over that of `below`, or None unless the latter is more than `noise`.

    `above` has shape (training seeds, episodes), and `below` has shape (episodes,). `seed` is the benchmark's.
    """
    if below.mean() <= noise:
        return None
    errors_above, errors_below = _episode_errors(np.array([above.mean(axis=0), below]), seed)
    tops = above.mean() + errors_above + _training_errors(above.mean(axis=1), seed)
    bottoms = below.mean() + errors_below
    return Score(float(above.mean() / below.mean()), tops / np.where(bottoms > noise, bottoms, np.nan))


def mean_of(scores: list[Score], lowest: float = -np.inf) -> Score:
    """The mean over tasks, each of which counts for `lowest` at worst."""
    values = np.maximum([score.value for score in scores], lowest)
    resampled = np.maximum([score.resampled for score in scores], lowest)
    return Score(float(values.mean()), resampled.mean(axis=0))
