"""`submodgym leaderboard`."""

from pathlib import Path
from typing import Annotated

from ...errors import InputError, printable, unknown
from ...files.outputs import check_output, write_atomically
from ..flags import SEVERAL, Switch
from ..terminal import progress_bar
from .settings import PLAN


def leaderboard(
    *,
    data: Path | None = None,
    out: Path = Path("results/leaderboard"),
    page: Path | None = None,
    only: Annotated[list[str] | None, SEVERAL] = None,
    quick: Switch = False,
    jobs: int = -1,
) -> None:
    """Run every agent on every environment, and write the tables. It needs the rl extra.

    It first trains two more seeds of each network, and stock PPO. All finished work is kept in --out.

    Parameters
    ----------
    data
        The folder of public data sets. Without it, the real files are left out.
    out
        The folder for models and finished cells.
    page
        Where to write the tables: leaderboard.md in --out.
    only
        These environments alone.
    quick
        A small version, whose figures mean nothing.
    jobs
        Processes to run on, or -1 for every core.
    """
    from ...evaluation.workers import Workers
    from ..study import Study
    from .page import as_page
    from .runs import run_entries

    for name in set(only or ()) - PLAN.keys():
        raise unknown("environment", name, PLAN)
    if data is not None and not data.is_dir():
        raise InputError(f"{data} is not a folder: give the one that holds the data sets")
    with Workers(1 if quick and jobs == -1 else jobs) as workers, progress_bar() as update:
        study = Study(out, workers, quick, 0, update)
        target = check_output(page or out / "leaderboard.md")
        write_atomically(target, as_page(run_entries(study, only or list(PLAN), data)))
    print(printable(f"The leaderboard is in {target}."))
