"""A draw skips as many arcs as its logarithm says, so that a seed keeps its episode."""

import math

import numpy as np
import pytest

from submodgym.engine.skips import CELL_BITS, dead_arcs

STEP, MOST = 2**11, 2**31 - 1  # Between the bits of two neighbouring draws, and the longest row.


def wait_of(bits):
    return -math.log((bits // STEP + 0.5) / 2**52)


def check(bits, stride, left=MOST):
    assert dead_arcs(bits, stride, left) == int(min(wait_of(bits) * stride, left)), (bits, stride, left)


def test_random_draws():
    rng, n = np.random.default_rng(0), 50_000
    cases = rng.integers(2**63, size=n), 10 ** rng.uniform(-2, 5, n), (10 ** rng.uniform(0, 6, n)).astype(int)
    for case in zip(*(column.tolist() for column in cases), strict=True):
        check(*case)


@pytest.mark.parametrize("whole", [1, 3, 1000])
def test_waits_next_to_a_whole_number_where_the_bounds_are_tight(whole):
    width = 2**63 >> CELL_BITS
    for start in range(0, 2**63, width):
        for bits in (start, start + STEP, start + width - 2 * STEP, start + width - STEP):
            for nudge in range(-4, 5):
                check(bits, whole / wait_of(bits) * (1 + nudge * 2.0**-52))


@pytest.mark.parametrize("stride", [1 / 40, 1e15, 1e300, math.inf])
@pytest.mark.parametrize("bits", [0, 2**62, 2**63 - 1])
def test_the_extreme_draws_and_chances(bits, stride):
    check(bits, stride)
    check(bits, stride, 1)
