"""Try several agents on worlds of its own, and then play the best."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from .. import checks
from ..engine.streams import Stream, derive
from ..policies.base import ADAPTIVE, NON_ADAPTIVE, Actions, Guarantee
from ..policies.replan import first_plan
from ..problems.derived import max_steps, untouched
from ..problems.family_traits import is_per_type, with_budget_mode
from ..problems.premises.check import is_users
from ..problems.problem import Problem
from ..problems.simulation import imagine
from ..problems.state import State
from ..problems.structures.cascade import CascadeProblem
from .base import Agent
from .rollout import confidence_limit, earn

FEWEST_WORLDS, MOST_WORLDS = 32, 4096
REPLAN_STEP = 100  # The work of a step of `replan`, in those of a greedy rule.
MOST_WORK = 15  # Times the effort. Where the fewest worlds would take more, nothing is tried.
PYTHON_STEP, USUAL_SIZE = 20, 50_000  # A step counts for more in a user's own problem, or in a larger one.
ENTRIES_PER_STEP, USUAL_ENTRIES = 10_000, 2.5e6  # Of a cascade's RR sets. Past the second, each entry takes longer.
AHEAD = 2.0  # Standard errors by which one member must lead another to count as better.
CLEAR = 3.0  # Standard errors by which a member must trail to be dropped.
CLOSE = 0.002  # A member that cannot lead by more than this share is dropped too.


class FirstPlan(Agent):
    """What `plan` gives. It stands in for `replan`, which earns no less, and is far slower to try."""

    name = "the first plan"

    def play(self, state: State, rng: Generator) -> Actions:
        return first_plan(state, rng)


class PortfolioAgent(Agent):
    """The members meet the same worlds, in batches that double, until one is left or `effort` steps are spent."""

    _chooses = True

    def __init__(self, candidates: Sequence[Agent], *, effort: int = 100_000) -> None:
        self.candidates, self.effort = candidates, checks.whole("effort", effort, high=10**9)

    def members(self, problem: Problem) -> list[Agent]:
        """Those that suit the instance and keep to its rules, less those that are slow on it."""
        suited = [m for m in self.candidates if m.objection(problem) is None and m.instance(problem) is problem]
        quick = [member for member in suited if not member.slow(problem) or member.name == "replan"]
        return [member for member in quick if member.name == "optimal"] or quick

    def _acting(self, problem: Problem) -> Agent:
        hard, key = (
            with_budget_mode(problem, soft=False),
            ("portfolio", self.effort, len(self.candidates), is_per_type(problem)),
        )
        name = hard.cached(key, lambda: self._choose(hard).name)
        return next(member for member in self.candidates if member.name == name)

    def _choose(self, problem: Problem) -> Agent:
        """`replan`, unless another is clearly ahead of its first plan, and is not seen to be behind `replan` itself."""
        members = {member.name: member for member in self.members(problem)}
        replan, work = members.pop("replan", None), episode_work(problem)
        if replan is None or not members or 8 * len(members) * work > MOST_WORK * self.effort:
            return replan or members["optimal"]
        values = _race([FirstPlan(), *members.values()], problem, self.effort / work)
        leader = max(values, key=lambda name: sum(values[name]))
        if not _leads(values[leader], values[FirstPlan.name]):
            return replan
        count = min(int(self.effort / (REPLAN_STEP * work)), len(values[leader]))
        tried = [_episode(replan, problem, number) for number in range(count if count >= 8 else 0)]
        return replan if tried and _leads(tried, values[leader][:count]) else members[leader]

    def play(self, state: State, rng: Generator) -> Actions:
        return self._acting(state.problem).play(state, rng)

    def guarantees(self, problem: Problem) -> list[Guarantee]:
        hard = with_budget_mode(problem, soft=False)
        offered = [(member, own) for member in self.members(hard) for own in member.guarantees(hard)]
        best = []
        for against in (ADAPTIVE, NON_ADAPTIVE):
            if of_kind := [(member, own) for member, own in offered if own.against == against]:
                member, own = max(of_kind, key=lambda pair: pair[1].ratio or 0)
                if own.applies and member is not self._acting(problem):
                    why = f"it is that of {member.name}, up to the error of the choice; {own.why}"
                    own = Guarantee(own.ratio, against, True, why, own.source, own.is_sampled)
                best.append(own)
        return best

    def _is_built_in(self) -> bool:
        return type(self) is PortfolioAgent

    def slow(self, problem: Problem) -> bool:
        return True


def episode_work(problem: Problem) -> float:
    """About that of a greedy rule's episode, in steps on a small instance."""
    steps = min(max_steps(problem), 2 * problem.budget / max(untouched(problem).costs().mean(), 1e-300)) + 1
    entries = len(problem.cascade.rr_sets.samples) if isinstance(problem, CascadeProblem) else 0
    searching = entries / ENTRIES_PER_STEP * max(entries / USUAL_ENTRIES, 1)  # An episode searches most of them again.
    return float(steps * max(PYTHON_STEP * is_users(problem), problem.size / USUAL_SIZE, 1) + searching)


def _episode(member: Agent, problem: Problem, number: int) -> float:
    """The return in the portfolio's own world of this number."""
    state, key = problem.start(), Stream.PORTFOLIO.key(0, number)
    world = imagine(state, key)
    return sum(earn(state, action, world) for action in member.play(state, np.random.default_rng(derive(key, -1))))


def _race(members: list[Agent], problem: Problem, episodes: float) -> dict[str, list[float]]:
    """The returns of the first member, and of those that may lead."""
    values, count = {member.name: list[float]() for member in members}, 0
    while count < 8 or (count < MOST_WORLDS and episodes > 0):
        for member in (member for member in members if member.name in values):
            values[member.name].append(_episode(member, problem, count))
        count, episodes = count + 1, episodes - len(values)
        if count >= FEWEST_WORLDS and count.bit_count() == 1:
            top = max(values.values(), key=sum)
            rivals = [name for name, own in values.items() if own is top or _may_lead(own, top)]
            values = {name: values[name] for name in (members[0].name, *rivals)}
            if len(rivals) == 1:
                break
    return values


def _may_lead(own: list[float], top: list[float]) -> bool:
    return confidence_limit(np.subtract(own, top), CLEAR) > CLOSE * abs(float(np.mean(top)))


def _leads(own: list[float], other: list[float]) -> bool:
    return confidence_limit(np.subtract(own, other), -AHEAD) > 1e-9 * abs(float(np.mean(other)))
