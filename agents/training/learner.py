"""What the training loop asks of an algorithm, and how a torch module goes into a checkpoint and back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.logger import Logger

from ...arrays import Array
from ...envs.instances import InstanceSource
from ...errors import InputError
from ...problems.columns import FEATURE_VERSION
from ..base import Agent
from ..network import load_tensors
from .config import checkpoint_of
from .held_out import HeldOut


class Learner(ABC):
    """A training algorithm, with its model and the instances that it plays."""

    instances: InstanceSource
    feature_version = FEATURE_VERSION  # The version of the columns that it learns on.
    done = 0  # Steps of the environment so far.
    keeps_best = False  # Whether `out` holds the best model so far, or the latest.
    teacher: Agent | None = None  # The agent that it imitates, once that is chosen.
    held_out_steps = 4000  # About how many steps the held-out episodes have in all.

    @abstractmethod
    def learn(
        self, held_out: HeldOut, logger: Logger, report: Callable[[int], None], check: Callable[[bool], None]
    ) -> None:
        """Go on from `done`.

        Call `report` often, with the steps taken so far. Call `check` between updates, with True to insist on a score.
        """

    @abstractmethod
    def agent(self, facts: dict[str, Any]) -> Agent:
        """Return the model, as it is now, as an agent."""

    @abstractmethod
    def save(self, out: Path, facts: dict[str, Any], improved: bool) -> None:
        """Write the model, and all that `resume` needs."""

    @abstractmethod
    def resume(self, out: Path) -> dict[str, Any]:
        """Take up a saved run, and return its facts."""

    @abstractmethod
    def env_seconds(self) -> float:
        """Return the time spent playing since the last call."""


def snapshot(module: torch.nn.Module, optimiser: torch.optim.Optimizer) -> dict[str, Array]:
    """Copy all the weights and the optimiser's moments, under the names that they have in a checkpoint."""
    tensors = {f"policy/{name}": tensor for name, tensor in module.state_dict().items()}
    for index, moments in optimiser.state_dict()["state"].items():
        tensors |= {f"optimiser/{index}/{name}": tensor for name, tensor in moments.items()}
    return {name: tensor.numpy().copy() for name, tensor in tensors.items()}


def with_prefix(arrays: dict[str, Array], prefix: str) -> dict[str, Array]:
    """Select the arrays whose names start with `prefix`, and take it off their names."""
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def restore(
    module: torch.nn.Module, optimiser: torch.optim.Optimizer, out: Path
) -> tuple[dict[str, Array], dict[str, Any]]:
    """Load the checkpoint beside `out` into the module and the optimiser. Return all its arrays, and its facts."""
    arrays, facts, _ = load_tensors(checkpoint_of(out), "checkpoint")
    moments: dict[int, dict[str, torch.Tensor]] = {}
    try:
        for name, array in with_prefix(arrays, "optimiser/").items():
            index, part = name.split("/")
            if part == "step":  # The file holds this scalar as an array of one.
                array = array.reshape(())
            moments.setdefault(int(index), {})[part] = torch.tensor(array)
        module.load_state_dict({name: torch.tensor(array) for name, array in with_prefix(arrays, "policy/").items()})
        optimiser.load_state_dict({**optimiser.state_dict(), "state": moments})
    except (RuntimeError, KeyError, ValueError, IndexError):
        fix = "resume it with its own environment and algorithm"
        raise InputError(f"{checkpoint_of(out)} is of another network: {fix}") from None
    return arrays, facts
