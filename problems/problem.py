"""The base class of every instance: its data, probabilities, costs and budget.

An application subclasses one of three families. On the lattice (`lattice.py`) it writes `start`, and its state's
`outcomes` and `reveal`. For items (`items.py`) it writes `objective`. For assignments (`assignment.py`) a plain
function is enough (`function.py`).

What solvers derive from a problem is not here, but in functions: see `derived.py`, `simulation.py` and `observed.py`.
"""

from __future__ import annotations

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeVar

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
    """What the applications of one family share: the lattice, items or assignments.

    Attributes
    ----------
    name : str
        "lattice", "items" or "assignment".
    levels_name : str
        What the observation calls a state's levels.
    opening : callable
        The kernel `opening(rules, ledger)`, which sets the ledger to what it is before any purchase.
    charge : callable
        The kernel `charge(rules, ledger, action, level)`, which pays for a purchase and updates the mask.
    count_steps : callable
        It gives the number of purchases in a problem's longest legal episode.
    log_states : callable
        It gives the natural logarithm of how many states a problem can reach.
    plan_space : callable
        It gives the plans that a problem's budget alone allows.
    graph : GraphColumns
        The columns of the graph observation.
    columns, context : tuple of str
        The columns of the candidates observation: those of each action, and those of the whole state.
    levels : tuple of str
        The columns of the gains by level, which the graph network reads.
    level_word : str
        What a level is called after an element's label.
    feature_version : int
        The version of these columns, which a stored network records.
    """

    name: str
    levels_name: str
    opening: Callable[..., None]
    charge: Callable[..., None]
    count_steps: Callable[[Any], int]
    log_states: Callable[[Any], float]
    plan_space: Callable[[Any], PlanSpace]
    graph: GraphColumns
    columns: tuple[str, ...]
    context: tuple[str, ...]
    levels: tuple[str, ...] = ()
    level_word: str = "level"
    feature_version: int = FEATURE_VERSION


class _SealedWhenBuilt(ABCMeta):
    """Seals each new problem. Only a metaclass knows when the last `__init__` of a user's subclass has ended."""

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        problem = super().__call__(*args, **kwargs)
        problem._seal()
        return problem


class Problem(metaclass=_SealedWhenBuilt):
    """An instance: its data, probabilities, costs and budget. It is immutable once built.

    A problem has elements, such as media, items or sensors. A purchase raises an element's level, where 0 means not
    bought. To write one, subclass `LatticeProblem` or `ItemProblem`, or pass a function to `FunctionProblem`.

    Attributes
    ----------
    labels : sequence
        The elements' names.
    n_purchases : int
        The number of actions, without stop.
    n_levels : int
        The highest level: an element's most slots, an item's best level, or the number of types.
    budget : float
        What may be spent.
    constraints : tuple of Constraint
        The rules that hold beside the budget.
    unit : str
        What the objective counts, for reports.
    broken_premise : str or None
        Why the objective may not be adaptive monotone and adaptive submodular. A subclass sets None to state that
        it is both. Until then no ratio is claimed.
    informative : bool
        Whether what is revealed can change later gains.
    sampled : bool
        Whether gains are estimates.
    notes : tuple of str
        What was read from the user's files.
    assumed : tuple of str
        A sentence for each number that the user did not give.
    map_places : Locations or None
        The elements' coordinates, for links, travel and maps.
    named_groups : tuple of (str, numpy.ndarray)
        The groups by which reports split the spend: each name with the indices of its elements.
    family : Family
        What it shares with the other applications of its family.
    rules : NamedTuple
        The costs and caps, as the family's kernels take them.

    Examples
    --------
    >>> import submodgym
    >>> problem = submodgym.FunctionProblem(lambda x: (x > 0).sum(), n_elements=3, n_types=2, budget=2)
    >>> problem.n_purchases, problem.budget
    (6, 2.0)
    >>> problem.feasible([0, 2]), problem.feasible([0, 2, 4])
    (True, False)
    """

    # An application must write this, unless its family does:

    @abstractmethod
    def start(self) -> State:
        """Return a new state, before any purchase.

        Returns
        -------
        State
            The state from which an episode begins.
        """

    # It may set or write:

    unit = "value"
    broken_premise: str | None = "the problem does not declare itself adaptive monotone and submodular"
    informative = True
    sampled = False
    notes: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    map_places: Locations | None = None

    @property
    def size(self) -> int:
        """Roughly the work of one pass over the instance."""
        return len(self.labels) * self.n_levels

    def structure(self) -> Structure | None:
        """Say what the objective is made of, which brings tighter bounds and quicker searches.

        Returns
        -------
        Structure or None
            A record such as a `Coverage`. The default, None, says nothing.
        """
        return None

    def trivial_bound(self) -> tuple[str, float] | None:
        """Return the name and the value of a bound on the optimum that needs no search, if there is one."""
        return None

    # Its family gives:

    family: ClassVar[Family]
    labels: Sequence[Any]
    n_purchases: int
    n_levels: int
    budget: float
    rules: Any  # Each family declares its own type.

    @abstractmethod
    def with_free(self, elements: list[int]) -> Self:
        """Return a copy in which these elements' first purchase is free, and every cost comes out of `budget`."""

    def action_label(self, action: int) -> str:
        """Name a purchase as reports and history files do.

        Parameters
        ----------
        action : int
            A purchase, from 0 to `n_purchases` - 1.

        Returns
        -------
        str
            Its element's label, with the type after a colon where there are types.
        """
        return str(self.labels[action])

    # Every problem has:

    constraints: tuple[Constraint, ...] = ()
    named_groups: tuple[tuple[str, Array], ...] = ()
    _memo: dict[Hashable, Any]  # What `cached` keeps. A problem is sealed once it has this.

    def feasible(self, purchases: list[int]) -> bool:
        """Check a whole plan against the budget and every constraint.

        Parameters
        ----------
        purchases : list of int
            The plan's actions, in order.

        Returns
        -------
        bool
            Whether the plan keeps to all of them.
        """
        return broken_by(self, purchases) is None

    def element_of(self, action: int) -> int:
        """Return the index of the element that `action` buys."""
        actions_per_element = self.n_purchases // len(self.labels)
        return action // actions_per_element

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
        """Return `compute()`, which is called only the first time that this instance is asked for `key`."""
        if key not in self._memo:
            self._memo[key] = compute()
        value: T = self._memo[key]
        return value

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
        for name, value in vars(other).items():
            if value is not vars(self).get(name):  # The others are sealed already.
                vars(other)[name] = map_arrays(value, read_only)
        other._memo = self._memo if share_cache else {}

    def __deepcopy__(self, memo: object) -> Self:
        """Return the problem itself, since it never changes."""
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cache out of a pickle."""
        return {name: value for name, value in vars(self).items() if name != "_memo"}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self._seal()
