"""Test what guarantees and bounds assume of a problem: in full on a small instance, and by samples on any."""

import contextlib
import itertools
import math
from collections.abc import Iterator

from ...engine.streams import Stream
from ...errors import InputError
from ..assignment import AssignmentProblem
from ..counterexample import Counterexample
from ..derived import log_states, structure_of
from ..function import BaseFunctionProblem
from ..items import BaseItemProblem
from ..lattice import LatticeState
from ..plan import plan_gains
from ..problem import Problem
from ..simulation import block_gain
from ..structures.coverage import Coverage
from .objectives import every_probe, function_faults, item_faults, random_probes
from .states import OutOfEffortError, Survey, sampled_faults, unrepeatable

USUAL_EFFORT = 15_000  # How many outcomes, or values of the objective, a sampled check tries.
N_PAIRS = 10  # How many random pairs of purchases a declared coverage is tried on.
MOST_OUTCOMES = 100  # A pair is skipped if its first purchase has this many outcomes.
LOG_MARGIN = 12  # `log_states` is rough, so a full check is tried unless it passes the limit's logarithm by this.


def _sampled_faults(problem: Problem, effort: int) -> Iterator[Counterexample]:
    """Return the counterexamples that the check which suits this problem finds within `effort`."""
    n_elements = len(problem.labels)
    n_levels = problem.n_levels
    rng = Stream.CHECKS.rng(0)
    if isinstance(problem, BaseItemProblem):
        log_probes = n_elements * math.log(n_levels + 1) + math.log(n_elements)
        if log_probes <= math.log(effort):
            return item_faults(problem, every_probe(n_elements, n_levels))
        return item_faults(problem, random_probes(n_elements, n_levels, rng, effort, ordered=True))
    if isinstance(problem, BaseFunctionProblem):
        return function_faults(problem, random_probes(n_elements, n_levels, rng, effort, ordered=False))
    return sampled_faults(problem.start(), rng, effort)


def check_structure(problem: Problem, every_pair: bool = False) -> None:
    """Raise InputError unless a user's coverage gives the gains that the outcomes do. Plans and bounds rest on it."""
    if not is_users(problem):
        return
    problem = problem.with_constraints(())
    if not isinstance(structure_of(problem), Coverage):
        return
    start = problem.start()
    if not isinstance(start, LatticeState):
        return
    if every_pair:
        pairs = list(itertools.product(range(problem.n_purchases), repeat=2))
    else:
        pairs = Stream.CHECKS.rng(0).integers(problem.n_purchases, size=(N_PAIRS, 2)).tolist()
    for first, second in pairs:
        if problem.feasible([first, second]):
            _check_purchases(start, [first, second])
        elif problem.feasible([first]):
            _check_purchases(start, [first])


def _check_purchases(start: LatticeState, purchases: list[int]) -> None:
    """Raise InputError unless one or two purchases earn what the declared coverage says."""
    first, *later = purchases
    outcomes = list(itertools.islice(start.outcomes(first), MOST_OUTCOMES))
    if len(outcomes) == MOST_OUTCOMES:
        return
    true = 0.0
    for chance, outcome in outcomes:
        if chance:
            after = start.copy()
            reward = after.commit(first, outcome)
            later_gain = block_gain(after, later[0], 1) if later else 0.0
            true += chance * (reward + later_gain)
    stated = sum(plan_gains(start, purchases))
    if not math.isclose(stated, true, rel_tol=1e-5):
        names = " and ".join(map(start.problem.action_label, purchases))
        raise InputError(f"buying {names} earns {true:.6g}, but structure() says {stated:.6g}: make them agree")


def is_users(problem: Problem) -> bool:
    """Tell whether the objective is a user's own code."""
    return isinstance(problem, BaseFunctionProblem) or not type(problem).__module__.startswith("submodgym.")


def spot_check(problem: Problem, effort: int = USUAL_EFFORT) -> Counterexample | None:
    """Try to disprove what a user's problem says of itself. The built-in ones are proven."""
    if not is_users(problem):
        return None
    problem = problem.with_constraints(())
    check_structure(problem)
    doubt = problem.not_k_submodular if isinstance(problem, AssignmentProblem) else problem.broken_premise
    faults = unrepeatable(problem.start(), Stream.CHECKS.rng(0))
    if doubt is None:  # The other premises matter only where the problem claims them.
        faults = itertools.chain(faults, _sampled_faults(problem, effort))
    return next(faults, None)


def check_premises(problem: Problem, max_states: int = 20_000) -> Counterexample | None:
    """Check everything that the guarantees and bounds assume of a problem.

    Every reachable state is visited, whatever the budget, since the proofs run two policies in a row. An instance too
    large for that is sampled, and refused if that finds nothing.

    Parameters
    ----------
    problem : Problem
        A small instance.
    max_states : int
        The most states to visit.

    Returns
    -------
    Counterexample or None
        The first fault that was found, or None if every premise holds.

    Raises
    ------
    InputError
        If the check would pass `max_states` and has found no fault, or if `structure()` does not fit the problem.

    Examples
    --------
    >>> import submodgym
    >>> problem = submodgym.FunctionProblem(lambda x: x.sum() ** 2, n_elements=2, n_types=1, budget=2)
    >>> submodgym.check_premises(problem).premise
    'adaptive submodular'
    """
    check_structure(problem)
    may_be_long = len(problem.labels) * math.log(problem.n_levels + 1) > math.log(max_states)
    if may_be_long and is_users(problem):
        fault = next(_sampled_faults(problem, USUAL_EFFORT), None)
        if fault is not None:
            return fault
    # An infinite estimate only means that the size is unknown.
    is_hopeless = math.log(max_states) + LOG_MARGIN < log_states(problem) < math.inf
    if not is_hopeless:
        with contextlib.suppress(OutOfEffortError):
            return next(_every_fault(problem, max_states), None)
    raise InputError(f"the check would pass max_states={max_states:,}: try a smaller instance")


def _every_fault(problem: Problem, max_states: int) -> Iterator[Counterexample]:
    """Yield the counterexamples of a full check, or raise OutOfEffortError past `max_states`."""
    yield from unrepeatable(problem.start(), Stream.CHECKS.rng(0))
    yield from Survey().explore(problem.start(), [], max_states)
    check_structure(problem, every_pair=True)
    if isinstance(problem, BaseItemProblem):
        yield from _sampled_faults(problem, 20 * max_states)
