"""A benchmark's result."""

from typing import Any

from ..saved import Loadable, Saved
from .records import Scoreboard
from .tables import as_text


class Scores(Loadable, Scoreboard, Saved):
    """`print` it for the tables. `scores["agent"]` is that agent's entry in `to_dict()`.

    The entries are also typed fields, such as `scores.tasks[0].name` and `scores.agents[0].score`.
    """

    kind = "benchmark's result"
    _record_class = Scoreboard

    def __getitem__(self, name: str) -> Any:
        return {agent.name: agent for agent in self.agents}[name].to_dict()

    def __str__(self) -> str:
        return as_text(self)

    def _page(self) -> str:
        from .report import page

        return page(self)
