"""What the user fixes: purchases that a plan must or must not have, and a plan of their own."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...envs.instances import FILE_OPTIONS
from ...envs.registry import make_env
from ...errors import InputError, look_up
from ...files.counts import Counts, Entry, read_counts
from ...files.labels import as_label
from ...files.numerals import in_full
from ...files.source import DataFile, existing_file
from ...files.spreadsheets import index_of
from ...problems.base import Problem
from ...problems.constraints.base import Constraint
from ...problems.constraints.choices import Exclude, Include
from ...problems.structure import Cut


class Choices(NamedTuple):
    problem: Problem  # With them among its constraints.
    excluded: Array  # By element.
    fixed: bool  # Whether the user fixed anything.
    notes: tuple[str, ...]


def choices(problem: Problem, include: Any, exclude: Any, file: DataFile, bought: Array | int = 0) -> Choices:
    """`bought` has the levels of a history, which an exclusion does not undo."""
    wanted, barred = _listed(problem, "include", include, file), _listed(problem, "exclude", exclude, file)
    floor, excluded = _levels(problem, "include", wanted.entries), np.zeros(len(problem.labels), bool)
    if barred.entries and isinstance(problem.form, Cut):
        raise InputError("a cut gives every node a type: take the node out of the graph, and leave exclude out")
    for place, label, count in (entry for entry in barred.entries if not _is_no_candidate(problem, entry[1])):
        element = _placed(place, lambda label=label: look_up("element", label, _elements(problem)))
        if count != 1:
            raise InputError(f"{place}: exclude takes labels alone. To cap {label}, give slots")
        if floor[element]:
            raise InputError(f"{label} is in both include and exclude: take it out of one")
        excluded[element] = True
    added: list[Constraint] = [Include(problem.plan_space(), floor)] if floor.any() else []
    added += [Exclude(excluded, problem.n_purchases // len(floor), bought)] if excluded.any() else []
    return Choices(problem.constrained(*added), excluded, bool(added), wanted.notes + barred.notes)


def file_options(options: dict[str, Any]) -> DataFile:
    return DataFile("", **{name: options.get(name) for name in FILE_OPTIONS})


def instance_without(env: Any, options: dict[str, Any], exclude: Any) -> tuple[Problem, dict[str, Any], Any]:
    """The problem, its options, and what is left to exclude. A sensor with no readings must leave the instance."""
    try:
        return make_env(env, **options).problem, options, exclude
    except InputError as error:
        if exclude is None or "exclude" not in str(error):
            raise
        return instance_without(env, {**options, "exclude": exclude}, None)


def given_levels(problem: Problem, given: Any, file: DataFile) -> tuple[Array, tuple[str, ...]]:
    """Also what was read."""
    entries, notes = read_counts("given", given, lambda label: _is_known(problem, label), file)
    return _levels(problem, "given", entries), notes


def _is_no_candidate(problem: Problem, label: str) -> bool:
    nodes = getattr(problem, "nodes", ())
    return label not in _elements(problem) and label in problem.cached("nodes", lambda: index_of(nodes))


def _elements(problem: Problem) -> dict[str, int]:
    return problem.cached("elements", lambda: index_of(problem.labels))


def _is_known(problem: Problem, label: str) -> bool:
    return problem.is_action(label) or label in _elements(problem) or _is_no_candidate(problem, label)


def _placed(place: str, find: Any) -> int:
    try:
        return int(find())
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _listed(problem: Problem, option: str, value: Any, file: DataFile) -> Counts:
    """As a table or a dictionary gives them, or from words: `TV`, `TV:2` or `TV,Radio`."""
    if value is None:
        return Counts([])
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return read_counts(option, value, lambda label: _is_known(problem, label))
    entries, notes = list[Entry](), tuple[str, ...]()
    for word in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        if _is_known(problem, as_label(word)):
            entries.append((option, as_label(word), 1))
        elif existing_file(word):
            read = read_counts(option, word, lambda label: _is_known(problem, label), file)
            entries, notes = entries + read.entries, notes + read.notes
        else:
            for part in (part.strip() for part in as_label(word).split(",")):
                label, _, count = part.rpartition(":")
                counted = (
                    count.isdecimal() and len(count) < 9 and problem.is_action(label) and not problem.is_action(part)
                )
                entries.append((option, label, int(count)) if counted else (option, part, 1))
    return Counts(entries, notes)


def _levels(problem: Problem, option: str, entries: list[Entry]) -> Array:
    space, levels = problem.plan_space(), np.zeros(len(problem.labels), np.int32)
    for place, label, count in entries:
        if _is_no_candidate(problem, label):
            raise InputError(f"{place}: {label} is not among the candidates: raise n_candidates, or leave it out")
        if not problem.is_action(label) and label in _elements(problem):
            element = _elements(problem)[label]
            bare, label = label, problem.action_label(element * problem.n_purchases // len(levels))
            if problem.n_purchases > len(levels):
                raise InputError(f"{place}: {bare} needs its type: write it as in {label}")
        action = _placed(place, lambda label=label: problem.find_action(label))
        element = problem.element_of(action)
        if space.nested and int(levels[element]) + count > space.tops[element]:
            raise InputError(
                f"{place}: its cap and a budget of {in_full(problem.budget)} allow "
                f"{space.tops[element]} of {label}, not {int(levels[element]) + count}: give fewer, or raise those"
            )
        if not space.nested and count > (levels[element] == 0):
            raise InputError(f"{place}: {problem.labels[element]} can have one type, once: remove the rest")
        levels[element] += count if space.nested else count * (action % problem.n_levels + 1)
    if space.price(levels) > space.budget:
        cost, budget = in_full(space.price(levels)), in_full(problem.budget)
        raise InputError(f"{option} costs {cost}, and the budget is {budget}: give less, or raise the budget")
    if not space.allow(levels):
        raise InputError(f"{option} has more of one type than its budget allows: give fewer, or raise that budget")
    return levels
