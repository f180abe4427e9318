"""A comparison's result, and its files."""

from __future__ import annotations

import copy
import json
from collections.abc import Callable, Sequence
from typing import Any

from ..errors import InputError
from ..files.decoding import decode
from ..files.outputs import PathLike, write_atomically
from ..files.source import DataFile, read_bytes
from ..files.spreadsheets import as_csv
from .table import as_text, paired

FORMAT = 1


class Result:
    """`print` it for the table. `result["agent"]` is that agent's entry in `to_dict()`."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._data)

    def __getitem__(self, name: str) -> dict[str, Any]:
        return dict(copy.deepcopy({row["name"]: row for row in self._data["agents"]}[name]))

    def difference(self, agent: str, minus: str) -> tuple[float, float, float]:
        """The paired difference's mean, and its 95% limits."""
        return paired(self._data, agent, minus)

    def __str__(self) -> str:
        return as_text(self._data)

    def save(self, path: PathLike) -> None:
        """Write `to_dict()` as JSON."""
        write_atomically(path, json.dumps(self._data, indent=1, allow_nan=False) + "\n")

    def save_csv(self, path: PathLike) -> None:
        """Write a row per agent and episode."""
        write_atomically(path, episode_rows(self._data.get("sweep", [self._data])))

    def save_report(self, path: PathLike) -> None:
        """Write one self-contained HTML page."""
        from .report import page

        write_atomically(path, page(self._data))

    @staticmethod
    def load(path: PathLike) -> Result:
        """Open what `save` wrote."""
        return Result(load_json(path, "result", FORMAT, as_text))


def load_json(path: PathLike, what: str, latest: int, show: Callable[[Any], str]) -> dict[str, Any]:
    """A file that can be shown is taken to be whole."""
    file = DataFile(path)
    text = decode(file, read_bytes(file))[0]
    try:
        data = json.loads(text)
        if data["format"] > latest:
            raise file.error(f"it has format {data['format']}, from a later submodgym: upgrade to read it")
        show(data)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise file.error(f"it is cut off, or is not a {what}: give a file that --json or save() wrote") from None
    return dict(data)


def episode_rows(results: Sequence[dict[str, Any]]) -> str:
    rows: list[Sequence[object]] = [["agent", "budget", "episode", "value", "cost"]]
    for data in results:
        for row in data["agents"]:
            for episode, (value, cost) in enumerate(zip(row["values"], row["costs"], strict=True)):
                rows.append([row["name"], data["budget"], episode, value, cost])
    return as_csv(rows)
