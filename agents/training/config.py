"""What a training run is asked to do."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ALGORITHMS = ("maskable-ppo", "ppo", "a2c", "dqn")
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
