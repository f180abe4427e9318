"""The bookkeeping of an episode, which every family of problems shares."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .jit import inlined

# The entries of `Ledger.totals`.
VALUE = 0  # The rewards so far.
SPENT = 1
OPEN = 2  # The number of legal purchases.

TOLERANCE = 1e-9  # Of the budget: 0.1 + 0.2 fits in 0.3.
TIE = 1 + 1e-12  # Scores closer than this factor are equal, so that rounding breaks no tie.


class Ledger(NamedTuple):
    """What an episode has bought, spent and earned, in arrays that kernels write to."""

    levels: Array  # By element: slots bought, level revealed, or type given. 0 is none.
    remaining: Array  # What the observation shows of the budget.
    mask: Array  # By action, stop included: whether it is legal.
    totals: Array  # By VALUE, SPENT and OPEN.


def new_ledger(n_elements: int, n_purchases: int, n_budgets: int = 1) -> Ledger:
    """Make a ledger in which nothing is bought. The family then fills in the budget and the count of purchases."""
    return Ledger(
        levels=np.zeros(n_elements, np.int32),
        remaining=np.zeros(n_budgets, np.float32),
        mask=np.ones(n_purchases + 1, np.int8),
        totals=np.zeros(3),
    )


@inlined
def forbid(ledger: Ledger, action: int) -> None:
    """Make a purchase illegal, if it is not so already."""
    ledger.totals[OPEN] -= ledger.mask[action]
    ledger.mask[action] = 0


@inlined
def share(part: float, total: float) -> float:
    """Return `part / total`, held to [-1, 1]. It is 0 where there is no total."""
    return max(-1.0, min(part / total, 1.0)) if total > 0 else 0.0
