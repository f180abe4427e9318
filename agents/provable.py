"""A policy from the catalogue, as an agent."""

from typing import Any

from numpy.random import Generator

from ..envs.instances import options_of
from ..policies.base import Actions, Guarantee, Policy, beyond_papers, cannot_obey, voided
from ..policies.catalogue import OPTION_CHECKS, POLICIES
from ..policies.general import matroid_guarantees
from ..problems.assignment import AssignmentProblem
from ..problems.problem import Problem
from ..problems.state import State
from .base import Agent


class PolicyAgent(Agent):
    def __init__(self, kind: str, **options: Any) -> None:
        self.kind = kind
        checked = {name: OPTION_CHECKS[name](name, value) for name, value in options.items()}
        self.options = {**options_of(self.policy.play), **checked}
        self.soft, self.planned, self.memoryless = (self.policy.soft, self.policy.planned, self.policy.memoryless)
        self.keeps_mean_budget, self.meets_floors = self.soft, kind in ("local-search", "replan")

    @property
    def policy(self) -> Policy:
        return POLICIES[self.kind]

    def play(self, state: State, rng: Generator) -> Actions:
        return self.policy.play(state, rng, **self.options)

    def objection(self, problem: Problem) -> str | None:
        family = problem.family.name
        if self.policy.family not in (None, family):
            own = ", ".join(name for name, policy in POLICIES.items() if policy.family == family)
            return f"it is for the {self.policy.family} family, and this is the {family} family: try {own}"
        refusal = None if self.policy.obeys else cannot_obey(problem)
        return refusal or self.policy.objection(problem, **self.options)

    def _is_built_in(self) -> bool:
        return type(self) is PolicyAgent

    def slow(self, problem: Problem) -> bool:
        return bool(self.policy.slow(problem))

    def guarantees(self, problem: Problem) -> list[Guarantee]:
        claimed = self.policy.guarantees(problem, **self.options) or []
        fills_the_matroid = self.kind in ("gain-greedy", "density-greedy") and self.options.get("skip", True)
        if fills_the_matroid and (on_matroid := matroid_guarantees(problem)):
            return on_matroid
        uncovered = beyond_papers(problem)
        if uncovered and self.kind != "optimal":
            return voided(claimed, f"the proof does not cover {uncovered[0]}")
        return claimed

    def instance(self, problem: Problem) -> Problem:
        if self.policy.merges_budgets and isinstance(problem, AssignmentProblem):
            return problem.with_total()
        return super().instance(problem)
