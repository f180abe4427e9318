"""The type of the agents that users pass, for signatures and editors."""

import os
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

from .base import Agent


class ActorLike(Protocol):
    """An object of the user's that chooses actions. It may have a `reset` too."""

    def act(self, observation: Any, /) -> Any:
        """Return the action for this observation."""


class ModelLike(Protocol):
    """A model or a policy, as Stable-Baselines3 has them."""

    def predict(self, observation: Any, /) -> Any:
        """Return the action for this observation, and the model's own state."""


AgentLike: TypeAlias = str | os.PathLike[str] | Agent | ActorLike | ModelLike | Callable[[Any], Any]
"""An agent: a name with its options, a model or its file, an object with `act`, or a function of the observation."""
