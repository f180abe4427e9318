"""A comparison's result."""

from typing import Any

from ..files.outputs import PathLike
from ..files.spreadsheets import as_csv
from .result_records import Comparison
from .saved import Loadable, Saved
from .table import as_text


class Result(Loadable, Comparison, Saved):
    """`print` it for the table. `result["agent"]` is that agent's entry in `to_dict()`.

    The entries are also typed fields, such as `result.optimum.value` and `result.agents[0].mean`.
    """

    kind = "result"
    _record_class = Comparison

    def __getitem__(self, name: str) -> Any:
        return self.row(name).to_dict()

    def __str__(self) -> str:
        return as_text(self)

    def _page(self) -> str:
        from .report import page

        return page(self)

    def save_csv(self, path: PathLike) -> None:
        """Write a row per agent and episode."""
        rows = (
            [row.name, comparison.budget, episode, *figures]
            for comparison in self.sweep or [self]
            for row in comparison.agents
            for episode, figures in enumerate(zip(row.values, row.costs, strict=True))
        )
        self._write(path, as_csv([["agent", "budget", "episode", "value", "cost"], *rows]))
