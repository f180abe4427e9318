"""What a task is."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from ... import checks
from ...problems.problem import Problem
from ...problems.world import World
from ..base import SubmodularEnv

SCALES = {"small": 1, "large": 10}
TRAIN = "train"
TEST = "test"
SPLITS = (TRAIN, TEST)  # Of a real task's data.
ANSWER, EXACT = "known answer", "dynamic programming"
HINDSIGHT, LEAST_BOUND, OWN_BOUND = "hindsight", "least bound", "the task's bound"


class Drawn(NamedTuple):
    problem: Problem
    answer: list[int] | None = None  # The best purchases. Only the suite's reference keeps them.
    world: World | None = None  # Where the outcomes are real data.
    kind: str | None = None  # Scores are also given for each kind of instance.


class Size(NamedTuple):
    reference: str | None  # A real task has none.
    episodes: int  # Of a benchmark, unless it is told otherwise.


class TaskEnv(SubmodularEnv):
    """Each reset draws a new instance, unless `resample` is False. Changing anything here needs a new `-vN`."""

    baseline: ClassVar[str]
    planner: ClassVar[str] = "local-search"  # The best that is shipped.
    adaptive: ClassVar[bool] = False  # Whether adapting matters.
    sizes: ClassVar[dict[str, Size]]

    def __init__(self, *, resample: bool = True, observation: str = "graph", **options: Any) -> None:
        super().__init__(resample=resample, observation=observation, **options)

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        raise NotImplementedError

    @staticmethod
    def bound(problem: Any) -> float:
        """What `OWN_BOUND` stands for."""
        raise NotImplementedError

    @classmethod
    def draw(cls, rng: np.random.Generator, scale: int, test: bool = False) -> Drawn:
        """Draw an instance. Only a real task has other data for its tests."""
        return cls.generate(rng, scale)

    @classmethod
    def build(cls, rng: np.random.Generator, *, size: str = "small") -> Problem | tuple[Problem, World]:
        return cls._build(rng, size, test=False)

    @classmethod
    def _build(cls, rng: np.random.Generator, size: str, test: bool) -> Problem | tuple[Problem, World]:
        drawn = cls.draw(rng, SCALES[checks.choice("size", size, list(SCALES))], test)
        return (drawn.problem, drawn.world) if drawn.world else drawn.problem


class RealTaskEnv(TaskEnv):
    """Its training and test instances come from different data."""

    adaptive = True

    @classmethod
    def build(
        cls, rng: np.random.Generator, *, size: str = "small", split: str = TRAIN
    ) -> Problem | tuple[Problem, World]:
        return cls._build(rng, size, test=checks.choice("split", split, SPLITS) == TEST)

    @staticmethod
    def sample(rng: np.random.Generator, large: bool, test: bool) -> Drawn:
        raise NotImplementedError

    @classmethod
    def draw(cls, rng: np.random.Generator, scale: int, test: bool = False) -> Drawn:
        return cls.sample(rng, scale > 1, test)
