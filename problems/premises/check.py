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
from .states import OutOfEffort, Survey, sampled_faults, unrepeatable

USUAL_EFFORT = 15_000  # Outcomes tried, or values of the objective.


def _sampled_faults(problem: Problem, effort: int) -> Iterator[Counterexample]:
    n, k, rng = len(problem.labels), problem.n_levels, Stream.CHECKS.rng(0)
    if isinstance(problem, BaseItemProblem):
        few = n * math.log(k + 1) + math.log(n) <= math.log(effort)
        return item_faults(problem, every_probe(n, k) if few else random_probes(n, k, rng, effort, ordered=True))
    if isinstance(problem, BaseFunctionProblem):
        return function_faults(problem, random_probes(n, k, rng, effort, ordered=False))
    return sampled_faults(problem.start(), rng, effort)


def _check_structure(problem: Problem) -> None:
    """Bounds and plans rest on a declared coverage, so it must give the gains that the outcomes do."""
    start, rng = problem.start(), Stream.CHECKS.rng(0)
    if not (isinstance(start, LatticeState) and isinstance(form := structure_of(problem), Coverage)):
        return
    if (len(form.arcs.starts) - 1, form.arcs.even.shape[1]) != problem.rules.costs.shape:
        raise InputError(f"structure() needs {problem.n_purchases} elements of {problem.n_levels} slots: correct it")
    for pair in filter(problem.feasible, rng.integers(problem.n_purchases, size=(10, 2)).tolist()):
        if len(outcomes := list(itertools.islice(start.outcomes(pair[0]), 100))) < 100:
            ends = [(chance, start.copy(), outcome) for chance, outcome in outcomes if chance]
            true = sum(chance * (end.commit(pair[0], seen) + block_gain(end, pair[1], 1)) for chance, end, seen in ends)
            if not math.isclose(stated := sum(plan_gains(start, pair)), true, rel_tol=1e-5):
                names = " and ".join(map(problem.action_label, pair))
                raise InputError(f"{names} earn {true:.6g}, but structure() says {stated:.6g}: make them agree")


def is_users(problem: Problem) -> bool:
    return isinstance(problem, BaseFunctionProblem) or not type(problem).__module__.startswith("submodgym.")


def spot_check(problem: Problem, effort: int = USUAL_EFFORT) -> Counterexample | None:
    """Try to disprove what a user's problem says of itself. The built-in ones are proven."""
    if not is_users(problem):
        return None
    problem = problem.with_constraints(())
    _check_structure(problem)
    doubt = problem.not_k_submodular if isinstance(problem, AssignmentProblem) else problem.broken_premise
    declared = doubt is None
    faults = unrepeatable(problem.start(), Stream.CHECKS.rng(0))
    return next(itertools.chain(faults, _sampled_faults(problem, effort) if declared else ()), None)


def check_premises(problem: Problem, max_states: int = 20_000) -> Counterexample | None:
    """Return a counterexample to something that the guarantees and bounds assume, or None if all of it holds.

    Every reachable state is visited, whatever the budget, since the proofs run two policies in a row. An instance too
    large for that is sampled, and refused if that finds nothing.
    """
    n, k = len(problem.labels), problem.n_levels
    may_be_long = n * math.log(k + 1) > math.log(max_states)
    if may_be_long and is_users(problem) and (fault := next(_sampled_faults(problem, USUAL_EFFORT), None)):
        return fault
    with contextlib.suppress(OutOfEffort):
        if not math.log(max_states) + 12 < log_states(problem) < math.inf:
            return next(_every_fault(problem, max_states), None)
    raise InputError(f"the check would pass max_states={max_states:,}: try a smaller instance")


def _every_fault(problem: Problem, max_states: int) -> Iterator[Counterexample]:
    yield from unrepeatable(problem.start(), Stream.CHECKS.rng(0))
    yield from Survey().explore(problem.start(), [], max_states)
    if isinstance(problem, BaseItemProblem):
        yield from _sampled_faults(problem, 20 * max_states)
