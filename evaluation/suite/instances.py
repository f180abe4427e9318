"""A task's test instances, and the reference or the ceiling of each."""

from typing import NamedTuple, cast

from ...engine.streams import Stream
from ...envs.instances import InstanceSource
from ...envs.tasks.base import ANSWER, EXACT, HINDSIGHT, LEAST_BOUND, OWN_BOUND, SCALES, Drawn, TaskEnv
from ...policies.optimal import exact_optimum
from ...problems.problem import Problem
from ...problems.world import World
from ..bounds import deterministic_bounds
from ..bounds.hindsight import hindsight
from .ceilings import least_bound


class EpisodeBound(NamedTuple):
    """The bound on one episode of a real task."""

    value: float
    method: str
    kind: str | None  # Of the episode's instance.


class TestInstances(InstanceSource):
    """The source of a task's test instances. No environment holds it, and nothing else draws from its stream."""

    __test__ = False  # For pytest, which goes by the name.

    def __init__(self, task: type[TaskEnv], size: str) -> None:
        super().__init__(task.build, 0, True, {"size": size})
        self.task = task
        self.size = size
        self._world = self.draw(0).world  # The test data may hold another number of records than the training data.

    def draw(self, world_key: int) -> Drawn:
        """Return the test instance of the episode with this key."""
        return self.task.draw(Stream.TEST.rng(0, world_key), SCALES[self.size], test=True)

    def _draw(self, key: int) -> tuple[Problem, World]:
        drawn = self.draw(key)
        return drawn.problem, drawn.world or World(key)

    @property
    def method(self) -> str | None:
        """How the task's reference is found. A real task has none."""
        return self.task.sizes[self.size].reference

    @property
    def kind(self) -> str | None:
        """Whether the reference is the "optimum" or an "upper-bound"."""
        if self.method is None:
            return None
        return "optimum" if self.method in (ANSWER, EXACT) else "upper-bound"

    def reference(self, world_key: int) -> float:
        """Return the value that scores 1 in an episode of a made task."""
        assert self.method is not None
        problem, answer, _, _ = self.draw(world_key)
        if self.method == ANSWER:
            state = problem.start()
            return sum(state.play(action, World(world_key)) for action in answer or ())
        references = {
            EXACT: lambda: cast(float, exact_optimum(problem)),
            HINDSIGHT: lambda: hindsight(problem, world_key),
            LEAST_BOUND: lambda: min(deterministic_bounds(problem, costly=False).values()),
            OWN_BOUND: lambda: self.task.bound(problem),
        }
        return references[self.method]()

    def ceiling(self, world_key: int) -> EpisodeBound:
        """Return the bound on an episode of a real task."""
        problem, _, world, kind = self.draw(world_key)
        method, value = least_bound(problem, world.for_episode(world_key) if world else World(world_key))
        return EpisodeBound(value, method, kind)
