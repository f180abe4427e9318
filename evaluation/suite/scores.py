"""A benchmark's result."""

from ..saved import ByAgent
from .tables import as_text


class Scores(ByAgent):
    """`print` it for the tables. `scores["agent"]` is that agent's entry in `to_dict()`."""

    kind = "benchmark's result"

    def __str__(self) -> str:
        return as_text(self._data)

    def _page(self) -> str:
        from .report import page

        return page(self._data)
