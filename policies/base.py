"""The records that describe a policy and its guarantees, and the helpers that policies share."""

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

ADAPTIVE = "adaptive"  # A guarantee against the best policy, which sees each outcome before it buys again.
NON_ADAPTIVE = "non-adaptive"  # A guarantee against the best plan that is fixed in advance.
Actions = Iterator[int]


@dataclass(frozen=True)
class Guarantee:
    """A proven promise: an agent's expected return is at least `ratio` times an optimum.

    Parameters
    ----------
    ratio : float or None
        The share of the optimum that is promised. It is None where a premise of the proof fails.
    against : str
        Which optimum is meant: "adaptive" for the best policy, or "non-adaptive" for the best plan fixed in advance.
    applies : bool
        Whether the proof's premises hold on this instance.
    why : str
        The premise that fails, or a remark on the promise.
    source : str
        Whose proof it is.
    is_sampled : bool, default False
        Whether the promise holds only up to a sampling error.

    Examples
    --------
    >>> from submodgym import Guarantee
    >>> half = Guarantee(0.5, "adaptive", applies=True, why="its premises hold", source="Golovin and Krause")
    >>> half.ratio, half.against
    (0.5, 'adaptive')
    """

    ratio: float | None
    against: str
    applies: bool
    why: str
    source: str
    is_sampled: bool = False


def claim(
    problem: Problem,
    ratio: float,
    against: str,
    source: str,
    broken: str | None,
    why: str = "",
    is_sampled: bool = False,
) -> Guarantee:
    """Return the guarantee of `ratio` on this instance. It is void if `broken` names a premise that fails."""
    if broken:
        return Guarantee(None, against, False, broken, source)
    remarks = [why] if why else []
    if problem.sampled:
        remarks.append("gains are sampled, so it holds up to their error")
    why = "; ".join(remarks) or "its premises hold"
    return Guarantee(ratio, against, True, why, source, is_sampled or problem.sampled)


def voided(guarantees: list[Guarantee], why: str) -> list[Guarantee]:
    """Return these guarantees as ones that do not apply, for the reason `why`."""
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


def _nothing(problem: Problem, **options: object) -> None:
    """Stand in where a policy has no guarantee, has no objection, or is never slow."""


@dataclass(frozen=True)
class Policy:
    """A row of the catalogue: a policy, with what is known about it.

    `play(state, rng, *, option=default)` yields actions. The caller buys each before asking for the next. The functions
    are given only states and problems of the policy's `family`.
    """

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
    ranking: Callable[..., Array] | None = None  # (state, **options): the scores, if it always buys the highest.


@kernel
def _highest(scores: Array, allowed: Array) -> int:
    """Do the work of `highest`, with -1 for None. Scores within the factor `TIE` count as equal."""
    top = 0.0
    for action in range(len(scores)):
        if allowed[action] and not scores[action] <= top:
            top = scores[action]
            if np.isnan(top):
                break
    if not top > 0:
        return -1
    for action in range(len(scores)):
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
    """Yield the plan that `search` finds, skipping a purchase that links or travel bar when its turn comes.

    The search must not be random: from the start it runs once per instance, and is cached under `name`. Every episode
    is charged its evaluations all the same.
    """

    def counted_search() -> tuple[list[int], int]:
        before = state.evaluations
        plan = search()
        n_evaluations = state.evaluations - before
        state.evaluations = before
        return plan, n_evaluations

    if is_untouched(state):
        key = (name, is_per_type(state.problem))  # The problem's variant with one total budget shares the cache.
        plan, n_evaluations = state.problem.cached(key, counted_search)
    else:
        plan, n_evaluations = counted_search()
    state.evaluations += n_evaluations
    for action in plan:
        if not is_ordered(state.problem) or state.ledger.mask[action]:
            yield action
