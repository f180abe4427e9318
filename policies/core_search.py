"""The last step of `plan` for a coverage or a p-median: the solver goes on from the plan that the search found.

Branch and bound on every element is slow, so it runs on a growing core: the plan's own elements, and those that the
linear programme likes best. A plan with any other element is worth at most the programme's bound less that element's
reduced cost. So once no such plan can beat ours, the best plan of the core is the best of all.
"""

import math

import numpy as np

from ..arrays import Array
from ..engine.highs import Status
from ..engine.progress import advance
from ..problems.derived import untouched
from ..problems.family_traits import is_per_type
from ..problems.problem import Problem
from .milp import levels_of
from .plan_search import Found
from .relaxations import LinearBound, SureObjective

# Work is counted in the programme's size, and each limit is worth about ten seconds at an effort of 1.
LINEAR_WORK = 5e9  # Times the simplex steps of the linear programme.
BRANCHING_WORK = 1e7  # Times the pauses of branch and bound, over all cores.
FEWEST_PAUSES = 15  # What a core counts for at least.
STEPS_PER_PAUSE = 50  # Simplex steps count too, since the solver never pauses within a linear programme.
FEWEST_ELEMENTS = 20  # In a core.
GROWTH = 1.7  # Of the core, from one round to the next.
# Gaps, as shares of the value, or for the p-median of the distance that is left.
NOTHING_TO_GAIN = 5e-5  # At an effort of 1. The certificate then reads 1.0000.
WORTH_ALL_WORK = 0.005  # A smaller gap gets work in proportion.
EXACT = 1e-8
MARGIN = 1e-7  # On a bound that stays open, for the solver's tolerances.
SOLVER_GAP = 1e-6  # What HiGHS may leave, in its own units.


def relaxed_once(problem: Problem, relaxation: SureObjective, levels: Array, effort: float) -> LinearBound:
    """Solve the linear programme, once for each instance. `levels` may be any plan, and a good one saves time."""
    name = ("relaxed", effort, is_per_type(problem))
    return problem.cached(name, lambda: relaxation.relaxed(levels, effort * LINEAR_WORK))


class _CoreSearch:
    """The best plan so far, and the least bound."""

    def __init__(
        self, problem: Problem, relaxation: SureObjective, levels: Array, effort: float, wanted: float | None
    ) -> None:
        self.problem = problem
        self.relaxation = relaxation
        self.effort = effort
        self.wanted = wanted
        self.plan = untouched(problem).plan()
        self.levels = levels
        self.value = self._value_at(levels)
        self.bound = math.inf
        self.work_left = 0.0
        self.overrated: list[Array] = []  # Plans that a core's programme took for better than they are.

    def _value_at(self, levels: Array) -> float:
        return untouched(self.problem).value + self.plan.value_at(levels)

    def scale(self) -> float:
        """Return the amount against which gaps are measured."""
        return self.relaxation.scale(self.levels, self.value)

    def is_settled_by(self, bound: float) -> bool:
        """Tell whether a bound leaves nothing to gain, or decides whether the wanted value can be had."""
        if self.wanted is not None:
            return self.value >= self.wanted or bound < self.wanted - MARGIN * self.scale()
        return bound - self.value <= NOTHING_TO_GAIN / max(self.effort, 1) * self.scale()

    def _offer(self, levels: Array) -> float:
        """Keep a plan of the solver's if it is legal and better, by the true prices and values. Returns its value."""
        levels = np.maximum(levels, self.relaxation.held).astype(self.levels.dtype)
        value = self._value_at(levels)
        if value > self.value and self.relaxation.space.allow(levels) and self.relaxation.rows.hold(levels):
            self.levels = levels
            self.value = value
        return value

    def run(self, effort: float) -> None:
        """Solve the linear programme, and then larger and larger cores until the gap closes or the work is spent."""
        self.work_left = effort * BRANCHING_WORK
        relaxed = relaxed_once(self.problem, self.relaxation, self.levels, effort)
        self.bound = relaxed.bound
        self._offer(levels_of(relaxed.shares))
        ranked = np.lexsort((relaxed.losses, -relaxed.shares.max(axis=1).round(6)))
        size = max(FEWEST_ELEMENTS, 2 * int(np.count_nonzero(self.levels)))
        while self.work_left > 0 and not self.is_settled_by(self.bound):
            to_beat = self.value if self.wanted is None else self.wanted - MARGIN * self.scale()
            is_promising = (relaxed.bound - relaxed.losses >= to_beat) & (self.relaxation.space.tops > 0)
            promising = ranked[is_promising[ranked]]
            core = self.levels > 0
            core[promising[:size]] = True
            n_overrated = len(self.overrated)
            self._solve(core, relaxed)
            if len(self.overrated) > n_overrated:  # The same core is tried again, with a truer objective.
                continue
            if size >= len(promising):
                return
            size = math.ceil(GROWTH * size)

    def _solve(self, core: Array, relaxed: LinearBound) -> None:
        """Run branch and bound on the elements in the mask `core`, if the work that is left allows it."""
        relaxation = self.relaxation
        coverage, constant = relaxation.restricted(core, [self.levels, *self.overrated])
        programme = coverage.programme(relaxation.space._replace(tops=relaxation.space.tops * core), relaxation.rows)
        most_pauses = int(self.work_left / programme.size)
        fewest_pauses = max(FEWEST_PAUSES, programme.n_rows / STEPS_PER_PAUSE)  # A first solve takes a step per row.
        if most_pauses < fewest_pauses:
            self.work_left = 0
            return
        programme.require(relaxation.held)
        solved, levels = programme.best_levels(start=self.levels, most_pauses=most_pauses)
        work = max(max(programme.pauses, FEWEST_PAUSES) * programme.size, programme.work / STEPS_PER_PAUSE)
        self.work_left -= work
        advance(work / BRANCHING_WORK)
        if solved.values is None or solved.status not in (Status.OPTIMAL, Status.STOPPED):
            return
        within = constant + coverage.unit * (solved.bound + SOLVER_GAP)
        beyond = relaxed.bound - relaxed.losses[~core & (relaxation.space.tops > 0)].min(initial=math.inf)
        self.bound = min(self.bound, max(within, beyond))
        value = self._offer(levels)
        is_overrated = value < constant + coverage.unit * solved.objective - MARGIN * self.scale()
        if is_overrated and not any(np.array_equal(levels, other) for other in self.overrated):
            self.overrated.append(levels)


def solved_on_cores(
    problem: Problem, relaxation: SureObjective, found: Found, effort: float, known_bound: float, wanted: float | None
) -> Found:
    """Return the best plan that the solver meets from `found`, with its bound.

    The solver is not run if `known_bound` leaves nothing to gain. With a `wanted` value, it stops as soon as it has
    that, or shows that no plan does.
    """
    search = _CoreSearch(problem, relaxation, found.levels, effort, wanted)
    if search.is_settled_by(known_bound):
        return found
    gap = known_bound - search.value
    large_gap = WORTH_ALL_WORK * search.scale()
    search.run(effort * gap / large_gap if wanted is None and gap < large_gap else effort)
    if abs(search.bound - search.value) <= EXACT * search.scale():
        return Found(search.levels, "integer programming", exact=True)
    method = found.method if search.levels is found.levels else "integer programming, stopped early"
    return Found(search.levels, method, exact=False, at_most=float(search.bound + MARGIN * search.scale()))
