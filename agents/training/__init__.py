"""All that imports torch. `train` checks what was asked before any of it is loaded."""

import contextlib
import importlib.util
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ... import checks
from ...envs.registry import full_id
from ...errors import InputError, missing_extra
from ...files.outputs import PathLike, check_output, check_outputs, writing
from .config import (
    GRAPH,
    REAL_STEPS,
    STOCK,
    USUAL_STEPS,
    Report,
    TrainingConfig,
    checkpoint_of,
    chosen_algorithm,
    is_task,
)
from .recipes import recipe_for, short_name


def train(
    env: str,
    *,
    out: PathLike,
    steps: int | None = None,
    seed: int = 0,
    algorithm: str = "auto",
    warm_start: str = "auto",
    resume: bool = False,
    overwrite: bool = False,
    log_dir: PathLike | None = None,
    progress: Report | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Train a model, save it as `out`, and return what the file says of it.

    `graph-network`, the choice for a made task, and `maskable-ppo`, which trains the candidate network, draw a new
    instance at each reset, and first imitate `warm_start`: `auto`, `none` or an agent's name. The other algorithms are
    the stock ones. `steps` is 200,000, or what suits the task. An earlier run's files are refused, unless `resume` goes
    on from them or `overwrite` replaces them. While a run lasts, no other may write to its `out`.
    """
    if not isinstance(env, str):
        raise InputError(
            "train takes an environment's name: for a problem of your own, call register_application first"
        )
    target, algorithm = check_output(out), chosen_algorithm(env, algorithm)
    stock = algorithm in STOCK
    if stock != (target.suffix.lower() == ".zip"):
        kind = "a Stable-Baselines3 archive" if stock else "plain weights"
        raise InputError(
            f"{algorithm} saves {kind}: give out a name that ends in {'.zip' if stock else '.safetensors'}"
        )
    observation = "graph" if algorithm == GRAPH else "state" if stock and not is_task(env) else "candidates"
    if not stock and options.get("observation", observation) != observation:
        raise InputError(f"{algorithm} reads the {observation} observation: leave observation out")
    warm_start = "none" if stock or warm_start is None else warm_start
    if steps is None:
        usual = REAL_STEPS.get(short_name(full_id(env)), USUAL_STEPS)
        steps = recipe_for(full_id(env), warm_start).steps if algorithm == GRAPH else usual
    config = TrainingConfig(
        full_id(env),
        {"resample": (not stock or is_task(env)) and "problem" not in options, "observation": observation, **options},
        algorithm,
        checks.whole("steps", steps),
        checks.whole("seed", seed, low=0),
        warm_start,
        target,
        checks.switch("resume", resume),
        None if log_dir is None else Path(log_dir),
    )
    if checks.switch("overwrite", overwrite) and config.resume:
        raise InputError("resume goes on with a run, and overwrite starts it anew: give one of them")
    # A resumed run has its warm start behind it, so it does not need that file.
    check_outputs([target, checkpoint_of(target)], [options, None if config.resume else warm_start])
    if importlib.util.find_spec("sb3_contrib") is None:
        raise missing_extra("training", "rl")
    with _sole_use_of(target):
        for kept in (target, checkpoint_of(target)):
            if kept.is_file() and not (overwrite or config.resume):
                fix = "give resume to go on from it, overwrite to replace it, or another out"
                raise InputError(f"{kept} exists: {fix}")
        from .loop import Trainer

        return Trainer(config, progress or (lambda *_: None)).run()


@contextlib.contextmanager
def _sole_use_of(out: Path) -> Iterator[None]:
    """Keep other runs from `out`. The system frees the lock when a process dies, so it cannot go stale."""
    import filelock

    path = Path(f"{out.resolve()}.lock")
    with writing(path, "Give an out in a writable folder"):
        try:
            held = filelock.FileLock(path).acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(f"another run is training into {out}: wait for it to end, or give another out") from None
    with held:
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # Windows cannot remove an open file.
                path.unlink()
