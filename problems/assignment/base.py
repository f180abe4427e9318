"""The assignment family: give each of n elements one of k types, or none."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.arcs import row_of_each
from ...engine.frames import Pinned
from ...engine.ledger import new_ledger
from ...engine.plan_space import PlanSpace
from ...errors import InputError
from ...files.options import has_labels, read_numbers
from ..base import Family, Outcome, Problem, State
from ..constraints.quotas import AssignmentRules, charge, opening
from ..diagram import Columns, Diagram
from ..plan import Plan
from . import features

COLUMNS = Columns(
    ("stop", "legal", "pair", "element", "type", "moment", "level", "chosen", "remaining", "reached", "reading"),
    ("weight",),
    ("budget", "remaining", "per_type", "feedback", "cut"),
)


class AssignmentProblem(Problem):
    """`budget` is a number of elements in total, a list or labelled numbers by type, or None for no limit."""

    family = Family(
        "assignment", "types", opening, charge, features.COLUMNS, features.CONTEXT, 1, COLUMNS, "type", unit_costs=True
    )
    rules: AssignmentRules
    not_k_submodular: str | None = None  # Why the expected objective may not be.
    extends_to_pairs = True  # Whether a plan's gains are submodular over all pairs, assigned or not.
    degrees: Array | None = None  # By element, where there is a graph.

    def __init__(self, labels: Sequence[Any], types: Sequence[Any], budget: Any, offset: float = 0.0) -> None:
        n, k = len(labels), len(types)
        checks.room_for("the table of elements by types", n * k, 64)
        self.labels, self.types, self.n_levels, self.n_purchases = labels, types, k, n * k
        if has_labels(budget):
            by_type = read_numbers("budget", budget).by(types)
            budget = by_type.values.tolist()
            self._add_notes(*by_type.notes)
        self.per_type = isinstance(budget, (list, tuple)) or np.ndim(budget) > 0
        if self.per_type and len(budget) != k:
            raise InputError(f"budget lists {len(budget)} numbers, and there are {k} types: give one per type")
        given = list(budget) if self.per_type else [n if budget is None else budget]
        limits = np.array([min(checks.whole("budget", limit, low=0), n) for limit in given])
        if self.per_type and limits.max() > 2**24:  # The ledger counts them down in single precision.
            raise InputError(f"a budget per type may be at most {2**24:,}: give less, or one total")
        self.budget = float(min(limits.sum(), n))
        self.rules = AssignmentRules(limits, k, float(offset))

    @property
    def unconstrained(self) -> bool:
        return bool(self.rules.limits.min() == len(self.labels))

    def with_total(self) -> Self:
        if not self.per_type:
            return self
        return self._variant(per_type=False, rules=self.rules._replace(limits=np.array([int(self.budget)])))

    def level_after(self, action: int, level: int) -> int:
        return action % self.n_levels + 1

    def action_label(self, action: int) -> str:
        return f"{self.labels[action // self.n_levels]}:{self.types[action % self.n_levels]}"

    def _plan_space(self) -> PlanSpace:
        n, k = len(self.labels), self.n_levels
        prices, quotas = (
            np.tile(np.minimum(np.arange(k + 1.0), 1), (n, 1)),
            self.rules.limits if self.per_type else [n] * k,
        )
        return PlanSpace(
            prices, np.full(n, k, np.int32), np.zeros(n, np.int32), self.budget, np.append(n, quotas), False
        )

    def least_value(self) -> float | None:
        return 0.0 if self.not_k_submodular is None else None

    def leaves_no_chance(self) -> bool:
        return not self.informative

    def count_steps(self) -> int:
        return int(self.budget)

    def log_states(self) -> float:
        n, k = len(self.labels), self.n_levels
        counts = [math.comb(n, size) * k**size for size in range(min(int(self.budget), 25) + 1)]
        return math.log(sum(counts))

    def _diagram(self) -> Diagram:
        diagram = Diagram(COLUMNS, "pair", self.n_purchases)
        elements, types = np.divmod(diagram.groups["pair"], self.n_levels)
        diagram.set("pair", level=types + 1)
        diagram.set_context(per_type=self.per_type, feedback=self.informative)
        diagram.add_edges(diagram.add_nodes("element", len(self.labels))[elements], diagram.groups["pair"])
        kinds = diagram.add_nodes("type", self.n_levels, level=np.arange(self.n_levels) + 1)
        diagram.add_edges(kinds[types], diagram.groups["pair"])
        return diagram

    def _draw_arcs(self, diagram: Diagram, starts: Array, heads: Array, weights: Array) -> None:
        """Join the pairs of each type as the graph joins their elements. `weights` broadcasts to (arc, type)."""
        k = self.n_levels
        diagram.check_room(edges=(room := max(len(heads), self._most_arcs) * k))
        weights = np.broadcast_to(weights, (len(heads), k))
        arcs, types = np.nonzero(weights)
        ends = (nodes[arcs].astype(np.int64) * k + types for nodes in (row_of_each(starts), heads))
        diagram.add_edges(next(ends), next(ends), room, weight=weights[arcs, types])
        diagram.is_whole = True


class AssignmentState(State):
    """Action e * k + t gives element e the type t + 1. `levels` is the papers' x."""

    problem: AssignmentProblem

    def __init__(self, problem: AssignmentProblem) -> None:
        super().__init__(problem, new_ledger(len(problem.labels), problem.n_purchases, len(problem.rules.limits)))

    @abstractmethod
    def plan(self) -> Plan:
        """An empty plan from here on."""

    def scoring_plan(self) -> Plan:
        """A plan whose gains are the rewards themselves, where nothing is revealed."""
        return self.plan()

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        return [(1.0, ())]

    def pair_gains(self) -> Array:
        """By (element, type - 1). Those of assigned elements mean nothing."""
        return self.plan().all_gains()

    def gains(self) -> Array:
        gains: Array = (self.pair_gains() * (self.levels == 0)[:, None]).ravel()
        return gains

    def costs(self) -> Array:
        return np.ones(self.problem.n_purchases)

    def outlook(self) -> float:
        gains = np.asarray(self._described_gains(), float)
        bests = gains.max(axis=1, initial=0.0, where=self.legal().reshape(gains.shape))
        return features.outlook(bests, round(self.remaining), np.empty(len(bests)))

    def _described(self) -> tuple[Any, ...]:
        problem = self.problem
        tables = problem.remember("tables", lambda: features.new_tables(problem.first_gains(), problem.n_levels))
        return self.ledger, tables, problem.budget

    def _describe_kernel(self) -> Pinned:
        return self._pinned(features.describe, AssignmentState._described)

    def _described_gains(self) -> Array:
        gains = self.pair_gains()
        if gains.shape != (len(self.levels), self.problem.n_levels):  # Kernels check no bounds.
            raise IndexError("pair_gains needs a row for each element, and a column for each type")
        return gains

    def _mark(self, diagram: Diagram) -> None:
        diagram.set("pair", chosen=self.levels[..., None] == np.arange(self.problem.n_levels) + 1)
        diagram.set("element", level=self.levels)
        diagram.set("type", remaining=self.ledger.remaining)


class PlannedState(AssignmentState):
    """A state in which nothing is revealed, and a plan keeps the score."""

    def __init__(self, problem: AssignmentProblem, score: Plan) -> None:
        super().__init__(problem)
        self.score = score

    def plan(self) -> Plan:
        plan = self.score.copy()
        plan.value = 0.0
        return plan

    def _record(self, action: int, outcome: Outcome) -> float:
        return self.reveal(action, outcome)

    def reveal(self, action: int, outcome: Outcome) -> float:
        element, kind = divmod(int(action), self.problem.n_levels)
        return self.score.set_level(element, kind + 1)

    def key(self) -> bytes:
        return self.levels.tobytes()
