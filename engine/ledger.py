"""The bookkeeping that every family shares."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .jit import inlined

VALUE, SPENT, OPEN = range(3)
TOLERANCE = 1e-9  # Of the budget: 0.1 + 0.2 fits in 0.3.
TIE = 1 + 1e-12  # Scores closer than this factor are equal, so that rounding breaks no tie.


class Ledger(NamedTuple):
    levels: Array  # By element: slots bought, level revealed, or type given. 0 is none.
    remaining: Array  # What the observation shows of the budget.
    mask: Array  # By action, stop included.
    totals: Array  # By VALUE, SPENT and OPEN, the number of legal purchases.


def new_ledger(n_elements: int, n_purchases: int, n_budgets: int = 1) -> Ledger:
    return Ledger(
        np.zeros(n_elements, np.int32), np.zeros(n_budgets, np.float32), np.ones(n_purchases + 1, np.int8), np.zeros(3)
    )


@inlined
def forbid(ledger: Ledger, action: int) -> None:
    ledger.totals[OPEN] -= ledger.mask[action]
    ledger.mask[action] = 0


@inlined
def share(part: float, total: float) -> float:
    """`part / total`, held to [-1, 1]. It is 0 where there is no total."""
    return max(-1.0, min(part / total, 1.0)) if total > 0 else 0.0
