"""Upper bounds on the best possible value: those that are sure, and those that are means over worlds."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...engine.streams import derive
from ...policies.continuous import continuous_greedy, sampled_extension
from ...policies.lattice import sensitive_greedy
from ...problems.assignment.base import AssignmentProblem, AssignmentState
from ...problems.base import Problem, World
from ...problems.cascades import CascadeProblem
from ...problems.items.base import ItemProblem
from ...problems.lattice.base import LatticeProblem, LatticeState
from .hindsight import hindsight

EXACT, HINDSIGHT, ONLINE, CONTINUOUS = "dynamic programming", "hindsight", "online", "continuous greedy"
ONLINE_STAGES = (0.25, 0.5, 1.0)  # Shares of the budget spent.
Choice = tuple[str, float]  # A sampled bound's method and stage.
POOLED = (ONLINE, 0.0)  # Before any purchase, only a cascade's estimates are random.
HEADROOM = 1.1  # An online bound on estimates is cut off at this many times the ceiling.


class Draw(NamedTuple):
    value: float  # Its mean over worlds is a bound.
    shortfall: float  # From this world's ceiling.
    ceiling: float  # The ceiling's mean over worlds.


def top_gains(problem: AssignmentProblem) -> float:
    """f(x) plus the best feasible sum of single gains, at its least along a greedy path."""
    state = problem.start()
    assert isinstance(state, AssignmentState)
    plan, bound, steps = state.scoring_plan(), math.inf, int(problem.budget) * problem.extends_to_pairs
    for step in range(steps + 1):
        gains = plan.all_gains()
        bound = min(bound, state.value + plan.value + problem.best_feasible(gains)[0])
        if step == steps or step * problem.size > 5e8:
            break
        element, kind = np.unravel_index(np.argmax(np.where(plan.levels[:, None], -1, gains)), gains.shape)
        plan.set_level(int(element), int(kind) + 1)
    return bound


def _relaxed(problem: ItemProblem) -> Any:
    def run() -> Any:
        return continuous_greedy(problem, 1.0, 1 / 40, samples=8, maximise=lambda w: problem.best_fractions(w)[1])

    return problem.remember("bounding continuous greedy", run)


def sure_soft_bounds(problem: Problem) -> dict[str, float]:
    """The bounds that involve no sampling, and also cover an agent that keeps to the budget on average."""
    bounds = dict([ceiling]) if (ceiling := problem.ceiling()) else {}
    if not problem.hindsight_varies() and math.isfinite(value := hindsight(problem.with_mode(False), 0)):
        bounds[HINDSIGHT] = value
    return bounds


def sure_bounds(problem: Problem) -> dict[str, float]:
    """The bounds that involve no sampling."""
    problem = problem.with_mode(False)
    bounds = sure_soft_bounds(problem)
    if isinstance(problem, LatticeProblem) and problem.has_online_bound and not problem.sampled:
        bounds[ONLINE] = online(problem, 0, (0.0,))[0]
    if isinstance(problem, ItemProblem) and problem.broken_premise is None:
        if (concave := problem.concave_bound()) is not None:
            bounds["concave"] = concave
        closed = problem.extension(np.zeros(problem.n_purchases)) is not None
        bounds[CONTINUOUS] = _relaxed(problem).bound if closed else problem.best_fractions(problem.first_gains())[0]
    if isinstance(problem, AssignmentProblem) and not problem.informative and problem.not_k_submodular is None:
        bounds["top gains"] = top_gains(problem)
    return bounds


def online(problem: LatticeProblem, key: int, stages: tuple[float, ...]) -> list[float]:
    """At each stage of one greedy episode: f so far, plus the best blocks that the whole budget could add."""
    state, world, values = problem.start(), World(key), []
    assert isinstance(state, LatticeState)
    actions = sensitive_greedy(state, np.random.default_rng(0), denominator="incremental")
    for stage in stages:
        while state.spent < stage * problem.budget and (action := next(actions, None)) is not None:
            state.play(action, world)
        # Estimates that steered the episode would flatter it.
        gains = (state.with_fresh_estimates(derive(key, -1)) if problem.sampled else state).optimistic_gains()
        values.append(state.value + problem.best_feasible(gains)[0])
    return values


def pool_step(problem: Problem) -> float:
    """The most that one sample of a cascade's pool adds to a feasible sum of gains."""
    if not isinstance(problem, CascadeProblem):
        return math.inf
    return (problem.with_mode(False).max_steps + 1) * len(problem.nodes) / problem.n_samples()


def _kept_by_cut_off(problem: Problem) -> float:
    """The least share of an online bound's mean that is left once its estimates are cut off.

    A sum with mean m has a variance of at most m times `pool_step`, and passes c by variance / (4 (c - m)) on average.
    """
    return 1 - pool_step(problem) / (4 * (HEADROOM - 1) * _ceiling(problem))


def _ceiling(problem: Problem) -> float:
    return (problem.ceiling() or ("", math.inf))[1]


def _online_stages(problem: Problem) -> tuple[float, ...]:
    if not (isinstance(problem, LatticeProblem) and problem.has_online_bound and problem.hindsight_varies()):
        return ()
    if not problem.sampled:
        return ONLINE_STAGES
    return (POOLED[1], *ONLINE_STAGES) if _kept_by_cut_off(problem) > 0.5 else ()


def sampled_bounds(problem: Problem, key: int, only: Choice | None = None) -> dict[Choice, float]:
    """One draw of each bound that is a mean over worlds. Without a ceiling, no number of draws could vouch for one."""
    problem, draws = problem.with_mode(False), dict[Choice, float]()
    if problem.ceiling() is None:
        return draws
    if problem.hindsight_varies() and (only is None or only[0] == HINDSIGHT):
        draws[HINDSIGHT, 0.0] = hindsight(problem, key)
    stages = tuple(stage for stage in _online_stages(problem) if only in (None, (ONLINE, stage)))
    if stages and isinstance(problem, LatticeProblem):
        draws |= {(ONLINE, stage): value for stage, value in zip(stages, online(problem, key, stages), strict=True)}
    if isinstance(problem, ItemProblem) and problem.broken_premise is None and not _relaxed(problem).exact:
        value, _, weights = sampled_extension(problem, _relaxed(problem).best_y, np.random.default_rng(key), 8)
        draws[CONTINUOUS, 0.0] = value + problem.best_fractions(weights)[0]
    return draws


def draw(problem: Problem, key: int, choice: Choice, capped: bool = True) -> Draw:
    """One draw of a sampled bound, beside its ceiling."""
    value = sampled_bounds(problem, key, choice).get(choice, math.inf)
    here = mean = _ceiling(problem)
    if not (capped and math.isfinite(value)):
        return Draw(value, 0.0, math.inf)
    if choice[0] == HINDSIGHT:
        here = problem.ceiling_in(key)
    elif isinstance(problem, ItemProblem):  # No weight passes the item's first gain.
        here = mean = mean + problem.best_fractions(problem.first_gains())[0]
    elif problem.sampled:
        kept = _kept_by_cut_off(problem)
        value, here, mean = value / kept, HEADROOM * here / kept, HEADROOM * mean / kept
    return Draw(min(value, here), max(here - value, 0.0), mean)


def one_purchase(problem: Problem) -> float:
    """What the best single purchase earns, which the optimum cannot fall short of."""
    start = problem.untouched()
    return start.value + float(np.max(problem.first_gains(), where=start.affordable(), initial=0))
