"""What the training loop asks of an algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.logger import Logger

from ...arrays import Array
from ...envs.instances import InstanceSource
from ...errors import InputError
from ..base import Agent
from ..network import load_tensors
from .config import checkpoint_of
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


def restore(
    module: torch.nn.Module, optimiser: torch.optim.Optimizer, out: Path
) -> tuple[dict[str, Array], dict[str, Any]]:
    """Load the checkpoint beside `out`. Returns all its arrays, and its facts."""
    (arrays, facts, _), moments = load_tensors(checkpoint_of(out), "checkpoint"), dict[int, dict[str, torch.Tensor]]()
    try:
        for name, array in arrays.items():
            if name.startswith("optimiser/"):
                _, index, part = name.split("/")
                moments.setdefault(int(index), {})[part] = torch.tensor(array.reshape(()) if part == "step" else array)
        module.load_state_dict(
            {name[7:]: torch.tensor(array) for name, array in arrays.items() if name.startswith("policy/")}
        )
        optimiser.load_state_dict({**optimiser.state_dict(), "state": moments})
    except (RuntimeError, KeyError, ValueError, IndexError):
        fix = "resume it with its own environment and algorithm"
        raise InputError(f"{checkpoint_of(out)} is of another network: {fix}") from None
    return arrays, facts
