"""The best possible value: exact where the instance is small, and else the least of the bounds that apply."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.streams import Stream
from ..policies.exact import solver_of
from ..problems.counterexample import REPEATABLE, Counterexample
from ..problems.derived import is_deterministic, structure_of, untouched
from ..problems.family_traits import with_budget_mode
from ..problems.premises.check import USUAL_EFFORT, spot_check
from ..problems.problem import Problem
from ..problems.structures.coverage import Coverage
from ..problems.world import World
from . import bounds
from .bounds import EXACT, EXACT_METHODS, HINDSIGHT, POOLED, Choice
from .bounds.base import Draw, least_value_of, trivial_bound_of
from .bounds.online import rr_set_step
from .episodes import Job
from .result_records import BOUND_KIND, EXACT_KIND, Optimum
from .statistics import RISK, counted_limits, estimate, lower_limit, reward_error
from .workers import Workers

PILOT, FINAL, POOLS = 0, 1, 2
EPISODES_PER_POOL = 12


@dataclass(frozen=True)
class Bound:
    method: str
    value: float  # An estimate, where the bound is a mean over worlds.
    margin: float  # Half the width of the estimate's approximate interval.
    limit: float  # The optimum is no more than this, except with probability `RISK`.
    limit_method: str
    exact: bool = False
    settled: bool = True  # Whether more worlds would leave it as it is.
    by_episode: Array | None = None  # Where each episode has its own instance.

    def record(self) -> Optimum:
        return Optimum(
            kind=EXACT_KIND if self.exact else BOUND_KIND,
            value=self.value,
            method=self.method,
            ci95=[self.value - self.margin, self.limit],
            limit_method=self.limit_method,
        )


class Reference(NamedTuple):
    """What agents are judged against."""

    hard: Bound | None = None
    soft: Bound | None = None  # It covers the agents that keep to the budget on average.
    floor: float | None = None  # No episode ends below it.
    certain: bool = False  # Whether the instance leaves nothing to chance.
    fault: Counterexample | None = None  # To what the problem declares of itself.
    plan: Bound | None = None  # On the best plan that is fixed in advance.


class _Survey(NamedTuple):
    """What can be said of an instance without drawing a world."""

    sure: dict[str, float]
    floor: float | None
    certain: bool
    fault: Counterexample | None
    follows_model: bool = True

    @property
    def open(self) -> bool:
        """Whether sampled bounds are sound, and may be needed."""
        return self.follows_model and self.fault is None and EXACT_METHODS.isdisjoint(self.sure)


def _on_records(problem: Problem, world: World) -> dict[str, float]:
    """The bounds on an episode of real outcomes, by name. The others rest on the model's probabilities."""
    ceilings = [problem.trivial_bound(), world.ceiling(untouched(problem))]
    return dict(ceiling for ceiling in ceilings if ceiling is not None)


def _survey(problem: Problem, effort: int, job: Job, episode: int = 0) -> _Survey:
    fault = spot_check(problem, effort)
    if fault is not None and fault.premise == REPEATABLE:
        return _Survey({}, None, False, fault)
    floor = least_value_of(problem) if fault is None else None
    if not job.instances.follows_model:
        sure = {} if fault else _on_records(problem, job.world(episode))
        return _Survey(sure, floor, False, fault, follows_model=False)
    if not job.solves or (solver := solver_of(problem)) is None:
        sure = {} if fault else bounds.deterministic_bounds(problem, costly=job.tighten)
        return _Survey(sure, floor, is_deterministic(problem), fault)
    start = with_budget_mode(problem, soft=False).start()
    if floor is None:
        floor = min(0.0, start.value - solver.most_loss(start))
    return _Survey({EXACT: start.value + solver.value(start)}, floor, not solver.met_chance, fault)


def _upper_limit(draws: list[Draw], risk: float) -> float:
    """The betting limit, taken from the ceiling down."""
    _, shortfalls, ceilings = np.array(draws).T
    return float(ceilings.mean()) - lower_limit(shortfalls, risk)


def _least_below(values: dict[Choice, float], sure: float) -> Choice | None:
    lower = [choice for choice, value in values.items() if value < sure]
    return min(lower, key=values.__getitem__, default=None)


def _pilot(job: Job, index: int) -> dict[Choice, float]:
    return bounds.sampled_bounds(job.instances.fixed, Stream.BOUNDS.key(job.seed, PILOT, index), costly=job.tighten)


def _draws(job: Job, phase: int, choice: Choice, first: int, last: int) -> list[Draw]:
    keys = (Stream.BOUNDS.key(job.seed, phase, index) for index in range(first, last))
    return [bounds.draw(job.instances.fixed, key, choice, cut_off=phase != POOLS) for key in keys]


class OneInstance:
    """A sampled bound is chosen on pilot worlds, and then drawn in as many others as there are episodes.

    `looks` is how many times `after` may be asked. Only the betting limit holds at all of them at once.
    """

    def __init__(self, job: Job, episodes: int, workers: Workers, looks: int) -> None:
        self.job, self.workers, self.looks, self.problem = job, workers, looks, job.instances.fixed
        self.survey = _survey(self.problem, min(USUAL_EFFORT, 500 * episodes), job)
        self.drawn: dict[tuple[int, Choice], list[Draw]] = {}
        self.chosen, self.has_pools, self.pilot_means = None, False, dict[Choice, float]()
        if self.survey.open:
            affordable = min(max(episodes, 8), 2e7 / self.problem.size)
            count = int(np.clip(affordable // 4, 1, 8))
            pilots = list(workers.map(_pilot, job, [(index,) for index in range(count)]))
            means = {choice: float(np.mean([pilot[choice] for pilot in pilots])) for choice in pilots[0]}
            self.has_pools = means.pop(POOLED, None) is not None
            least_sure = min(self.survey.sure.values(), default=math.inf)
            self.chosen, self.pilot_means = _least_below(means, least_sure), means

    def _sample(self, phase: int, choice: Choice, count: int) -> list[Draw]:
        drawn = self.drawn.setdefault((phase, choice), [])
        tasks = [(phase, choice, *span) for span in self.workers.spans(len(drawn), count)]
        for part in self.workers.map(_draws, self.job, tasks):
            drawn += part
        return drawn

    def _bounded_differences(self, choice: Choice, worlds: int, risk: float) -> float | None:
        """McDiarmid's margin, where the pilot worlds show it to be below the betting limit's.

        One customer's luck moves a world's hindsight optimum by at most its worth.
        """
        form = structure_of(self.problem)
        if not isinstance(form, Coverage) or form.arcs_in or choice[0] != HINDSIGHT or self.looks > 1:
            return None
        margin = math.sqrt(np.square(form.worth[np.unique(form.arcs.heads)]).sum() * math.log(1 / risk) / (2 * worlds))
        room = trivial_bound_of(self.problem) - self.pilot_means.get(choice, math.inf)
        return margin if margin < room * (1 - lower_limit(np.ones(worlds), risk)) else None

    def _bound(self, sure: dict[str, float], choice: Choice | None, pools: bool, episodes: int) -> Bound | None:
        problem, worlds = self.problem, max(episodes, 4 if self.problem.size > 5e6 else 8)
        unit, ceiling = 1 / structure_of(problem).reward_samples, (problem.trivial_bound() or ("",))[0]
        risk = RISK / max(1, (choice is not None) + pools + (unit > 0))
        found = []
        for method, value in sure.items():
            counted = unit > 0 and method != ceiling  # It bounds the rewards, which only estimate the objective.
            limit = counted_limits(value, unit, risk)[1] if counted else value
            margin = 1.96 * reward_error(problem, value) * counted
            found.append(Bound(method, value, margin, limit, method, method in EXACT_METHODS and not counted))
        if pools:
            values = [draw.value for draw in self._sample(POOLS, POOLED, max(2, worlds // EPISODES_PER_POOL))]
            step = rr_set_step(problem) / len(values)
            _, limit = counted_limits(float(np.mean(values)), step, risk / self.looks)
            found.append(_sampled(POOLED[0], values, limit))
        if choice is not None:
            draws = self._sample(FINAL, choice, worlds)
            if np.isfinite(draws).all():
                values = [draw.value for draw in draws]
                closer = self._bounded_differences(choice, worlds, risk)
                limit = _upper_limit(draws, risk) if closer is None else float(np.mean(values)) + closer
                found.append(_sampled(choice[0], values, limit))
        if not found:
            return None
        best, safest = min(found, key=lambda bound: bound.value), min(found, key=lambda bound: bound.limit)
        # Worlds that miss a rare event can put the estimate below what one purchase is known to earn.
        estimated = best.value if best.settled else max(best.value, _one_purchase(problem))
        value = min(estimated, safest.limit)
        settled = all(bound.settled for bound in found)
        return Bound(best.method, value, best.margin, safest.limit, safest.method, best.exact, settled)

    def after(self, episodes: int) -> Reference:
        sure, floor, certain, fault, _ = self.survey
        soft = None
        if fault is None and any(map(self.job.keeps_mean_budget, self.job.agents)):
            choice = (HINDSIGHT, 0.0) if structure_of(self.problem).varies else None
            soft = self._bound(bounds.deterministic_bounds(self.problem, soft=True), choice, False, episodes)
        return Reference(self._bound(sure, self.chosen, self.has_pools, episodes), soft, floor, certain, fault)


def _one_purchase(problem: Problem) -> float:
    """What the best single purchase earns, which the optimum cannot fall short of."""
    start = untouched(problem)
    return start.value + float(np.max(start.gains(), where=start.affordable(), initial=0))


def _sampled(method: str, values: list[float], limit: float) -> Bound:
    mean, _, high = estimate(values)
    return Bound(method, mean, high - mean, limit, method, settled=False)


class _Part(NamedTuple):
    """One instance's share of a bound."""

    sure: float
    draw: Draw | None


def _instance(job: Job, episode: int) -> tuple[_Survey, _Part, _Part]:
    problem = job.problem(episode)
    survey = _survey(problem, 1000, job, episode)
    pilot, final = (Stream.BOUNDS.key(job.seed, phase, episode) for phase in (PILOT, FINAL))
    sure = min(survey.sure.values(), default=math.inf)
    trial = bounds.sampled_bounds(problem, pilot, costly=job.tighten) if survey.open else {}
    choice = _least_below(trial, sure)
    soft = _Part(math.inf, None)
    if survey.fault is None and any(map(job.keeps_mean_budget, job.agents)):
        hindsight = bounds.draw(problem, final, (HINDSIGHT, 0.0)) if structure_of(problem).varies else None
        soft = _Part(min(bounds.deterministic_bounds(problem, soft=True).values(), default=math.inf), hindsight)
    return survey, _Part(sure, choice and bounds.draw(problem, final, choice)), soft


class ManyInstances:
    """Each episode's instance gets a bound of its own.

    The limit surely holds for the instances drawn. No sample can vouch for those that were not, so for their sake it
    is only raised to Student's limit.
    """

    def __init__(self, job: Job, episodes: int, workers: Workers, looks: int) -> None:
        self.job, self.workers, self.risk = job, workers, RISK / looks
        self.found: list[tuple[_Survey, _Part, _Part]] = []

    def _bound(self, method: str, parts: tuple[_Part, ...]) -> Bound | None:
        values = np.array([part.sure if part.draw is None else part.draw.value for part in parts])
        if not np.isfinite(values).all():
            return None
        sampled, sure = [part for part in parts if part.draw], [part.sure for part in parts if not part.draw]
        total = sum(sure)
        if sampled:
            betting = len(sampled) * _upper_limit([part.draw for part in sampled if part.draw], self.risk)
            total += min(betting, sum(part.sure for part in sampled))
        mean, _, high = estimate(values)
        exact = method in EXACT_METHODS and structure_of(self.job.instances.fixed).reward_samples == math.inf
        return Bound(method, mean, high - mean, max(high, total / len(parts)), method, exact, False, values)

    def after(self, episodes: int) -> Reference:
        self.found += self.workers.map(_instance, self.job, [(i,) for i in range(len(self.found), episodes)])
        surveys, hard, soft = zip(*self.found, strict=True)
        used = {method for survey in surveys for method in survey.sure or ("",)}
        method = max(used) if used <= EXACT_METHODS else "least bound of each instance"
        floors = [survey.floor for survey in surveys]
        fault = next((survey.fault for survey in surveys if survey.fault), None)
        floor = None if None in floors else min(floors)
        return Reference(self._bound(method, hard), self._bound(HINDSIGHT, soft), floor, False, fault)
