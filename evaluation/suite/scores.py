"""A benchmark's result, and its files."""

from __future__ import annotations

import copy
import json
from typing import Any

from ...files.outputs import PathLike, write_atomically
from ..result import load_json
from .tables import as_text

FORMAT = 1


class Scores:
    """`print` it for the tables. `scores["agent"]` is that agent's entry in `to_dict()`."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._data)

    def __getitem__(self, name: str) -> dict[str, Any]:
        return dict({row["name"]: row for row in self.to_dict()["agents"]}[name])

    def __str__(self) -> str:
        return as_text(self._data)

    def save(self, path: PathLike) -> None:
        """Write `to_dict()` as JSON."""
        write_atomically(path, json.dumps(self._data, indent=1, allow_nan=False) + "\n")

    def save_report(self, path: PathLike) -> None:
        """Write one self-contained HTML page."""
        from .report import page

        write_atomically(path, page(self._data))

    @staticmethod
    def load(path: PathLike) -> Scores:
        """Open what `save` wrote."""
        return Scores(load_json(path, "benchmark's result", FORMAT, as_text))
