"""A coverage's expected value, kept up to date as annealing raises and lowers elements."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.annealing import Objective, compiled_anneal, moves_within, running_total
from ...engine.arcs import Arcs, block_misses
from ...engine.jit import inlined

NEARLY_SURE = 1e-7  # A smaller chance of missing could not be divided out again, so it is counted apart.


class MissChances(NamedTuple):
    """The `data` of a probabilistic coverage: each target's chance of being missed by the whole plan."""

    arcs: Arcs
    misses: Array  # As `block_misses` gives them.
    missed: Array  # By target: its worth, times those of its chances of being missed that are not nearly 0.
    n_sure: Array  # By target: how many of them are nearly 0.
    total: Array  # The plan's expected value, shape (1,).


@inlined
def _put(data: MissChances, element: int, old: int, new: int) -> None:
    arcs = data.arcs
    gain = 0.0
    for arc in range(arcs.starts[element], arcs.starts[element + 1]):
        row = arc if len(arcs.uneven) else element
        target = np.uint32(arcs.heads[arc])
        before = data.misses[row, old]
        after = data.misses[row, new]
        # The gain is the worth that was missed before, less that which is missed after.
        gain += data.missed[target] * (data.n_sure[target] == 0)
        data.n_sure[target] += int(after < NEARLY_SURE) - int(before < NEARLY_SURE)
        data.missed[target] *= (1.0 if after < NEARLY_SURE else after) / (1.0 if before < NEARLY_SURE else before)
        gain -= data.missed[target] * (data.n_sure[target] == 0)
    data.total[0] += gain


_LOOPS = compiled_anneal("audience", _put, running_total)


def objective(arcs: Arcs, floor: Array, missed: Array, levels: Array) -> Objective:
    """Return the expected gain over the plan `floor`, under which each target has the worth `missed` left.

    The elements that the plan `levels` raises tell what a change costs.
    """
    data = MissChances(arcs, block_misses(arcs, floor), missed.copy(), np.zeros(len(missed), np.int32), np.zeros(1))
    mean_degree = float(np.diff(arcs.starts)[levels > floor].mean())
    return Objective(_LOOPS, data, moves_within(2 * mean_degree))
