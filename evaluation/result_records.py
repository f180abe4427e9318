"""What a comparison's result holds."""

from dataclasses import dataclass, field
from typing import Any

from .records import Record, Stamped, StoredGuarantee, optional

# The kinds of `Optimum`.
EXACT_KIND = "exact"
BOUND_KIND = "upper-bound"

# Why an agent is shown apart.
SOFT_BUDGET = "soft budget"
INFEASIBLE = "infeasible"


@dataclass(frozen=True, kw_only=True)
class Optimum(Record):
    """The best possible, or a bound on it. `value` and `ci95` are None where no bound applies."""

    kind: str
    value: float | None  # An estimate, where the bound is a mean over worlds.
    method: str
    ci95: list[float] | None  # Its upper end is the limit that certificates use.
    limit_method: str | None = optional()

    @property
    def is_exact(self) -> bool:
        """Whether `value` is the optimum itself, and not a bound."""
        return self.kind == EXACT_KIND


@dataclass(frozen=True, kw_only=True)
class BestFound(Record):
    """The most that a ranked agent was seen to reach."""

    agent: str
    value: float


@dataclass(frozen=True, kw_only=True)
class Mean(Record):
    """A mean over the episodes, with its 95% interval."""

    mean: float
    ci95: list[float]

    @property
    def margin(self) -> float:
        """Half the width of the interval."""
        return self.ci95[1] - self.mean


@dataclass(frozen=True, kw_only=True)
class Difference(Mean):
    """One agent's value less another's, on the same episodes."""

    agent: str
    minus: str


@dataclass(frozen=True, kw_only=True)
class Bought(Record):
    """How often an agent made one purchase."""

    label: str
    per_episode: float


@dataclass(frozen=True, kw_only=True)
class AgentRow(Mean):
    """One agent's figures. `mean` is that of its value."""

    name: str
    mean_cost: float
    max_cost: float
    ratio: float | None
    ratio_ci95: list[float] | None = None
    certified: float | None
    ratio_plan: float | None = None
    certified_plan: float | None = None
    chose: dict[str, int] | None = None  # On how many instances a portfolio took each member.
    seconds: float
    evaluations: int
    guarantees: list[StoredGuarantee]
    apart: str | None  # `SOFT_BUDGET` or `INFEASIBLE`, if it is not ranked.
    overspends: bool
    decisions: float
    illegal_actions: float
    metrics: dict[str, Mean]
    curve: list[float]  # The mean value by spend, in even steps up to the budget.
    bought: list[Bought]
    values: list[float]
    costs: list[float]
    promised: Mean | None = optional()  # Its value where outcomes are drawn from a model that real ones depart from.


@dataclass(frozen=True, kw_only=True, eq=False)
class Setup(Stamped):
    """What is known of a comparison before it runs."""

    env: str
    options: dict[str, Any]
    seed: int
    precision: float | None = None
    tighten: bool | None = None
    split: str | None = None
    first_episodes: int = 0  # Before `precision` doubled them.
    wrappers: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unit: str
    budget: float
    adaptive: bool
    notes: list[str]
    assumed: list[str] = field(default_factory=list)
    model_flaw: str | None = optional()  # How the real outcomes depart from the model.
    records: int | None = optional()  # How many real records, such as readers, there were to play.


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison(Setup):
    """Agents on the same episodes, and the best possible."""

    episodes: int
    optimum: Optimum
    soft_optimum: Optimum | None
    best_plan: Optimum | None = None
    could_tighten: bool = False
    best_found: BestFound | None = None
    agents: list[AgentRow]
    differences: list[Difference]
    sweep: "list[Comparison] | None" = optional()  # One for each budget, of which this is the last.

    def row(self, agent: str) -> AgentRow:
        """Return one agent's figures.

        Parameters
        ----------
        agent : str
            Its name in the table.

        Returns
        -------
        AgentRow
            Its mean, ratio, certificate and the rest.

        Raises
        ------
        KeyError
            If no agent has that name.
        """
        return {row.name: row for row in self.agents}[agent]

    def difference(self, agent: str, minus: str) -> tuple[float, float, float]:
        """Return by how much one agent beats another, paired on the same episodes.

        Parameters
        ----------
        agent, minus : str
            The two agents' names. The second's value is taken from the first's.

        Returns
        -------
        mean, low, high : float
            The mean difference, and its 95% limits.

        Raises
        ------
        KeyError
            Unless they are two of the agents.
        """
        for entry in self.differences:
            low, high = entry.ci95
            if (entry.agent, entry.minus) == (agent, minus):
                return entry.mean, low, high
            if (entry.agent, entry.minus) == (minus, agent):
                return -entry.mean, -high, -low
        raise KeyError((agent, minus))
