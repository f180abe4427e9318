"""`submodgym compare`: agents side by side on one environment."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

from ..errors import InputError
from ..files.literals import parse_flag
from ..files.outputs import check_outputs
from ..files.progress import progress_bar, say
from .flags import SEVERAL, Options, Whole


def compare(
    name: str,
    /,
    *,
    agents: Annotated[list[str] | None, SEVERAL] = None,
    episodes: Whole = 100,
    seed: Whole = 0,
    precision: float | None = None,
    tighten: bool | None = None,
    split: str | None = None,
    budgets: Annotated[list[str] | None, SEVERAL] = None,
    jobs: Whole | None = None,
    backend: str = "local",
    address: str | None = None,
    json: Path | None = None,
    csv: Path | None = None,
    report: Path | None = None,
    options: Options,
) -> None:
    """Run agents on the same episodes, and certify each against the best possible.

    Every option of the environment is a flag too, such as --graph and --budget: see submodgym compare NAME --help.

    Parameters
    ----------
    name
        The environment.
    agents
        Names, NAME:option=value, or trained models' paths. Without it, all that are quick run.
    episodes
        For each agent.
    seed
        Of the episodes and the agents' coins.
    precision
        Double the episodes until each certificate is this close to its ratio, or they reach 100,000.
    tighten
        Run the costly bounds too. That is the default with --agents, unless the instance is resampled.
    split
        The data that a real task plays: test, which is the default, or train.
    budgets
        Compare at each of these budgets.
    jobs
        Processes to run on. The numbers are the same for any.
    backend
        local or ray.
    address
        Of a Ray cluster. Without it, a local one is started.
    json
        Write the result here.
    csv
        Write a row per episode here.
    report
        Write a self-contained HTML page here.
    options
        The environment's options, from the other flags.
    """
    from ..evaluation import comparison
    from ..evaluation.result import Result
    from ..evaluation.result_records import Comparison
    from ..evaluation.table import as_text
    from ..evaluation.workers import Workers

    check_outputs([json, csv, report], [options, agents])
    if budgets and "budget" in options:
        raise InputError("--budgets replaces --budget: give one of them")
    settings = comparison.Settings(episodes, seed, precision, tighten, split)
    sweep = [{**options, "budget": budget} for budget in parse_budgets(budgets, options)] if budgets else [options]
    prepared = [comparison.prepare(name, agents, each, settings) for each in sweep]
    _, first_setup = prepared[0]
    say(*first_setup.notes)
    done: list[Comparison] = []

    def keep(result: Comparison) -> None:
        done.append(result)
        if len(done) > 1:
            print()
        print(as_text(result), flush=True)

    try:
        with Workers(jobs, backend, address) as workers:
            while prepared:
                with progress_bar() as update:
                    result = comparison.run(*prepared.pop(0), workers, update)
                keep(result)
    except comparison.Interrupted as interruption:
        keep(interruption.comparison)
        raise
    finally:
        if done:  # An interrupted run keeps the budgets and the agents that it finished.
            whole = Result(dataclasses.replace(done[-1], sweep=done) if budgets else done[0])
            save_all(whole, {"save": json, "save_csv": csv, "save_report": report})


def parse_budgets(words: list[str], options: dict[str, Any]) -> list[Any]:
    """Read the words of --budgets: one budget in each, or a single word of budgets between commas."""
    budgets = [parse_flag("--budgets", word, len(words) > 1, options.get("decimal")) for word in words]
    listed = len(words) == 1 and "[" not in words[0] and isinstance(budgets[0], list)
    return list(budgets[0]) if listed else budgets


def save_all(result: object, files: dict[str, Path | None]) -> None:
    """Write a result's files. `files` holds a path, or None, by the name of the method that writes it."""
    for method, path in files.items():
        if path:
            getattr(result, method)(path)
