"""What only the bounds, the networks or a history ask of an application. Its family answers, or a default does."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

from ..arrays import Array
from ..engine.coverage import Cover
from ..errors import unknown


class ForBounds:
    """Of a problem, for `evaluation.bounds`. Each answer can tighten a certificate."""

    broken_premise: str | None

    def best_feasible(self, values: Array) -> tuple[float, Array]:
        """A bound on the best feasible sum of values by (element, level - 1), and the shares that give it."""
        raise NotImplementedError

    def hindsight(self, key: int) -> Cover | None:
        """What each purchase covers in the world `key`, where the objective is a coverage."""
        return None

    def cut_graph(self) -> tuple[Array, Array, Array] | None:
        """Where the objective is a cut: the starts, heads and weights of its arcs, two for each edge."""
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

    def reward_samples(self) -> float:
        """Where rewards are counted on a fixed pool of samples: how many make one unit. Else infinity."""
        return math.inf

    def reward_error(self, value: float) -> float:
        """The standard error of a return that episodes cannot average away."""
        return 0.0

    def pool_step(self) -> float:
        """Where gains are estimated on a pool: the most that one sample adds to a feasible sum of them."""
        return math.inf


class ForNetworks(ABC):
    """Of a state, for the candidates observation."""

    problem: Any

    @abstractmethod
    def features(self) -> tuple[Array, Array]:
        """The candidates matrix and the context vector."""

    @abstractmethod
    def outlook(self) -> float:
        """A quick guess at what the rest of the budget can earn. Features are scaled by it."""

    @property
    def scale(self) -> float:
        """The outlook before any purchase."""
        return float(self.problem.remember("scale", lambda: self.problem.untouched().outlook() or 1.0))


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
