"""Lanes give the bits that NumPy gives, at every width of table."""

import numba
import numpy as np
import pytest
from scipy.optimize import linprog

from submodgym.engine import lanes
from submodgym.engine.lanes import WIDTH, as_table, read, read_column
from submodgym.problems.knapsack import fractional_knapsack


@numba.njit(error_model="numpy")
def _arithmetic(table, out):
    total, top, any_equal = 0.0, -np.inf, False
    for first in range(0, table.shape[1], WIDTH):
        a, b = read(table, 0, first), read(table, 1, first)
        lanes.write(out, 0, first, (a + 1) * b - 2 / a)
        lanes.write(out, 1, first, lanes.where((a > b) & (b <= 0), a, 7))
        lanes.write(out, 2, first, lanes.shares(a, b))
        lanes.write(out, 3, first, lanes.maximum(a, b))
        total, top, any_equal = lanes.add_up(total, a), max(top, lanes.highest(b)), any_equal or lanes.any_of(a == b)
    return total, top, any_equal


@pytest.mark.parametrize("equal_at", [None, 0, 13, 39])
def test_arithmetic_equals_numpys(equal_at):
    a, b = np.random.default_rng(0).normal(size=(2, 40))
    if equal_at is not None:
        a[equal_at] = b[equal_at]
    out = lanes.new_table(4, 40)
    assert _arithmetic(as_table([a, b]), out) == (np.cumsum(a)[-1], b.max(), equal_at is not None)
    truth = (a + 1) * b - 2 / a, np.where((a > b) & (b <= 0), a, 7), np.clip(a / b, -1, 1) * (b > 0), np.maximum(a, b)
    assert np.array_equal(out, truth)


@numba.njit
def _dot_and_sum(table):
    return lanes.add_in_pairs(lanes.multiply_add(read(table, 0, 0), read(table, 1, 0), read(table, 2, 0)))


def test_fused_arithmetic_is_exact_on_whole_numbers():
    a, b, c = table = as_table(np.random.default_rng(0).integers(1, 1000, (3, WIDTH)))
    assert _dot_and_sum(table) == a @ b + c.sum()


@numba.njit
def _copy(array, numbers, places, rows):
    for first in range(0, len(array), WIDTH):
        a, b = read_column(array, first, 0), read_column(array, first, 1)
        found = lanes.look_up(numbers, places, 0, first)
        lanes.write_rows(rows, first, a > 0, (a, b, a + 2, a + 3, a + 4, a + 5, a + 6, a + 7, found, 9.0, b + 10))


@pytest.mark.parametrize("n", [1, 7, 8, 9, 23])
@pytest.mark.parametrize("kind", [float, np.float32])
def test_rows_are_written_whole_and_nothing_beyond_them(n, kind):
    rng = np.random.default_rng(n)
    array, numbers = np.asfortranarray(rng.normal(size=(n, 2)).astype(kind)), rng.random(5)
    places, memory = rng.integers(5, size=(1, lanes.padded(n)), dtype=np.uint32), np.full((n + 9, 11), -5, np.float32)
    _copy(array, numbers, places, memory[: n + 1])
    a, b = array.T.astype(float)
    truth = np.column_stack([a, b, *(a + np.arange(2, 8)[:, None]), numbers[places[0, :n]], np.full(n, 9), b + 10])
    assert np.array_equal(memory[:n], (truth * (a > 0)[:, None]).astype(np.float32)) and (memory[n + 1 :] == -5).all()


@pytest.mark.parametrize(("n", "depth"), [(1, 1), (7, 3), (8, 1), (9, 5), (41, 6)])
@pytest.mark.parametrize("budget", [0.0, 0.7, 6.0, 1000.0])
def test_the_knapsack_equals_a_linear_programme(n, depth, budget):
    values, prices = np.random.default_rng(n).random((2, n, depth)).cumsum(axis=2)
    bound, _, shares = fractional_knapsack(values, prices, budget)
    rows = np.vstack([np.kron(np.eye(n), np.ones(depth)), prices.ravel()])
    best = -linprog(-values.ravel(), rows, [1] * n + [budget]).fun
    assert bound == pytest.approx(best, abs=1e-9) and (shares * values).sum() == pytest.approx(best, abs=1e-9)
    assert (rows @ shares.ravel() <= np.array([1] * n + [budget]) + 1e-9).all()
