"""An instance: its data, probabilities, costs and budget.

An application subclasses a family. On the lattice it writes `start`, `outcomes` and `reveal`; for items, `objective`;
and for assignments, a plain function for `FunctionProblem`.

It may also write what is marked so below, and the quicker formulas that its family's base offers.
"""

from __future__ import annotations

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeVar, cast

import numpy as np

from ..arrays import Array, map_arrays, read_only
from ..engine.plan_space import PlanSpace
from .columns import FEATURE_VERSION, GraphColumns
from .constraints.base import Constraint, Rows
from .constraints.budget import Budget
from .constraints.choices import Start
from .derived import is_deterministic
from .geometry import Locations
from .structures.base import Structure

if TYPE_CHECKING:
    from .state import State

T = TypeVar("T")


class Family(NamedTuple):
    """What the applications of one family share."""

    name: str
    levels_name: str  # What the observation calls the ledger's levels.
    opening: Callable[..., None]  # (rules, ledger): the ledger before any purchase.
    charge: Callable[..., None]  # (rules, ledger, action, level): pay, and update the mask.
    count_steps: Callable[[Any], int]  # (problem): the purchases in the longest legal episode.
    log_states: Callable[[Any], float]  # (problem): the natural logarithm of how many states it can reach.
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
    map_places: Locations | None = None  # The elements' coordinates, for links, travel and maps.
    is_model = False  # Whether real outcomes come from data that its probabilities only approximate.

    @property
    def size(self) -> int:
        """Roughly the work of one pass over the instance."""
        return len(self.labels) * self.n_levels

    def structure(self) -> Structure | None:
        """What the objective is made of, such as a `Coverage`. It brings tighter bounds and quicker searches."""
        return None

    def trivial_bound(self) -> tuple[str, float] | None:
        """The name and the value of a bound on the optimum that needs no search."""
        return None

    def open_chances(self) -> Array:
        """By element: the chance that buying it opens it, so that it links others."""
        return np.ones(len(self.labels))

    def is_sure(self, element: int) -> bool:
        """Whether its first purchase is one action with one known outcome."""
        return self.n_purchases == len(self.labels) and is_deterministic(self) and not self.sampled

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

    def action_label(self, action: int) -> str:
        return str(self.labels[action])

    def with_mode(self, soft: bool) -> Self:
        """The same instance under a soft or a hard budget. Only the lattice has soft ones."""
        return self

    def with_total(self) -> Self:
        """The same instance with its budgets per type, if it has any, merged into one."""
        return self

    # Every problem has:

    _memo: dict[Hashable, Any]  # It appears when the problem is sealed.

    def constrained(self, *constraints: Constraint) -> Self:
        """A copy that also obeys these. It remembers nothing of this one, since they may change any answer."""
        return self.with_constraints((*self.constraints, *constraints))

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
        return self.with_constraints(kept)

    def best_feasible(self, values: Array, whole: bool = False) -> tuple[float, Array]:
        """As `Budget.best_sum`, within the other constraints' rows too."""
        found = self.budget_constraint().best_sum(values, whole)
        for constraint in self.constraints:
            found = constraint.tighten(self, values, whole, found)
        return found

    def element_of(self, action: int) -> int:
        return action // (self.n_purchases // len(self.labels))

    def unconstrained_copy(self) -> Self:
        return self.with_constraints(())

    def with_constraints(self, constraints: Sequence[Constraint]) -> Self:
        """Return a copy that obeys its budget and these constraints, in place of its own."""
        if tuple(constraints) == self.constraints:
            return self
        with self._edited_copy() as other:
            other.constraints = tuple(constraints)
        return other

    def with_notes(self, notes: Sequence[str] | None = None, assumed: Sequence[str] | None = None) -> Self:
        """Return the same instance with other `notes` or `assumed`. Whichever is None stays as it is."""
        notes = self.notes if notes is None else tuple(notes)
        assumed = self.assumed if assumed is None else tuple(assumed)
        if notes == self.notes and assumed == self.assumed:
            return self
        with self._edited_copy(share_cache=True) as other:
            other.notes = notes
            other.assumed = assumed
        return other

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

    @contextmanager
    def _edited_copy(self, share_cache: bool = False) -> Iterator[Self]:
        """Yield a copy whose attributes may be set until the block ends. Every `with_...` method is made of this.

        The copy starts with an empty cache, unless `share_cache` says that nothing cached depends on the changes.
        """
        other = object.__new__(type(self))
        vars(other).update(self.__getstate__())
        yield other
        if share_cache:
            other._memo = self._memo
        other._seal()

    def _variant(self, **changes: object) -> Self:
        """A copy with some attributes changed. It shares the cache, which must not depend on them."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), **changes)
        other._seal()
        return other

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_memo"}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self._seal()
