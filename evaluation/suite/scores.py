"""A benchmark's result."""

from typing import Any

from ..saved import Loadable, Saved
from .records import Scoreboard
from .tables import as_text


class Scores(Loadable, Scoreboard, Saved):
    """What `benchmark` returns: each agent's figures, overall and by task.

    `print` it for the tables. `scores["learned"]` is that agent's entry in `to_dict()`.

    Parameters
    ----------
    data : dict
        What `to_dict` returned. `Scores.load` opens a file that `save` wrote.

    Attributes
    ----------
    agents : list of AgentScores
        Each agent's `name`, its `score` and `lead` with their intervals, and its entries by task in `tasks`.
    tasks : list of SuiteTask or PublicTask
        Each task's `name`, `episodes` and `reference`.
    warnings : list of str
        What to know before trusting the figures.

    Examples
    --------
    >>> import submodgym
    >>> scores = submodgym.benchmark("random", submodgym.TASKS[0], episodes=10)
    >>> scores["random"]["score"] == scores.agents[0].score
    True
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
