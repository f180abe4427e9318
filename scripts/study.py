"""Many comparisons in one folder. Each finished one is kept, so an interrupted run resumes."""

import hashlib
import io
import json
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from ..errors import InputError
from ..evaluation import charts, comparison
from ..evaluation.result import Result
from ..evaluation.table import Data
from ..evaluation.workers import Workers
from ..files.outputs import check_output, write_atomically
from ..files.source import existing_file
from ..files.spreadsheets import as_csv
from ..version import __version__
from .terminal import say


class Claim(NamedTuple):
    claim: str
    held: bool
    measured: str


def fingerprint(value: Any) -> Any:
    """A file stands for its content, so that a changed input is run again."""
    if file := existing_file(value):
        with open(os.path.expanduser(file.path), "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() + file.spelling.removeprefix(os.fspath(file.path))
    return value


class Study:
    def __init__(self, folder: Path, workers: Workers, quick: bool, seed: int, progress: comparison.Progress) -> None:
        self.folder, self.workers, self.quick, self.seed, self.progress = folder, workers, quick, seed, progress
        self.numbers: list[list[Any]] = []
        self._said: set[str] = set()
        try:
            (folder / "cells").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write in {folder}: {error.strerror}. Give a writable folder as --out") from None
        check_output(folder / "cells" / "any")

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
    ) -> Data:
        """One comparison, from the folder if it has been run before."""
        named = agents if isinstance(agents, dict) else {agent: agent for agent in agents}
        inputs = [{key: fingerprint(value) for key, value in part.items()} for part in (named, options)]
        text = json.dumps([__version__, env, episodes, self.seed, bounds, salt, inputs], default=lambda a: a.tolist())
        path = self.folder / "cells" / f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"
        try:
            data = Result.load(path).to_dict()
        except InputError:
            data = {}
        if not data or (bounds and "warnings" not in data):  # Without that key, its certificates are approximate.
            job, facts = comparison.prepare(env, named, episodes, self.seed, options)
            result = comparison.run(job, facts, self.workers, lambda _, *done: self.progress(title, *done), bounds)
            result.save(path)
            data = result.to_dict()
        self.remark(*data["notes"], *(f"Assumed: {line}" for line in data.get("assumed", ())))
        for row in data["agents"]:
            error = row["metrics"].get("test error", {}).get("mean", "")
            self.numbers.append([title, row["name"], episodes, row["mean"], *row["ci95"], row["evaluations"], error])
        return data

    def remark(self, *lines: str) -> None:
        say(*(line for line in lines if line not in self._said))
        self._said.update(lines)

    def plot(self, name: str, title: str, draw: Callable[[], Figure], folder: Path | None = None) -> None:
        image = io.BytesIO()
        with matplotlib.rc_context(charts.STYLE), warnings.catch_warnings(action="ignore"):
            figure = draw()
            figure.axes[0].set_title(title, loc="left")
            figure.savefig(image, format="png", dpi=110)
        write_atomically((folder or self.folder) / f"{name}.png", image.getvalue())

    def save_numbers(self) -> None:
        header = ["setting", "agent", "episodes", "mean", "low", "high", "evaluations", "test error"]
        write_atomically(self.folder / "numbers.csv", as_csv([header, *self.numbers]))


def row(data: Data, agent: str) -> Data:
    return dict(next(entry for entry in data["agents"] if entry["name"] == agent))


def mean(data: Data, agent: str) -> float:
    return float(row(data, agent)["mean"])
