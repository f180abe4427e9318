"""What the families' features share."""

import numpy as np

from ...arrays import Array
from ...engine.jit import inlined, kernel
from ...engine.ledger import share

FREE = 1e-12  # Stands in for a cost of 0, as a share of the budget.


@inlined
def contrast(value: float, other: float) -> float:
    return share(value - other, value + other)


@inlined
def write_row(rows: Array, action: int, columns: tuple[float, ...]) -> None:
    """A legal purchase's row, from the third column on."""
    rows[action, 1] = 1
    for column in range(len(columns)):
        rows[action, column + 2] = columns[column]


@kernel
def blank_rows(n_purchases: int, n_columns: int) -> Array:
    """The first column marks stop, and the second the legal actions."""
    rows = np.zeros((n_purchases + 1, n_columns), np.float32)
    rows[n_purchases, 0] = rows[n_purchases, 1] = 1
    return rows
