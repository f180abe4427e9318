"""For an adaptive submodular lattice that offers only its block gains, such as a user's own.

Let a policy buy slot j of an element with the chance p(j), and expect T(l) from that element's first l slots. When it
buys slot j, the block from there to level l gains no more than G(l), that of the whole block at the start. The slots
that it goes on to buy gain no more than their block. So T(l) - T(j - 1) <= p(j) G(l), which makes a linear programme.
"""

import numpy as np

from ...problems.constraints.combined import best_feasible, plan_space
from ...problems.derived import untouched
from ...problems.lattice import BaseLatticeProblem, LatticeState

MOST_ROWS = 100_000  # Past this, only single slots and blocks to the last level give rows.


def _applies(problem: BaseLatticeProblem) -> bool:
    return problem.broken_premise is None and not problem.sampled and problem.trivial_bound() is None


def best_plan(problem: BaseLatticeProblem) -> float | None:
    """A plan buys whole blocks, and none gains more than it does alone."""
    start = untouched(problem)
    assert isinstance(start, LatticeState)
    return start.value + best_feasible(problem, start.block_gains())[0] if _applies(problem) else None


def deterministic(problem: BaseLatticeProblem) -> float | None:
    if problem.has_online_bound or not _applies(problem):
        return None
    from scipy import optimize, sparse

    start, offered = untouched(problem), plan_space(problem).offered()
    assert isinstance(start, LatticeState)
    gains = start.block_gains()[offered]
    if gains.max(initial=0) <= 0:
        return start.value
    element, level = np.nonzero(offered)
    last = np.arange(len(gains)) + problem.slots[element] - 1 - level
    if (last - np.arange(len(gains))).sum() <= MOST_ROWS:
        pairs = [(first, end) for first in range(len(gains)) for end in range(first, last[first] + 1)]
    else:
        pairs = [(first, end) for first in range(len(gains)) for end in (first, last[first])]
    firsts, ends = np.array(pairs).T
    own = sparse.eye_array(len(gains), format="csr")
    before = sparse.diags_array((level > 0) * 1.0) @ own[np.arange(len(gains)) - 1]
    chances = sparse.diags_array(gains[ends] / gains.max()) @ own[firsts]
    in_order = (own - before)[np.flatnonzero(level)]
    spend = sparse.coo_array(problem.rules.costs[offered][None] / plan_space(problem).budget)
    rows = sparse.block_array([[own[ends] - before[firsts], -chances], [None, in_order], [None, spend]])
    totals = np.append(last == np.arange(len(gains)), np.zeros(len(gains)))
    ranges = [(0, None)] * len(gains) + [(0, 1)] * len(gains)
    result = optimize.linprog(-totals, rows, np.arange(rows.shape[0]) == rows.shape[0] - 1, bounds=ranges)
    return start.value - result.fun * gains.max() * (1 + 1e-7) if result.status == 0 else None
