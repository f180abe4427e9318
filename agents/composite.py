"""What the agents that are built around another one share."""

import copy
from typing import Any

from ..envs.wrappers import action_wrappers, names, observation_wrappers
from ..errors import InputError
from ..problems.problem import Problem
from .adapters import CallableAgent
from .base import Agent
from .sb3_agent import SB3Agent


class CompositeAgent(Agent):
    """An agent that is built around another, its `base`.

    It asks the base about states, some of them imagined, so no wrapper can come between the two.
    """

    base: Agent

    def objection(self, problem: Problem) -> str | None:
        """Refuse a recurrent base, and whatever the base itself refuses."""
        if isinstance(self.base, (CallableAgent, SB3Agent)) and not self.base.memoryless:
            return "a recurrent base must see every step: give it as an agent of its own"
        return self.base.objection(problem)

    def _suit(self, env: Any) -> list[str]:
        between = ", ".join(names(observation_wrappers(env) + action_wrappers(env)))
        if between and isinstance(self.base, (CallableAgent, SB3Agent)):
            raise InputError(
                f"{self.name} cannot show its base the environment through {between}: "
                "give the base as an agent of its own, and for a shield put ShieldWrapper inside those wrappers"
            )
        return copy.copy(self.base)._suit(env.unwrapped)

    def _is_built_in(self) -> bool:
        return type(self).__module__.startswith("submodgym.") and self.base._is_built_in()
