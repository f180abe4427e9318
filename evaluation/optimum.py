"""The best possible value: exact where the instance is small, and else the least of the bounds that apply.

A sure bound needs no sampling. A sampled bound is a mean over imagined worlds, so it comes with an upper confidence
limit. Three things keep that limit valid:

- The sampled bound is chosen on pilot worlds, and measured in others. So the choice cannot favour a lucky sample.
- Where the least of several limits is taken, they share `RISK`, by the union bound.
- A run may stop after any of several rounds. The betting limit holds at all of them at once, and any other sampled
  limit divides its risk among them.
"""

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
from .bounds import EXACT, EXACT_METHODS, HINDSIGHT, ONLINE_AT_START, Choice
from .bounds.base import Draw, least_value_of, trivial_bound_of
from .bounds.online import rr_set_step
from .episodes import Job
from .result_records import BOUND_KIND, EXACT_KIND, Optimum
from .statistics import RISK, Z_95, counted_limits, estimate, lower_limit, reward_error, reward_step
from .workers import Workers

# Parts of the bounds' random stream, which are independent of each other.
PILOT = 0  # The worlds on which a sampled bound is chosen.
FINAL = 1  # The worlds in which it is measured.
RR_SETS = 2  # The collections of reverse-reachable (RR) sets.

EPISODES_PER_COLLECTION = 12  # One collection of RR sets is drawn for so many episodes.
FEWEST_WORLDS = 8
FEWEST_LARGE_WORLDS = 4
LARGE_SIZE = 5e6  # The `Problem.size` above which a world counts as large.
MOST_PILOTS = 8
WORLDS_PER_PILOT = 4
MOST_PILOT_WORK = 2e7  # The worlds that pilots are reckoned from, times `Problem.size`.
CHECK_EFFORT_PER_EPISODE = 500  # Of the spot check of one instance's premises.
CHECK_EFFORT_PER_INSTANCE = 1000  # The same, where each episode has its own instance.


@dataclass(frozen=True)
class Bound:
    """The optimum, or an upper bound on it, with the name of the method that gave it."""

    method: str
    value: float  # An estimate, where the bound is a mean over worlds.
    margin: float  # Half the width of the estimate's approximate interval.
    limit: float  # The optimum is no more than this, except with probability `RISK`.
    limit_method: str
    exact: bool = False
    settled: bool = True  # Whether more worlds would leave it as it is.
    by_episode: Array | None = None  # Where each episode has its own instance.

    def record(self) -> Optimum:
        """Return the bound as a result stores it."""
        return Optimum(
            kind=EXACT_KIND if self.exact else BOUND_KIND,
            value=self.value,
            method=self.method,
            ci95=[self.value - self.margin, self.limit],
            limit_method=self.limit_method,
        )


class Reference(NamedTuple):
    """What agents are judged against."""

    hard: Bound | None = None  # It covers the agents that never pass the budget.
    soft: Bound | None = None  # It covers the agents that keep to the budget on average.
    floor: float | None = None  # No episode ends below it.
    certain: bool = False  # Whether the instance leaves nothing to chance.
    fault: Counterexample | None = None  # A counterexample to what the problem declares of itself.
    plan: Bound | None = None  # On the best plan that is fixed in advance.


class _Survey(NamedTuple):
    """What can be said of an instance without drawing a world."""

    sure: dict[str, float]  # The bounds that need no sampling, by method.
    floor: float | None
    certain: bool
    fault: Counterexample | None
    follows_model: bool = True

    @property
    def needs_sampling(self) -> bool:
        """Whether sampled bounds are sound, and may be needed."""
        return self.follows_model and self.fault is None and EXACT_METHODS.isdisjoint(self.sure)


def on_records(problem: Problem, world: World) -> dict[str, float]:
    """The bounds on an episode of real outcomes, by name. The others rest on the model's probabilities."""
    ceilings = [problem.trivial_bound(), world.ceiling(untouched(problem))]
    return dict(ceiling for ceiling in ceilings if ceiling is not None)


def _survey(problem: Problem, effort: int, job: Job, episode: int = 0) -> _Survey:
    """Check the premises, and find the exact optimum or the sure bounds. Only the former survives a broken premise."""
    fault = spot_check(problem, effort)
    if fault is not None and fault.premise == REPEATABLE:
        return _Survey({}, None, False, fault)
    floor = least_value_of(problem) if fault is None else None
    if not job.instances.follows_model:
        sure = {} if fault else on_records(problem, job.world(episode))
        return _Survey(sure, floor, False, fault, follows_model=False)
    if not job.solves or (solver := solver_of(problem)) is None:
        sure = {} if fault else bounds.deterministic_bounds(problem, costly=job.tighten)
        return _Survey(sure, floor, is_deterministic(problem), fault)
    start = with_budget_mode(problem, soft=False).start()
    if floor is None:
        floor = min(0.0, start.value - solver.most_loss(start))
    return _Survey({EXACT: start.value + solver.value(start)}, floor, not solver.met_chance, fault)


def _upper_limit(draws: list[Draw], risk: float) -> float:
    """Return an upper limit on a sampled bound's mean.

    The betting limit needs values of 0 or more. Each draw's shortfall from its ceiling is one, and a lower limit on the
    mean shortfall is an upper limit on the bound.
    """
    _, shortfalls, ceilings = np.array(draws).T
    return float(ceilings.mean()) - lower_limit(shortfalls, risk)


def _least_below(values: dict[Choice, float], sure: float) -> Choice | None:
    """Return the sampled bound with the least value, if that is below the least sure bound."""
    lower = [choice for choice, value in values.items() if value < sure]
    return min(lower, key=values.__getitem__, default=None)


def _pilot(job: Job, index: int) -> dict[Choice, float]:
    """Return every sampled bound's value in one pilot world."""
    return bounds.sampled_bounds(job.instances.fixed, Stream.BOUNDS.key(job.seed, PILOT, index), costly=job.tighten)


def _draws(job: Job, phase: int, choice: Choice, first: int, last: int) -> list[Draw]:
    """Return one sampled bound in the worlds from `first` up to `last`."""
    keys = (Stream.BOUNDS.key(job.seed, phase, index) for index in range(first, last))
    return [bounds.draw(job.instances.fixed, key, choice, cut_off=phase != RR_SETS) for key in keys]


class OneInstance:
    """The best possible, where all episodes have the same optimum.

    A sampled bound is chosen on pilot worlds, and then drawn in as many others as there are episodes. `looks` is how
    many times `after` may be asked.
    """

    def __init__(self, job: Job, episodes: int, workers: Workers, looks: int) -> None:
        self.job = job
        self.workers = workers
        self.looks = looks
        self.problem = job.instances.fixed
        self.survey = _survey(self.problem, min(USUAL_EFFORT, CHECK_EFFORT_PER_EPISODE * episodes), job)
        self.drawn: dict[tuple[int, Choice], list[Draw]] = {}
        self.chosen: Choice | None = None
        self.has_rr_sets = False
        self.pilot_means: dict[Choice, float] = {}
        if self.survey.needs_sampling:
            self._choose(episodes)

    def _choose(self, episodes: int) -> None:
        """Choose the sampled bound that is least in the pilot worlds. The one on RR sets runs in any case."""
        affordable = min(max(episodes, FEWEST_WORLDS), MOST_PILOT_WORK / self.problem.size)
        count = int(np.clip(affordable // WORLDS_PER_PILOT, 1, MOST_PILOTS))
        pilots = list(self.workers.map(_pilot, self.job, [(index,) for index in range(count)]))
        self.pilot_means = {choice: float(np.mean([pilot[choice] for pilot in pilots])) for choice in pilots[0]}
        self.has_rr_sets = self.pilot_means.pop(ONLINE_AT_START, None) is not None
        least_sure = min(self.survey.sure.values(), default=math.inf)
        self.chosen = _least_below(self.pilot_means, least_sure)

    def _sample(self, phase: int, choice: Choice, count: int) -> list[Draw]:
        """Return `count` draws, of which those from earlier rounds are the first."""
        drawn = self.drawn.setdefault((phase, choice), [])
        tasks = [(phase, choice, *span) for span in self.workers.spans(len(drawn), count)]
        for part in self.workers.map(_draws, self.job, tasks):
            drawn += part
        return drawn

    def _bounded_differences(self, choice: Choice, worlds: int, risk: float) -> float | None:
        """Return McDiarmid's margin, where it applies and is likely to be below the betting limit's.

        Customers' luck is independent, and one customer's moves a world's hindsight optimum by at most its worth. The
        inequality holds for one fixed number of worlds, so it needs a single look. Only the pilot worlds decide between
        the two limits, so they need not share the risk.
        """
        structure = structure_of(self.problem)
        if not isinstance(structure, Coverage) or structure.arcs_in or choice[0] != HINDSIGHT or self.looks > 1:
            return None
        reachable_worth = structure.worth[np.unique(structure.arcs.heads)]
        margin = math.sqrt(np.square(reachable_worth).sum() * math.log(1 / risk) / (2 * worlds))
        shortfall = trivial_bound_of(self.problem) - self.pilot_means.get(choice, math.inf)
        least_betting_margin = shortfall * (1 - lower_limit(np.ones(worlds), risk))
        return margin if margin < least_betting_margin else None

    def _sure_bound(self, method: str, value: float, risk: float) -> Bound:
        """Return a bound that needed no worlds.

        Where rewards are counted on fixed samples, it bounds only that count. The best policy's own count is no higher,
        so Chernoff's limit carries it over to the objective. The trivial bound is on the objective itself.
        """
        step = reward_step(self.problem)
        trivial = self.problem.trivial_bound()
        if step == 0 or (trivial and method == trivial[0]):
            return Bound(method, value, 0.0, value, method, exact=method in EXACT_METHODS)
        _, limit = counted_limits(value, step, risk)
        return Bound(method, value, Z_95 * reward_error(self.problem, value), limit, method)

    def _rr_set_bound(self, worlds: int, risk: float) -> Bound:
        """Return the bound on RR sets. Together they are one count, whose Chernoff limit holds for one look."""
        draws = self._sample(RR_SETS, ONLINE_AT_START, max(2, worlds // EPISODES_PER_COLLECTION))
        values = [draw.value for draw in draws]
        step = rr_set_step(self.problem) / len(values)
        _, limit = counted_limits(float(np.mean(values)), step, risk / self.looks)
        return _sampled(ONLINE_AT_START[0], values, limit)

    def _chosen_bound(self, choice: Choice, worlds: int, risk: float) -> Bound | None:
        """Return a sampled bound, measured in worlds that had no part in choosing it."""
        draws = self._sample(FINAL, choice, worlds)
        if not np.isfinite(draws).all():
            return None
        values = [draw.value for draw in draws]
        margin = self._bounded_differences(choice, worlds, risk)
        limit = _upper_limit(draws, risk) if margin is None else float(np.mean(values)) + margin
        return _sampled(choice[0], values, limit)

    def _bound(self, sure: dict[str, float], choice: Choice | None, rr_sets: bool, episodes: int) -> Bound | None:
        """Return the least of the sure bounds, the chosen one and the one on RR sets."""
        fewest = FEWEST_LARGE_WORLDS if self.problem.size > LARGE_SIZE else FEWEST_WORLDS
        worlds = max(episodes, fewest)
        n_limits_that_may_fail = sum([choice is not None, rr_sets, reward_step(self.problem) > 0])
        risk = RISK / max(1, n_limits_that_may_fail)
        found = [self._sure_bound(method, value, risk) for method, value in sure.items()]
        if rr_sets:
            found.append(self._rr_set_bound(worlds, risk))
        if choice is not None and (chosen := self._chosen_bound(choice, worlds, risk)):
            found.append(chosen)
        return _least(self.problem, found) if found else None

    def after(self, episodes: int) -> Reference:
        """Return what agents are judged against, once they have played so many episodes."""
        survey = self.survey
        soft = None
        if _needs_soft_bound(self.job, survey):
            choice = (HINDSIGHT, 0.0) if structure_of(self.problem).varies else None
            soft = self._bound(bounds.deterministic_bounds(self.problem, soft=True), choice, False, episodes)
        hard = self._bound(survey.sure, self.chosen, self.has_rr_sets, episodes)
        return Reference(hard, soft, survey.floor, survey.certain, survey.fault)


def _needs_soft_bound(job: Job, survey: _Survey) -> bool:
    """Whether some agent keeps to the budget only on average, and a bound for it would be sound."""
    return survey.follows_model and survey.fault is None and any(map(job.keeps_mean_budget, job.agents))


def _least(problem: Problem, found: list[Bound]) -> Bound:
    """Combine bounds: the least estimate serves for ratios, and the least limit for certificates."""
    best = min(found, key=lambda bound: bound.value)
    safest = min(found, key=lambda bound: bound.limit)
    # Worlds that miss a rare event can put the estimate below what one purchase is known to earn.
    estimated = best.value if best.settled else max(best.value, _one_purchase(problem))
    return Bound(
        method=best.method,
        value=min(estimated, safest.limit),
        margin=best.margin,
        limit=safest.limit,
        limit_method=safest.method,
        exact=best.exact,
        settled=all(bound.settled for bound in found),
    )


def _one_purchase(problem: Problem) -> float:
    """What the best single purchase earns, which the optimum cannot fall short of."""
    start = untouched(problem)
    return start.value + float(np.max(start.gains(), where=start.affordable(), initial=0))


def _sampled(method: str, values: list[float], limit: float) -> Bound:
    mean, _, high = estimate(values)
    return Bound(method, mean, high - mean, limit, method, settled=False)


class _Part(NamedTuple):
    """One instance's share of a bound."""

    sure: float  # Its least sure bound.
    draw: Draw | None  # One draw of a sampled bound, where a pilot world showed that to be less.


def _instance(job: Job, episode: int) -> tuple[_Survey, _Part, _Part]:
    """Return the survey of one episode's instance, and its parts of the hard bound and the soft one."""
    problem = job.problem(episode)
    survey = _survey(problem, CHECK_EFFORT_PER_INSTANCE, job, episode)
    pilot_key = Stream.BOUNDS.key(job.seed, PILOT, episode)
    final_key = Stream.BOUNDS.key(job.seed, FINAL, episode)
    sure = min(survey.sure.values(), default=math.inf)
    pilot = bounds.sampled_bounds(problem, pilot_key, costly=job.tighten) if survey.needs_sampling else {}
    choice = _least_below(pilot, sure)

    soft = _Part(math.inf, None)
    if _needs_soft_bound(job, survey):
        hindsight = bounds.draw(problem, final_key, (HINDSIGHT, 0.0)) if structure_of(problem).varies else None
        soft = _Part(min(bounds.deterministic_bounds(problem, soft=True).values(), default=math.inf), hindsight)
    draw = bounds.draw(problem, final_key, choice) if choice else None
    return survey, _Part(sure, draw), soft


class ManyInstances:
    """The best possible, where each episode has its own instance, and so its own bound.

    The limit holds for the mean over the instances drawn: sure bounds are added up, and the sampled ones get one
    betting limit. No sample can vouch for the instances that were not drawn, so for their sake it is only raised to
    Student's limit.
    """

    def __init__(self, job: Job, episodes: int, workers: Workers, looks: int) -> None:
        self.job = job
        self.workers = workers
        self.risk = RISK / looks
        self.found: list[tuple[_Survey, _Part, _Part]] = []

    def _bound(self, method: str, parts: tuple[_Part, ...]) -> Bound | None:
        """Return the mean of the instances' bounds, or None if one of them has none."""
        values = np.array([part.sure if part.draw is None else part.draw.value for part in parts])
        if not np.isfinite(values).all():
            return None
        total = sum(part.sure for part in parts if not part.draw)
        draws = [part.draw for part in parts if part.draw]
        if draws:
            betting_total = len(draws) * _upper_limit(draws, self.risk)
            sure_total = sum(part.sure for part in parts if part.draw)
            total += min(betting_total, sure_total)
        mean, _, high = estimate(values)
        limit = max(high, total / len(parts))
        exact = method in EXACT_METHODS and reward_step(self.job.instances.fixed) == 0
        return Bound(method, mean, high - mean, limit, method, exact=exact, settled=False, by_episode=values)

    def after(self, episodes: int) -> Reference:
        """Return what agents are judged against, once they have played so many episodes."""
        self.found += self.workers.map(_instance, self.job, [(i,) for i in range(len(self.found), episodes)])
        surveys, hard, soft = zip(*self.found, strict=True)
        used = {method for survey in surveys for method in survey.sure or ("none",)}
        method = max(used) if used <= EXACT_METHODS else "least bound of each instance"
        least = {min(survey.sure, key=survey.sure.__getitem__, default=method) for survey in surveys}
        if len(least) == 1 and not self.job.instances.follows_model:  # No sampled bound competes there.
            [method] = least
        floors = [survey.floor for survey in surveys]
        fault = next((survey.fault for survey in surveys if survey.fault), None)
        floor = None if None in floors else min(floors)
        return Reference(self._bound(method, hard), self._bound(HINDSIGHT, soft), floor, False, fault)
