"""`submodgym train`: train an agent, and say how to try it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import printable
from ..files.progress import progress_bar, say
from .flags import Options, Switch, Whole


def train(
    name: str,
    /,
    *,
    out: Path | None = None,
    steps: Whole | None = None,
    seed: Whole = 0,
    algorithm: str = "auto",
    warm_start: str = "auto",
    resume: Switch = False,
    overwrite: Switch = False,
    log_dir: Path | None = None,
    options: Options,
) -> None:
    """Train an agent. It needs the rl extra.

    Every option of the environment is a flag too: see submodgym train NAME --help.

    Parameters
    ----------
    name
        The environment.
    out
        The model's file: model.safetensors, or model.zip for a stock algorithm.
    steps
        Environment steps in all, those of a resumed run included: 200,000, or what suits a task.
    seed
        Of the network, the instances and the episodes.
    algorithm
        graph-network, or maskable-ppo for the candidate network. auto takes the first for a task, and else the
        second. ppo, a2c, dqn and stock-maskable-ppo are the stock baselines.
    warm_start
        The agent to imitate first: auto, none or a name.
    resume
        Go on from the checkpoint of --out.
    overwrite
        Replace --out and its checkpoint, if they exist.
    log_dir
        For TensorBoard's logs. Without it they go beside --out, if TensorBoard is installed.
    options
        The environment's options, from the other flags.
    """
    from ..agents import training
    from ..agents.training.config import STOCK, is_task
    from ..envs.registry import make_env

    problem = make_env(name, **options).problem
    say(*problem.notes, *map("Assumed: {}".format, problem.assumed))
    out = out or Path("model.zip" if algorithm in STOCK else "model.safetensors")
    before = out.stat().st_mtime_ns if out.exists() else None
    label = "training"
    trained = False
    settings: dict[str, Any] = {"algorithm": algorithm, "warm_start": warm_start, "log_dir": log_dir}
    settings |= {"resume": resume, "overwrite": overwrite}

    def report(done: int, total: int, score: float | None) -> None:
        nonlocal label, trained
        trained = True
        if score is not None:
            label = f"training; held-out score {score:.5g}"
        update(label, done, total)

    try:
        with progress_bar() as update:
            facts = training.train(name, out=out, steps=steps, seed=seed, progress=report, **settings, **options)
    except KeyboardInterrupt:
        if out.exists() and out.stat().st_mtime_ns != before:
            say(f"The model so far is in {out}. Add --resume to go on.")
        raise
    if not trained:
        print("That run had all its steps already. Give more --steps to go on.")
    _print_facts(facts)
    if is_task(name):
        command = f"benchmark --tasks {name} --agents {out}"
    else:
        command = f"compare {name} --agents {out} density-greedy"
    print(printable(f"Compare it with: submodgym {command}"))
    if options:
        print("For the instance that it trained on, give compare the same flags.")


def _print_facts(facts: Mapping[str, Any]) -> None:
    """Print how long a run took, and its held-out scores."""
    ending = f", after imitating {facts['warm_start']}." if facts["warm_start"] else "."
    print(f"Trained for {facts['steps']:,} steps in {facts['seconds']:.0f} s{ending}")
    for step, score in facts["held_out"]:
        mark = "  (saved)" if step == facts["best_step"] else ""
        print(f"  step {step:>9,}: held-out score {score:.5g}{mark}")
