"""The programmes that HiGHS solves, against SciPy's own solver and brute force."""

import _thread
import itertools
import signal
import threading

import numpy as np
import pytest
from scipy import optimize, sparse

from submodgym.engine.highs import Programme, Status


def packing(seed, n_rows=6, n_columns=10):
    rng = np.random.default_rng(seed)
    costs = rng.normal(1, 1, n_columns)
    matrix = rng.random((n_rows, n_columns))
    high = matrix.sum(axis=1) / 2
    programme = Programme()
    programme.add_columns(costs, 0, 1)
    programme.add_rows(sparse.csr_array(matrix), high / 2, high)
    return programme, costs, matrix, high


def relaxed(costs, matrix, high, bounds=(0, 1)):
    return -optimize.linprog(-costs, np.vstack([matrix, -matrix]), np.append(high, -high / 2), bounds=bounds).fun


@pytest.mark.parametrize("seed", range(5))
def test_a_changed_programme_is_solved_as_a_new_one_would_be(seed, capfd):
    programme, costs, matrix, high = packing(seed)
    assert programme.solve().bound == pytest.approx(relaxed(costs, matrix, high))
    programme.delete_rows([4, 1])
    matrix = np.delete(matrix, [1, 4], axis=0)
    high = np.delete(high, [1, 4])
    assert programme.add_columns([2.0], 0, 1, np.full((4, 1), 0.5)).tolist() == [10]
    programme.set_bounds([3, 0], [1, 0], [1, 0])
    bounds = [(0, 0), (0, 1), (0, 1), (1, 1)] + [(0, 1)] * 7
    best = relaxed(np.append(costs, 2), np.column_stack([matrix, [0.5] * 4]), high, bounds)
    solved = programme.solve()
    assert solved.status is Status.OPTIMAL
    assert [solved.objective, solved.bound] == pytest.approx([best, best])
    assert capfd.readouterr() == ("", "")


def test_any_duals_and_a_stopped_solve_give_a_bound():
    programme, costs, matrix, high = packing(0, 30, 60)
    best = relaxed(costs, matrix, high)
    stopped = programme.solve(most_iterations=2)
    assert stopped.status is Status.STOPPED
    assert best < stopped.bound < np.inf
    duals = programme.solve().duals
    for noise in np.random.default_rng(0).normal(0, 0.01, (50, 30)):
        assert best < programme.bound_from(duals + noise) < 1.5 * best


@pytest.mark.parametrize("seed", range(5))
def test_whole_numbers_match_brute_force(seed):
    programme, costs, matrix, high = packing(seed)
    points = np.array(list(itertools.product([0, 1], repeat=10)))
    used = points @ matrix.T
    best = (points @ costs)[((high / 2 <= used) & (used <= high)).all(axis=1)].max()
    programme.make_integer(range(10))
    solved = programme.solve()
    assert [solved.objective, solved.bound] == pytest.approx([best, best])
    programme.set_bounds(range(10), 0, 0)
    solved = programme.solve()
    assert solved.status is Status.INFEASIBLE
    assert solved.values is None


def test_a_stopped_search_keeps_its_start():
    solver, *_ = packing(1, 10, 30)
    solver.make_integer(range(30))
    best = solver.solve()
    programme, *_ = packing(1, 10, 30)
    programme.make_integer(range(30))
    programme.start_from(best.values.round())
    stopped = programme.solve(most_nodes=0)
    assert stopped.status is Status.STOPPED
    assert stopped.objective == pytest.approx(best.objective)
    assert stopped.bound >= best.objective


def test_a_search_that_is_stopped_by_its_pauses_repeats():
    ends = []
    for _ in range(2):
        programme, costs, matrix, high = packing(0, 20, 100)
        programme.make_integer(range(100))
        ends.append(programme.solve(most_pauses=40))
    assert ends[0].status is Status.STOPPED
    assert ends[0].objective < ends[0].bound == ends[1].bound <= relaxed(costs, matrix, high) + 1e-6
    assert np.array_equal(ends[0].values, ends[1].values)


@pytest.fixture
def ctrl_c():
    """A process that was started in the background ignores Ctrl-C."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def test_ctrl_c_stops_the_solver_itself(ctrl_c):
    programme, *_ = packing(0, 60, 500)  # This would take hours.
    programme.make_integer(range(500))
    before = set(threading.enumerate())
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        programme.solve()
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()
