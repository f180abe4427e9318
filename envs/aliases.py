"""The type of the environments that users pass, for signatures and editors."""

from typing import Any, TypeAlias

import gymnasium as gym

from ..problems.problem import Problem

EnvLike: TypeAlias = str | gym.Env[Any, Any] | Problem
"""An environment: its name, one that `gymnasium.make` gave, or a problem."""
