"""All that imports torch. `train` checks what was asked before any of it is loaded."""

import importlib.util
from pathlib import Path
from typing import Any

from ... import checks
from ...envs.registry import full_id
from ...errors import InputError, missing_extra
from ...files.outputs import PathLike, check_output
from .config import ALGORITHMS, Report, TrainingConfig


def train(
    env: str,
    *,
    out: PathLike,
    steps: int = 200_000,
    seed: int = 0,
    algorithm: str = "maskable-ppo",
    warm_start: str = "auto",
    resume: bool = False,
    log_dir: PathLike | None = None,
    progress: Report | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Train a model, save it as `out`, and return what the file says of it.

    `maskable-ppo` trains the candidate network on a new instance at each reset, after imitating `warm_start`:
    `auto`, `none` or an agent's name. The other algorithms are the stock ones, on one instance.
    """
    target, stock = check_output(out), checks.choice("algorithm", algorithm, ALGORITHMS) != ALGORITHMS[0]
    if stock != (target.suffix.lower() == ".zip"):
        kind = "a Stable-Baselines3 archive" if stock else "plain weights"
        raise InputError(
            f"{algorithm} saves {kind}: give out a name that ends in {'.zip' if stock else '.safetensors'}"
        )
    if not stock and options.get("observation", "candidates") != "candidates":
        raise InputError("the candidate network reads the candidates observation: leave observation out")
    config = TrainingConfig(
        full_id(env),
        {"resample": not stock, "observation": "state" if stock else "candidates", **options},
        algorithm,
        checks.whole("steps", steps),
        checks.whole("seed", seed, low=0),
        "none" if stock or warm_start is None else warm_start,
        target,
        checks.switch("resume", resume),
        None if log_dir is None else Path(log_dir),
    )
    if importlib.util.find_spec("sb3_contrib") is None:
        raise missing_extra("training", "rl")
    from .loop import Trainer

    return Trainer(config, progress or (lambda *_: None)).run()
