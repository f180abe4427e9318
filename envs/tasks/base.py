"""What a task is: a frozen distribution over instances, with a baseline to beat and a reference to reach."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from ... import checks
from ...problems.problem import Problem
from ...problems.world import World
from ..base import SubmodularEnv

SCALES = {"small": 1, "large": 10}
TRAIN = "train"
TEST = "test"
SPLITS = (TRAIN, TEST)  # The two parts of a real task's data.

# The references that a task's scores can be measured against.
ANSWER = "known answer"  # The value of the purchases that the generator knows to be best.
EXACT = "dynamic programming"  # The value of the best policy.
HINDSIGHT = "hindsight"  # A bound that knows every outcome in advance.
LEAST_BOUND = "least bound"  # The least of the general upper bounds.
OWN_BOUND = "the task's bound"  # What `TaskEnv.bound` gives.


class Drawn(NamedTuple):
    """An instance of a task, with what only its generator knows."""

    problem: Problem
    answer: list[int] | None = None  # The best purchases. Only the suite's reference keeps them.
    world: World | None = None  # Where the outcomes are real data.
    kind: str | None = None  # Scores are also given for each kind of instance.


class Size(NamedTuple):
    """How a task is scored at one of its sizes."""

    reference: str | None  # A real task has none.
    episodes: int  # How many a benchmark plays, unless it is told otherwise.


class TaskEnv(SubmodularEnv):
    """The base of the tasks' environments. Each reset draws a new instance, unless `resample` is False.

    Published scores rest on the instances, so changing them needs a new `-vN`.
    """

    baseline: ClassVar[str]  # The greedy policy that a learner should beat.
    planner: ClassVar[str] = "local-search"  # The best policy that is shipped.
    adaptive: ClassVar[bool] = False  # Whether adapting matters.
    sizes: ClassVar[dict[str, Size]]

    def __init__(self, *, resample: bool = True, observation: str = "graph", **options: Any) -> None:
        super().__init__(resample=resample, observation=observation, **options)

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        """Draw an instance, which is `scale` times the small size."""
        raise NotImplementedError

    @staticmethod
    def bound(problem: Any) -> float:
        """Return an upper bound on every policy's value, where the reference is `OWN_BOUND`."""
        raise NotImplementedError

    @classmethod
    def draw(cls, rng: np.random.Generator, scale: int, test: bool = False) -> Drawn:
        """Draw an instance. Only a real task has other data for its tests."""
        return cls.generate(rng, scale)

    @classmethod
    def build(cls, rng: np.random.Generator, *, size: str = "small") -> Problem | tuple[Problem, World]:
        """Build an instance from the task's options, with its world if the outcomes are real data."""
        return cls._build(rng, size, test=False)

    @classmethod
    def _build(cls, rng: np.random.Generator, size: str, test: bool) -> Problem | tuple[Problem, World]:
        scale = SCALES[checks.choice("size", size, list(SCALES))]
        drawn = cls.draw(rng, scale, test)
        if drawn.world:
            return drawn.problem, drawn.world
        return drawn.problem


class RealTaskEnv(TaskEnv):
    """A task on real data, whose training and test instances come from different parts of it."""

    rule: ClassVar[str]  # The best short rule, chosen on training data. A lead over it is the one to claim.
    adaptive = True

    @classmethod
    def build(
        cls, rng: np.random.Generator, *, size: str = "small", split: str = TRAIN
    ) -> Problem | tuple[Problem, World]:
        """Build an instance from the part of the data that `split` names."""
        return cls._build(rng, size, test=checks.choice("split", split, SPLITS) == TEST)

    @staticmethod
    def sample(rng: np.random.Generator, large: bool, test: bool) -> Drawn:
        """Draw an instance from the test data or the training data."""
        raise NotImplementedError

    @classmethod
    def draw(cls, rng: np.random.Generator, scale: int, test: bool = False) -> Drawn:
        """Draw an instance. Any `scale` above 1 means the large size."""
        return cls.sample(rng, scale > 1, test)
