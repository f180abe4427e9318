"""Try several agents on worlds of its own, and then play the best."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from .. import checks
from ..arrays import Array
from ..engine.streams import Stream, derive
from ..policies.base import ADAPTIVE, NON_ADAPTIVE, Actions, Guarantee
from ..problems.base import Problem, State
from ..problems.premises.check import is_users
from .base import Agent
from .rollout import earn

FEWEST_WORLDS, MOST_WORLDS = 32, 4096
PYTHON_STEP, USUAL_SIZE = 20, 50_000  # A step counts for more in a user's own problem, or in a larger one.
CLEAR = 3.0  # Standard errors by which a member must trail to be dropped.
CLOSE = 0.002  # A member that cannot lead by more than this share is dropped too.


class PortfolioAgent(Agent):
    """The members meet the same worlds, in batches that double, until one is left or `effort` steps are spent."""

    _chooses = True

    def __init__(self, candidates: Sequence[Agent], *, effort: int = 100_000) -> None:
        self.candidates, self.effort = candidates, checks.whole("effort", effort, high=10**9)

    def members(self, problem: Problem) -> list[Agent]:
        """Those that suit the instance and keep to its rules, less those that are slow on it."""
        suited = [m for m in self.candidates if m.objection(problem) is None and m.instance(problem) is problem]
        quick = [member for member in suited if not member.slow(problem) or member.name == "local-search"]
        if any(member.name == "optimal" for member in quick):
            return [member for member in quick if member.name == "optimal"]
        return quick

    def _acting(self, problem: Problem) -> Agent:
        hard = problem.with_mode(False)
        name = hard.remember(("portfolio", self.effort, problem.per_type), lambda: self._choose(hard).name)
        return next(member for member in self.candidates if member.name == name)

    def _choose(self, problem: Problem) -> Agent:
        members = self.members(problem)
        values: dict[int, list[float]] = {index: [] for index in range(len(members))}
        count, steps, weight = 0, 0.0, max(PYTHON_STEP * is_users(problem), problem.size / USUAL_SIZE, 1)
        while len(values) > 1 and count < MOST_WORLDS and (count < 8 or steps < self.effort):
            for index, known in values.items():
                value, length = _episode(members[index], problem, count)
                known.append(value)
                steps += length * weight
            count += 1
            if count >= FEWEST_WORLDS and count.bit_count() == 1:
                values = _contenders(values)
        return members[max(values, key=lambda index: sum(values[index]))]

    def play(self, state: State, rng: Generator) -> Actions:
        return self._acting(state.problem).play(state, rng)

    def guarantees(self, problem: Problem) -> list[Guarantee]:
        hard = problem.with_mode(False)
        offered = [(member, own) for member in self.members(hard) for own in member.guarantees(hard)]
        best = []
        for against in (ADAPTIVE, NON_ADAPTIVE):
            if of_kind := [(member, own) for member, own in offered if own.against == against]:
                member, own = max(of_kind, key=lambda pair: pair[1].ratio or 0)
                if own.applies and member is not self._acting(problem):
                    why = f"it is that of {member.name}, up to the error of the choice; {own.why}"
                    own = Guarantee(own.ratio, against, True, why, own.source)
                best.append(own)
        return best

    def _is_built_in(self) -> bool:
        return type(self) is PortfolioAgent

    def slow(self, problem: Problem) -> bool:
        return True


def _episode(member: Agent, problem: Problem, number: int) -> tuple[float, int]:
    """The return and the length of an episode in the portfolio's own world of this number."""
    state, key = problem.start(), Stream.PORTFOLIO.key(0, number)
    world = state.imagine(key)
    rewards = [earn(state, action, world) for action in member.play(state, np.random.default_rng(derive(key, -1)))]
    return sum(rewards), len(rewards) + 1


def _contenders(values: dict[int, list[float]]) -> dict[int, list[float]]:
    leader = max(values, key=lambda index: sum(values[index]))
    top: Array = np.array(values[leader])

    def may_lead(index: int) -> bool:
        leads = np.array(values[index]) - top
        return bool(leads.mean() + CLEAR * leads.std(ddof=1) / math.sqrt(len(top)) > CLOSE * abs(top.mean()))

    return {index: known for index, known in values.items() if index == leader or may_lead(index)}
