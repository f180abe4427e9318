"""The lattice family: element v has b(v) slots, bought in order at costs c(v, j), within a budget k.

Each slot reveals its outcome at once. A block is the run of slots that raises an element to some level. This is the
setting of Hatano, Fukunaga and Kawarabayashi, "Adaptive Budget Allocation for Maximizing Influence of Advertisements".
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np

from .. import checks
from ..arrays import Array
from ..engine.ledger import TOLERANCE, new_ledger
from ..engine.plan_space import PlanSpace, by_price
from ..engine.streams import Stream
from .block_formula import guard_formula
from .columns import LATTICE_COLUMNS, LATTICE_CONTEXT, LATTICE_GRAPH, LATTICE_LEVELS
from .constraints.combined import best_feasible, plan_cover
from .constraints.slots import LatticeRules, at_next_slot, charge, longest_episode, opening
from .derived import is_deterministic, max_steps, structure_of
from .plan import CoverPlan, Plan
from .problem import Family, Problem
from .simulation import block_gain, has_exact_plan, imagine, refined_plan
from .state import State, distribution
from .structures.coverage import Coverage, CoveragePlan
from .world import Outcome, World

MODES = ("hard", "soft")


def _plan_space(problem: "BaseLatticeProblem") -> PlanSpace:
    """Return the plans that the hard budget and the caps allow."""
    return by_price(problem.rules.prices, problem.slots, problem.budget + problem.rules.slack)


def _count_steps(problem: "BaseLatticeProblem") -> int:
    return longest_episode(problem.rules)


def _log_states(problem: "BaseLatticeProblem") -> float:
    """Return the logarithm of the number of level vectors, as the lesser of two counts that are both too high."""
    steps = max_steps(problem.with_mode(False))
    n = int(np.count_nonzero(problem.slots))
    within_steps = math.lgamma(steps + n + 1) - math.lgamma(steps + 1) - math.lgamma(n + 1)  # (steps + n) choose n.
    within_caps = float(np.log1p(problem.slots).sum())
    return min(within_steps, within_caps)


class BaseLatticeProblem(Problem):
    """Elements whose slots are bought in order. Slots that the budget could never pay for are dropped.

    Parameters
    ----------
    labels : sequence
        The elements' names.
    slots : int, or array of shape (elements,)
        How many slots an element has. At least one element has some.
    budget : float
        What may be spent.
    costs : float, or array of shape (elements,) or (elements, levels)
        The price of a slot, which is 0 or more.
    budget_mode : {"hard", "soft"}
        A soft budget allows twice `budget`.
    n_levels : int
        The least width of the tables by level, so that instances with different slots share their spaces.
    notes : tuple of str
        What was read from the user's files.
    """

    family = Family(
        name="lattice",
        levels_name="bought",
        opening=opening,
        charge=charge,
        count_steps=_count_steps,
        log_states=_log_states,
        plan_space=_plan_space,
        graph=LATTICE_GRAPH,
        columns=LATTICE_COLUMNS,
        context=LATTICE_CONTEXT,
        levels=LATTICE_LEVELS,
        level_word="slots",
    )
    rules: LatticeRules
    soft: bool  # Whether twice the budget may be spent.
    uncapped = False  # Whether `caps` only ends where more slots would gain nothing.

    def __init__(
        self,
        labels: Sequence[Any],
        slots: Array | int,
        budget: float,
        costs: Array | float = 1.0,
        budget_mode: str = "hard",
        n_levels: int = 1,
        notes: tuple[str, ...] = (),
    ) -> None:
        self.labels = labels
        self.n_purchases = len(labels)
        self.budget = checks.number("budget", budget)
        self.soft = checks.choice("budget_mode", budget_mode, MODES) == "soft"
        self._add_notes(notes)
        self.caps = np.broadcast_to(slots, len(labels)).astype(np.int32)
        most_slots = int(self.caps.max())
        self.n_levels = max(n_levels, most_slots)
        checks.room_for("the table of elements by slots", len(labels) * self.n_levels, 64)
        table = np.ones((len(labels), self.n_levels))
        table[:, :most_slots] = costs if np.ndim(costs) == 2 else np.reshape(costs, (-1, 1))
        self.rules = self._rules_for(table)

    def _rules_for(self, costs: Array) -> LatticeRules:
        """Return the rules for these costs, shape (elements, levels), without the slots that the budget cannot buy."""
        prices = np.column_stack([np.zeros(len(costs)), costs.cumsum(axis=1)])
        slack = TOLERANCE * self.budget
        n_affordable = (prices[:, 1:] <= self.budget + slack).sum(axis=1)
        return LatticeRules(
            slots=np.minimum(self.caps, n_affordable).astype(np.int32),
            costs=costs,
            prices=prices,
            limit=self.budget * (2 if self.soft else 1),
            slack=slack,
            dearest=float(costs.max()),
        )

    def with_free(self, elements: list[int]) -> Self:
        """Return a copy in which these elements' first slot costs nothing."""
        costs = self.rules.costs.copy()
        costs[elements, 0] = 0
        with self._edited_copy() as other:
            other.rules = self._rules_for(costs)
        return other

    @property
    def slots(self) -> Array:
        """How many slots each element has on offer, shape (elements,): its cap, or as many as the budget pays for."""
        return self.rules.slots

    @property
    def one_slot(self) -> bool:
        """Whether no element has a second slot, so that a plan is a set."""
        return bool(self.slots.max() <= 1)

    @property
    def has_online_bound(self) -> bool:
        """Whether a knapsack over a state's `optimistic_gains` bounds what any policy can still gain."""
        return self.one_slot and self.broken_premise is None

    def with_mode(self, soft: bool) -> Self:
        """Return the same instance under a soft or a hard budget."""
        if soft == self.soft:
            return self
        with self._edited_copy(share_cache=True) as other:
            other.soft = soft
            other.rules = self.rules._replace(limit=self.budget * (2 if soft else 1))
        return other

    def trivial_bound(self) -> tuple[str, float] | None:
        """Bound a coverage by the targets that have a chance, and by what the budget buys if every try succeeds."""
        coverage = structure_of(self)
        if not isinstance(coverage, Coverage):
            return None

        def ceiling() -> float:
            targets_in_reach = np.flatnonzero(np.bincount(coverage.arcs.heads))
            worth_in_reach = coverage.worth[targets_in_reach].sum()
            sure_gains = coverage.worth_by_element()[:, None] * np.ones(self.n_levels)
            worth_affordable, _ = best_feasible(self, sure_gains)
            return min(worth_in_reach, worth_affordable)

        return "every customer in reach", float(self.cached("ceiling", ceiling))


@is_deterministic.register(BaseLatticeProblem)
def _is_deterministic(problem: BaseLatticeProblem) -> bool:
    return isinstance(structure_of(problem), Coverage) and not structure_of(problem).varies


class LatticeState(State):
    """The state of an application on the lattice. Action v buys the next slot of element v.

    A subclass writes `outcomes` and `reveal`, and may write `revealed` and `block_gains`. `levels` holds the number of
    slots bought of each element, which the papers call x.

    Parameters
    ----------
    problem : LatticeProblem
        The instance.

    Examples
    --------
    >>> import submodgym
    >>> class Tosses(submodgym.LatticeState):
    ...     def outcomes(self, coin):
    ...         return [(0.5, "heads"), (0.5, "tails")]
    ...
    ...     def reveal(self, coin, outcome):
    ...         return float(outcome == "heads")
    >>> class Coins(submodgym.LatticeProblem):
    ...     def start(self):
    ...         return Tosses(self)
    >>> Coins(["penny"], slots=2, budget=2).start().block_gains().tolist()
    [[0.5, 1.0]]
    """

    problem: BaseLatticeProblem

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        guard_formula(cls)

    def __init__(self, problem: BaseLatticeProblem) -> None:
        super().__init__(problem, new_ledger(problem.n_purchases, problem.n_purchases))

    def block_gains(self) -> Array:
        """Give the expected gain of raising each element to each level.

        This default enumerates outcomes, which is slow. A subclass may give a formula.

        Returns
        -------
        numpy.ndarray
            The gains by (element, level - 1), shape (elements, levels). Entries past an element's last slot mean
            nothing.
        """
        return np.array([enumerated_blocks(self, element) for element in range(self.problem.n_purchases)])

    def optimistic_gains(self) -> Array:
        """Return block gains that also bound a policy which leaves a block early, given `has_online_bound`."""
        return self.block_gains()

    def plan(self) -> Plan:
        """Return an empty plan: an exact one for a coverage at its start, and else one over imagined worlds."""
        structure = structure_of(self.problem)
        if isinstance(structure, Coverage) and not self.levels.any():
            return CoveragePlan(self.levels, structure.arcs, structure.worth.copy())
        return SampledPlan(self)

    def gains(self) -> Array:
        """Give the expected gain of each element's next slot.

        Returns
        -------
        numpy.ndarray
            The gains, shape (elements,). An element with no slot left has 0.
        """
        return at_next_slot(np.asarray(self.block_gains(), float), self.levels, self.problem.rules.slots)

    def _prices(self) -> Array:
        return at_next_slot(self.problem.rules.costs, self.levels, None)


@has_exact_plan.register(LatticeState)
def _has_exact_plan(state: LatticeState) -> bool:
    if type(state).plan is not LatticeState.plan:
        return True
    return isinstance(structure_of(state.problem), Coverage) and not state.levels.any()


@refined_plan.register(LatticeState)
def _refined_plan(state: LatticeState, key: int) -> Plan:
    """Return the plan as a set cover where every slot is sure, since counting makes each move of annealing cheaper."""
    plan = state.plan()
    if not isinstance(plan, CoveragePlan):
        return plan
    cover = plan_cover(state.problem)
    if cover is None:
        return plan
    counted = CoverPlan(state.levels, cover._replace(weights=plan.missed))
    counted.patience = 3.0  # Sure slots give a rugged objective, which takes more moves.
    return counted


@block_gain.register(LatticeState)
def _block_gain(state: LatticeState, action: int, times: int) -> float:
    has_formula = type(state).block_gains is not LatticeState.block_gains
    blocks = state.block_gains()[action] if has_formula else enumerated_blocks(state, action)
    return float(blocks[state.levels[action] + times - 1])


def enumerated_blocks(
    start: LatticeState, element: int, outcomes: Callable[[State, int], Iterable[tuple[float, Outcome]]] = distribution
) -> Array:
    """Return the expected gain of raising one element to each level, shape (levels,), by trying every outcome."""
    gains = np.zeros(start.problem.n_levels)
    branches = [(1.0, start)]  # Each state that the slots so far can lead to, after its probability.
    for level in range(start.levels[element], start.problem.slots[element]):
        by_key: dict[object, tuple[float, LatticeState]] = {}  # States with the same future are merged.
        for branch_chance, state in branches:
            for probability, outcome in outcomes(state, element):
                chance = branch_chance * probability
                after = state.copy()
                gains[level:] += chance * after.commit(element, outcome)
                key = after.key()
                if key in by_key:
                    chance += by_key[key][0]
                by_key[key] = (chance, after)
        branches = [(chance, state) for chance, state in by_key.values() if chance > 0]
    return gains


class SampledPlan(Plan):
    """The plan of an application with no closed form: averages over imagined worlds."""

    def __init__(self, state: LatticeState, n_worlds: int = 64) -> None:
        super().__init__(state.levels)
        self.worlds: list[World] = [imagine(state, Stream.ESTIMATES.key(0, i)) for i in range(n_worlds)]
        self.states = [state.copy()] * n_worlds  # One for each world. They are copied before they are played.
        self.table = state.block_gains()  # The mean over the worlds, shape (elements, levels).
        self.evaluations_per_value = 4 * n_worlds

    def gains(self, first: int, last: int) -> Array:
        """Return the mean block gains of elements `first` to `last` - 1, shape (last - first, levels)."""
        return self.table[first:last].copy()

    def _absorb(self, element: int, level: int) -> None:
        self.states = [state.copy() for state in self.states]
        for state, world in zip(self.states, self.worlds, strict=True):
            for _ in range(level - self.levels[element]):
                state.play(element, world)
        self.table = np.mean([state.block_gains() for state in self.states], axis=0)

    def value_at(self, levels: Array) -> float:
        """Return the mean over the worlds of what raising the plan to these levels earns."""
        actions = np.repeat(np.arange(len(levels)), levels - self.levels).tolist()
        totals = []
        for state, world in zip(self.states, self.worlds, strict=True):
            trial = state.copy()
            totals.append(sum(trial.play(action, world) for action in actions))
        return float(np.mean(totals))


def unused(state: State) -> Array:
    """Tell whether each purchase could be made if the budget were no object, with shape (purchases,)."""
    if isinstance(state, LatticeState):
        return np.asarray(state.levels < state.problem.slots)
    return np.repeat(state.levels == 0, state.problem.n_purchases // len(state.levels))


def later_gains(state: State) -> Array:
    """Return the most that repeating each purchase can gain, with shape (purchases,). It is 0 off the lattice."""
    if isinstance(state, LatticeState):
        return np.asarray(state.block_gains().max(axis=1))
    return np.zeros(state.problem.n_purchases)
