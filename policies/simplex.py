"""Many small packing programmes, by the dual simplex method of the HiGHS that SciPy carries.

On these, `linprog` takes several times as long as HiGHS. So HiGHS is called directly, with the same options, where
SciPy's private binding allows. The answers are the same to the bit.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array

# From weights and rows: the best shares from 0 to 1 under which no row passes 1, and each row's price.
Solver = Callable[[Array, Array], tuple[Array, Array]]
_OPTIONS = {"output_flag": False, "presolve": "off", "solver": "simplex", "simplex_strategy": 1}


def by_linprog(weights: Array, rows: Array) -> tuple[Array, Array]:
    from scipy.optimize import linprog

    result = linprog(-weights, rows, np.ones(len(rows)), bounds=(0, 1), method="highs-ds", options={"presolve": False})
    if result.status != 0:
        raise ArithmeticError(f"the continuous phase's programme failed: {result.message}")
    return result.x, -result.ineqlin.marginals


def _directly(core: Any, weights: Array, rows: Array) -> tuple[Array, Array]:
    (m, n), highs, entries = rows.shape, core._Highs(), rows.T.ravel()
    for option in _OPTIONS.items():
        highs.setOptionValue(*option)
    kept = np.flatnonzero(entries != 0)
    starts = np.searchsorted(kept, m * np.arange(n + 1))
    form = int(core.MatrixFormat.kColwise), int(core.ObjSense.kMinimize), 0.0
    limits = np.zeros(n), np.ones(n), np.full(m, -np.inf), np.ones(m)
    matrix = starts.astype(np.int32), np.tile(np.arange(m, dtype=np.int32), n)[kept], entries[kept]
    highs.passModel(n, m, starts[-1], *form, -weights, *limits, *matrix, np.zeros(n, np.int32))
    highs.run()
    if highs.getModelStatus() != core.HighsModelStatus.kOptimal:
        return by_linprog(weights, rows)  # It says why.
    solution = highs.getSolution()
    return np.array(solution.col_value), -np.array(solution.row_dual)


@functools.cache
def solver() -> Solver:
    """The direct one, if this SciPy's binding can solve a programme."""
    # Once it has freed a block this large, glibc keeps HiGHS's memory between programmes, and need not fault it in.
    np.empty(2**24, np.uint8)
    try:
        from scipy.optimize._highspy import _core

        _directly(_core, np.ones(1), np.ones((1, 1)))
    except (ImportError, AttributeError, TypeError):
        return by_linprog
    return functools.partial(_directly, _core)
