"""What a training run is asked to do."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ... import checks
from ...envs.registry import REAL_TASKS, TASKS, full_id

CANDIDATES, GRAPH = "maskable-ppo", "graph-network"
STOCK = ("ppo", "a2c", "dqn", "stock-maskable-ppo")
USUAL_STEPS, REAL_STEPS = 200_000, {"CitationSearch": 400_000, "TownNetwork": 160_000, "TownTour": 130_000}
Report = Callable[[int, int, float | None], None]  # Steps done, of how many, and any new held-out score.


@dataclass(frozen=True)
class TrainingConfig:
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
    return full_id(env) in map(full_id, TASKS + REAL_TASKS)


def chosen_algorithm(env: str, algorithm: str) -> str:
    checks.choice("algorithm", algorithm, ("auto", CANDIDATES, GRAPH, *STOCK))
    return algorithm if algorithm != "auto" else GRAPH if full_id(env) in map(full_id, TASKS) else CANDIDATES


def checkpoint_of(out: Path) -> Path:
    return out.with_name(out.name + ".checkpoint")
