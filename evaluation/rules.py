"""What an environment's wrappers mean for each agent, and for its guarantees."""

from typing import Any

import gymnasium as gym

from ..agents.base import Agent
from ..agents.shielded import ShieldWrapper
from ..envs.wrappers import action_wrappers, is_understood, layers, names, observation_wrappers, step_limit, wrappers
from ..errors import InputError
from ..policies.base import Guarantee, voided
from ..problems.derived import max_steps
from ..problems.family_traits import is_soft
from ..problems.problem import Problem


def _unchanged(value: Any) -> Any:
    return value


class WrapperRules:
    """How agents play through an environment's wrappers.

    An agent that reads observations plays through every wrapper. One that reads the state names purchases itself, so it
    passes by those that translate actions or observations.
    """

    def __init__(self, env: Any) -> None:
        self.env = env
        self.wrappers = wrappers(env)
        self.limit = step_limit(env)
        self.unknown = [layer for layer in self.wrappers if not is_understood(layer)]
        self.translating = [*observation_wrappers(env), *action_wrappers(env)]
        shields = [layer for layer in layers(env) if isinstance(layer, ShieldWrapper)]
        self.shield = shields[0] if shields else None
        masking = [layer for layer in self.wrappers if hasattr(layer, "action_masks") and layer not in shields]
        self.masker = masking[0] if masking and not action_wrappers(env) else None
        if self.shield:
            inside = [*shields[1:], *action_wrappers(self.shield.env)]
            if inside:
                name = type(inside[0]).__name__
                raise InputError(f"{name} changes actions inside ShieldWrapper: put the shield innermost")

    def suspects(self) -> str:
        """Name the wrappers that may be to blame for an odd episode: the unknown ones, if there are any."""
        return " or ".join(names(self.unknown or self.wrappers))

    def reward_suspects(self) -> str:
        """Name the wrappers that may change rewards."""
        known = [
            layer for layer in self.wrappers if isinstance(layer, (gym.RewardWrapper, gym.wrappers.NormalizeReward))
        ]
        return " or ".join(names(known + self.unknown))

    def admit(self, agents: list[Agent]) -> list[str]:
        """Refuse an agent that cannot play here. Returns what the user should be warned of."""
        warnings = [warning for agent in agents for warning in agent._suit(self.env)]
        warnings += [
            f"{type(layer).__name__} has no statistics, and each episode starts from it as given: give the trained one."
            for layer in self.wrappers
            if isinstance(layer, gym.wrappers.NormalizeObservation) and layer.obs_rms.count < 2
        ]
        direct = ", ".join(agent.name for agent in agents if not agent.reads_observations)
        if not direct:
            return warnings
        for layer in action_wrappers(self.env):
            if not (isinstance(layer, gym.ActionWrapper) and is_understood(layer)):
                raise self.refusal(direct, type(layer).__name__)
        if self.translating:
            passed = ", ".join(dict.fromkeys(names(self.translating)))
            warnings.append(f"{passed} had no effect on the agents that read the state and name purchases: {direct}.")
        return warnings

    def refusal(self, agent: str, wrapper: str) -> InputError:
        """Return the error for a wrapper that changes the actions of an agent which names purchases itself."""
        return InputError(
            f"{wrapper} changes the actions of {agent}, which names purchases itself: make it a "
            "gymnasium.ActionWrapper, which such an agent passes by, or compare that agent without it"
        )

    def bypass_translation(self) -> None:
        """Turn off the translating wrappers. This changes them, so the environment must be a borrowed one."""
        for layer in self.translating:
            if isinstance(layer, gym.ActionWrapper):
                vars(layer)["action"] = _unchanged
            elif isinstance(layer, gym.ObservationWrapper) and not self.unknown:  # Another wrapper may need them.
                vars(layer)["observation"] = _unchanged

    def cuts_short(self, problem: Problem) -> bool:
        """Whether a limit on the steps can end an episode early."""
        return self.limit is not None and self.limit < max_steps(problem)

    def shields_softly(self, agent: Agent, problem: Problem) -> bool:
        """Whether the shield's last coin keeps the agent's mean spend to the budget."""
        return self.shield is not None and (agent.soft or is_soft(problem))

    def guarantees(self, agent: Agent, problem: Problem) -> list[Guarantee]:
        """Return the agent's guarantees that the wrappers leave standing, before any episode is played."""
        played = agent.instance(problem)
        kept = agent.guarantees(problem)
        if self.shield is not None:
            kept = self.shield._guarantees_on(played) if played is problem or agent.soft else []
        if self.cuts_short(played):
            return voided(kept, f"the limit of {self.limit:,} steps can cut an episode short")
        return kept
