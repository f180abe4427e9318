"""A user's formula for block gains is checked on its way to the kernels, which check no bounds."""

import functools
import inspect
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError


def _checked(state: Any, given: Any) -> Array:
    """It may end at the last slot that the budget allows, and hold anything where no block is on offer."""
    slots, name = state.problem.slots, f"{type(state).__name__}.block_gains"
    wanted = f"return numbers by (element, level - 1), in the shape {(len(slots), state.problem.n_levels)}"
    try:
        table = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} gives no table: {wanted}") from None
    if table.ndim != 2 or len(table) != len(slots) or table.shape[1] < slots.max():
        raise InputError(f"{name} gives the shape {table.shape}: {wanted}")
    whole = np.zeros(state.problem.rules.costs.shape)
    whole[:, : table.shape[1]] = table[:, : whole.shape[1]]
    for element, column in np.argwhere(~np.isfinite(whole)).tolist():
        if state.levels[element] <= column < slots[element]:
            block = f"{state.problem.labels[element]} at level {column + 1}"
            raise InputError(f"{name} gives {table[element, column]} for {block}: make it a finite number")
        whole[element, column] = 0
    return whole


def guard_formula(kind: Any) -> None:
    """Check each answer of this class's `block_gains`, unless that is the package's own or is checked already."""
    formula, inherited = inspect.getattr_static(kind, "block_gains"), "block_gains" not in vars(kind)
    if (
        not inspect.isfunction(formula)
        or str(formula.__module__).startswith("submodgym.")
        or hasattr(formula, "checked")
    ):
        return

    @functools.wraps(formula)
    def block_gains(state: Any, *args: Any, **options: Any) -> Any:
        given = super(kind, state).block_gains(*args, **options) if inherited else formula(state, *args, **options)
        return given if args or options else _checked(state, given)

    vars(block_gains)["checked"] = True
    kind.block_gains = block_gains
