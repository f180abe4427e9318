"""A benchmark's result."""

from typing import TYPE_CHECKING, Any

from ...envs.registry import REAL_TASKS
from ..data_frames import as_frame, figures
from ..saved import Loadable, Saved
from .records import Scoreboard
from .tables import as_text

if TYPE_CHECKING:
    from pandas import DataFrame

# The figures of a data frame.
_ON_ANY_TASK = ("mean", "lead", "lead_ci95", "ms_per_decision", "proven_policy", "proven_plan")
_ON_A_MADE_TASK = (*_ON_ANY_TASK, "score", "ci95")
_ON_A_REAL_TASK = (*_ON_ANY_TASK, "over_planner", "over_planner_ci95")
_ON_A_PUBLIC_INSTANCE = ("mean", "mean_ci95", "ratio", "ratio_ci95", "ms_per_decision")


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

    def to_frame(self) -> "DataFrame":
        """Return a row for each agent and task that it played.

        Returns
        -------
        pandas.DataFrame
            `agent`, `task`, and the figures there. `lead_ci95` is `lead_ci95_low` and `lead_ci95_high`.
        """
        rows = [
            {"agent": agent.name, "task": task, **figures(entry, self._framed(task))}
            for agent in self.agents
            for task, entry in agent.tasks.items()
        ]
        return as_frame(rows)

    def _framed(self, task: str) -> tuple[str, ...]:
        if self.is_public:
            return _ON_A_PUBLIC_INSTANCE
        return _ON_A_REAL_TASK if task in REAL_TASKS else _ON_A_MADE_TASK

    def _page(self) -> str:
        from .report import page

        return page(self)
