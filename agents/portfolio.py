"""The `portfolio` agent: it tries several agents on simulated worlds of its own, and then plays the best."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from .. import checks
from ..engine.progress import advance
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

FEWEST_WORLDS = 8  # A member that is tried at all plays at least this many.
WORLDS_BEFORE_DROPPING = 32
MOST_WORLDS = 4096

# Work is counted in steps of a greedy rule on a small instance.
REPLAN_STEP = 100  # The work of a step of `replan`.
PYTHON_STEP = 20  # The work of a step in a user's own problem, which is not compiled.
USUAL_SIZE = 50_000  # In a larger instance, the work of a step grows with the size.
ENTRIES_PER_STEP = 10_000  # Searching this many entries of a cascade's RR sets counts as a step.
USUAL_ENTRIES = 2.5e6  # With more entries than this, each takes longer.
MOST_WORK = 15  # Nothing is tried where the fewest worlds would take more than this many times the effort.

AHEAD = 2.0  # Standard errors by which one member must lead another to count as better.
CLEAR = 3.0  # Standard errors by which a member must trail to be dropped.
CLOSE = 0.002  # A member that cannot lead by more than this share is dropped too.


class FirstPlan(Agent):
    """The plan that `plan` gives. It stands in for `replan`, which earns no less, and is far slower to try."""

    name = "the first plan"

    def play(self, state: State, rng: Generator) -> Actions:
        """Yield the plan's purchases, whatever they reveal."""
        return first_plan(state, rng)


class PortfolioAgent(Agent):
    """An agent that races its members on simulated worlds, and lets the winner play.

    All members meet the same worlds, in batches that double, until one is left or `effort` steps are spent.
    """

    _chooses = True

    def __init__(self, candidates: Sequence[Agent], *, effort: int = 100_000) -> None:
        self.candidates = candidates
        self.effort = checks.whole("effort", effort, high=10**9)

    def members(self, problem: Problem) -> list[Agent]:
        """List the candidates that suit the instance, keep to its rules and are quick. `optimal` displaces the rest."""
        suited = [
            agent
            for agent in self.candidates
            if agent.objection(problem) is None and agent.instance(problem) is problem
        ]
        quick = [agent for agent in suited if not agent.slow(problem) or agent.name == "replan"]
        optimal = [agent for agent in quick if agent.name == "optimal"]
        return optimal or quick

    def _acting(self, problem: Problem) -> Agent:
        hard = with_budget_mode(problem, soft=False)
        key = ("portfolio", self.effort, len(self.candidates), is_per_type(problem))
        name = hard.cached(key, lambda: self._choose(hard).name)
        return next(member for member in self.candidates if member.name == name)

    def _choose(self, problem: Problem) -> Agent:
        """Choose `replan`, unless a member is clearly ahead of its first plan, and is not seen to trail `replan`."""
        members = {member.name: member for member in self.members(problem)}
        replan = members.pop("replan", None)
        work = episode_work(problem)
        if replan is None:
            return members["optimal"]
        if not members or FEWEST_WORLDS * len(members) * work > MOST_WORK * self.effort:
            return replan

        returns = _race([FirstPlan(), *members.values()], problem, self.effort / work)
        leader = max(returns, key=lambda name: sum(returns[name]))
        if not _leads(returns[leader], returns[FirstPlan.name]):
            return replan

        # Where the effort allows it, `replan` itself meets the worlds that the leader met.
        n_worlds = min(int(self.effort / (REPLAN_STEP * work)), len(returns[leader]))
        if n_worlds >= FEWEST_WORLDS:
            replan_returns = [_episode(replan, problem, number) for number in range(n_worlds)]
            if _leads(replan_returns, returns[leader][:n_worlds]):
                return replan
        return members[leader]

    def play(self, state: State, rng: Generator) -> Actions:
        """Yield the purchases of the member that is chosen for this instance."""
        return self._acting(state.problem).play(state, rng)

    def guarantees(self, problem: Problem) -> list[Guarantee]:
        """List the members' best guarantee against the adaptive optimum, and their best against the best plan."""
        hard = with_budget_mode(problem, soft=False)
        offered = []
        for member in self.members(hard):
            offered += [(member, guarantee) for guarantee in member.guarantees(hard)]
        guarantees = []
        for against in (ADAPTIVE, NON_ADAPTIVE):
            of_kind = [(member, guarantee) for member, guarantee in offered if guarantee.against == against]
            if not of_kind:
                continue
            member, best = max(of_kind, key=lambda pair: pair[1].ratio or 0)
            if best.applies and member is not self._acting(problem):
                why = f"it is that of {member.name}, up to the error of the choice; {best.why}"
                best = Guarantee(best.ratio, against, True, why, best.source, best.is_sampled)
            guarantees.append(best)
        return guarantees

    def _is_built_in(self) -> bool:
        return type(self) is PortfolioAgent

    def slow(self, problem: Problem) -> bool:
        """Return True, since the race plays many episodes."""
        return True


def episode_work(problem: Problem) -> float:
    """Estimate the work of a greedy rule's episode, in steps on a small instance."""
    mean_cost = max(untouched(problem).costs().mean(), 1e-300)
    steps = min(max_steps(problem), 2 * problem.budget / mean_cost) + 1
    least_step_work = PYTHON_STEP if is_users(problem) else 1
    work = steps * max(least_step_work, problem.size / USUAL_SIZE)
    if isinstance(problem, CascadeProblem):  # An episode searches most of the RR sets again.
        entries = len(problem.cascade.rr_sets.samples)
        work += entries / ENTRIES_PER_STEP * max(entries / USUAL_ENTRIES, 1)
    return float(work)


def _episode(member: Agent, problem: Problem, number: int) -> float:
    """Play the portfolio's own world of this number, and return what the member earns."""
    state = problem.start()
    key = Stream.PORTFOLIO.key(0, number)
    world = imagine(state, key)
    rng = np.random.default_rng(derive(key, -1))
    return sum(earn(state, action, world) for action in member.play(state, rng))


def _race(members: list[Agent], problem: Problem, episodes_left: float) -> dict[str, list[float]]:
    """Race the members, and give the returns by world of those that may lead. The first member is never dropped."""
    returns: dict[str, list[float]] = {member.name: [] for member in members}
    usual_episodes = max(episodes_left, FEWEST_WORLDS * len(members))
    n_worlds = 0
    while n_worlds < FEWEST_WORLDS or (n_worlds < MOST_WORLDS and episodes_left > 0):
        for member in members:
            if member.name in returns:
                returns[member.name].append(_episode(member, problem, n_worlds))
        n_worlds += 1
        episodes_left -= len(returns)
        advance(len(returns) / usual_episodes)
        is_power_of_two = n_worlds.bit_count() == 1
        if n_worlds >= WORLDS_BEFORE_DROPPING and is_power_of_two:
            top = max(returns.values(), key=sum)
            rivals = [name for name, own in returns.items() if own is top or _may_lead(own, top)]
            returns = {name: returns[name] for name in (members[0].name, *rivals)}
            if len(rivals) == 1:
                break
    return returns


def _may_lead(own: list[float], top: list[float]) -> bool:
    """Tell whether the returns `own` may yet beat `top`, on the same worlds, by a share that matters."""
    return confidence_limit(np.subtract(own, top), CLEAR) > CLOSE * abs(float(np.mean(top)))


def _leads(own: list[float], other: list[float]) -> bool:
    """Tell whether the returns `own` clearly beat `other`, on the same worlds."""
    return confidence_limit(np.subtract(own, other), -AHEAD) > 1e-9 * abs(float(np.mean(other)))
