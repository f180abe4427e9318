"""An instance: its data, probabilities, costs and budget.

An application subclasses a family. On the lattice it writes `start`, `outcomes` and `reveal`; for items, `objective`;
and for assignments, a plain function for `FunctionProblem`.

It may also write what is marked so below, and the quicker formulas that its family's base offers.
What solvers derive from a problem is not here, but in functions: see `derived.py`, `simulation.py` and `observed.py`.
"""

from __future__ import annotations

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeVar, cast

from ..arrays import Array, map_arrays, read_only
from ..engine.plan_space import PlanSpace
from .columns import FEATURE_VERSION, GraphColumns
from .constraints.base import Constraint
from .constraints.combined import broken_by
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
    plan_space: Callable[[Any], PlanSpace]  # (problem): the plans that its budget alone allows.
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

    # Its family gives:

    family: ClassVar[Family]
    labels: Sequence[Any]  # By element.
    n_purchases: int  # The actions, without stop.
    n_levels: int  # The highest level or type.
    budget: float
    rules: Any  # The costs and limits, as kernels take them.

    constraints: tuple[Constraint, ...] = ()  # Beside the budget.
    named_groups: tuple[tuple[str, Array], ...] = ()  # Each name, with a mask of its elements.

    @abstractmethod
    def with_free(self, elements: list[int]) -> Self:
        """A copy in which these elements' first purchase costs nothing, and every cost comes out of `budget`."""

    def action_label(self, action: int) -> str:
        return str(self.labels[action])

    # Every problem has:

    _memo: dict[Hashable, Any]  # It appears when the problem is sealed.

    def feasible(self, purchases: list[int]) -> bool:
        """Whether a whole plan keeps to the budget and to every constraint."""
        return broken_by(self, purchases) is None

    def element_of(self, action: int) -> int:
        return action // (self.n_purchases // len(self.labels))

    def with_constraints(self, constraints: Sequence[Constraint]) -> Self:
        """Return a copy that obeys its budget and these constraints, in place of its own."""
        if tuple(constraints) == self.constraints:
            return self
        with self._edited_copy() as other:
            other.constraints = tuple(constraints)
        return other

    def with_notes(
        self,
        notes: Sequence[str] | None = None,
        assumed: Sequence[str] | None = None,
        named_groups: Sequence[tuple[str, Array]] | None = None,
    ) -> Self:
        """Return the same instance with other words for its reports. What is left as None stays as it is."""
        notes = self.notes if notes is None else tuple(notes)
        assumed = self.assumed if assumed is None else tuple(assumed)
        if notes == self.notes and assumed == self.assumed and named_groups is None:
            return self
        with self._edited_copy(share_cache=True) as other:
            vars(other).update(notes=notes, assumed=assumed)  # In a user's class, either may be a read-only property.
            if named_groups is not None:
                other.named_groups = tuple(named_groups)
        return other

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once per instance."""
        if key not in self._memo:
            self._memo[key] = compute()
        return cast(T, self._memo[key])

    def _add_notes(self, notes: Sequence[str]) -> None:
        """Append notes while the problem is built. A user's class may have its own as a read-only property."""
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
        vars(other).update(vars(self))  # A user's `__getstate__` may leave out what only pickling cannot take.
        del other._memo
        yield other
        if share_cache:
            other._memo = self._memo
        other._seal()

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_memo"}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self._seal()
