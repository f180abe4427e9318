"""When an element is open, so that it links others. An application whose purchases can fail registers its own."""

from __future__ import annotations

from functools import singledispatch
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ..derived import is_deterministic

if TYPE_CHECKING:
    from ..problem import Problem
    from ..state import State


@singledispatch
def open_chances(problem: Problem) -> Array:
    """Return the chance that buying each element opens it, shape (elements,)."""
    return np.ones(len(problem.labels))


@singledispatch
def open_elements(state: State) -> Array:
    """Tell whether each element is open, shape (elements,)."""
    return state.levels > 0


@singledispatch
def is_sure(problem: Problem, element: int) -> bool:
    """Tell whether an element's first purchase is one action with one known outcome."""
    return problem.n_purchases == len(problem.labels) and is_deterministic(problem) and not problem.sampled
