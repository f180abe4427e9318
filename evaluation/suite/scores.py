"""A benchmark's result."""

from typing import TYPE_CHECKING, Any

from ..data_frames import as_frame, figures
from ..saved import Loadable, Saved
from .records import Scoreboard
from .tables import as_text

if TYPE_CHECKING:
    from pandas import DataFrame

# The figures of a data frame.
_ON_ANY_TASK = ("mean", "lead", "lead_ci95", "ms_per_decision", "proven_policy", "proven_plan")
_ON_A_MADE_TASK = (*_ON_ANY_TASK, "score", "ci95")
_OVER_OTHERS = ("over_rule", "over_rule_ci95", "over_planner", "over_planner_ci95")
_ON_A_REAL_TASK = (*_ON_ANY_TASK, *_OVER_OTHERS, "ratio", "ratio_ci95", "certified")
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
        Each agent's `name`, its overall `score`, `lead` and `over_rule`, and its entries by task in `tasks`.
    tasks : list of SuiteTask or PublicTask
        Each task's `name`, `episodes` and `baseline`. A made task has a `reference`, and a real one a `rule` and a
        `bound`.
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
            A real task's rows also have its `baseline`, `rule` and `bound`.
        """
        tasks = {task.name: task for task in self.tasks}
        rows = []
        for agent in self.agents:
            for name, entry in agent.tasks.items():
                row = {"agent": agent.name, "task": name, **figures(entry, self._framed())}
                if self.is_real:
                    row |= figures(tasks[name], ("baseline", "rule", "bound"))
                rows.append(row)
        return as_frame(rows)

    def _framed(self) -> tuple[str, ...]:
        if self.is_public:
            return _ON_A_PUBLIC_INSTANCE
        return _ON_A_REAL_TASK if self.is_real else _ON_A_MADE_TASK

    def _page(self) -> str:
        from .report import page

        return page(self)
