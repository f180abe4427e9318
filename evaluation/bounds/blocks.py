"""A bound for an adaptive submodular lattice that offers only its block gains, such as a user's own.

Let a policy buy slot j of an element with the chance p(j), and expect T(l) from that element's first l slots. When it
buys slot j, the block from there to level l gains no more than G(l), that of the whole block at the start. The slots
that it goes on to buy gain no more than their block. So T(l) - T(j - 1) <= p(j) G(l), which makes a linear programme.
"""

import numpy as np

from ...arrays import Array
from ...engine.highs import Programme
from ...problems.constraints.combined import best_feasible, plan_space
from ...problems.derived import untouched
from ...problems.lattice import BaseLatticeProblem, LatticeState

MOST_ROWS = 100_000  # Past this, only single slots and blocks to the last level give rows.


def _applies(problem: BaseLatticeProblem) -> bool:
    """Return whether the gains are exact and submodular, on a problem that has no ceiling of its own."""
    return problem.broken_premise is None and not problem.sampled and problem.trivial_bound() is None


def best_plan(problem: BaseLatticeProblem) -> float | None:
    """Return a bound on every plan. A plan buys whole blocks, and none gains more than it does alone."""
    if not _applies(problem):
        return None
    start = untouched(problem)
    assert isinstance(start, LatticeState)
    return start.value + best_feasible(problem, start.block_gains())[0]


def _blocks(last: Array) -> Array:
    """Return the first and the last slot of each block that gives a row, shape (2, blocks).

    The slots of all elements are numbered in one run, and `last` has the last slot of each slot's element.
    """
    is_small = (last - np.arange(len(last))).sum() <= MOST_ROWS
    blocks: list[tuple[int, int]] = []
    for first in range(len(last)):
        ends = range(first, last[first] + 1) if is_small else (first, last[first])
        blocks.extend((first, end) for end in ends)
    return np.array(blocks).T


def deterministic(problem: BaseLatticeProblem) -> float | None:
    """Return the linear programme's bound on every policy. Its variables are T for each slot, and then p for each."""
    if problem.has_online_bound or not _applies(problem):
        return None
    from scipy import sparse

    start = untouched(problem)
    assert isinstance(start, LatticeState)
    offered = plan_space(problem).offered()
    gains = start.block_gains()[offered]
    if gains.max(initial=0) <= 0:
        return start.value
    slots = np.arange(len(gains))
    element, level = np.nonzero(offered)
    last = slots + problem.slots[element] - 1 - level
    firsts, ends = _blocks(last)

    # A row of `own` picks out a slot's variable, and one of `before` that of the element's slot before it, if any.
    own = sparse.eye_array(len(slots), format="csr")
    before = sparse.diags_array((level > 0).astype(float)) @ own[slots - 1]
    block_gains = sparse.diags_array(gains[ends] / gains.max()) @ own[firsts]
    spend = sparse.coo_array(problem.rules.costs[offered][None] / plan_space(problem).budget)
    rows = sparse.block_array(
        [
            [own[ends] - before[firsts], -block_gains],  # T(l) - T(j - 1) <= p(j) G(l).
            [None, (own - before)[np.flatnonzero(level)]],  # p(j) <= p(j - 1).
            [None, spend],  # The expected spend is at most the budget.
        ]
    )
    right_sides = np.append(np.zeros(rows.shape[0] - 1), 1)
    totals = np.append(last == slots, np.zeros(len(slots)))  # The objective adds up each element's last T.
    programme = Programme()
    programme.add_columns(totals, 0, 1)  # T is in units of the highest block gain, which it cannot pass.
    programme.add_rows(rows, -np.inf, right_sides)
    return float(start.value + programme.solve().bound * gains.max() * (1 + 1e-12))  # The margin covers rounding.
