"""What a benchmark's result holds. The manual's page on scores describes the keys."""

from dataclasses import dataclass, field

from ...envs.registry import REAL_TASKS
from ..records import Record, Stamped, optional

PUBLIC = "public"  # The `size` of the public instances.


@dataclass(frozen=True, kw_only=True)
class Lead(Record):
    """A lead over the baseline, as a share of its mean. It is None where that mean is 0."""

    lead: float | None
    lead_ci95: list[float] | None


@dataclass(frozen=True, kw_only=True)
class KindEntry(Lead):
    """One agent on one kind of a real task's instances."""

    over_rule: float | None = None
    over_rule_ci95: list[float] | None = None


@dataclass(frozen=True, kw_only=True)
class TaskEntry(Lead):
    """One agent on one of a suite's tasks. A made task has a `score`, and a real one `by_kind` and all beside it."""

    mean: float
    score: float | None
    ci95: list[float] | None
    over_rule: float | None = optional(beside="by_kind")
    over_rule_ci95: list[float] | None = optional(beside="by_kind")
    over_planner: float | None = optional(beside="by_kind")
    over_planner_ci95: list[float] | None = optional(beside="by_kind")
    ratio: float | None = optional(beside="by_kind")  # The mean over the task's `bound`.
    ratio_ci95: list[float] | None = optional(beside="by_kind")
    certified: float | None = optional(beside="by_kind")  # A lower 95% confidence limit on that ratio.
    by_kind: dict[str, KindEntry] | None = optional()
    ms_per_decision: float
    proven_policy: float | None
    proven_plan: float | None
    values: list[float] = field(default_factory=list)  # By episode, as a mean over the training seeds.
    seed_values: list[list[float]] | None = optional()  # By training seed, if there are several.


@dataclass(frozen=True, kw_only=True)
class PublicEntry(Record):
    """One agent on one public instance. `ratio` is its share of the best known value."""

    mean: float
    mean_ci95: list[float]
    ratio: float
    ratio_ci95: list[float]
    ms_per_decision: float


@dataclass(frozen=True, kw_only=True)
class SuiteTask(Record):
    """A suite's task, with its baseline and either its reference or, if it is real, its rule, planner and bound."""

    name: str
    id: str
    episodes: int
    adaptive: bool
    baseline: float
    baseline_agent: str
    baseline_ms_per_decision: float
    baseline_proven_policy: float | None
    baseline_proven_plan: float | None
    baseline_values: list[float] = field(default_factory=list)
    baseline_entry: TaskEntry | None = optional()
    reference: float | None
    reference_kind: str | None
    reference_method: str | None
    planner: float | None = None
    planner_agent: str | None = None
    planner_entry: TaskEntry | None = optional()
    rule: float | None = optional()
    rule_agent: str | None = optional()
    rule_entry: TaskEntry | None = optional()
    bound: float | None = optional()  # The mean of the episodes' bounds on every policy.
    bound_method: str | None = optional()
    bound_values: list[float] | None = optional()
    kinds: list[str | None] | None = optional()  # Of each episode's instance.


@dataclass(frozen=True, kw_only=True)
class PublicTask(Record):
    """A public instance, whose `reference` is the best value that `source` gives."""

    name: str
    episodes: int
    reference: int
    reference_kind: str
    source: str


@dataclass(frozen=True, kw_only=True)
class AgentScores(Record):
    """One agent's figures overall, which need a run on every task, and by task."""

    name: str
    score: float | None = None
    ci95: list[float] | None = None
    lead: float | None = optional(beside="observation")
    lead_ci95: list[float] | None = optional(beside="observation")
    over_rule: float | None = optional(beside="observation")
    over_rule_ci95: list[float] | None = optional(beside="observation")
    worst: float | None = optional(beside="observation")
    iqm: float | None = optional(beside="observation")
    observation: str | None = optional()  # What it reads. The public instances record none.
    tasks: dict[str, TaskEntry | PublicEntry]
    training_steps: dict[str, int] | None = optional()  # By task, on the leaderboard.

    @property
    def suite_entries(self) -> dict[str, TaskEntry]:
        """The entries on a suite's tasks, by task."""
        return {task: entry for task, entry in self.tasks.items() if isinstance(entry, TaskEntry)}

    @property
    def public_entries(self) -> dict[str, PublicEntry]:
        """The entries on public instances, by instance."""
        return {task: entry for task, entry in self.tasks.items() if isinstance(entry, PublicEntry)}


@dataclass(frozen=True, kw_only=True, eq=False)
class Scoreboard(Stamped):
    """Agents on a suite's tasks, or on public instances."""

    size: str
    seed: int
    tasks: list[SuiteTask | PublicTask]
    agents: list[AgentScores]
    warnings: list[str]
    reused: int | None = optional()  # How many of the agents' parts were kept from an earlier run.

    @property
    def is_public(self) -> bool:
        """Whether the public instances were played."""
        return self.size == PUBLIC

    @property
    def is_real(self) -> bool:
        """Whether the real suite was played."""
        return self.tasks[0].name in REAL_TASKS

    @property
    def has_rules(self) -> bool:
        """Whether the tasks have rules and bounds. Real ones do, unless an earlier release scored them."""
        return any(task.rule_entry for task in self.suite_tasks)

    @property
    def suite_tasks(self) -> list[SuiteTask]:
        """The tasks, if they are a suite's."""
        return [task for task in self.tasks if isinstance(task, SuiteTask)]

    @property
    def public_tasks(self) -> list[PublicTask]:
        """The tasks, if they are public instances."""
        return [task for task in self.tasks if isinstance(task, PublicTask)]
