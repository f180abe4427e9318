"""Problem, World and State: the instance, one episode's hidden outcomes, and what is known so far.

An application subclasses a family. On the lattice it writes `start`, `outcomes` and `reveal`; for items, `objective`;
and for assignments, a plain function for `FunctionProblem`.

It may also write what is marked so below, and the quicker formulas that its family's base offers.
"""

from __future__ import annotations

import copy
import math
from abc import ABCMeta, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, cast

import numpy as np

from ..arrays import Array, map_arrays, read_only, writable
from ..engine.coverage import Cover
from ..engine.ledger import OPEN, SPENT, TOLERANCE, VALUE, Ledger
from ..engine.plan_space import PlanSpace
from ..engine.streams import derive, uniform
from ..errors import InputError, look_up, unknown
from ..files.places import Places
from ..files.spreadsheets import index_of
from .columns import FEATURE_VERSION, GraphColumns
from .constraints.base import Constraint, Rows
from .constraints.budget import Budget
from .constraints.choices import Start
from .plan import Plan
from .structure import Structure

Outcome = Any  # Hashable. The built-in applications use tuples of integers.
T = TypeVar("T")
ROUNDING = 1e-6  # What probabilities in single precision may be off by.


class Family(NamedTuple):
    """What the applications of one family share."""

    name: str
    levels_name: str  # What the observation calls the ledger's levels.
    opening: Callable[..., None]  # (rules, ledger): the ledger before any purchase.
    charge: Callable[..., None]  # (rules, ledger, action, level): pay, and update the mask.
    graph: GraphColumns
    columns: tuple[str, ...]  # Of the candidates.
    context: tuple[str, ...]
    levels: tuple[str, ...] = ()  # The columns of the gains by level, which the graph network reads.
    level_word: str = "level"  # What a level is called after an element's label.
    feature_version: int = FEATURE_VERSION


class _SealedWhenBuilt(ABCMeta):
    """Only a metaclass knows when the last `__init__` of a user's subclass has ended."""

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        problem = super().__call__(*args, **kwargs)
        problem._seal()
        return problem


class Problem(metaclass=_SealedWhenBuilt):
    """An instance: data, probabilities, costs and budget. Immutable once built."""

    # An application must write this, unless its family does:

    @abstractmethod
    def start(self) -> State:
        """The state before any purchase."""

    # It may set or write:

    unit = "value"  # What the objective counts.
    broken_premise: str | None = "the problem does not declare itself adaptive monotone and submodular"
    informative = True  # Whether what is revealed can change later gains.
    sampled = False  # Whether gains are estimates.
    notes: tuple[str, ...] = ()  # What was read from the user's files.
    assumed: tuple[str, ...] = ()  # A sentence for each number that the user did not give.
    map_places: Places | None = None  # The elements' coordinates, for links, travel and maps.
    is_model = False  # Whether real outcomes come from data that its probabilities only approximate.
    shortlist_kind: str | None = None  # Which columns `State.shortlist_rows` gives, if it gives any.

    @property
    def size(self) -> int:
        """Roughly the work of one pass over the instance."""
        return len(self.labels) * self.n_levels

    def structure(self) -> Structure | None:
        """What the objective is made of, such as a `Coverage`. It brings tighter bounds and quicker searches."""
        return None

    def is_deterministic(self) -> bool:
        """Whether every purchase is known to have one outcome."""
        return False

    def trivial_bound(self) -> tuple[str, float] | None:
        """The name and the value of a bound on the optimum that needs no search."""
        return None

    def least_value(self) -> float | None:
        """What the objective never falls below, where that is known."""
        return 0.0 if self.has_submodular_plans() else None

    def open_chances(self) -> Array:
        """By element: the chance that buying it opens it, so that it links others."""
        return np.ones(len(self.labels))

    def is_sure(self, element: int) -> bool:
        """Whether its first purchase is one action with one known outcome."""
        return self.n_purchases == len(self.labels) and self.is_deterministic() and not self.sampled

    def served_places(self, elements: Array) -> tuple[Array, Array] | None:
        """For a map: the coordinates of those who are served, and for each its element among these, or -1."""
        return None

    def draw_graph(self, graph: Any) -> None:
        """Add to the graph observation what `structure` does not say."""

    @cached_property
    def tie_order(self) -> Array:
        """Of equally good actions, greedy takes the first in this order."""
        return np.arange(self.n_purchases)

    # Its family gives:

    family: ClassVar[Family]
    labels: Sequence[Any]  # By element.
    n_purchases: int  # The actions, without stop.
    n_levels: int  # The highest level or type.
    budget: float
    rules: Any  # The costs and limits, as kernels take them.
    soft = False  # Whether twice the budget may be spent.
    monotone = True  # Whether the greedy policies suit it.
    per_type = False  # Whether each type has a budget of its own.

    constraints: tuple[Constraint, ...] = ()  # Beside the budget.
    named_groups: tuple[tuple[str, Array], ...] = ()  # Each name, with a mask of its elements.

    @abstractmethod
    def _plan_space(self) -> PlanSpace:
        """Under the budget alone."""

    @abstractmethod
    def with_free(self, elements: list[int]) -> Self:
        """A copy in which these elements' first purchase costs nothing, and every cost comes out of `budget`."""

    @abstractmethod
    def count_steps(self) -> int:
        """The number of purchases in the longest legal episode."""

    @abstractmethod
    def log_states(self) -> float:
        """An estimate of the natural logarithm of the exact optimum's work."""

    def action_label(self, action: int) -> str:
        return str(self.labels[action])

    def with_mode(self, soft: bool) -> Self:
        """The same instance under a soft or a hard budget. Only the lattice has soft ones."""
        return self

    def with_total(self) -> Self:
        """The same instance with its budgets per type, if it has any, merged into one."""
        return self

    def level_after(self, action: int, level: int) -> int | None:
        """Where `action` takes its element from `level`. None where chance decides."""
        return None

    # Every problem has:

    _task: str | None = None  # The suite's task that drew it.
    _most_arcs = 0  # That an instance with the same options can have, where its graph is generated.
    _memo: dict[Hashable, Any]  # It appears when the problem is sealed.

    @cached_property
    def max_steps(self) -> int:
        return max(1, self.count_steps())

    @property
    def form(self) -> Structure:
        """Its structure, or one that says nothing."""
        return self.cached("structure", lambda: self.structure() or Structure())

    def plan_cover(self) -> Cover | None:
        return self.form.plan_cover(self.plan_space().tops)

    def rewards_adapting(self) -> bool:
        """Whether a policy may be better than the best plan."""
        return self.informative and not self.is_deterministic()

    def has_submodular_plans(self) -> bool:
        """Whether a plan's value is monotone and submodular, as any coverage's is, even where no policy's is."""
        return self.broken_premise is None or (self.monotone and type(self.form) is not Structure)

    def on_rr_sets(self) -> bool:
        """Whether a plan's value is known only on a cascade's samples."""
        return self.sampled and type(self.form) is not Structure and self.form.varies

    def constrained(self, *constraints: Constraint) -> Self:
        """A copy that also obeys these. It remembers nothing of this one, since they may change any answer."""
        return self._variant(constraints=(*self.constraints, *constraints), _memo={}) if constraints else self

    @property
    def is_coupled(self) -> bool:
        """Whether a constraint ties purchases together, so that a plan is a route to search for."""
        return any(constraint.couples for constraint in self.constraints)

    @property
    def is_ordered(self) -> bool:
        return any(constraint.ordered for constraint in self.constraints)

    def may_skip(self) -> bool:
        """Whether a failure can leave a later purchase of a plan unlinked."""
        return any(each.name == "links" for each in self.constraints) and bool(self.open_chances().min() < 1)

    def start_elements(self) -> list[int]:
        return [element for each in self.constraints if isinstance(each, Start) for element in each.elements]

    def plan_rows(self) -> Rows:
        """Those of the budget, and then of the other constraints."""
        parts = (each.rows() for each in (self.budget_constraint(), *self.constraints))
        return self.cached(("rows", self.per_type), lambda: Rows.joined([part for part in parts if part]))

    def budget_constraint(self) -> Budget:
        def narrowed() -> Budget:
            space = self._plan_space()
            for constraint in self.constraints:
                space = constraint.narrow(space)
            return Budget(map_arrays(space, read_only), self.budget * self.soft)

        return self.cached(("budget", self.soft, self.per_type), narrowed)

    def plan_space(self) -> PlanSpace:
        return self.budget_constraint().space

    def opening_purchases(self) -> list[int]:
        """The starts that are bought before the first step."""
        return [element for element in self.start_elements() if self.is_sure(element)]

    def broken_by(self, purchases: list[int]) -> Constraint | None:
        """The first constraint that a whole plan does not keep to. The budget, with its caps, comes first."""
        whole = [*self.opening_purchases(), *purchases]
        return next((each for each in (self.budget_constraint(), *self.constraints) if not each.feasible(whole)), None)

    def feasible(self, purchases: list[int]) -> bool:
        """Whether a whole plan keeps to the budget and to every constraint."""
        return self.broken_by(purchases) is None

    def without(self, kind: type[Constraint]) -> Self:
        """A copy without the constraints of this kind."""
        kept = tuple(constraint for constraint in self.constraints if not isinstance(constraint, kind))
        return self if kept == self.constraints else self._variant(constraints=kept, _memo={})

    def best_feasible(self, values: Array, whole: bool = False) -> tuple[float, Array]:
        """As `Budget.best_sum`, within the other constraints' rows too."""
        found = self.budget_constraint().best_sum(values, whole)
        for constraint in self.constraints:
            found = constraint.tighten(self, values, whole, found)
        return found

    def element_of(self, action: int) -> int:
        return action // (self.n_purchases // len(self.labels))

    def _actions(self) -> dict[str, int]:
        return self.cached("actions", lambda: index_of(map(self.action_label, range(self.n_purchases))))

    def element_index(self) -> dict[str, int]:
        return self.cached("elements", lambda: index_of(self.labels))

    def is_action(self, label: str) -> bool:
        return label in self._actions()

    def find_action(self, label: object) -> int:
        """The action that `action_label` calls `label`."""
        return look_up("purchase", str(label), self._actions())

    def first_gains(self) -> Array:
        """Each purchase's gain before any other, and before any start is open."""
        return self.cached(
            "first gains", lambda: (self.unconstrained_copy() if self.start_elements() else self).untouched().gains()
        )

    def unconstrained_copy(self) -> Self:
        return self._variant(constraints=(), _memo={}) if self.constraints else self

    def untouched(self) -> State:
        """A start that is shared, and must not be played."""
        return self.cached("start", self.start)

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once per instance."""
        if key not in self._memo:
            self._memo[key] = compute()
        return cast(T, self._memo[key])

    def _add_notes(self, *notes: str) -> None:
        if notes:
            self.notes = (*self.notes, *notes)

    def _seal(self) -> None:
        """Make its arrays read-only, and forbid any change that would leave what is remembered stale."""
        attributes = vars(self)
        attributes.update({name: map_arrays(value, read_only) for name, value in attributes.items()})
        attributes.setdefault("_memo", {})

    def __setattr__(self, name: str, value: object) -> None:
        if "_memo" in vars(self):
            raise AttributeError(f"a Problem is immutable: build a new one to change {name}")
        super().__setattr__(name, value)

    def _variant(self, **changes: object) -> Self:
        """A copy with some attributes changed. It shares the cache, which must not depend on them."""
        other = object.__new__(type(self))
        vars(other).update({name: value for name, value in vars(self).items() if name != "max_steps"}, **changes)
        other._seal()
        return other

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_memo"}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self._seal()


class World:
    """One episode's hidden outcomes, each a function of `key` and of which variable it is."""

    def __init__(self, key: int) -> None:
        self.key = key

    def outcome(self, state: State, action: int) -> Outcome:
        return state.draw(action, self.key)

    def ceiling(self, state: State) -> float:
        """The most that any purchases can earn here, where real data tells."""
        return math.inf


class _OpenedWhenBuilt(ABCMeta):
    """Constraints read a state, so they wait for the last `__init__`."""

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        state = super().__call__(*args, **kwargs)
        for constraint in state.problem.constraints:
            constraint.begin(state)
        state._obey()
        return state


class State(metaclass=_OpenedWhenBuilt):
    """What was bought and revealed. It holds no reference to a world."""

    problem: Problem
    worlds_to_check = 400  # In which a plan that was found on samples is tried.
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

    def open_elements(self) -> Array:
        """By element: whether it links others."""
        return self.levels > 0

    def update_graph(self, graph: Any) -> None:
        """Write what was revealed into the part that `Problem.draw_graph` added."""

    def shortlist_rows(self) -> tuple[Array, Array, Array]:
        """For a network: the legal purchases that can matter, a row of columns for each, and a context."""
        raise NotImplementedError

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

    def check_outcome(self, action: int, outcome: Outcome) -> None:
        """Raise InputError unless `action` can have this outcome."""
        if not any(probability > 0 and outcome == other for probability, other in self.outcomes(action)):
            raise InputError(f"{self.problem.action_label(action)} cannot have the outcome {outcome!r} now")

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

    def interpret(self, action: int, seen: Sequence[str]) -> Outcome:
        """The outcome that `describe` gives as `seen`."""
        choices = {tuple(self.describe(action, o)): o for p, o in self.outcomes(action) if p > 0}
        if tuple(seen) not in choices:
            names = (" ".join(choice) for choice in choices)
            raise unknown(f"outcome of {self.problem.action_label(action)},", " ".join(seen), names)
        return choices[tuple(seen)]

    def finer_plan(self, key: int) -> Plan:
        """As `plan`, for a search: on more samples where it rests on any."""
        return self.plan()

    def simulate_plan(self, actions: list[int], key: int, count: int) -> Array:
        """What these purchases gain in each of `count` imagined worlds.

        Each element counts at its expected gain, since the worlds may all miss a rare prize.
        """
        totals = np.zeros(count)
        for index in range(count):
            state, world = self.copy(), self.imagine(derive(key, index))
            for action, times in Counter(actions).items():
                totals[index] += state._expected_gain(action, times)
                for _ in range(times):
                    state.play(action, world)
        return totals

    def _expected_gain(self, action: int, times: int) -> float:
        return float(sum(chance * self.copy().commit(action, seen) for chance, seen in self.outcomes(action) if chance))

    def with_fresh_estimates(self, key: int) -> Self:
        """A copy whose sampled gains, if any, are independent of this state's."""
        return self.copy()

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

    @property
    def exact_plan(self) -> bool:
        """Whether `plan` has a formula, and is no mean over imagined worlds."""
        return True

    def later_gains(self) -> Array:
        """By action: the most that buying it again and again can gain. 0 where it is bought once."""
        return np.zeros(self.problem.n_purchases)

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
    def is_untouched(self) -> bool:
        """Whether nothing was bought, though a start may be open."""
        return not self.levels.any() or (
            bool(self.problem.constraints) and np.array_equal(self.levels, self.problem.untouched().levels)
        )

    @property
    def finished(self) -> bool:
        return bool(self.ledger.totals[OPEN] == 0)

    def costs(self) -> Array:
        """Each purchase's expected cost, with the way to it."""
        added = (constraint.surcharge(self) for constraint in self.problem.constraints)
        return sum((part for part in added if part is not None), self._prices())

    def spent_in_all(self) -> float:
        """With the way back."""
        return self.spent + sum(constraint.owed(self) for constraint in self.problem.constraints)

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

    def apply(self, action: int, outcome: Outcome) -> float:
        """Buy `action` with the given outcome, simulated or real, and return the reward."""
        self._check_legal(action)
        self.check_outcome(action, outcome)
        return self.commit(action, outcome)

    def commit(self, action: int, outcome: Outcome) -> float:
        """`apply`, for callers that know the action and the outcome to be possible."""
        reward = self._record(action, outcome)
        self.ledger.totals[VALUE] += reward
        self.problem.family.charge(self.problem.rules, self.ledger, int(action), self._level(outcome))
        self._obey(action)
        return reward

    def _obey(self, bought: int | None = None) -> None:
        """Work out the mask anew, where the budget is not the only constraint. It may grow as well as shrink."""
        if constraints := self.problem.constraints:
            if bought is not None:
                added = [part[bought] for each in constraints if (part := each.surcharge(self)) is not None]
                self.ledger.totals[SPENT] += sum(added)
                self.last_element = self.problem.element_of(int(bought))
            budget = self.problem.budget_constraint()
            if not self.problem.per_type:
                self.ledger.remaining[0] = max(self.remaining + budget.most - budget.space.budget, 0)
            mask = budget.allowed(self)
            for constraint in constraints:
                mask &= constraint.allowed(self)
            self.ledger.mask[:-1], self.ledger.totals[OPEN] = mask, np.count_nonzero(mask)

    def plan_space(self) -> PlanSpace:
        """The plans that can follow. Items that were picked count at what they did cost."""
        space = self.problem.plan_space()
        return space._replace(budget=space.budget + space.price(space.held(self.levels)) - self.spent)

    def play(self, action: int, world: World) -> float:
        """Buy a legal `action` in `world`."""
        return self.commit(action, world.outcome(self, action))

    def _counted_outcomes(self, action: int, count: Callable[[float], None]) -> Iterable[tuple[float, Outcome]]:
        """`outcomes`, telling `count` of any work that their number does not show, in outcomes."""
        return distribution(self, action)

    def last_outcome(self) -> Outcome:
        """The outcome of the latest purchase that was made in this very object, and not before it was copied."""
        return self._bought_and_seen[-1][1]

    def _check_legal(self, action: int) -> None:
        if not (0 <= action < self.problem.n_purchases and self.ledger.mask[action]):
            raise InputError(f"action {action} cannot be bought now: choose one that legal() allows")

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

    def _restore(self, snapshot: Self) -> None:
        """Become a copy of `snapshot`, in place, for a policy that is running on this very object."""
        self.__dict__ = vars(snapshot.copy())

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
