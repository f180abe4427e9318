"""The families build their candidates in a table by (column, action), which vector instructions can run along."""

from ..arrays import Array
from ..engine.jit import helper, larger
from ..engine.ledger import share


@helper
def highest(values: Array, legal: Array) -> float:
    """Of the legal ones, and 0. `legal` holds 0 or 1."""
    top = 0.0
    for action in range(len(values)):
        top = larger(top, values[action] * legal[action])
    return top


@helper
def divide(values: Array, total: float, shares: Array) -> None:
    for action in range(len(values)):
        shares[action] = share(values[action], total)


@helper
def divide_each(values: Array, totals: Array, shares: Array) -> None:
    for action in range(len(values)):
        shares[action] = share(values[action], totals[action])


@helper
def contrast(values: Array, other: float, shares: Array) -> None:
    for action in range(len(values)):
        shares[action] = share(values[action] - other, values[action] + other)


@helper
def write_rows(table: Array, rows: Array) -> None:
    """The second column says which actions are legal. The others' rows stay zero, and stop's is marked."""
    for action in range(table.shape[1]):
        if table[1, action]:
            for column in range(rows.shape[1]):
                rows[action, column] = table[column, action]
    rows[-1, 0] = rows[-1, 1] = 1
