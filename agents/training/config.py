"""What a training run is asked to do."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ... import checks
from ...envs.registry import REAL_TASKS, TASKS, full_id

CANDIDATES = "maskable-ppo"  # The algorithm that trains the candidate network.
GRAPH = "graph-network"  # The algorithm that trains the graph network.
STOCK = ("ppo", "a2c", "dqn", "stock-maskable-ppo")  # Stable-Baselines3's algorithms, with their own networks.
Report = Callable[[int, int, float | None], None]  # Steps done, of how many, and any new held-out score.


@dataclass(frozen=True)
class TrainingConfig:
    """The arguments of `train`, checked, and with their defaults filled in."""

    env: str
    options: dict[str, Any]
    algorithm: str
    steps: int
    seed: int
    warm_start: str
    out: Path
    resume: bool
    log_dir: Path | None


def is_task(env: str) -> bool:
    """Tell whether this name is that of a made or a real task."""
    return full_id(env) in map(full_id, TASKS + REAL_TASKS)


def chosen_algorithm(env: str, algorithm: str) -> str:
    """Check the algorithm's name. `auto` is the graph network for a made task, and else the candidate network."""
    checks.choice("algorithm", algorithm, ("auto", CANDIDATES, GRAPH, *STOCK))
    if algorithm != "auto":
        return algorithm
    is_made_task = full_id(env) in map(full_id, TASKS)
    return GRAPH if is_made_task else CANDIDATES


def checkpoint_of(out: Path) -> Path:
    """Return the path of the checkpoint that goes with a model's file."""
    return out.with_name(out.name + ".checkpoint")
