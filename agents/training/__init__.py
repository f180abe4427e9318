"""Training, and all else that imports torch. `train` checks what was asked before any of that is loaded.

`loop.py` runs a `Learner`: the one in `graph_learner.py`, or one of those in `algorithms.py`.
"""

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
    STOCK,
    Report,
    TrainingConfig,
    checkpoint_of,
    chosen_algorithm,
    is_task,
)
from .recipes import recipe_for, shortlist_recipe_for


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
    """Train a model on an environment, and save it.

    While a run lasts, no other may write to its `out`.

    Parameters
    ----------
    env : str
        The name of a task, an application or a registered environment.
    out : str or path
        The model's file. It ends in `.zip` for a stock algorithm, and in `.safetensors` otherwise.
    steps : int, optional
        The steps of the environment, in all. The default is 200,000, or what suits the task.
    seed : int, default 0
        On one machine, a seed gives the same weights.
    algorithm : str, default "auto"
        `graph-network` is the choice for a made task, and `maskable-ppo`, which trains the candidate network, for any
        other. Both draw a new instance at each reset. The stock algorithms of Stable-Baselines3 are `ppo`, `a2c`, `dqn`
        and `stock-maskable-ppo`.
    warm_start : str, default "auto"
        The agent that a network first imitates: `auto`, `none` or an agent's name. A stock algorithm has none.
    resume : bool, default False
        Whether to go on from an earlier run's files.
    overwrite : bool, default False
        Whether to replace an earlier run's files.
    log_dir : str or path, optional
        Where TensorBoard's logs go. The default is `OUT.logs`, if TensorBoard is installed.
    progress : callable, optional
        It is called with the steps done, the steps in all, and a new held-out score or None.
    **options
        The environment's options, as for `gymnasium.make`.

    Returns
    -------
    dict
        What the file says of the model, such as its `steps`, its `seconds` and its `held_out` scores.

    Raises
    ------
    InputError
        If an argument is wrong, an earlier run's files exist and neither `resume` nor `overwrite` is given, another run
        is writing to `out`, or a resumed run had other settings or data.

    Examples
    --------
    >>> import submodgym
    >>> facts = submodgym.train("LumpyKnapsack", out="knapsack.safetensors", steps=50, overwrite=True)
    >>> facts["algorithm"]
    'graph-network'
    >>> agent = submodgym.make_agent("knapsack.safetensors")
    """
    if not isinstance(env, str):
        raise InputError(
            "train takes an environment's name: for a problem of your own, call register_application first"
        )
    target = check_output(out)
    algorithm = chosen_algorithm(env, algorithm)
    _check_suffix(target, algorithm)
    defaults = _default_options(env, algorithm, options)
    if algorithm in STOCK or warm_start is None:
        warm_start = "none"
    if steps is None:
        steps = _default_steps(env, algorithm, warm_start)
    config = TrainingConfig(
        env=full_id(env),
        options=defaults | options,
        algorithm=algorithm,
        steps=checks.whole("steps", steps),
        seed=checks.whole("seed", seed, low=0),
        warm_start=warm_start,
        out=target,
        resume=checks.switch("resume", resume),
        log_dir=None if log_dir is None else Path(log_dir),
    )
    if checks.switch("overwrite", overwrite) and config.resume:
        raise InputError("resume goes on with a run, and overwrite starts it anew: give one of them")
    # A resumed run has its warm start behind it, so it does not need that file.
    check_outputs([target, checkpoint_of(target)], [options, None if config.resume else warm_start])
    if importlib.util.find_spec("sb3_contrib") is None:
        raise missing_extra("training", "rl")
    with _sole_use_of(target):
        if not (overwrite or config.resume):
            _refuse_earlier_run(target)
        from .loop import Trainer

        return Trainer(config, progress or (lambda *_: None)).run()


def _check_suffix(out: Path, algorithm: str) -> None:
    """Refuse a name by which the model would later be read as the wrong kind of file."""
    is_archive = out.suffix.lower() == ".zip"
    if algorithm in STOCK and not is_archive:
        raise InputError(f"{algorithm} saves a Stable-Baselines3 archive: give out a name that ends in .zip")
    if algorithm not in STOCK and is_archive:
        raise InputError(f"{algorithm} saves plain weights: give out a name that ends in .safetensors")


def _default_options(env: str, algorithm: str, given: dict[str, Any]) -> dict[str, Any]:
    """Choose `resample` and `observation`. Only a stock algorithm may be given another observation."""
    is_stock = algorithm in STOCK
    learns_one_instance = is_stock and not is_task(env)
    if algorithm == GRAPH:
        observation = "graph"
    elif learns_one_instance:
        observation = "state"
    else:
        observation = "candidates"
    if not is_stock and given.get("observation", observation) != observation:
        raise InputError(f"{algorithm} reads the {observation} observation: leave observation out")
    return {"resample": not learns_one_instance and "problem" not in given, "observation": observation}


def _default_steps(env: str, algorithm: str, warm_start: str) -> int:
    if algorithm == GRAPH:
        return recipe_for(full_id(env), warm_start).steps
    return shortlist_recipe_for(full_id(env)).steps


def _refuse_earlier_run(out: Path) -> None:
    for path in (out, checkpoint_of(out)):
        if path.is_file():
            raise InputError(f"{path} exists: give resume to go on from it, overwrite to replace it, or another out")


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
