"""The non-adaptive greedy plan of Soma et al. (2014), for the integer lattice.

Greedy adds the block of slots with the most gain per added cost. The better of its plan and the best single block has
(1 - 1/e) / 2 of the best plan. Starting it from every allocation on up to three elements raises that to 1 - 1/e.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from ..problems.constraints.combined import space_left
from ..problems.derived import has_submodular_plans
from ..problems.lattice import BaseLatticeProblem, LatticeState
from ..problems.plan import Plan
from ..problems.simulation import has_exact_plan
from .base import NON_ADAPTIVE, Actions, Guarantee, claim, follow
from .greedy_plan import grow, grow_or_best_block

MOST_STARTS = 100_000


def nonadaptive_greedy(state: LatticeState, rng: Generator, *, enumerate: int = 0) -> Actions:
    """Plan by gain per added cost before anything is revealed, or buy the best single block if that is better."""

    def search() -> list[int]:
        space = space_left(state)
        plan = state.plan()
        empty = plan.copy()
        best = grow_or_best_block(plan, space)
        value = plan.value
        state.evaluations += plan.evaluations
        for start in _starts(state, empty, enumerate):
            list(grow(start, space))
            state.evaluations += start.evaluations
            if start.value > value:
                value = start.value
                best = np.repeat(np.arange(len(start.levels)), start.levels - state.levels).tolist()
        return best

    return follow(state, ("nonadaptive-greedy", enumerate), search)


def _starts(state: LatticeState, empty: Plan, size: int) -> Iterator[Plan]:
    """Every affordable allocation on 1 to `size` elements."""
    space = space_left(state)
    for count in range(1, size + 1):
        for elements in itertools.combinations(range(len(space.tops)), count):
            higher_levels = [range(state.levels[element] + 1, space.tops[element] + 1) for element in elements]
            for levels in itertools.product(*higher_levels):
                trial = state.levels.copy()
                trial[list(elements)] = levels
                if space.allow(trial):
                    plan = empty.copy()
                    for element, level in zip(elements, levels, strict=True):
                        plan.set_level(element, level)
                    yield plan


def objection(problem: BaseLatticeProblem, *, enumerate: int = 0) -> str | None:
    """Return why the policy cannot try so many starts, or None."""
    if math.comb(int(problem.slots.sum()), enumerate) > MOST_STARTS:
        return f"enumerate={enumerate} would try more than {MOST_STARTS:,} starts: use it on a smaller instance"
    return None


def guarantees(problem: BaseLatticeProblem, *, enumerate: int = 0) -> list[Guarantee]:
    """Return the guarantee against the best plan. It needs only the plans' values to be submodular."""
    ratio = (1 - 1 / math.e) / (1 if enumerate == 3 else 2)
    is_sampled = not has_exact_plan(problem.start())
    why = "the plan's value is sampled, so it holds up to that error" if is_sampled else ""
    broken = None if has_submodular_plans(problem) else problem.broken_premise
    return [claim(problem, ratio, NON_ADAPTIVE, "Soma et al.", broken, why, is_sampled)]
