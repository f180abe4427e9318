"""Problem, World and State: the instance, one episode's luck, and what is known so far."""

from __future__ import annotations

import copy
import math
from abc import ABC, ABCMeta, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeVar, cast

import numpy as np

from ..arrays import Array
from ..engine.ledger import OPEN, SPENT, TOLERANCE, VALUE, Ledger
from ..engine.streams import derive, uniform
from ..errors import InputError, unknown
from .outcomes import look_up

if TYPE_CHECKING:
    from ..engine.coverage import Cover

Outcome = Any  # Hashable. The built-in applications use tuples of integers.
T = TypeVar("T")
ROUNDING = 1e-6  # What probabilities in single precision may be off by.


class Family(NamedTuple):
    """What the applications of one family share."""

    name: str
    levels_name: str  # What the observation calls the ledger's levels.
    opening: Callable[..., None]  # (rules, ledger): the ledger before any purchase.
    charge: Callable[..., None]  # (rules, ledger, action, level): pay, and update the mask.
    columns: tuple[str, ...]  # Of the candidates matrix.
    context: tuple[str, ...]
    feature_version: int


def _map_arrays(value: Any, change: Callable[[Array], Array]) -> Any:
    if isinstance(value, np.ndarray):
        return change(value)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*[_map_arrays(field, change) for field in value])
    return value


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class _Sealing(ABCMeta):
    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        problem = super().__call__(*args, **kwargs)
        problem.__setstate__(problem.__getstate__())
        return problem


class Problem(metaclass=_Sealing):
    """An instance: data, probabilities, costs and budget. Immutable once built."""

    family: ClassVar[Family]
    labels: Sequence[Any]  # By element.
    n_purchases: int  # The actions, without stop.
    n_levels: int  # The highest level or type.
    budget: float
    rules: Any  # The family's costs and limits, as its kernels take them.
    unit = "value"  # What the objective counts.
    notes: tuple[str, ...] = ()  # What the user should know of the input.
    soft = False  # Whether twice the budget may be spent.
    sampled = False  # Whether gains are estimates.
    informative = True  # Whether what is revealed can change later gains.
    broken_premise: str | None = "the problem does not declare itself adaptive monotone and submodular"
    tie_order: Array | slice = slice(None)  # Of equally good actions, greedy takes the first in this order.
    _memo: dict[Hashable, Any]

    @abstractmethod
    def start(self) -> State:
        """The state before any purchase."""

    @abstractmethod
    def count_steps(self) -> int:
        """The number of purchases in the longest legal episode."""

    @abstractmethod
    def log_states(self) -> float:
        """An estimate of the natural logarithm of the exact optimum's work."""

    @cached_property
    def max_steps(self) -> int:
        return max(1, self.count_steps())

    @property
    def size(self) -> int:
        """Roughly the work of one pass over the instance."""
        return len(self.labels) * self.n_levels

    def action_label(self, action: int) -> str:
        return str(self.labels[action])

    def element_of(self, action: int) -> int:
        return action // (self.n_purchases // len(self.labels))

    def with_mode(self, soft: bool) -> Self:
        """The same instance under a soft or a hard budget. Only the lattice has soft ones."""
        return self

    def best_feasible(self, values: Array) -> tuple[float, Array]:
        """A bound on the best feasible sum of values by (element, level - 1), and the shares that give it."""
        raise NotImplementedError

    def _actions(self) -> dict[str, int]:
        return self.remember("actions", lambda: {self.action_label(a): a for a in range(self.n_purchases)})

    def is_action(self, label: str) -> bool:
        return label in self._actions()

    def find_action(self, label: object) -> int:
        """The action that `action_label` calls `label`."""
        return look_up("purchase", str(label), self._actions())

    def first_gains(self) -> Array:
        """Each purchase's gain before any other."""
        return self.remember("first gains", lambda: self.untouched().gains())

    def untouched(self) -> State:
        """A start that is shared, and must not be played."""
        return self.remember("start", self.start)

    def hindsight(self, key: int) -> Cover | None:
        """What each purchase covers in the world `key`, where the objective is a coverage."""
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

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once per instance."""
        if key not in self._memo:
            self._memo[key] = compute()
        return cast(T, self._memo[key])

    def _variant(self, **changes: object) -> Self:
        """A copy with some attributes changed, none of which remembered values may depend on."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **{name: _map_arrays(value, _read_only) for name, value in changes.items()})
        vars(twin).pop("max_steps", None)
        return twin

    def __setattr__(self, name: str, value: object) -> None:
        if "_memo" in vars(self):
            raise AttributeError(f"a Problem is immutable: build a new one to change {name}")
        super().__setattr__(name, value)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_memo"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _map_arrays(value, _read_only) for name, value in state.items()}, _memo={})


class World:
    """One episode's hidden outcomes, each a function of `key` and of which variable it is."""

    def __init__(self, key: int) -> None:
        self.key = key

    def outcome(self, state: State, action: int) -> Outcome:
        return state.draw(action, self.key)


class State(ABC):
    """What was bought and revealed. It holds no reference to a world.

    An application defines `outcomes` and `reveal`. Everything else has a default that it may speed up.
    """

    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self.problem = problem
        self.ledger = ledger
        self.evaluations = 0  # Gains that a policy has asked for.
        self._seen: frozenset[Hashable] = frozenset()
        problem.family.opening(problem.rules, ledger)

    @abstractmethod
    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """Each outcome that `action` can have now, after its probability."""

    @abstractmethod
    def reveal(self, action: int, outcome: Outcome) -> float:
        """Record an outcome, and return the objective's increase. The ledger is charged afterwards."""

    @abstractmethod
    def gains(self) -> Array:
        """Each purchase's expected gain."""

    @abstractmethod
    def costs(self) -> Array:
        """Each purchase's expected cost."""

    @abstractmethod
    def features(self) -> tuple[Array, Array]:
        """The candidates matrix and the context vector."""

    @abstractmethod
    def outlook(self) -> float:
        """A quick guess at what the rest of the budget can earn. Features are scaled by it."""

    @property
    def value(self) -> float:
        return float(self.ledger.totals[VALUE])

    @property
    def spent(self) -> float:
        return float(self.ledger.totals[SPENT])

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

    @property
    def scale(self) -> float:
        """The outlook before any purchase."""
        return self.problem.remember("scale", lambda: self.problem.untouched().outlook() or 1.0)

    def unused(self) -> Array:
        """Whether each purchase could be made if the budget were no object."""
        return np.repeat(self.levels == 0, self.problem.n_purchases // len(self.levels))

    def legal(self) -> Array:
        """Whether each purchase is legal. Stop, which always is, is left out."""
        return self.ledger.mask[:-1].astype(bool)

    def affordable(self) -> Array:
        """The legal purchases that keep to the hard budget."""
        if not self.problem.soft:
            return self.legal()
        fits: Array = self.legal() & (self.costs() <= self.remaining + TOLERANCE * self.problem.budget)
        return fits

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """The application's part of the observation: flat arrays, each with its highest possible entry."""
        return {}

    def draw(self, action: int, key: int) -> Outcome:
        """The outcome of `action` in the world `key`."""
        level = int(self.levels[action]) if self.problem.n_purchases == len(self.levels) else 0
        left = uniform(derive(key, action), level)
        chosen = None
        for probability, outcome in distribution(self, action):
            if probability > 0 and left > 0:
                chosen, left = outcome, left - probability
        return chosen

    def imagine(self, key: int) -> World:
        """A world drawn from the current belief."""
        return World(key)

    def apply(self, action: int, outcome: Outcome) -> float:
        """Buy `action` with the given outcome, simulated or real, and return the reward."""
        self._check_legal(action)
        self.check_outcome(action, outcome)
        return self.commit(action, outcome)

    def _check_legal(self, action: int) -> None:
        if not (0 <= action < self.problem.n_purchases and self.ledger.mask[action]):
            raise InputError(f"action {action} cannot be bought now: choose one that legal() allows")

    def check_outcome(self, action: int, outcome: Outcome) -> None:
        """Raise InputError unless `action` can have this outcome."""
        if not any(probability > 0 and outcome == other for probability, other in self.outcomes(action)):
            raise InputError(f"{self.problem.action_label(action)} cannot have the outcome {outcome!r} now")

    def commit(self, action: int, outcome: Outcome) -> float:
        """`apply`, for callers that know the action and the outcome to be possible."""
        reward = self._record(action, outcome)
        self.ledger.totals[VALUE] += reward
        self.problem.family.charge(self.problem.rules, self.ledger, int(action), self._level(outcome))
        return reward

    def _record(self, action: int, outcome: Outcome) -> float:
        self._seen |= {(action, sum(seen[0] == action for seen in cast(Any, self._seen)), outcome)}
        reward = self.reveal(action, outcome)
        if reward is None or not math.isfinite(reward):
            raise InputError(f"{self.problem.action_label(action)} earns {reward}: make it a finite number")
        return float(reward)

    def _level(self, outcome: Outcome) -> int:
        """The level that decides the price, in families where the outcome does."""
        return 0

    def play(self, action: int, world: World) -> float:
        """Buy a legal `action` in `world`."""
        return self.commit(action, world.outcome(self, action))

    def key(self) -> Hashable:
        """Equal for states with the same future."""
        return self._seen

    def with_fresh_estimates(self, key: int) -> Self:
        """A copy whose sampled gains, if any, are independent of this state's."""
        return self.copy()

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """An outcome in the user's terms, as a history file holds it."""
        return [str(part) for part in outcome] if isinstance(outcome, tuple) else [str(outcome)]

    def interpret(self, action: int, seen: Sequence[str]) -> Outcome:
        """The outcome that `describe` gives as `seen`."""
        choices = {tuple(self.describe(action, o)): o for p, o in self.outcomes(action) if p > 0}
        if tuple(seen) not in choices:
            names = (" ".join(choice) for choice in choices)
            raise unknown(f"outcome of {self.problem.action_label(action)},", " ".join(seen), names)
        return choices[tuple(seen)]

    def metrics(self) -> dict[str, float]:
        """Further figures for `compare` to report. Stepping never computes them."""
        return {}

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        for name, value in self.__getstate__().items():
            if isinstance(value, np.ndarray) or hasattr(value, "_fields"):
                value = _map_arrays(value, np.ndarray.copy)
            elif not (value is None or value is self.problem or isinstance(value, (int, float, frozenset))):
                value = copy.deepcopy(value)
            vars(twin)[name] = value
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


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
