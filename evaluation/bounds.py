"""The best possible value: exact where the instance is small, and else the least of the bounds that apply."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..policies.continuous import continuous_greedy, sampled_extension
from ..policies.lattice import sensitive_greedy
from ..policies.optimal import exact_optimum
from ..problems.assignment.base import AssignmentProblem, AssignmentState
from ..problems.base import Problem, World
from ..problems.items.base import ItemProblem
from ..problems.lattice.base import LatticeProblem, LatticeState
from ..problems.ledger import Array
from ..problems.luck import Stream, derive
from .episodes import Job
from .hindsight import hindsight
from .statistics import Estimate, estimate
from .workers import Workers

EXACT, HINDSIGHT, ONLINE, CONTINUOUS = "dynamic programming", "hindsight", "online", "continuous greedy"
ONLINE_STAGES = (0.0, 0.25, 0.5, 1.0)  # Shares of the budget spent.
PILOT, FINAL = 0, 1


@dataclass(frozen=True)
class Bound:
    method: str
    value: Estimate
    exact: bool

    def to_dict(self) -> dict[str, Any]:
        kind = "exact" if self.exact else "upper-bound"
        return {"kind": kind, "value": self.value.mean, "method": self.method, "ci95": list(self.value[1:])}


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


def sure_bounds(problem: Problem) -> dict[str, float]:
    """The bounds that involve no sampling."""
    bounds = dict([ceiling]) if (ceiling := problem.ceiling()) else {}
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


def sampled_bounds(problem: Problem, key: int, only: tuple[str, float] | None = None) -> dict[tuple[str, float], float]:
    """One draw of each bound that is an expectation, by method and stage."""
    problem, draws = problem.with_mode(False), {}
    if only is None or only[0] == HINDSIGHT:
        draws[HINDSIGHT, 0.0] = hindsight(problem, key)
    if isinstance(problem, LatticeProblem) and problem.has_online_bound and (only is None or only[0] == ONLINE):
        stages = ONLINE_STAGES if only is None else (only[1],)
        draws |= {(ONLINE, stage): value for stage, value in zip(stages, online(problem, key, stages), strict=True)}
    if isinstance(problem, ItemProblem) and problem.broken_premise is None and not _relaxed(problem).exact:
        value, _, weights = sampled_extension(problem, _relaxed(problem).best_y, np.random.default_rng(key), 8)
        draws[CONTINUOUS, 0.0] = value + problem.best_fractions(weights)[0]
    return draws


def _draws(job: Job, phase: int, index: int, only: tuple[str, float] | None) -> dict[tuple[str, float], float]:
    return sampled_bounds(job.recipe.fixed, Stream.BOUNDS.key(job.seed, phase, index), only)


def _sure(job: Job) -> dict[str, float]:
    exact = exact_optimum(job.recipe.fixed)
    return sure_bounds(job.recipe.fixed) if exact is None else {EXACT: exact}


def _instance_bounds(job: Job, episode: int) -> tuple[bool, float, float]:
    """Whether it is exact, a value whose mean is at least this instance's optimum, and one for soft budgets."""
    problem = job.problem(episode)
    pilot, final = (Stream.BOUNDS.key(job.seed, phase, episode) for phase in (PILOT, FINAL))
    soft = hindsight(problem, final) if any(agent.soft for agent in job.agents) else math.inf
    if (exact := exact_optimum(problem)) is not None:
        return True, exact, soft
    sure, trial = min(sure_bounds(problem).values(), default=math.inf), sampled_bounds(problem, pilot)
    chosen = min(trial, key=trial.__getitem__)
    return False, sure if sure <= trial[chosen] else sampled_bounds(problem, final, chosen)[chosen], soft


def _bound(method: str, sample: Array | list[float], problem: Problem) -> Bound | None:
    if not np.isfinite(sample).all():
        return None
    error = 0.0 if method == HINDSIGHT else problem.reward_error(float(np.mean(sample)))
    return Bound(method, estimate(sample, error), method == EXACT and error == 0)


def best_possible(job: Job, episodes: int, workers: Workers) -> tuple[Bound | None, Bound | None]:
    """The optimum or its least bound, and the hindsight bound that covers the provable soft agents."""
    problem = job.recipe.fixed
    if job.recipe.resample:
        exact, hard, soft = np.array(list(workers.map(_instance_bounds, job, [(i,) for i in range(episodes)]))).T
        return _bound(EXACT if exact.all() else "least bound of each instance", hard, problem), _bound(
            HINDSIGHT, soft, problem
        )

    # A draw of a sampled problem's online bound builds a whole pool of estimates.
    count = int(np.clip(min(episodes, 2e7 / problem.size), 4 if problem.size > 5e6 else 8, 200))
    counts = {HINDSIGHT: count, ONLINE: min(count, 24) if problem.sampled else count, CONTINUOUS: count}

    def final(choice: tuple[str, float]) -> Bound | None:
        tasks = [(FINAL, index, choice) for index in range(counts[choice[0]])]
        return _bound(choice[0], [draw[choice] for draw in workers.map(_draws, job, tasks)], problem)

    options = [_bound(method, [value], problem) for method, value in _sure(job).items()]
    soft_bound = final((HINDSIGHT, 0.0)) if any(agent.soft for agent in job.agents) else None
    if not any(option and option.method == EXACT for option in options):
        pilots = list(workers.map(_draws, job, [(PILOT, index, None) for index in range(min(8, count // 4))]))
        means = {choice: np.mean([pilot[choice] for pilot in pilots]) for choice in pilots[0]}
        chosen = min(means, key=means.__getitem__)
        if math.isfinite(means[chosen]):
            options.append(soft_bound if soft_bound and chosen[0] == HINDSIGHT else final(chosen))
    return min(filter(None, options), key=lambda bound: bound.value.high, default=None), soft_bound
