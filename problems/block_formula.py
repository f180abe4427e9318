"""Check what a user's `block_gains` returns, before it reaches kernels that check no bounds."""

from __future__ import annotations

import functools
import inspect
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..errors import InputError

if TYPE_CHECKING:
    from .lattice import LatticeState


def _checked(state: LatticeState, given: object) -> Array:
    """Return the user's table as finite numbers, shape (elements, levels), or raise InputError.

    The table may end at the last slot that the budget allows, and hold anything where no block is on offer.
    """
    slots = state.problem.slots
    name = f"{type(state).__name__}.block_gains"
    wanted = f"return numbers by (element, level - 1), in the shape {(len(slots), state.problem.n_levels)}"
    try:
        table: Array = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} gives no table: {wanted}") from None
    if table.ndim != 2 or len(table) != len(slots) or table.shape[1] < slots.max():
        raise InputError(f"{name} gives the shape {table.shape}: {wanted}")

    padded: Array = np.zeros(state.problem.rules.costs.shape)
    padded[:, : table.shape[1]] = table[:, : padded.shape[1]]
    for element, column in np.argwhere(~np.isfinite(padded)).tolist():
        if state.levels[element] <= column < slots[element]:
            block = f"{state.problem.labels[element]} at level {column + 1}"
            raise InputError(f"{name} gives {table[element, column]} for {block}: make it a finite number")
        padded[element, column] = 0
    return padded


def guard_formula(state_class: Any) -> None:
    """Wrap a class's `block_gains` in the check, unless it is the package's own or is wrapped already."""
    formula = inspect.getattr_static(state_class, "block_gains")
    if not inspect.isfunction(formula):
        return
    if str(formula.__module__).startswith("submodgym.") or hasattr(formula, "checked"):
        return
    is_inherited = "block_gains" not in vars(state_class)

    @functools.wraps(formula)
    def block_gains(state: LatticeState, *args: object, **options: object) -> object:
        if is_inherited:
            given = super(state_class, state).block_gains(*args, **options)
        else:
            given = formula(state, *args, **options)
        if args or options:  # Only the user's own code passes arguments, and it may want anything back.
            return given
        return _checked(state, given)

    vars(block_gains)["checked"] = True
    state_class.block_gains = block_gains
