"""`submodgym leaderboard`: train and run every agent, and write the pages of results."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

from ...envs.registry import REAL_TASKS, TASKS
from ...errors import InputError, printable, unknown
from ...files.outputs import check_output, write_atomically
from ...files.progress import progress_bar
from ..flags import SEVERAL, Switch, Whole
from .settings import PLAN

if TYPE_CHECKING:
    from ..study import Study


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
        _write_pages(study, names, data, target)
    print(printable(f"The leaderboard is in {target}."))


def _write_pages(study: "Study", names: list[str], data: Path | None, target: Path) -> None:
    """Run the tasks and environments `names`, and rewrite their parts of the first page, which is `target`."""
    from . import environment_pages, front_page, suites
    from .runs import run_entries

    folder = target.with_name(target.stem if target.suffix else target.name + "-pages")
    _make_folder(folder)
    _make_folder(study.folder / "models")
    parts = front_page.sections_of(target.read_text()) if target.is_file() else {}
    for title, word, suite in ((front_page.REAL, "real", REAL_TASKS), (front_page.MADE, "made", TASKS)):
        if tasks := [name for name in names if name in suite]:
            parts[title] = _suite_section(study, tasks, folder, word)
    if data and "MaxKCut" in names:
        gset = suites.run_gset(study, data)
        if gset:
            parts[front_page.GSET] = front_page.gset(gset)
    if sections := run_entries(study, [name for name in names if name in PLAN], data):
        table = environment_pages.summary(sections, quote(folder.name))
        parts[front_page.PAPERS] = front_page.papers(table, parts.get(front_page.PAPERS, ""))
    for name, text in environment_pages.pages(sections).items():
        write_atomically(folder / f"{name}.md", text)
    write_atomically(target, front_page.front_page(parts))


def _suite_section(study: "Study", tasks: list[str], folder: Path, word: str) -> str:
    """Run the suite called `word`, save its scores and its pictures in `folder`, and return its section."""
    from ...evaluation.suite.report import lead_against_time, picture
    from . import front_page, suites
    from .timed_learners import learning_curves

    models = suites.train_models(study, tasks)
    study.plot(f"{word}-learning", "", partial(learning_curves, models), folder)
    small, large = suites.run_suite(study, tasks, models)
    for name, scores in ((word, small), (f"{word}-large", large)):
        write_atomically(folder / f"{name}.json", json.dumps(scores.to_dict(), separators=(",", ":")))
    study.plot(word, "", partial(lead_against_time if word == "real" else picture, small), folder)
    return front_page.suite(small, large, f"{quote(folder.name)}/{word}")


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}. Give another page or out") from None
