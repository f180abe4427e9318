"""A comparison's result."""

from typing import TYPE_CHECKING, Any

from ..files.outputs import PathLike
from ..files.spreadsheets import as_csv
from .data_frames import as_frame, figures
from .result_records import Comparison
from .saved import Loadable, Saved
from .table import as_text

if TYPE_CHECKING:
    from pandas import DataFrame

_FRAMED = (
    "mean", "ci95", "mean_cost", "max_cost", "ratio", "ratio_ci95", "certified", "ratio_plan", "certified_plan",
    "seconds", "evaluations", "apart", "overspends",
)  # fmt: skip


class Result(Loadable, Comparison, Saved):
    """What `compare` returns: each agent's figures, and the best possible.

    `print` it for the table. `result["sensitive-greedy"]` is that agent's entry in `to_dict()`.

    Parameters
    ----------
    data : dict
        What `to_dict` returned. `Result.load` opens a file that `save` wrote.

    Attributes
    ----------
    agents : list of AgentRow
        Each agent's `name`, `mean`, `ci95`, `ratio`, `certified` and more. `row` finds one by name.
    optimum : Optimum
        The best possible or a bound on it, with its `value` and `method`.
    episodes : int
        How many episodes each agent played.
    warnings : list of str
        What to know before trusting the figures.

    Examples
    --------
    >>> import submodgym
    >>> result = submodgym.compare("BudgetAllocation", ["sensitive-greedy", "random"], episodes=10, tighten=False)
    >>> result["sensitive-greedy"]["mean"] == result.row("sensitive-greedy").mean
    True
    >>> result.save("result.json")
    >>> submodgym.Result.load("result.json").episodes
    10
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

    def to_frame(self) -> "DataFrame":
        """Return a row for each agent, or with `budgets` for each agent and budget.

        Returns
        -------
        pandas.DataFrame
            `agent`, `budget`, and the agent's figures. `ci95` is `ci95_low` and `ci95_high`.
        """
        rows = [
            {"agent": row.name, "budget": comparison.budget, **figures(row, _FRAMED)}
            for comparison in self.sweep or [self]
            for row in comparison.agents
        ]
        return as_frame(rows)

    def save_csv(self, path: PathLike) -> None:
        """Write a row for each agent and episode, with its budget, value and cost.

        Parameters
        ----------
        path : str or path
            The file to write.

        Raises
        ------
        InputError
            If it cannot be written, or is one of the comparison's inputs.
        """
        rows = (
            [row.name, comparison.budget, episode, *outcome]
            for comparison in self.sweep or [self]
            for row in comparison.agents
            for episode, outcome in enumerate(zip(row.values, row.costs, strict=True))
        )
        self._write(path, as_csv([["agent", "budget", "episode", "value", "cost"], *rows]))
