"""What an episode has bought and revealed so far."""

from __future__ import annotations

import copy
import math
from abc import ABCMeta, abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Self

import numpy as np

from ..arrays import Array, map_arrays, writable
from ..engine.ledger import OPEN, SPENT, TOLERANCE, VALUE, Ledger
from ..engine.streams import derive, uniform
from ..errors import InputError
from .constraints.choices import open_starts
from .constraints.combined import added_costs, allowed_next, budget_constraint
from .derived import untouched
from .family_traits import is_per_type, is_soft
from .observed import check_outcome
from .plan import Plan
from .problem import Problem
from .world import Outcome, World

ROUNDING = 1e-6  # What probabilities in single precision may be off by.


class _OpenedWhenBuilt(ABCMeta):
    """Constraints read a state, so they wait for the last `__init__`."""

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        state = super().__call__(*args, **kwargs)
        open_starts(state)
        state._obey()
        return state


class State(metaclass=_OpenedWhenBuilt):
    """What was bought and revealed. It holds no reference to a world."""

    problem: Problem
    last_element = -1  # Under constraints: the element that was bought last.

    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self.problem = problem
        self.ledger = ledger
        self.evaluations = 0  # Gains that a policy has asked for.
        self._bought_and_seen: tuple[tuple[int, Outcome], ...] = ()
        problem.family.opening(problem.rules, ledger)

    # An application must write these, unless its family does:

    @abstractmethod
    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """Each outcome that `action` can have now, after its probability."""

    @abstractmethod
    def reveal(self, action: int, outcome: Outcome) -> float:
        """Record an outcome, and return the objective's increase. The ledger is charged afterwards."""

    # It may write, to show more or to run faster:

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """The application's part of the observation: flat arrays, each with its highest possible entry."""
        return {}

    def metrics(self) -> dict[str, float]:
        """Further figures for `compare` to report. Stepping never computes them."""
        return {}

    def draw(self, action: int, key: int) -> Outcome:
        """The outcome of `action` in the world `key`."""
        level = int(self.levels[action]) if self.problem.n_purchases == len(self.levels) else 0
        left = uniform(derive(key, action), level)
        chosen = None
        for probability, outcome in distribution(self, action):
            if probability > 0 and left > 0:
                chosen = outcome
                left -= probability
        return chosen

    def key(self) -> Hashable:
        """Equal for states with the same future."""
        earlier: Counter[int] = Counter()  # The order counts only among the purchases of one action.
        numbered = set()
        for action, outcome in self._bought_and_seen:
            numbered.add((action, earlier[action], outcome))
            earlier[action] += 1
        return frozenset(numbered)

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """An outcome in the user's terms, as a history file holds it."""
        return [str(part) for part in outcome] if isinstance(outcome, tuple) else [str(outcome)]

    # Its family gives:

    @abstractmethod
    def gains(self) -> Array:
        """Each purchase's expected gain."""

    @abstractmethod
    def _prices(self) -> Array:
        """Each purchase's expected cost, before any constraint adds to it."""

    @abstractmethod
    def plan(self) -> Plan:
        """An empty plan from here on."""

    def _level(self, outcome: Outcome) -> int:
        """The level that decides the price, in families where the outcome does."""
        return 0

    # Every state has:

    @property
    def value(self) -> float:
        return float(self.ledger.totals.item(VALUE))

    @property
    def spent(self) -> float:
        return float(self.ledger.totals.item(SPENT))

    @property
    def remaining(self) -> float:
        """The budget less the spend. Under a soft budget it can be negative."""
        return self.problem.budget - self.spent

    @property
    def levels(self) -> Array:
        """By element: slots bought, level revealed, or type given."""
        return self.ledger.levels

    @property
    def finished(self) -> bool:
        return bool(self.ledger.totals[OPEN] == 0)

    def costs(self) -> Array:
        """Each purchase's expected cost, with the way to it."""
        added = added_costs(self)
        return self._prices() if added is None else self._prices() + added

    def legal(self) -> Array:
        """Whether each purchase is legal. Stop, which always is, is left out."""
        return self.ledger.mask[:-1].astype(bool)

    def affordable(self) -> Array:
        """The legal purchases that keep to the hard budget."""
        if not is_soft(self.problem):
            return self.legal()
        fits: Array = self.legal() & (self.costs() <= self.remaining + TOLERANCE * self.problem.budget)
        return fits

    def apply(self, action: int, outcome: Outcome) -> float:
        """Buy `action` with the given outcome, simulated or real, and return the reward."""
        check_legal(self, action)
        check_outcome(self, action, outcome)
        return self.commit(action, outcome)

    def commit(self, action: int, outcome: Outcome) -> float:
        """`apply`, for callers that know the action and the outcome to be possible."""
        added_cost = self._added_cost(action)
        reward = self._record(action, outcome)
        self.ledger.totals[VALUE] += reward
        self.problem.family.charge(self.problem.rules, self.ledger, int(action), self._level(outcome))
        self._obey(action, added_cost)
        return reward

    def _obey(self, bought: int | None = None, added_cost: float = 0.0) -> None:
        """Work out the mask anew, where the budget is not the only constraint. It may grow as well as shrink."""
        if not self.problem.constraints:
            return
        if bought is not None:
            self.ledger.totals[SPENT] += added_cost
            self.last_element = self.problem.element_of(int(bought))
        if not is_per_type(self.problem):
            budget = budget_constraint(self.problem)
            overdraft = budget.most - budget.space.budget
            self.ledger.remaining[0] = max(self.remaining + overdraft, 0)
        mask = allowed_next(self)
        self.ledger.mask[:-1] = mask
        self.ledger.totals[OPEN] = np.count_nonzero(mask)

    def _added_cost(self, action: int) -> float:
        """What the constraints add to a purchase's cost. It is asked before the purchase changes the state."""
        added = added_costs(self) if self.problem.constraints else None
        return 0.0 if added is None else float(added[action])

    def play(self, action: int, world: World) -> float:
        """Buy a legal `action` in `world`."""
        return self.commit(action, world.outcome(self, action))

    def last_outcome(self) -> Outcome:
        """The outcome of the latest purchase that was made in this very object, and not before it was copied."""
        return self._bought_and_seen[-1][1]

    def _record(self, action: int, outcome: Outcome) -> float:
        self._bought_and_seen += ((action, outcome),)
        reward = self.reveal(action, outcome)
        if reward is None or not math.isfinite(reward):
            raise InputError(f"{self.problem.action_label(action)} earns {reward}: make it a finite number")
        return float(reward)

    def copy(self) -> Self:
        """As `deepcopy`, without its bookkeeping, since searches do little else."""
        other = object.__new__(type(self))
        for name, value in self.__getstate__().items():
            if isinstance(value, np.ndarray) or hasattr(value, "_fields"):
                value = map_arrays(value, np.ndarray.copy)
            elif not (
                value is None or name in ("problem", "_bought_and_seen") or isinstance(value, (int, float, frozenset))
            ):
                value = copy.deepcopy(value)
            vars(other)[name] = value
        return other

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(writable(saved))


def distribution(state: State, action: int) -> Iterator[tuple[float, Outcome]]:
    """`state.outcomes(action)`, refused unless its probabilities make one whole."""
    total = 0.0
    for probability, outcome in state.outcomes(action):
        if not -ROUNDING <= probability <= 1 + ROUNDING:
            label = state.problem.action_label(action)
            raise InputError(f"outcome {outcome!r} of {label} has the probability {probability}: give one from 0 to 1")
        total += probability
        yield probability, outcome
    if abs(total - 1) > ROUNDING:
        label = state.problem.action_label(action)
        raise InputError(f"the probabilities of the outcomes of {label} sum to {total:.7g}: make them sum to 1")


def check_legal(state: State, action: int) -> None:
    """Raise InputError unless `action` can be bought now."""
    if not (0 <= action < state.problem.n_purchases and state.ledger.mask[action]):
        raise InputError(f"action {action} cannot be bought now: choose one that legal() allows")


def is_untouched(state: State) -> bool:
    """Tell whether nothing was bought, though a start may be open."""
    if not state.levels.any():
        return True
    return bool(state.problem.constraints) and np.array_equal(state.levels, untouched(state.problem).levels)


def own_attributes(state: State) -> list[Any]:
    """Return what the application keeps in `state`, without the records that every state has."""
    common = ("problem", "ledger", "evaluations", "_bought_and_seen")
    return [value for name, value in vars(state).items() if name not in common]
