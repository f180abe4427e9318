"""What the training loop asks of an algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.logger import Logger

from ...arrays import Array
from ...envs.instances import InstanceSource
from ..base import Agent
from .held_out import HeldOut


class Learner(ABC):
    instances: InstanceSource
    done = 0  # Steps of the environment so far.
    keeps_best = False  # Whether `out` holds the best model so far, or the latest.
    teacher: Agent | None = None  # Once it is chosen.
    held_out_steps = 4000

    @abstractmethod
    def learn(
        self, held_out: HeldOut, logger: Logger, report: Callable[[], None], check: Callable[[bool], None]
    ) -> None:
        """Go on from `done`. Call `report` often, and `check` between updates, with True to insist on a score."""

    @abstractmethod
    def agent(self, facts: dict[str, Any]) -> Agent:
        """The model as it is now."""

    @abstractmethod
    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        """Write the model, and all that `resume` needs."""

    @abstractmethod
    def resume(self, out: Path) -> dict[str, Any]:
        """Take up a saved run, and return its facts."""

    @abstractmethod
    def env_seconds(self) -> float:
        """Spent playing, since the last call."""


def snapshot(module: torch.nn.Module, optimiser: torch.optim.Optimizer) -> dict[str, Array]:
    """All weights, and the optimiser's moments."""
    tensors = {f"policy/{name}": tensor for name, tensor in module.state_dict().items()}
    for index, moments in optimiser.state_dict()["state"].items():
        tensors |= {f"optimiser/{index}/{name}": tensor for name, tensor in moments.items()}
    return {name: tensor.numpy().copy() for name, tensor in tensors.items()}


def restore(module: torch.nn.Module, optimiser: torch.optim.Optimizer, arrays: Iterable[tuple[str, Array]]) -> None:
    weights, moments = {}, dict[int, dict[str, torch.Tensor]]()
    for name, array in arrays:
        kind, *path = name.split("/")
        if kind == "policy":
            weights[path[0]] = torch.tensor(array)
        elif kind == "optimiser":
            moments.setdefault(int(path[0]), {})[path[1]] = torch.tensor(
                array.reshape(()) if path[1] == "step" else array
            )
    module.load_state_dict(weights)
    optimiser.load_state_dict({**optimiser.state_dict(), "state": moments})
