"""A policy from the catalogue, as an agent."""

from typing import Any

from numpy.random import Generator

from ..envs.instances import options_of
from ..policies.base import Actions, Guarantee, Policy, beyond_papers, cannot_obey, voided
from ..policies.catalogue import OPTION_CHECKS, POLICIES
from ..policies.general import matroid_guarantees
from ..problems.assignment import AssignmentProblem
from ..problems.modelled import model_flaw
from ..problems.problem import Problem
from ..problems.state import State
from .base import Agent


class PolicyAgent(Agent):
    """The agent that plays the policy `POLICIES[kind]`, with these options."""

    def __init__(self, kind: str, **options: Any) -> None:
        self.kind = kind
        checked = {name: OPTION_CHECKS[name](name, value) for name, value in options.items()}
        self.options = {**options_of(self.policy.play), **checked}
        self.soft = self.policy.soft
        self.planned = self.policy.planned
        self.memoryless = self.policy.memoryless
        self.keeps_mean_budget = self.soft
        self.meets_floors = kind in ("local-search", "replan")

    @property
    def policy(self) -> Policy:
        """The policy's entry in the catalogue."""
        return POLICIES[self.kind]

    def play(self, state: State, rng: Generator) -> Actions:
        """Yield the policy's purchases."""
        return self.policy.play(state, rng, **self.options)

    def objection(self, problem: Problem) -> str | None:
        """Refuse another family, a constraint that the policy cannot obey, and whatever the policy refuses."""
        family = problem.family.name
        if self.policy.family not in (None, family):
            own = ", ".join(name for name, policy in POLICIES.items() if policy.family == family)
            return f"it is for the {self.policy.family} family, and this is the {family} family: try {own}"
        refusal = None if self.policy.obeys else cannot_obey(problem)
        return refusal or self.policy.objection(problem, **self.options)

    def _is_built_in(self) -> bool:
        return type(self) is PolicyAgent

    def slow(self, problem: Problem) -> bool:
        """Tell whether the catalogue marks the policy as slow on this instance."""
        return bool(self.policy.slow(problem))

    def guarantees(self, problem: Problem) -> list[Guarantee]:
        """List the policy's guarantees. They are void where the instance has something that their proofs lack."""
        claimed = self.policy.guarantees(problem, **self.options) or []
        if flaw := model_flaw(problem):
            return voided(claimed, flaw)
        fills_the_matroid = self.kind in ("gain-greedy", "density-greedy") and self.options.get("skip", True)
        if fills_the_matroid:
            on_matroid = matroid_guarantees(problem)
            if on_matroid:
                return on_matroid
        uncovered = beyond_papers(problem)
        if uncovered and self.kind != "optimal":
            return voided(claimed, f"the proof does not cover {uncovered[0]}")
        return claimed

    def instance(self, problem: Problem) -> Problem:
        """Return the variant that the policy plays. Some policies merge the types' budgets into one."""
        if self.policy.merges_budgets and isinstance(problem, AssignmentProblem):
            return problem.with_total()
        return super().instance(problem)
