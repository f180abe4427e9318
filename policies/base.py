"""What a policy and its guarantees are."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..engine.jit import kernel
from ..engine.ledger import TIE
from ..errors import InputError
from ..problems.assignment import AssignmentProblem
from ..problems.constraints.combined import is_ordered
from ..problems.family_traits import is_per_type
from ..problems.problem import Problem
from ..problems.state import State, is_untouched

ADAPTIVE, NON_ADAPTIVE = "adaptive", "non-adaptive"
Actions = Iterator[int]


@dataclass(frozen=True)
class Guarantee:
    """The expected return is at least `ratio` of the optimum `against`. Where a premise fails, it is None."""

    ratio: float | None
    against: str
    applies: bool
    why: str
    source: str
    is_sampled: bool = False  # Whether it holds only up to a sampling error.


def claim(
    problem: Problem,
    ratio: float,
    against: str,
    source: str,
    broken: str | None,
    why: str = "",
    is_sampled: bool = False,
) -> Guarantee:
    if broken:
        return Guarantee(None, against, False, broken, source)
    sampled = "gains are sampled, so it holds up to their error" if problem.sampled else ""
    why = "; ".join(filter(None, [why, sampled])) or "its premises hold"
    return Guarantee(ratio, against, True, why, source, is_sampled or problem.sampled)


def voided(guarantees: list[Guarantee], why: str) -> list[Guarantee]:
    return [Guarantee(None, guarantee.against, False, why, guarantee.source) for guarantee in guarantees]


def beyond_papers(problem: Problem) -> list[str]:
    """The options of this instance that the papers' policies and proofs do not know.

    The papers on assignments count elements, so prices are among them.
    """
    names = [constraint.name for constraint in problem.constraints]
    if isinstance(problem, AssignmentProblem) and problem.priced:
        return ["costs", *names]
    return names


def cannot_obey(problem: Problem) -> str | None:
    """The objection of a policy that knows no constraint but the budget."""
    names = " or ".join(beyond_papers(problem))
    return f"it does not know of {names}: use density-greedy, replan or learned" if names else None


def _nothing(problem: Any, **options: Any) -> Any:
    return None


@dataclass(frozen=True)
class Policy:
    """`play(state, rng, *, option=default)` yields actions. The caller buys each before asking for the next."""

    play: Callable[..., Actions]
    family: str | None  # None for all.
    proof: str = "none"  # The guarantee in words.
    guarantees: Callable[..., list[Guarantee] | None] = _nothing  # (problem, **options)
    objection: Callable[..., str | None] = _nothing  # (problem, **options): why it cannot run.
    slow: Callable[[Any], bool | None] = _nothing  # Whether a default comparison leaves it out.
    soft: bool = False  # Needs a soft budget.
    merges_budgets: bool = False  # Ignores budgets per type.
    obeys: bool = False  # Keeps to any constraint beside the budget. The others refuse one.
    planned: bool = False  # Never looks at what is revealed.
    memoryless: bool = False  # Its next action depends on the state alone.


@kernel
def _highest(scores: Array, allowed: Array) -> int:
    top = 0.0
    for action in range(len(scores)):
        if allowed[action] and not scores[action] <= top:
            top = scores[action]
            if np.isnan(top):
                break
    for action in range(len(scores) if top > 0 else 0):
        if allowed[action] and scores[action] >= top / TIE:
            return action
    return -1


def highest(scores: Array, allowed: Array) -> int | None:
    """The first allowed action with the highest score, or None if no score is positive."""
    if len(scores) != len(allowed):
        raise InputError(f"there are {len(scores):,} gains for {len(allowed):,} purchases: give one for each")
    action = _highest(np.asarray(scores, float), np.asarray(allowed, bool))
    return None if action < 0 else action


def follow(state: State, name: Hashable, search: Callable[[], list[int]]) -> Actions:
    """Yield a plan that tosses no coin, less what is not linked. From the start it is found once per instance."""

    def counted() -> tuple[list[int], int]:
        before = state.evaluations
        plan = search()
        used, state.evaluations = state.evaluations - before, before
        return plan, used

    key = (name, is_per_type(state.problem))  # Its variant with one total shares the cache.
    plan, used = state.problem.cached(key, counted) if is_untouched(state) else counted()
    state.evaluations += used
    yield from (action for action in plan if not is_ordered(state.problem) or state.ledger.mask[action])
