"""Scores, where the baseline is 0 and the reference 1, with a bootstrap over each task's episodes."""

import zlib
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.streams import Stream

N_RESAMPLES = 2000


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
    """None unless the mean below is more than `noise`. Every agent's episodes of a task are resampled alike."""
    if below.mean() <= noise:
        return None
    rng, pairs = Stream.BOOTSTRAP.rng(seed, zlib.crc32(task.encode())), np.array([above, below])
    tops, bottoms = np.array(
        [pairs[:, rng.integers(len(above), size=len(above))].mean(axis=1) for _ in range(N_RESAMPLES)]
    ).T
    return Score(float(above.mean() / below.mean()), tops / np.where(bottoms > noise, bottoms, np.nan))


def interquartile_mean(scores: list[Score]) -> Score:
    """Without the lowest and the highest quarter, each rounded down, as rliable has it."""
    table = np.array([[score.value, *score.resampled] for score in scores])
    cut = len(scores) // 4
    means = np.sort(table, axis=0)[cut : len(scores) - cut].mean(axis=0)
    return Score(float(means[0]), np.where(np.isnan(table).any(axis=0), np.nan, means)[1:])
