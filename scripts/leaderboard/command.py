"""`submodgym leaderboard`: train and run every agent, and write the pages of results."""

from pathlib import Path
from typing import Annotated

from ...envs.registry import REAL_TASKS, TASKS
from ...errors import InputError, printable, unknown
from ...files.outputs import check_output
from ...files.progress import progress_bar
from ..flags import SEVERAL, Switch, Whole
from .settings import PLAN


def leaderboard(
    *,
    data: Path | None = None,
    out: Path = Path("results/leaderboard"),
    page: Path | None = None,
    only: Annotated[list[str] | None, SEVERAL] = None,
    quick: Switch = False,
    jobs: Whole = -1,
) -> None:
    """Run every agent on every task and environment, and write the tables. It needs the rl extra.

    It first trains two more seeds of each network, and stock baselines. It takes several hours of one core, and
    all finished work is kept in --out.

    Parameters
    ----------
    data
        The folder of public data sets. Without it, the real files are left out.
    out
        The folder for models and finished cells.
    page
        The first page: leaderboard.md in --out. The others go in a folder of the same name beside it.
    only
        These tasks and environments alone. The other parts of an existing page are kept.
    quick
        A small version, whose figures mean nothing.
    jobs
        Processes to run on, or -1 for every core.
    """
    from ...evaluation.workers import Workers
    from ..study import Study
    from .pages import Pages

    known = [*PLAN, *TASKS, *REAL_TASKS]
    for name in only or ():
        if name not in known:
            raise unknown("environment", name, known)
    if data is not None and not data.is_dir():
        raise InputError(f"{data} is not a folder: give the one that holds the data sets")
    names = [name for name in known if name in (only or known)]
    with Workers(1 if quick and jobs == -1 else jobs) as workers, progress_bar() as update:
        study = Study(out, workers, quick, 0, update)
        target = check_output(page or out / "leaderboard.md")
        Pages(study, target).write(names, data)
    print(printable(f"The leaderboard is in {target}."))
