"""How a benchmark plays, on a suite and on the public instances alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from ...engine.progress import Progress
from ...errors import InputError
from ..rules import WrapperRules
from ..snapshot import check_portable
from ..workers import Workers


@dataclass(frozen=True, kw_only=True)
class BenchmarkSettings:
    """The checked arguments of `benchmark` that both tracks take."""

    episodes: int | None
    seed: int
    observation: str
    wrapper: Callable[[gym.Env[Any, Any]], gym.Env[Any, Any]] | None
    workers: Workers
    must_be_portable: bool  # Whether wrapped environments are sent to other processes.
    progress: Progress | None

    def rules_of(self, env: gym.Env[Any, Any]) -> WrapperRules:
        """The rules of play in `env`, once it is wrapped."""
        wrapped = env if self.wrapper is None else self.wrapper(env)
        if not isinstance(wrapped, gym.Env) or wrapped.unwrapped is not env.unwrapped:
            raise InputError("wrapper must take an environment, and return it wrapped")
        if self.must_be_portable:
            check_portable(wrapped)
        return WrapperRules(wrapped)
