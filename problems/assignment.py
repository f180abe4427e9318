"""The assignment family: give each of n elements one of k types, or none.

This is the setting of Ohsaka and Yoshida, "Monotone k-Submodular Function Maximization with Size Constraints".
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Self, cast

import numpy as np

from .. import checks
from ..arrays import Array
from ..engine.ledger import TOLERANCE, new_ledger
from ..engine.plan_space import PlanSpace
from ..errors import InputError
from .columns import ASSIGNMENT_COLUMNS, ASSIGNMENT_CONTEXT, ASSIGNMENT_GRAPH
from .constraints.combined import plan_space
from .constraints.quotas import AssignmentRules, charge, opening
from .derived import count_steps, is_deterministic
from .plan import Plan
from .problem import Family, Problem
from .state import State
from .world import Outcome

Quota = int | Sequence[int] | None  # The most elements: in total, of each type, or no limit.
MOST_PER_TYPE = 2**24  # The ledger counts them down in single precision.
MOST_COUNTED = 25  # States with more purchases go uncounted: by then there are far too many to search.


def _plan_space(problem: "AssignmentProblem") -> PlanSpace:
    """Return the plans that the budget allows. Level 0 is free, and every type costs the element's price."""
    n = len(problem.labels)
    k = problem.n_levels
    quotas = problem.rules.limits if problem.per_type else [n] * k
    return PlanSpace(
        prices=np.outer(problem.rules.prices, np.arange(k + 1) > 0),
        tops=np.full(n, k, np.int32),
        floor=np.zeros(n, np.int32),
        budget=problem.rules.most_spend,
        quotas=np.append(n, quotas),
        nested=False,
    )


def _count_steps(problem: "AssignmentProblem") -> int:
    """Return how many elements the budget buys, the cheapest first."""
    if not problem.priced:
        return int(problem.budget)
    return int(np.count_nonzero(np.sort(problem.rules.prices).cumsum() <= plan_space(problem).budget))


def _log_states(problem: "AssignmentProblem") -> float:
    """Return the logarithm of the number of assignments within the budget."""
    n = len(problem.labels)
    k = problem.n_levels
    counts = [math.comb(n, size) * k**size for size in range(min(count_steps(problem), MOST_COUNTED) + 1)]
    return math.log(sum(counts))


class AssignmentProblem(Problem):
    """Elements that may each be given one type.

    Parameters
    ----------
    labels, types : sequence
        The names of the elements, and of the types.
    budget : int, sequence of int, or None
        The most elements in total, or of each type. None is no limit. `with_prices` makes it money.
    offset : float
        The objective of the empty assignment.
    notes : tuple of str
        What was read from the user's files.
    """

    family = Family(
        name="assignment",
        levels_name="types",
        opening=opening,
        charge=charge,
        count_steps=_count_steps,
        log_states=_log_states,
        plan_space=_plan_space,
        graph=ASSIGNMENT_GRAPH,
        columns=ASSIGNMENT_COLUMNS,
        context=ASSIGNMENT_CONTEXT,
        level_word="type",
    )
    rules: AssignmentRules
    per_type: bool  # Whether each type has a budget of its own.
    monotone = True  # Whether giving an element a type never lowers the objective.
    not_k_submodular: str | None = None  # Why the expected objective may not be.
    extends_to_pairs = True  # Whether a plan's gains are submodular over all pairs, assigned or not.
    priced = False  # Whether the budget is money. Otherwise it counts elements.
    degrees: Array | None = None  # By element, where there is a graph.

    def __init__(
        self,
        labels: Sequence[Any],
        types: Sequence[Any],
        budget: Quota,
        offset: float = 0.0,
        notes: tuple[str, ...] = (),
    ) -> None:
        n = len(labels)
        k = len(types)
        checks.room_for("the table of elements by types", n * k, 64)
        self.labels = labels
        self.types = types
        self.n_levels = k
        self.n_purchases = n * k
        self._add_notes(notes)

        self.per_type = isinstance(budget, (list, tuple)) or np.ndim(cast(Any, budget)) > 0
        if self.per_type:
            counts = _counts_by_type(cast(Sequence[int], budget), k)
        else:
            counts = [n if budget is None else checks.whole("budget", budget, low=0)]
        limits = np.array([min(count, n) for count in counts])
        if self.per_type and limits.max() > MOST_PER_TYPE:
            raise InputError(f"a budget per type may be at most {MOST_PER_TYPE:,}: give less, or one total")
        self.budget = float(min(limits.sum(), n))
        self.allowance = float(sum(counts))  # The budget as it was given, which may pass the number of elements.
        self.rules = AssignmentRules(
            limits=limits,
            n_types=k,
            offset=float(offset),
            prices=np.ones(n),
            budget=self.budget,
            most_spend=self.budget,
            dearest=1.0,
        )

    def with_prices(self, prices: Array, budget: float) -> Self:
        """Return a copy in which each element has a price, whatever its type, and the budget is money."""
        if self.per_type:
            raise InputError("a budget for each type counts elements: with costs, start or travel, give one total")
        with self._edited_copy() as other:
            other.rules = _priced_rules(prices, self.n_levels, self.rules.offset, budget)
            other.budget = budget
            other.allowance = budget
            other.priced = True
        return other

    def with_free(self, elements: list[int]) -> Self:
        """Return a copy in which these elements cost nothing, and the budget is money."""
        prices = self.rules.prices.copy()
        prices[elements] = 0
        return self.with_prices(prices, self.allowance)

    @property
    def unconstrained(self) -> bool:
        """Whether every element may have any type, whatever the others have."""
        return not self.priced and bool(self.rules.limits.min() == len(self.labels))

    def with_total(self) -> Self:
        """Return the same instance with one total budget in place of a budget for each type."""
        if not self.per_type:
            return self
        with self._edited_copy(share_cache=True) as other:
            other.per_type = False
            other.rules = self.rules._replace(limits=np.array([int(self.budget)]))
        return other

    def action_label(self, action: int) -> str:
        """Return the purchase's name, as "element:type"."""
        return f"{self.labels[action // self.n_levels]}:{self.types[action % self.n_levels]}"


@is_deterministic.register(AssignmentProblem)
def _is_deterministic(problem: AssignmentProblem) -> bool:
    return not problem.informative


def _counts_by_type(budget: Sequence[int], n_types: int) -> list[int]:
    """Check a budget for each type, and return it as whole numbers."""
    if len(budget) != n_types:
        raise InputError(f"budget lists {len(budget)} numbers, and there are {n_types} types: give one per type")
    return [checks.whole("budget", count, low=0) for count in budget]


def _priced_rules(prices: Array, n_types: int, offset: float, budget: float) -> AssignmentRules:
    """Return the rules of a budget in money, under which any number of elements may have a type."""
    prices = np.array(prices, float)
    limits = np.array([len(prices)])
    most_spend = budget * (1 + TOLERANCE)
    return AssignmentRules(limits, n_types, float(offset), prices, float(budget), most_spend, float(prices.max()))


class AssignmentState(State):
    """A partial assignment. Action e * k + t gives element e the type t + 1, and `levels` is the papers' x."""

    problem: AssignmentProblem

    def __init__(self, problem: AssignmentProblem) -> None:
        super().__init__(problem, new_ledger(len(problem.labels), problem.n_purchases, len(problem.rules.limits)))

    def scoring_plan(self) -> Plan:
        """Return a plan whose gains are the rewards themselves, where nothing is revealed."""
        return self.plan()

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """Return the one empty outcome. An application that reveals something overrides this."""
        return [(1.0, ())]

    def pair_gains(self) -> Array:
        """Return each pair's gain, shape (elements, types). The rows of assigned elements mean nothing."""
        return self.plan().all_gains()

    def gains(self) -> Array:
        """Return each purchase's gain, shape (purchases,). It is 0 for an assigned element."""
        gains: Array = (self.pair_gains() * (self.levels == 0)[:, None]).ravel()
        return gains

    def _prices(self) -> Array:
        return np.repeat(self.problem.rules.prices, self.problem.n_levels)


class PlannedState(AssignmentState):
    """A state in which nothing is revealed, and a plan keeps the score."""

    def __init__(self, problem: AssignmentProblem, score: Plan) -> None:
        super().__init__(problem)
        self.score = score

    def plan(self) -> Plan:
        """Return a copy of the scoring plan, whose value counts from here."""
        plan = self.score.copy()
        plan.value = 0.0
        return plan

    def last_outcome(self) -> Outcome:
        """Return the empty outcome, which is the only one."""
        return ()

    def _record(self, action: int, outcome: Outcome) -> float:
        return self.reveal(action, outcome)

    def reveal(self, action: int, outcome: Outcome) -> float:
        """Add the pair to the scoring plan, and return its gain."""
        element, kind = divmod(int(action), self.problem.n_levels)
        return self.score.set_level(element, kind + 1)

    def key(self) -> bytes:
        """Return the bytes of the assignment, which is all that there is to know."""
        return self.levels.tobytes()
