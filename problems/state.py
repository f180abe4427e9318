"""The base class of what an episode has bought and revealed so far, and checks on its outcomes."""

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
_SHARED_BY_COPIES = ("problem", "_bought_and_seen")  # Attributes that are never changed in place.
_IMMUTABLE_TYPES = (type(None), int, float, frozenset)


class _OpenedWhenBuilt(ABCMeta):
    """Applies the constraints to each new state. They read the state, so they wait for its last `__init__`."""

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        state = super().__call__(*args, **kwargs)
        open_starts(state)
        if state.last_element < 0:  # An opening purchase has worked out the mask already.
            state._obey()
        return state


class State(metaclass=_OpenedWhenBuilt):
    """What an episode has bought and revealed so far. It has no path to its world, so a policy cannot peek.

    `problem.start()` makes one. An application on the lattice subclasses `LatticeState`.

    Parameters
    ----------
    problem : Problem
        The instance.
    ledger : Ledger
        A new ledger, which the family's subclass supplies.

    Attributes
    ----------
    problem : Problem
        The instance, which all of its states share.
    ledger : Ledger
        The arrays that every family keeps: the levels, the action mask, the value and the spend.
    evaluations : int
        How many gains a policy has asked for.
    last_element : int
        The element that was bought last, or -1 at the start. It is kept only under constraints.

    Examples
    --------
    >>> import submodgym
    >>> problem = submodgym.FunctionProblem(lambda x: x @ [3, 2, 1], n_elements=3, n_types=1, budget=2)
    >>> state = problem.start()
    >>> state.apply(0, ())
    3.0
    >>> state.gains().tolist(), state.legal().tolist(), state.remaining
    ([0.0, 2.0, 1.0], [False, True, True], 1.0)
    """

    problem: Problem
    last_element = -1

    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self.problem = problem
        self.ledger = ledger
        self.evaluations = 0
        self._bought_and_seen: tuple[tuple[int, Outcome], ...] = ()
        problem.family.opening(problem.rules, ledger)

    # An application must write these, unless its family does:

    @abstractmethod
    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """List what a purchase can reveal now.

        Parameters
        ----------
        action : int
            The purchase.

        Returns
        -------
        iterable of (float, hashable)
            Pairs of a probability and an outcome. The probabilities sum to 1.
        """

    @abstractmethod
    def reveal(self, action: int, outcome: Outcome) -> float:
        """Record a purchase's outcome. The levels and the spend are updated afterwards.

        Parameters
        ----------
        action : int
            The purchase.
        outcome : hashable
            One of its `outcomes`.

        Returns
        -------
        float
            The objective's increase.
        """

    # It may write, to show more or to run faster:

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """Give the application's part of the observation.

        Returns
        -------
        dict of str to (numpy.ndarray, float)
            Flat arrays by name, each with its highest possible entry.
        """
        return {}

    def metrics(self) -> dict[str, float]:
        """Give further figures for `compare` to report. Stepping never computes them.

        Returns
        -------
        dict of str to float
            The figures, by name.
        """
        return {}

    def draw(self, action: int, key: int) -> Outcome:
        """Return the outcome of `action` in the world `key`. The same key always gives the same outcome."""
        # Each slot of an element has a random number of its own.
        level = int(self.levels[action]) if self.problem.n_purchases == len(self.levels) else 0
        left = uniform(derive(key, action), level)
        chosen = None
        # The loop runs to its end, where `distribution` checks the sum.
        for probability, outcome in distribution(self, action):
            if probability > 0 and left > 0:
                chosen = outcome
                left -= probability
        return chosen

    def key(self) -> Hashable:
        """Return a key that two states share only if they have the same future, so that a search can merge them."""
        earlier: Counter[int] = Counter()  # The order counts only among the purchases of one action.
        numbered = set()
        for action, outcome in self._bought_and_seen:
            numbered.add((action, earlier[action], outcome))
            earlier[action] += 1
        return frozenset(numbered)

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """Put an outcome in the user's terms.

        Parameters
        ----------
        action : int
            The purchase.
        outcome : hashable
            What it revealed.

        Returns
        -------
        list of str
            The words that a history file holds for it.
        """
        return [str(part) for part in outcome] if isinstance(outcome, tuple) else [str(outcome)]

    # Its family gives:

    @abstractmethod
    def gains(self) -> Array:
        """Give each purchase's expected gain, given all that was revealed.

        Returns
        -------
        numpy.ndarray
            The gains, shape (purchases,).
        """

    @abstractmethod
    def _prices(self) -> Array:
        """Return each purchase's expected cost before any constraint adds to it, shape (purchases,)."""

    @abstractmethod
    def plan(self) -> Plan:
        """Return an empty plan on top of this state, which values purchases that are fixed in advance."""

    def _level(self, outcome: Outcome) -> int:
        """Return the level that decides the price, in families where the outcome does."""
        return 0

    # Every state has:

    @property
    def value(self) -> float:
        """The objective so far."""
        return float(self.ledger.totals.item(VALUE))

    @property
    def spent(self) -> float:
        """What the purchases so far have cost."""
        return float(self.ledger.totals.item(SPENT))

    @property
    def remaining(self) -> float:
        """The budget less the spend. Under a soft budget it can be negative."""
        return self.problem.budget - self.spent

    @property
    def levels(self) -> Array:
        """Each element's slots bought, level revealed or type given, shape (elements,). 0 means not bought."""
        return self.ledger.levels

    @property
    def finished(self) -> bool:
        """Whether no purchase is legal."""
        return not self.ledger.totals.item(OPEN)

    def costs(self) -> Array:
        """Give each purchase's expected cost, with what constraints such as travel add.

        Returns
        -------
        numpy.ndarray
            The costs, shape (purchases,).
        """
        added = added_costs(self)
        return self._prices() if added is None else self._prices() + added

    def legal(self) -> Array:
        """Say which purchases are legal.

        Returns
        -------
        numpy.ndarray
            A mask, shape (purchases,). Stop is always legal, and has no entry.
        """
        return self.ledger.mask[:-1].astype(bool)

    def affordable(self) -> Array:
        """Say which legal purchases keep to the hard budget.

        Returns
        -------
        numpy.ndarray
            A mask, shape (purchases,). It differs from `legal()` only under a soft budget.
        """
        if not is_soft(self.problem):
            return self.legal()
        fits: Array = self.legal() & (self.costs() <= self.remaining + TOLERANCE * self.problem.budget)
        return fits

    def apply(self, action: int, outcome: Outcome) -> float:
        """Make a purchase with a given outcome, simulated or real.

        Parameters
        ----------
        action : int
            The purchase.
        outcome : hashable
            What it revealed.

        Returns
        -------
        float
            The reward, which is the objective's increase.

        Raises
        ------
        InputError
            If the purchase is not legal, or cannot have this outcome.
        """
        check_legal(self, action)
        check_outcome(self, action, outcome)
        return self.commit(action, outcome)

    def commit(self, action: int, outcome: Outcome) -> float:
        """Do what `apply` does without its checks, for callers that know the action and the outcome to be possible."""
        added_cost = self._added_cost(action)
        reward = self._record(action, outcome)
        self.ledger.totals[VALUE] += reward
        self.problem.family.charge(self.problem.rules, self.ledger, int(action), self._level(outcome))
        self._obey(action, added_cost)
        return reward

    def _obey(self, bought: int | None = None, added_cost: float = 0.0) -> None:
        """Pay what the constraints add to a purchase, and work out the mask anew. It may grow as well as shrink."""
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
        """Return what the constraints add to a purchase's cost. Ask before the purchase changes the state."""
        added = added_costs(self) if self.problem.constraints else None
        return 0.0 if added is None else float(added[action])

    def play(self, action: int, world: World) -> float:
        """Make a legal purchase with the outcome that a world gives it.

        Parameters
        ----------
        action : int
            The purchase.
        world : World
            The hidden outcomes.

        Returns
        -------
        float
            The reward.
        """
        return self.commit(action, world.outcome(self, action))

    def last_outcome(self) -> Outcome:
        """Return the latest purchase's outcome. A copy need not know those from before it was made."""
        return self._bought_and_seen[-1][1]

    def _record(self, action: int, outcome: Outcome) -> float:
        """Remember a purchase, reveal its outcome, and return the reward."""
        self._bought_and_seen += ((action, outcome),)
        reward = self.reveal(action, outcome)
        if reward is None or not math.isfinite(reward):
            raise InputError(f"{self.problem.action_label(action)} earns {reward}: make it a finite number")
        return float(reward)

    def copy(self) -> Self:
        """Copy the state, so that purchases can be tried on the copy.

        Returns
        -------
        State
            What `copy.deepcopy` would give. This is quicker, and searches do little else.
        """
        other = object.__new__(type(self))
        for name, value in self.__getstate__().items():
            if isinstance(value, np.ndarray) or hasattr(value, "_fields"):  # An array, or a named tuple of them.
                value = map_arrays(value, np.ndarray.copy)
            elif name not in _SHARED_BY_COPIES and not isinstance(value, _IMMUTABLE_TYPES):
                value = copy.deepcopy(value)
            vars(other)[name] = value
        return other

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(writable(saved))


def distribution(state: State, action: int) -> Iterator[tuple[float, Outcome]]:
    """Yield `state.outcomes(action)`, and raise InputError unless its probabilities are valid and sum to 1."""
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
