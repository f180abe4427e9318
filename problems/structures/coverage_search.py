"""A coverage's expected value, kept up to date as annealing raises and lowers elements."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.annealing import Objective, compiled_anneal, moves_within, running_total
from ...engine.arcs import Arcs, block_misses
from ...engine.jit import inlined

NEARLY_SURE = 1e-7  # A smaller chance of missing could not be divided out again, so it is counted apart.


class Missed(NamedTuple):
    arcs: Arcs
    misses: Array  # By (medium or edge, level).
    missed: Array  # By customer: the product of the chances that are not nearly 0.
    sure: Array  # By customer: how many are.
    total: Array


@inlined
def _put(data: Missed, medium: int, old: int, new: int) -> None:
    arcs, total = data.arcs, 0.0
    for arc in range(arcs.starts[medium], arcs.starts[medium + 1]):
        row, customer = arc if len(arcs.uneven) else medium, np.uint32(arcs.heads[arc])
        before, after = data.misses[row, old], data.misses[row, new]
        total += data.missed[customer] * (data.sure[customer] == 0)
        data.sure[customer] += int(after < NEARLY_SURE) - int(before < NEARLY_SURE)
        data.missed[customer] *= (1.0 if after < NEARLY_SURE else after) / (1.0 if before < NEARLY_SURE else before)
        total -= data.missed[customer] * (data.sure[customer] == 0)
    data.total[0] += total


_anneal = compiled_anneal("audience", _put, running_total)


def objective(arcs: Arcs, floor: Array, missed: Array, levels: Array) -> Objective:
    data = Missed(arcs, block_misses(arcs, floor), missed.copy(), np.zeros(len(missed), np.int32), np.zeros(1))
    return Objective(_anneal, data, moves_within(2 * float(np.diff(arcs.starts)[levels > floor].mean())))
