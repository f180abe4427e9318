"""What the families' candidates share. Each works on eight actions at once, in tables by (quantity, action)."""

from ..arrays import Array
from ..engine.jit import inlined
from ..engine.lanes import Lanes, shares


@inlined
def contrast(values: Lanes, other: float) -> Lanes:
    return shares(values - other, values + other)


@inlined
def mark_stop(rows: Array) -> None:
    """The first column says which action is stop, and the second which are legal."""
    for column in range(rows.shape[1]):
        rows[len(rows) - 1, column] = column < 2
