"""The options `groups` and `limits`, as linear rows over the elements' levels."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.ledger import TOLERANCE
from ...errors import InputError, unknown
from ...files import frames, read_numbers
from ...files.aliases import TableLike
from ...files.assumptions import assume, unpriced
from ...files.counts import Entry
from ...files.groups import read_groups
from ...files.limits import Limit, read_limits
from ...files.options import spread
from ...files.source import as_file
from ...files.wording import some
from ...problems.constraints.base import Rows
from ...problems.constraints.combined import constrained, plan_space
from ...problems.constraints.limits import Limits
from ...problems.problem import Problem
from .labels import element_index, is_known, marked


def with_groups(problem: Problem, source: TableLike, notes: list[str]) -> Problem:
    """Return the problem with its named groups. What to tell the user of the reading is added to `notes`."""
    pairs, read_notes = read_groups(source, lambda label: is_known(problem, label))
    notes += read_notes
    members: dict[str, list[Entry]] = {}
    for label, group in pairs:
        members.setdefault(group, []).append(("groups", label, 1))
    groups = tuple((group, np.flatnonzero(marked(problem, "groups", entries))) for group, entries in members.items())
    return problem.with_notes(named_groups=groups)


def with_limits(problem: Problem, source: Any, costs: Any, is_start: Array, notes: list[str]) -> Problem:
    """Return the problem under the limits of `source`.

    `costs` is the instance's option, whose columns a limit may measure. `is_start` marks the elements whose first slot
    is open already. What to tell the user of the reading is added to `notes`.
    """
    limits, read_notes = read_limits(source, plan_space(problem).budget)
    notes += read_notes
    _note_ungrouped(problem, limits)
    if not limits:
        return problem
    rows = Rows.joined(list(_rows(problem, limits, costs, is_start)))
    titles = [limit.title for limit in limits]
    return constrained(problem, Limits(rows, plan_space(problem), titles))


def _note_ungrouped(problem: Problem, limits: list[Limit]) -> None:
    """Name the elements that escape every limit on a group."""
    groups = dict(problem.named_groups)
    if not any(name in groups for limit in limits for name in limit.names):
        return
    has_group = np.zeros(len(problem.labels), bool)
    for members in groups.values():
        has_group[members] = True
    ungrouped = [str(problem.labels[element]) for element in np.flatnonzero(~has_group).tolist()]
    if ungrouped:
        assume(f"No limit on a group holds for {some(ungrouped)} (give each a group).")


class _Measure(NamedTuple):
    """What a limit counts."""

    usage: Array  # How much of it each element uses at each level, shape (elements, levels + 1).
    refusals: dict[int, str]  # By element with no figure: what to say if a limit names it.


def _rows(problem: Problem, limits: list[Limit], costs: Any, is_start: Array) -> Iterator[Rows]:
    """Yield each limit as a row: what its members use at each level, between its least and its most."""
    groups = dict(problem.named_groups)
    measures: dict[str | int, _Measure] = {}  # Each is read once, however many limits share it.
    n_cells = 0
    for limit in limits:
        members = _members(problem, groups, limit)
        key = limit.measure if isinstance(limit.measure, str) else id(limit.measure)
        if key not in measures:
            measures[key] = _read_measure(problem, limit.measure, costs, is_start)
        usage, refusals = measures[key]
        for element in members.tolist():
            if element in refusals:
                raise InputError(refusals[element])
        n_cells += len(members) * usage.shape[1]
        checks.room_for("the limits' table", n_cells, 64)
        low = (limit.at_least or 0) * (1 - TOLERANCE)
        high = np.inf if limit.at_most is None else limit.at_most * (1 + TOLERANCE)
        yield Rows.one(f"the limit on {limit.title}", usage, low, high, members)


def _members(problem: Problem, groups: dict[str, Array], limit: Limit) -> Array:
    """Return the indices of the elements that a limit names: one by one, by group, or as `all`."""
    index = element_index(problem)
    members = np.zeros(len(problem.labels), bool)
    for name in limit.names:
        if name in groups:
            if name in index and groups[name].tolist() != [index[name]]:
                raise InputError(f"a limit names {name}, which is both an element and a group: rename the group")
            members[groups[name]] = True
        elif name in index:
            members[index[name]] = True
        elif name.casefold() == "all":
            members[:] = True
        else:
            raise unknown("name in limits,", name, ["all", *groups, *index])
    return np.flatnonzero(members)


def _read_measure(problem: Problem, measure: Any, costs: Any, is_start: Array) -> _Measure:
    """Read `cost`, `count`, a column of the costs, or a figure for a slot of each element."""
    space = plan_space(problem)
    word = measure.casefold() if isinstance(measure, str) else None
    if word == "cost":
        return _Measure(space.prices, {})
    per_slot, refusals = _per_slot(problem, 1 if word == "count" else measure, costs)
    levels = np.arange(space.prices.shape[1])
    n_slots = levels if space.nested else np.minimum(levels, 1)  # Any type, or any outcome, is one purchase.
    n_bought = np.maximum(n_slots - is_start[:, None], 0)  # A start's first slot does not count.
    return _Measure(per_slot[:, None] * n_bought, refusals)


def _per_slot(problem: Problem, measure: Any, costs: Any) -> tuple[Array, dict[int, str]]:
    """Return what a slot of each element uses, and the refusal for each element that has no figure."""
    if isinstance(measure, str):
        measure = _column_of(costs, measure)
    missing: set[str] = set()  # Matching the labels fills this in.
    given = dataclasses.replace(read_numbers("measure", measure), unpriced=missing).by(problem.labels)
    given.require(given.values >= 0, "is negative: give 0 or more")
    index = element_index(problem)
    refusals = {
        index[label]: f"{given.source}: {label!r} is missing: give each element of the limit a figure"
        for label in missing - (unpriced() or set())
    }
    return spread(given, len(problem.labels), 1)[:, 0], refusals


def _column_of(costs: Any, column: str) -> Any:
    """Return the table of costs, with `column` as its numbers."""
    file = as_file(costs)
    if file:
        return dataclasses.replace(file, column=column)
    if frames.is_frame(costs) and column in costs.columns:
        text_columns = [name for name, dtype in costs.dtypes.items() if dtype.kind == "O"]
        return costs[[*text_columns, column]]
    raise InputError(f"unknown measure {column!r}: give cost, count, or a column of the table of costs")
