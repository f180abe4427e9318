"""From the labels that a user lists to elements and levels."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, NoPlanError, look_up, unknown
from ...files.counts import Counts, Entry, read_counts
from ...files.labels import as_label
from ...files.numerals import Money, in_full
from ...files.source import DataFile, existing_file
from ...label_text import index_of
from ...problems.constraints.combined import plan_space
from ...problems.derived import untouched
from ...problems.problem import Problem
from ...problems.structures.cascade import CascadeProblem


def element_index(problem: Problem) -> dict[str, int]:
    """Return each element's number by its label."""
    return problem.cached("elements", lambda: index_of(problem.labels))


def _action_index(problem: Problem) -> dict[str, int]:
    return problem.cached("actions", lambda: index_of(map(problem.action_label, range(problem.n_purchases))))


def is_action(problem: Problem, label: str) -> bool:
    """Tell whether `problem.action_label` calls any purchase `label`."""
    return label in _action_index(problem)


def find_action(problem: Problem, label: object) -> int:
    """Return the purchase that `problem.action_label` calls `label`."""
    return look_up("purchase", str(label), _action_index(problem))


def is_no_candidate(problem: Problem, label: str) -> bool:
    nodes = problem.nodes if isinstance(problem, CascadeProblem) else ()
    return label not in element_index(problem) and label in problem.cached("nodes", lambda: index_of(nodes))


def is_known(problem: Problem, label: str) -> bool:
    return is_action(problem, label) or label in element_index(problem) or is_no_candidate(problem, label)


def listed(problem: Problem, option: str, value: Any, file: DataFile) -> Counts:
    """As a table or a dictionary gives them, or from words: `TV`, `TV:2` or `TV,Radio`."""
    if value is None:
        return Counts([])
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return read_counts(option, value, lambda label: is_known(problem, label))
    entries, notes = list[Entry](), tuple[str, ...]()
    for word in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        if is_known(problem, as_label(word)):
            entries.append((option, as_label(word), 1))
        elif existing_file(word):
            read = read_counts(option, word, lambda label: is_known(problem, label), file)
            entries, notes = entries + read.entries, notes + read.notes
        else:
            for part in (part.strip() for part in as_label(word).split(",")):
                label, _, count = part.rpartition(":")
                counted = (
                    count.isdecimal() and len(count) < 9 and is_action(problem, label) and not is_action(problem, part)
                )
                entries.append((option, label, int(count)) if counted else (option, part, 1))
    return Counts(entries, notes)


def marked(problem: Problem, option: str, entries: list[Entry]) -> Array:
    """By element: whether it is listed."""
    mask = np.zeros(len(problem.labels), bool)
    for place, label, count in (entry for entry in entries if not is_no_candidate(problem, entry[1])):
        if label not in element_index(problem):
            raise InputError(f"{place}: {unknown('element', label, element_index(problem))}")
        if count != 1:
            raise InputError(f"{place}: {option} takes labels alone. To cap {label}, give slots")
        mask[element_index(problem)[label]] = True
    return mask


def purchases_of(problem: Problem, option: str, entries: list[Entry]) -> tuple[list[int], tuple[str, ...]]:
    """The actions, in the order of the entries, and a note on any spend that is no whole number of slots."""
    space, levels = plan_space(problem), plan_space(problem).held(untouched(problem).levels)
    actions, rounded, opening = list[int](), list[str](), levels.copy()
    for place, label, count in entries:
        if is_no_candidate(problem, label):
            raise InputError(f"{place}: {label} is not among the candidates: raise n_candidates, or leave it out")
        if not is_action(problem, label) and label in element_index(problem):
            bare, label = (
                label,
                problem.action_label(element_index(problem)[label] * problem.n_purchases // len(levels)),
            )
            if problem.n_purchases > len(levels):
                raise InputError(f"{place}: {bare} needs its type: write it as in {label}")
        try:
            element = problem.element_of(action := find_action(problem, label))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if isinstance(count, Money):
            prices = space.prices[element, levels[element] : space.tops[element] + 1 if space.nested else 2]
            money, count = count, int(np.count_nonzero(prices - prices[0] <= count * (1 + 1e-9))) - 1 if count else 0
            paid = float(prices[count] - prices[0])
            rounded += [f"{label} to {in_full(paid)}"] * (money - paid > 1e-6 * money)
        count = int(count) - int(opening[element] > 0 < count)  # A start is open already.
        if space.nested and int(levels[element]) + count > space.tops[element]:
            raise NoPlanError(
                f"{place}: its cap and a budget of {in_full(problem.budget)} allow "
                f"{space.tops[element]} of {label}, not {int(levels[element]) + count}: give fewer, or raise those"
            )
        if not space.nested and count > (levels[element] == 0):
            raise InputError(f"{place}: {problem.labels[element]} can have one type, once: remove the rest")
        levels[element] += count if space.nested else count * (action % problem.n_levels + 1)
        actions += [action] * count
    if space.price(levels) > space.budget:
        cost, budget = in_full(space.price(levels)), in_full(problem.budget)
        raise NoPlanError(f"{option} costs {cost}, and the budget is {budget}: give less, or raise the budget")
    if not space.allow(levels):
        raise InputError(f"{option} has more of one type than its budget allows: give fewer, or raise that budget")
    return actions, (f"{option}: spend is rounded down to the slots on offer: {', '.join(rounded)}",) * bool(rounded)
