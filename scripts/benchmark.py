"""`submodgym benchmark`: agents' scores on the suites of tasks."""

import warnings
from pathlib import Path
from typing import Annotated

from ..files.outputs import check_outputs
from ..files.progress import progress_bar
from .flags import SEVERAL, Switch, Whole


def benchmark(
    *,
    agents: Annotated[list[str] | None, SEVERAL] = None,
    tasks: Annotated[list[str] | None, SEVERAL] = None,
    suite: str | None = None,
    size: str = "small",
    observation: str = "graph",
    episodes: Whole | None = None,
    seed: Whole = 0,
    public: Path | None = None,
    out: Path = Path("results/benchmark"),
    resume: Switch = False,
    jobs: Whole | None = None,
    backend: str = "local",
    address: str | None = None,
    json: Path | None = None,
    report: Path | None = None,
) -> None:
    """Score agents on a suite of tasks, against greedy, the best short rule and the best possible.

    Parameters
    ----------
    agents
        Names, NAME:option=value, MODULE:NAME, or models' paths, in which {task} stands for each task's name.
    tasks
        Without it, all of them run.
    suite
        made, the eight tasks that we built, or real, those on real data.
    size
        small or large.
    observation
        What a function of your own is given.
    episodes
        For each task. Without it, each has its own number.
    seed
        Of the test instances and the agents' coins.
    public
        Run the Gset, budgeted coverage and NetHEPT files in this folder against their published values.
    out
        Finished parts are kept here, and those of built-in agents and model files are reused.
    resume
        Also reuse the parts that ran code of your own, which you have not changed since.
    jobs
        Processes to run on. The scores are the same for any.
    backend
        local or ray.
    address
        Of a Ray cluster. Without it, a local one is started.
    json
        Write the result here.
    report
        Write a self-contained HTML page here.
    """
    from ..evaluation.suite import run

    check_outputs([json, report], run.files_read(agents, public))
    with progress_bar() as update, warnings.catch_warnings(action="ignore", category=UserWarning):  # They are printed.
        scores = run.benchmark(
            agents,
            tasks,
            size,
            episodes,
            seed,
            suite=suite,
            observation=observation,
            public=public,
            out=out,
            resume=resume,
            jobs=jobs,
            backend=backend,
            address=address,
            progress=update,
        )
    if json:
        scores.save(json)
    if report:
        scores.save_report(report)
    print(scores)
