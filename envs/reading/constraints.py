"""From the options that every environment has to its constraints."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, unknown
from ...files import DataFile
from ...files.aliases import LabelsLike
from ...files.assumptions import unpriced
from ...files.counts import read_labels
from ...problems.constraints.base import Constraint
from ...problems.constraints.choices import Exclude, Start
from ...problems.constraints.combined import constrained
from ...problems.derived import structure_of
from ...problems.problem import Problem
from ...problems.structures.cut import Cut
from .labels import element_index, is_known, listed, marked
from .limit_rows import with_groups, with_limits
from .movement import with_links, with_travel

CONSTRAINTS = ("limits", "groups", "exclude", "only", "start", "links", "travel", "constraints")
_NEED_A_START = ("links", "travel")


def constrain(problem: Problem, given: dict[str, Any], costs: Any, file: DataFile) -> Problem:
    """Return the problem under the constraints that a user's options ask for.

    Parameters
    ----------
    problem : Problem
        The instance, as its builder gave it.
    given : dict
        Those of `CONSTRAINTS` that are not None.
    costs
        The instance's option of that name, whose columns a limit may measure.
    file : DataFile
        It holds the options that say how to read a file.
    """
    notes = list(problem.notes)  # Each step adds what to tell the user of its reading.
    starts = _read_starts(problem, given, file, notes)
    open_elements = [element for element in starts.values() if element < len(problem.labels)]
    is_start = np.isin(np.arange(len(problem.labels)), open_elements)
    if "start" in given:
        problem = constrained(problem.with_free(open_elements), Start(open_elements))
    if "exclude" in given:
        excluded = _read_elements(problem, "exclude", given["exclude"], file, notes)
        problem = without(problem, excluded, is_start)
    if "only" in given:
        shortlist = _read_elements(problem, "only", given["only"], file, notes)
        problem = without(problem, ~shortlist, is_start, "only")
        _check_priced(problem, shortlist)
    if "groups" in given:
        problem = with_groups(problem, given["groups"], notes)
    if "limits" in given:
        problem = with_limits(problem, given["limits"], costs, is_start, notes)
    if "links" in given:
        problem = with_links(problem, given["links"], starts, notes)
    if "travel" in given:
        problem = with_travel(problem, given["travel"], starts, notes)
    if "constraints" in given:
        problem = constrained(problem, *_own(given["constraints"]))
    return problem.with_notes(notes)


def _read_starts(problem: Problem, given: dict[str, Any], file: DataFile, notes: list[str]) -> dict[str, int]:
    """Return each start's element by its label. One that is no element, such as a depot, gets the number of them."""
    moving = [option for option in _NEED_A_START if option in given]
    if "start" not in given:
        if moving:
            raise InputError(f"{moving[0]} needs somewhere to begin: give start")
        return {}
    names, read_notes = read_labels("start", given["start"], lambda label: is_known(problem, label), file)
    notes += read_notes
    index = element_index(problem)
    outside = [name for name in names if name not in index]
    if outside and not moving:
        raise unknown("start", outside[0], index)
    return {name: index.get(name, len(problem.labels)) for name in names}


def _read_elements(problem: Problem, option: str, value: LabelsLike, file: DataFile, notes: list[str]) -> Array:
    """Mark the elements that an option lists."""
    entries, read_notes = listed(problem, option, value, file)
    notes += read_notes
    return marked(problem, option, entries)


def _check_priced(problem: Problem, shortlist: Array) -> None:
    """Refuse an element on the shortlist that has no price. Only the others may go without."""
    index = element_index(problem)
    for label in sorted(unpriced() or ()):
        if label in index and shortlist[index[label]]:
            raise InputError(f"{label} is on the shortlist, but has no price or cap: give it one")


def _own(given: object) -> list[Constraint]:
    """Return the user's own constraints, from one or a list of them."""
    constraints: list[Any] = list(given) if isinstance(given, (list, tuple)) else [given]
    for constraint in constraints:
        if not isinstance(constraint, Constraint):
            raise InputError(
                f"constraints holds {constraint!r}: give a list of instances of submodgym.Constraint, in Python"
            )
    return constraints


def without(problem: Problem, excluded: Array, spared: Array, option: str = "exclude") -> Problem:
    """Return the problem in which the `excluded` elements cannot be bought, beyond the levels `spared` by element."""
    if not excluded.any():
        return problem
    if isinstance(structure_of(problem), Cut):
        raise InputError(f"a cut gives every node a type: take the node out of the graph, and leave {option} out")
    actions_each = problem.n_purchases // len(excluded)
    return constrained(problem, Exclude(excluded, actions_each, spared))
