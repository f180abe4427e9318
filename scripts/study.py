"""Many comparisons in one folder. Each finished one is kept, so an interrupted run resumes."""

import io
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from ..engine.progress import Progress
from ..evaluation import charts, comparison
from ..evaluation.records import from_dict
from ..evaluation.result_records import Comparison
from ..evaluation.store import Store, fingerprint, load_entry, save_entry
from ..evaluation.workers import Workers
from ..files.outputs import write_atomically
from ..files.progress import say
from ..files.spreadsheets import as_csv

TEST_ERROR = "test error"  # The name of active learning's metric.


class Claim(NamedTuple):
    """What a paper claims, whether it held in our run, and the figures that decided."""

    claim: str  # These names are the keys of claims.json.
    held: bool
    measured: str


class Study:
    """Runs comparisons, called cells, and writes their numbers and plots to `folder`.

    With `quick`, experiments choose small sizes. `numbers` gathers the rows of numbers.csv.
    """

    def __init__(self, folder: Path, workers: Workers, quick: bool, seed: int, progress: Progress) -> None:
        self.folder = folder
        self.workers = workers
        self.quick = quick
        self.seed = seed
        self.progress = progress
        self.numbers: list[list[Any]] = []
        self._said: set[str] = set()
        self.store = Store(folder / "cells")

    def cell(
        self,
        title: str,
        env: str,
        agents: Sequence[str] | dict[str, Any],
        episodes: int,
        *,
        bounds: bool = False,
        salt: object = None,
        **options: Any,
    ) -> Comparison:
        """Return one comparison, from the folder if it has been run before.

        `bounds` adds the tight bounds on the optimum. `salt` is anything else that the result depends on.
        """
        named = agents if isinstance(agents, dict) else {agent: agent for agent in agents}
        files = fingerprint(*(value for value in (*named.values(), *options.values()) if isinstance(value, str)))
        path = self.store.path(env, episodes, self.seed, bounds, [salt], named, options, files)
        assert path is not None
        if entry := load_entry(path):
            data = from_dict(Comparison, entry)
        else:
            settings = comparison.Settings(episodes, self.seed, tighten=bounds)
            job, setup = comparison.prepare(env, named, options, settings)
            data = comparison.run(job, setup, self.workers, lambda _, *done: self.progress(title, *done), bounds)
            save_entry(path, data.to_dict())
        self.remark(*data.notes, *(f"Assumed: {line}" for line in data.assumed))
        for row in data.agents:
            error = row.metrics[TEST_ERROR].mean if TEST_ERROR in row.metrics else ""
            self.numbers.append([title, row.name, episodes, row.mean, *row.ci95, row.evaluations, error])
        return data

    def remark(self, *lines: str) -> None:
        """Print those of the lines that have not been printed before."""
        say(*(line for line in lines if line not in self._said))
        self._said.update(lines)

    def plot(self, name: str, title: str, draw: Callable[[], Figure], folder: Path | None = None) -> None:
        """Save the figure that `draw` returns as NAME.png, in the project's style."""
        image = io.BytesIO()
        with matplotlib.rc_context(charts.STYLE), warnings.catch_warnings(action="ignore"):
            figure = draw()
            figure.axes[0].set_title(title, loc="left")
            figure.savefig(image, format="png", dpi=110)
        write_atomically((folder or self.folder) / f"{name}.png", image.getvalue())

    def save_numbers(self) -> None:
        """Write numbers.csv, with a row for each cell and agent."""
        header = ["setting", "agent", "episodes", "mean", "low", "high", "evaluations", "test error"]
        write_atomically(self.folder / "numbers.csv", as_csv([header, *self.numbers]))


def mean(data: Comparison, agent: str) -> float:
    """Return an agent's mean value in a comparison."""
    return data.row(agent).mean
