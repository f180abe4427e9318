"""Scores, where the baseline is 0 and the reference 1, with a bootstrap over each task's episodes."""

import zlib
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.streams import Stream

N_RESAMPLES = 2000
LOWEST = -1.0  # That a task counts for in the mean.


class Score(NamedTuple):
    value: float
    resampled: Array  # NaN where the episodes drawn leave no gap to close.

    @property
    def is_unsure(self) -> bool:
        """Whether so many resamples have no score that the interval has no right to its 95%."""
        return bool(np.isnan(self.resampled).mean() > 0.025)

    @property
    def ci95(self) -> list[float]:
        low, high = np.nanquantile(self.resampled, [0.025, 0.975]).tolist()
        return [min(low, self.value), max(high, self.value)]


def ratio_of_means(above: Array, below: Array, noise: float, task: str, seed: int) -> Score | None:
    """`above` has a row for each training seed. None unless the mean below is more than `noise`.

    Every agent's episodes of a task are resampled alike. A few seeds are too few to resample, so their spread joins as
    a draw from Student's law.
    """
    if below.mean() <= noise:
        return None
    rng, pairs = Stream.BOOTSTRAP.rng(seed, zlib.crc32(task.encode())), np.array([above.mean(axis=0), below])
    tops, bottoms = np.array(
        [pairs[:, rng.integers(len(below), size=len(below))].mean(axis=1) for _ in range(N_RESAMPLES)]
    ).T
    if (count := len(above)) > 1:
        tops += above.mean(axis=1).std(ddof=1) / count**0.5 * rng.standard_t(count - 1, N_RESAMPLES)
    return Score(float(above.mean() / below.mean()), tops / np.where(bottoms > noise, bottoms, np.nan))


def mean_of(scores: list[Score], lowest: float = -np.inf) -> Score:
    means = np.maximum([[score.value, *score.resampled] for score in scores], lowest).mean(axis=0)
    return Score(float(means[0]), means[1:])
