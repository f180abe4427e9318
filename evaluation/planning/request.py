"""What `plan` is asked, and the instances that it builds from that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from ...envs.aliases import EnvLike
from ...envs.instances import options_of
from ...envs.registry import env_class
from ...errors import InputError
from ...files.aliases import LabelsLike
from ...problems.family_traits import with_budget_mode
from ...problems.problem import Problem
from .choices import Choices, choices, file_options, instance

Budget = float | Sequence[int]  # One number, or a number for each type.


@dataclass(frozen=True, kw_only=True)
class PlanRequest:
    """The checked arguments of `plan`."""

    env: EnvLike
    options: dict[str, Any]
    include: LabelsLike | None
    exclude: LabelsLike | None
    given: LabelsLike | None
    budgets: list[Budget]  # From the least to the largest.
    target: float | None
    effort: float
    seed: int

    @property
    def leaves_budget_open(self) -> bool:
        """Whether the environment takes a budget, and none was given."""
        if not isinstance(self.env, str) or "budget" in self.options:
            return False
        build = env_class(self.env).build
        return build is not None and "budget" in options_of(build)

    def instance_at(self, budget: Budget) -> Problem:
        """The instance with another budget. A plan never passes it, so it has no use for a soft one."""
        return with_budget_mode(instance(self.env, {**self.options, "budget": budget}), False)

    def choices_in(self, problem: Problem) -> Choices:
        """Return the problem with what the user includes and excludes among its constraints."""
        return choices(problem, self.include, self.exclude, file_options(self.options))


def sorted_budgets(env: EnvLike, budgets: Sequence[Budget] | None) -> list[Budget]:
    """The option `budgets`, checked. Each is a number, or a number for each type."""
    if budgets is None:
        return []
    if isinstance(env, (Problem, gym.Env)):
        raise InputError("budgets builds the instance anew for each: give the environment's name and options")
    try:
        if isinstance(budgets, str) or len(budgets) == 0:
            raise TypeError
        return sorted(budgets, key=lambda budget: float(np.sum(budget)))
    except (TypeError, ValueError):
        raise InputError(f"budgets is {budgets!r}: give a list of numbers") from None
