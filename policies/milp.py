"""A plan as a mixed-integer linear programme, solved by the branch and bound of HiGHS.

A choice is an (element, level) pair. The programme has three kinds of variable, in this order:

- For each choice, 0 or 1. Where levels are nested, 1 means that level or more.
- For each limit that `_in_digits` writes as two rows, the whole number that is carried between them.
- For each member that several choices cover, how far it is covered, from 0 to 1.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.highs import Programme, Solved
from ..engine.plan_space import PlanSpace
from ..problems.constraints.base import Rows

if TYPE_CHECKING:
    from scipy.sparse import csr_array

BASE = 10**5  # A limit is written as two digits in this base.


class SharedMembers(NamedTuple):
    """The members of a coverage that more than one choice covers."""

    covers: "csr_array"  # 1 where a choice covers a member, shape (members, choices).
    weights: Array  # Shape (members,).


class _DigitRow(NamedTuple):
    """A row of small whole numbers, which is all or half of a limit."""

    usage: Array  # By the limit's choices.
    carry: int  # The factor on the limit's carry.
    most: float


class _LimitRows(NamedTuple):
    """The rows `usage @ choices + carries @ carried <= most`."""

    usage: "csr_array"  # Shape (rows, choices).
    carries: "csr_array"  # Shape (rows, carries).
    most: Array


def _in_digits(usage: Array, most: float) -> list[_DigitRow]:
    """Write the limit `usage @ choices <= most` as a row of high digits and a row of low ones, joined by a carry.

    The solver works to a tolerance, and with prices such as 16,666.67 it can cut off the best plan. Whole numbers
    leave it nothing to misjudge. Ten decimal digits are kept, and rounding only ever admits more plans.
    """
    if most == 0:
        return [_DigitRow((usage > 0).astype(float), 0, 0)]
    is_whole = not (usage % 1).any()
    if is_whole and max(np.abs(usage).max(initial=0), abs(most)) < BASE:
        return [_DigitRow(usage, 0, math.floor(most))]
    unit = 10.0 ** math.floor(math.log10(abs(most))) / 10**9
    whole_usage = np.floor(np.clip(usage, -2 * abs(most), 2 * abs(most)) / unit + 1e-4)
    whole_most = math.floor(most / unit + 1e-4 * len(usage))
    high, low = np.divmod(whole_usage, BASE)
    high_most, low_most = divmod(whole_most, BASE)
    return [_DigitRow(high, 1, high_most), _DigitRow(low, -BASE, low_most)]


def _binding_limits(space: PlanSpace, rows: Rows) -> _LimitRows:
    """Return the limits that some plan could break. A lower limit becomes an upper one on minus its usage."""
    from scipy import sparse

    usage = rows.by_purchase(space.nested) @ sparse.diags_array(space.offered().ravel().astype(float))
    left_sides = sparse.vstack([usage, -usage], format="csr")
    digit_rows: list[_DigitRow] = []
    choices = []
    for index, most in enumerate([*rows.high, *-rows.low]):
        entries = slice(left_sides.indptr[index], left_sides.indptr[index + 1])
        if left_sides.data[entries].clip(0).sum() > most:
            written = _in_digits(left_sides.data[entries], most)
            digit_rows += written
            choices += [left_sides.indices[entries]] * len(written)

    starts = np.cumsum([0, *map(len, choices)])
    data = np.concatenate([np.zeros(0), *(row.usage for row in digit_rows)])
    columns = np.concatenate([np.zeros(0, int), *choices])
    factors = np.array([row.carry for row in digit_rows], float)
    carrying = np.flatnonzero(factors)  # Two neighbouring rows for each carry.
    places = (carrying, np.arange(len(carrying)) // 2)
    return _LimitRows(
        usage=sparse.csr_array((data, columns, starts), shape=(len(digit_rows), usage.shape[1])),
        carries=sparse.csr_array((factors[carrying], places), shape=(len(digit_rows), len(carrying) // 2)),
        most=np.array([row.most for row in digit_rows], float),
    )


def _level_rows(space: PlanSpace) -> tuple["csr_array", Array]:
    """Return the rows, and their right sides, by which a slot needs the one before it, or an element has one type."""
    from scipy import sparse

    n_elements, n_levels = space.offered().shape
    if space.nested:
        rows = sparse.kron(sparse.eye_array(n_elements), np.diff(np.eye(n_levels), axis=0))
        return rows, np.zeros(rows.shape[0])
    rows = sparse.kron(sparse.eye_array(n_elements), np.ones((1, n_levels)))
    return rows, np.ones(n_elements)


def levels_of(shares: Array) -> Array:
    """Return the levels, shape (elements,), nearest to the choices' values, shape (elements, levels)."""
    return np.asarray(np.where(shares > 0.5, np.arange(1, shares.shape[1] + 1), 0).max(axis=1), np.int32)


class PlanProgramme(Programme):
    """The plans within `rows`, which are worth their choices' `values` and the `shared` members that they cover.

    `values` has the shape (choices,). The programme is linear, and so a relaxation, until `best_levels` is called.
    """

    def __init__(self, space: PlanSpace, rows: Rows, values: Array, shared: SharedMembers | None = None) -> None:
        from scipy import sparse

        super().__init__()
        offered = space.offered()
        self.space = space
        self.shared = shared or SharedMembers(sparse.csr_array((0, offered.size)), np.zeros(0))
        self.limits = _binding_limits(space, rows)
        n_carries = self.limits.carries.shape[1]
        self.n_whole = offered.size + n_carries
        level_rows, level_sides = _level_rows(space)
        self.add_columns(values, 0, offered.ravel())
        self.add_rows(level_rows, -np.inf, level_sides)
        self.add_columns(np.zeros(n_carries), 0, offered.size)
        self.add_rows(sparse.hstack([self.limits.usage, self.limits.carries]), -np.inf, self.limits.most)

        # A member is covered no further than the sum of the choices that cover it.
        n_members = len(self.shared.weights)
        no_carries = sparse.csr_array((n_members, n_carries))
        self.add_columns(self.shared.weights, 0, 1)
        self.add_rows(sparse.hstack([-self.shared.covers, no_carries, sparse.eye_array(n_members)]), -np.inf, 0)

    def _choices(self, levels: Array) -> Array:
        """Return whether a plan makes each choice, shape (choices,)."""
        every_level = np.arange(1, self.space.prices.shape[1])
        is_made = every_level <= levels[:, None] if self.space.nested else every_level == levels[:, None]
        return np.asarray(is_made.ravel())

    def require(self, levels: Array) -> None:
        """Allow only the plans that include these levels."""
        self.set_bounds(np.flatnonzero(self._choices(levels)), 1, 1)

    def by_element(self, by_column: Array) -> Array:
        """Return the choices' part of an array by variable, with the shape (elements, levels)."""
        offered = self.space.offered()
        return by_column[: offered.size].reshape(offered.shape)

    def _point(self, levels: Array) -> Array:
        """Return the value of each variable in a plan."""
        choices = self._choices(levels).astype(float)
        overflows = (self.limits.usage @ choices - self.limits.most).clip(0)
        carried = np.ceil(overflows @ (self.limits.carries < 0) / BASE)
        return np.concatenate([choices, carried, np.minimum(self.shared.covers @ choices, 1)])

    def best_levels(
        self, most_nodes: int | None = None, most_pauses: int | None = None, start: Array | None = None
    ) -> tuple[Solved, Array]:
        """Run branch and bound, from the plan `start` if there is one.

        Returns the solver's result and its plan's levels, shape (elements,). They are all 0 if it met no plan.
        """
        self.make_integer(np.arange(self.n_whole))
        if start is not None:
            self.start_from(self._point(start))
        solved = self.solve(most_nodes, most_pauses=most_pauses)
        if solved.values is None:
            return solved, np.zeros(len(self.space.tops), np.int32)
        return solved, levels_of(self.by_element(solved.values))
