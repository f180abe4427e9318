"""A comparison's result."""

from ..files.outputs import PathLike
from ..files.spreadsheets import as_csv
from .saved import ByAgent
from .table import as_text, paired


class Result(ByAgent):
    """`print` it for the table. `result["agent"]` is that agent's entry in `to_dict()`."""

    kind = "result"

    def difference(self, agent: str, minus: str) -> tuple[float, float, float]:
        """The paired difference's mean, and its 95% limits."""
        return paired(self._data, agent, minus)

    def __str__(self) -> str:
        return as_text(self._data)

    def _page(self) -> str:
        from .report import page

        return page(self._data)

    def save_csv(self, path: PathLike) -> None:
        """Write a row per agent and episode."""
        rows = (
            [row["name"], data["budget"], episode, *figures]
            for data in self._data.get("sweep", [self._data])
            for row in data["agents"]
            for episode, figures in enumerate(zip(row["values"], row["costs"], strict=True))
        )
        self._write(path, as_csv([["agent", "budget", "episode", "value", "cost"], *rows]))
