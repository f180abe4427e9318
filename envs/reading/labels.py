"""From the labels that a user lists to elements and levels."""

import functools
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

MOST_DIGITS = 8  # Of the count in a word such as `TV:2`.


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
    """Tell whether `label` is a node of a cascade's graph that cannot be bought."""
    nodes = problem.nodes if isinstance(problem, CascadeProblem) else ()
    return label not in element_index(problem) and label in problem.cached("nodes", lambda: index_of(nodes))


def is_known(problem: Problem, label: str) -> bool:
    """Tell whether `label` names a purchase, an element or a node."""
    return is_action(problem, label) or label in element_index(problem) or is_no_candidate(problem, label)


def listed(problem: Problem, option: str, value: Any, file: DataFile) -> Counts:
    """Read labels with their counts: from a table or a dictionary, or from words such as `TV`, `TV:2` or `TV,Radio`."""
    if value is None:
        return Counts([])
    knows = functools.partial(is_known, problem)
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return read_counts(option, value, knows)
    words = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    entries: list[Entry] = []
    notes: tuple[str, ...] = ()
    for word in words:
        text = as_label(word)
        if knows(text):
            entries.append((option, text, 1))
        elif existing_file(word):
            from_file = read_counts(option, word, knows, file)
            entries += from_file.entries
            notes += from_file.notes
        else:
            entries += [_entry_of(problem, option, part.strip()) for part in text.split(",")]
    return Counts(entries, notes)


def _entry_of(problem: Problem, option: str, word: str) -> Entry:
    """Read `TV:2` as two of TV, unless the whole word is a purchase's label."""
    label, _, count = word.rpartition(":")
    is_count = count.isdecimal() and len(count) <= MOST_DIGITS
    if is_count and is_action(problem, label) and not is_action(problem, word):
        return option, label, int(count)
    return option, word, 1


def marked(problem: Problem, option: str, entries: list[Entry]) -> Array:
    """Return, by element, whether it is listed."""
    index = element_index(problem)
    mask = np.zeros(len(problem.labels), bool)
    for place, label, count in entries:
        if is_no_candidate(problem, label):
            continue
        if label not in index:
            raise InputError(f"{place}: {unknown('element', label, index)}")
        if count != 1:
            raise InputError(f"{place}: {option} takes labels alone. To cap {label}, give slots")
        mask[index[label]] = True
    return mask


def purchases_of(problem: Problem, option: str, entries: list[Entry]) -> tuple[list[int], tuple[str, ...]]:
    """Return the actions, in the order of the entries, and a note on any spend that is no whole number of slots."""
    space = plan_space(problem)
    levels = space.held(untouched(problem).levels)
    is_start = levels > 0
    actions: list[int] = []
    rounded: list[str] = []
    for place, written, amount in entries:
        label, action = _purchase_named(problem, place, written)
        element = problem.element_of(action)
        level = int(levels[element])
        if isinstance(amount, Money):
            count, paid = _slots_for(problem, element, level, amount)
            if amount - paid > 1e-6 * amount:
                rounded.append(f"{label} to {in_full(paid)}")
        else:
            count = int(amount)
        if is_start[element] and count > 0:
            count -= 1  # Its first slot is open already.

        if space.nested:
            _check_cap(problem, place, label, element, level + count)
            levels[element] += count
        else:
            if count > (1 if level == 0 else 0):
                raise InputError(f"{place}: {problem.labels[element]} can have one type, once: remove the rest")
            levels[element] += count * (action % problem.n_levels + 1)
        actions += [action] * count

    _check_budget(problem, option, levels)
    if not rounded:
        return actions, ()
    return actions, (f"{option}: spend is rounded down to the slots on offer: {', '.join(rounded)}",)


def _purchase_named(problem: Problem, place: str, label: str) -> tuple[str, int]:
    """Return a purchase's own label, and its action. An element that has only one purchase may stand for it."""
    if is_no_candidate(problem, label):
        raise InputError(f"{place}: {label} is not among the candidates: raise n_candidates, or leave it out")
    if not is_action(problem, label) and label in element_index(problem):
        actions_each = problem.n_purchases // len(problem.labels)
        first_purchase = problem.action_label(element_index(problem)[label] * actions_each)
        if actions_each > 1:
            raise InputError(f"{place}: {label} needs its type: write it as in {first_purchase}")
        label = first_purchase
    try:
        return label, find_action(problem, label)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _slots_for(problem: Problem, element: int, level: int, money: float) -> tuple[int, float]:
    """Return how many of an element's slots after `level` the money pays for, and what they cost."""
    space = plan_space(problem)
    top = space.tops[element] if space.nested else 1
    prices = space.prices[element, level : top + 1]
    added = prices - prices[0]
    count = int(np.count_nonzero(added <= money * (1 + 1e-9))) - 1 if money else 0
    return count, float(added[count])


def _check_cap(problem: Problem, place: str, label: str, element: int, wanted: int) -> None:
    most = plan_space(problem).tops[element]
    if wanted > most:
        raise NoPlanError(
            f"{place}: its cap and a budget of {in_full(problem.budget)} allow "
            f"{most} of {label}, not {wanted}: give fewer, or raise those"
        )


def _check_budget(problem: Problem, option: str, levels: Array) -> None:
    space = plan_space(problem)
    cost = space.price(levels)
    if cost > space.budget:
        raise NoPlanError(
            f"{option} costs {in_full(cost)}, and the budget is {in_full(problem.budget)}: "
            "give less, or raise the budget"
        )
    if not space.allow(levels):
        raise InputError(f"{option} has more of one type than its budget allows: give fewer, or raise that budget")
