"""The default adviser where nothing is left to chance, so that advice earns what `plan` does."""

from numpy.random import Generator

from ...agents.provable import PolicyAgent
from ...policies.base import Actions
from ...problems.state import State, is_untouched
from .checking import purchases_in
from .planner import solved_plan


class SolvedReplan(PolicyAgent):
    """`replan`, whose first plan is finished by the solver, as that of `plan` is."""

    def __init__(self) -> None:
        super().__init__("replan")
        self.name = "replan"

    def play(self, state: State, rng: Generator) -> Actions:
        """Yield the solver's plan from the start. Once a history has left that, search as `replan` does."""
        if not is_untouched(state):
            return super().play(state, rng)
        found = solved_plan(state.problem)
        if found is None:
            return super().play(state, rng)
        return iter(purchases_in(state.problem, found))
