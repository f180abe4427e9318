"""Run each part of the leaderboard, and write its pages, its scores and its pictures."""

import json
from functools import partial
from pathlib import Path
from urllib.parse import quote

from ...envs.registry import REAL_TASKS, TASKS
from ...errors import InputError
from ...evaluation.suite.report import lead_against_time, picture
from ...files.outputs import write_atomically
from ..study import Study
from . import answer, environment_pages, front_page, suites
from .answer_figure import shares_of_the_bound
from .runs import run_entries
from .settings import PLAN
from .timed_learners import learning_curves


class Pages:
    """The first page, which is `target`, and the folder beside it. A part that is not run again keeps its text."""

    def __init__(self, study: Study, target: Path) -> None:
        self.study = study
        self.target = target
        self.folder = target.with_name(target.stem if target.suffix else target.name + "-pages")
        self.link = quote(self.folder.name)  # To the folder, from the first page.
        _make_folder(self.folder)
        _make_folder(study.folder / "models")
        self.sections = front_page.sections_of(target.read_text()) if target.is_file() else {}
        self.new_rows: list[answer.Row] = []

    def write(self, names: list[str], data: Path | None) -> None:
        """Run the tasks and environments `names`, and rewrite their parts. `data` holds the public data sets."""
        if real := [name for name in names if name in REAL_TASKS]:
            self.sections[front_page.REAL] = self._suite(real, "real")
        if made := [name for name in names if name in TASKS]:
            self.sections[front_page.MADE] = self._suite(made, "made")
        if data and "MaxKCut" in names and (gset := suites.run_gset(self.study, data)):
            self.sections[front_page.GSET] = front_page.gset(gset)
        if environments := [name for name in names if name in PLAN]:
            self.sections[front_page.PAPERS] = self._environments(environments, data)
        if self.new_rows:
            self.sections[front_page.ANSWER] = self._answer()
        write_atomically(self.target, front_page.front_page(self.sections))

    def _suite(self, tasks: list[str], word: str) -> str:
        """Run the suite called `word`, save its scores and its pictures, and return its section."""
        study = self.study
        models = suites.train_models(study, tasks)
        study.plot(f"{word}-learning", "", partial(learning_curves, models), self.folder)
        papers = {task: suites.papers_policy(study, task) for task in tasks}
        small, large = suites.run_suite(study, tasks, models, papers)
        for name, scores in ((word, small), (f"{word}-large", large)):
            write_atomically(self.folder / f"{name}.json", json.dumps(scores.to_dict(), separators=(",", ":")))
        study.plot(word, "", partial(lead_against_time if small.is_real else picture, small), self.folder)
        if small.is_real:
            self.new_rows += [answer.task_row(small, task, papers[task.name]) for task in small.suite_tasks]
        return front_page.suite(small, large, papers, f"{self.link}/{word}")

    def _environments(self, names: list[str], data: Path | None) -> str:
        """Run the papers' environments, write a page for each, and return their section."""
        comparisons = run_entries(self.study, names, data)
        for name, text in environment_pages.pages(comparisons).items():
            write_atomically(self.folder / f"{name}.md", text)
        self.new_rows += [answer.environment_row(each) for each in comparisons if each.held_out]
        table = environment_pages.summary(comparisons, self.link)
        return front_page.papers(table, self.sections.get(front_page.PAPERS, ""))

    def _answer(self) -> str:
        """Draw the figure of every problem's shares, and return its section."""
        rows = answer.updated_rows(self.folder / "shares.json", self.new_rows)
        self.study.plot("shares", "", partial(shares_of_the_bound, rows), self.folder)
        return answer.section(rows, f"{self.link}/shares.png")


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}. Give another page or out") from None
