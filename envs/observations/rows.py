"""What the three families' candidates observations share."""

import numpy as np

from ...arrays import Array
from ...engine.jit import inlined, kernel
from ...engine.ledger import share

FREE = 1e-12  # Stands in for a cost of 0, as a share of the budget.

# Every family's candidates begin with these columns.
IS_STOP = 0
IS_LEGAL = 1
FIRST_FEATURE = 2


@inlined
def contrast(value: float, other: float) -> float:
    """Compare two amounts on a scale from -1 to 1, on which 0 means that they are equal."""
    return share(value - other, value + other)


@inlined
def write_row(rows: Array, action: int, columns: tuple[float, ...]) -> None:
    """Mark a purchase as legal, and write its features."""
    rows[action, IS_LEGAL] = 1
    for column in range(len(columns)):
        rows[action, FIRST_FEATURE + column] = columns[column]


@kernel
def as_context(entries: tuple[float, ...]) -> Array:
    """Return the entries as an array of float32."""
    context = np.empty(len(entries), np.float32)
    for index in range(len(entries)):
        context[index] = entries[index]
    return context


@kernel
def blank_rows(n_purchases: int, n_columns: int) -> Array:
    """Return candidates in which only stop is legal, with shape (`n_purchases` + 1, `n_columns`)."""
    rows = np.zeros((n_purchases + 1, n_columns), np.float32)
    rows[n_purchases, IS_STOP] = 1
    rows[n_purchases, IS_LEGAL] = 1
    return rows
