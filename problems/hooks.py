"""What only bounds, plans, networks or histories ask of an application. Its family answers, or a default does."""

import collections
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import SINGLE, Array
from ..engine.arcs import Arcs
from ..engine.coverage import Cover
from ..engine.describing import Describer
from ..engine.frames import Pinned
from ..engine.ledger import SPENT
from ..engine.streams import derive
from ..errors import unknown
from .diagram import Diagram
from .plan import Plan


class ForBounds:
    """Of a problem, for `evaluation.bounds`. Each answer can tighten a certificate."""

    broken_premise: str | None
    informative: bool
    sampled: bool

    def plan_cover(self) -> Cover | None:
        """Where a plan's expected reward is exactly a coverage."""
        return None

    def sampled_cover(self, per_unit: float, key: int) -> Cover | None:
        """Where it is one on samples: `per_unit` fresh ones for each unit of the objective, within a cap."""
        return None

    def independent_tries(self) -> tuple[Arcs, Array] | None:
        """Where a plan's value is that of slots which try each customer on their own: their arcs, and the worth."""
        return None

    def has_submodular_plans(self) -> bool:
        """Whether a plan's value is monotone and submodular, which it may be where no policy's is."""
        return self.broken_premise is None or self.independent_tries() is not None

    def has_cascade_gains(self) -> bool:
        """Whether it is a cascade with feedback whose `estimates` bound what any policy can add."""
        return False

    def rewards_adapting(self) -> bool:
        """Whether a policy may be better than the best plan."""
        return self.informative and not self.leaves_no_chance()

    def without_feedback(self) -> Any:
        """A problem that reveals nothing, in which every plan has the same expected value. None if there is none."""
        return None

    def hindsight(self, key: int) -> Cover | None:
        """What each purchase covers in the world `key`, where the objective is a coverage."""
        return None

    def cut_graph(self) -> tuple[Array, Array, Array] | None:
        """Where a graph's best cut bounds the objective: its arcs' starts, heads and weights, two for each edge."""
        return None

    def ceiling(self) -> tuple[str, float] | None:
        """A bound on the optimum that needs no search, and its name."""
        return None

    def ceiling_in(self, key: int) -> float:
        """What `hindsight` cannot pass in the world `key`. Its mean over worlds is `ceiling`."""
        return (self.ceiling() or ("", math.inf))[1]

    def least_value(self) -> float | None:
        """What the objective never falls below, where that is known."""
        return 0.0 if self.broken_premise is None else None

    def leaves_no_chance(self) -> bool:
        """Whether every purchase is known to have one outcome."""
        return False

    def hindsight_varies(self) -> bool:
        return not self.leaves_no_chance()

    def is_pooled(self) -> bool:
        """Whether a plan's value is known only on samples."""
        return self.sampled and self.hindsight_varies()

    def reward_samples(self) -> float:
        """Where rewards are counted on a fixed pool of samples: how many make one unit. Else infinity."""
        return math.inf

    def reward_error(self, value: float) -> float:
        """The standard error of a return that episodes cannot average away."""
        return 0.0

    def pool_step(self) -> float:
        """Where gains are estimated on a pool: the most that one sample adds to a feasible sum of them."""
        return math.inf


class ForDiagrams:
    """Of a problem, for the graph observation."""

    _most_arcs = 0  # That an instance with the same options can have, where its graph is generated.

    def _diagram(self) -> Diagram:
        """Its family draws the elements and their costs. An application adds its objective."""
        raise NotImplementedError

    def _blank_diagram(self: Any) -> Diagram:
        diagram: Diagram = self.remember(("diagram", self.soft, self.per_type), self._diagram)
        return diagram


class ForPlans:
    """Of a state, for the agents that fix their purchases in advance."""

    worlds_to_check = 400  # In which a plan that was found on samples is tried.

    def plan(self) -> Plan:
        """An empty plan from here on."""
        raise NotImplementedError

    @property
    def exact_plan(self) -> bool:
        """Whether `plan` has a formula of its own."""
        return True

    def finer_plan(self, key: int) -> Plan:
        """As `plan`, for a search: on more samples where it rests on any."""
        return self.plan()

    def simulate_plan(self: Any, actions: list[int], key: int, count: int) -> Array:
        """What these purchases gain in each of `count` imagined worlds.

        Each element counts at its expected gain, since the worlds may all miss a rare prize.
        """
        totals = np.zeros(count)
        for index in range(count):
            state, world = self.copy(), self.imagine(derive(key, index))
            for action, times in collections.Counter(actions).items():
                totals[index] += state._expected_gain(action, times)
                for _ in range(times):
                    state.play(action, world)
        return totals

    def _expected_gain(self: Any, action: int, times: int) -> float:
        return float(sum(chance * self.copy().commit(action, seen) for chance, seen in self.outcomes(action) if chance))


class ForNetworks(ABC):
    """Of a state, for the candidates and the graph observations."""

    problem: Any
    _marked: tuple[str, ...] = ("ledger", "live")  # What `_mark` may read.

    def features(self) -> tuple[Array, Array]:
        """The candidates matrix and the context vector."""
        if (describer := self._describer) is not None:
            return describer.features()
        rows, context = blank = self._blank_features()
        self._describe_kernel()(self._described_gains(), self.scale, rows, context)
        return blank

    @property
    def _describer(self) -> Describer | None:
        """Where kernels alone give the features."""
        return None

    def _describe_kernel(self) -> Pinned:
        """Its family's `describe`."""
        raise NotImplementedError(f"{type(self).__name__} has no features: define features()")

    def _described_gains(self) -> Array:
        """What that reads, by (element, level - 1)."""
        raise NotImplementedError

    @abstractmethod
    def outlook(self) -> float:
        """A quick guess at what the rest of the budget can earn. Features are scaled by it."""

    @cached_property
    def scale(self) -> float:
        """The outlook before any purchase."""
        return float(self.problem.remember("scale", lambda: self.problem.untouched().outlook() or 1.0))

    def _blank_features(self) -> tuple[Array, Array]:
        problem, family = self.problem, self.problem.family
        return np.zeros((problem.n_purchases + 1, len(family.columns)), SINGLE), np.zeros(len(family.context), SINGLE)

    def _level_features(self) -> Array:
        """A row for each slot or outcome of the graph, with the family's `levels` as columns."""
        return np.zeros((0, 0), np.float32)

    def _diagram(self: Any, nodes: Array | None = None) -> Diagram:
        """Its nodes are written into `nodes`, if that is given."""
        problem = self.problem
        diagram: Diagram = problem._blank_diagram().copy(nodes)
        diagram.set("action", legal=self.ledger.mask)
        diagram.set_context(budget=problem.budget, remaining=problem.budget - self.ledger.totals[..., SPENT])
        self._mark(diagram)
        return diagram

    def _mark(self, diagram: Diagram) -> None:
        """Write in what was bought and revealed. The ledger's and the live arrays may have a leading axis, by state."""
        raise NotImplementedError


class ForHistories:
    """Of a state, for `advise`."""

    problem: Any

    @abstractmethod
    def outcomes(self, action: int) -> Iterable[tuple[float, Any]]: ...

    def describe(self, action: int, outcome: Any) -> list[str]:
        """An outcome in the user's terms, as a history file holds it."""
        return [str(part) for part in outcome] if isinstance(outcome, tuple) else [str(outcome)]

    def interpret(self, action: int, seen: Sequence[str]) -> Any:
        """The outcome that `describe` gives as `seen`."""
        choices = {tuple(self.describe(action, o)): o for p, o in self.outcomes(action) if p > 0}
        if tuple(seen) not in choices:
            names = (" ".join(choice) for choice in choices)
            raise unknown(f"outcome of {self.problem.action_label(action)},", " ".join(seen), names)
        return choices[tuple(seen)]
