"""What follows from a problem's data, and is needed by more than one solver."""

from __future__ import annotations

from functools import singledispatch
from typing import TYPE_CHECKING

from ..errors import InputError
from .family_traits import is_monotone, is_soft
from .structures.base import Structure

if TYPE_CHECKING:
    from .problem import Problem
    from .state import State


def structure_of(problem: Problem) -> Structure:
    """Return the problem's structure, built once, or a record that says nothing if it states none."""
    return problem.cached("structure", lambda: _declared_structure(problem))


def _declared_structure(problem: Problem) -> Structure:
    """Ask the problem for its structure. A user's is fitted to it here, since the kernels check no bounds."""
    structure: object = problem.structure()
    if structure is None:
        return Structure()
    if not isinstance(structure, Structure):
        fault = f"{type(problem).__name__}.structure() gives a {type(structure).__name__}"
        raise InputError(f"{fault}: return a submodgym.Coverage, or None")
    is_built_in = str(problem.structure.__module__).startswith("submodgym.")
    return structure if is_built_in else structure.fitted_to(problem)


def untouched(problem: Problem) -> State:
    """Return the state before any purchase. All callers share it, so none may play it."""
    return problem.cached("start", problem.start)


def count_steps(problem: Problem) -> int:
    """Return the number of purchases in the longest legal episode."""
    return problem.cached(("steps", is_soft(problem)), lambda: problem.family.count_steps(problem))


def max_steps(problem: Problem) -> int:
    """Return the number of steps in the longest episode, which is 1 where nothing can be bought."""
    return max(1, count_steps(problem))


@singledispatch
def log_states(problem: Problem) -> float:
    """Estimate the natural logarithm of the work of finding the exact optimum.

    A family counts what can be bought. An application whose outcomes add to that registers its own estimate.
    """
    return problem.family.log_states(problem)


@singledispatch
def is_deterministic(problem: Problem) -> bool:
    """Tell whether every purchase is known to have one outcome."""
    return False


def rewards_adapting(problem: Problem) -> bool:
    """Tell whether a policy may be better than the best plan."""
    # An item's level sets its cost, so seeing it helps even where it changes no gain.
    outcomes_matter = problem.informative or problem.family.name == "items"
    return outcomes_matter and not is_deterministic(problem)


def on_rr_sets(problem: Problem) -> bool:
    """Tell whether a plan's value is known only on a cascade's reverse-reachable sets."""
    if not problem.sampled:
        return False
    structure = structure_of(problem)
    return type(structure) is not Structure and structure.varies


def has_submodular_plans(problem: Problem) -> bool:
    """Tell whether a plan's value is monotone and submodular, as any coverage's is, even where no policy's is."""
    return problem.broken_premise is None or (is_monotone(problem) and structure_of(problem).has_submodular_plans)


@singledispatch
def without_feedback(problem: Problem) -> Problem | None:
    """Return a twin that reveals nothing, and in which every plan has the same expected value.

    The twin's optimum is then that of the best plan. It is None unless an application registers a function.
    """
    return None
