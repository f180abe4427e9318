"""Does a learned policy beat one with a proof? One row for each application and real task, in shares of its bound."""

import json
from dataclasses import dataclass
from pathlib import Path

from ...envs.registry import APPLICATIONS, REAL_TASKS
from ...evaluation import table
from ...evaluation.records import Record, from_dict
from ...evaluation.result_records import AgentRow, Comparison
from ...evaluation.suite.records import Scoreboard, SuiteTask, TaskEntry
from ...evaluation.suite.tables import between
from ...files.outputs import write_atomically
from ...policies.base import ADAPTIVE, NON_ADAPTIVE
from .runs import Section, best_of, paired_lead, papers_best
from .settings import FROM_THE_PAPERS, PAPERS_POLICY, PLAN

_WITH_A_NETWORK = ("learned", "shielded")  # The beginnings of their names.


@dataclass(frozen=True, kw_only=True)
class Mark(Record):
    """One agent's mean, as a share of the bound."""

    agent: str
    share: float
    certified: float | None


@dataclass(frozen=True, kw_only=True)
class Row(Record):
    """The agents on one environment or real task."""

    env: str
    variant: str = ""
    floor: float | None  # What a theorem promises of `papers`, as a share of the best policy.
    papers: Mark
    rival: Mark  # The best short rule or planner.
    learned: Mark
    lead: float  # Of `learned` over `rival`.
    lead_ci95: list[float]

    @property
    def name(self) -> str:
        """The environment, with its variant if it has one."""
        return f"{self.env}, {self.variant}" if self.variant else self.env


def _floor(data: Comparison, row: AgentRow) -> float | None:
    """Return an agent's proven share of the best policy. Where adapting gains nothing, the best plan is that."""
    floor = table.proven(row, ADAPTIVE)
    if floor is None and not data.adaptive:
        return table.proven(row, NON_ADAPTIVE)
    return floor


def _mark(data: Comparison, agent: str) -> Mark:
    row = data.row(agent)
    assert row.ratio is not None
    return Mark(agent=agent, share=row.ratio, certified=row.certified)


def environment_row(section: Section) -> Row:
    """Sum up held-out instances of one of the papers' environments."""
    data = section.data
    _, family = APPLICATIONS[section.env]
    proven = [row.name for row in data.agents if row.name in FROM_THE_PAPERS[family] and _floor(data, row)]
    papers = best_of(data, proven) if proven else papers_best(section.env, data)
    rivals = [row.name for row in data.agents if not row.apart and not row.name.startswith(_WITH_A_NETWORK)]
    rival = best_of(data, rivals)
    lead, margin = paired_lead(data, "learned", rival)
    return Row(
        env=section.env,
        variant=section.variant,
        floor=_floor(data, data.row(papers)),
        papers=_mark(data, papers),
        rival=_mark(data, rival),
        learned=_mark(data, "learned"),
        lead=lead,
        lead_ci95=[lead - margin, lead + margin],
    )


def task_row(scores: Scoreboard, task: SuiteTask, papers_agent: str) -> Row:
    """Sum up a real task, where no theorem applies."""
    entries = {agent.name: agent.suite_entries.get(task.name) for agent in scores.agents}
    learned = entries["learned"]
    assert learned and task.rule_entry and task.planner_entry
    if task.planner_entry.mean > task.rule_entry.mean:
        rival = _task_mark(task.planner_agent, task.planner_entry)
        lead = learned.over_planner
        lead_ci95 = learned.over_planner_ci95
    else:
        rival = _task_mark(task.rule_agent, task.rule_entry)
        lead = learned.over_rule
        lead_ci95 = learned.over_rule_ci95
    assert lead is not None and lead_ci95 is not None
    return Row(
        env=task.name,
        floor=None,
        papers=_task_mark(papers_agent, entries[PAPERS_POLICY]),
        rival=rival,
        learned=_task_mark("learned", learned),
        lead=lead,
        lead_ci95=lead_ci95,
    )


def _task_mark(agent: str | None, entry: TaskEntry | None) -> Mark:
    assert agent and entry and entry.ratio is not None
    return Mark(agent=agent, share=entry.ratio, certified=entry.certified)


def updated_rows(file: Path, new: list[Row]) -> list[Row]:
    """Return the new rows, with those in `file` that were not run again, and save them all there."""
    old = [from_dict(Row, row) for row in json.loads(file.read_text())] if file.is_file() else []
    by_name = {row.name: row for row in [*old, *new]}
    order = [*PLAN, *REAL_TASKS]
    rows = sorted(by_name.values(), key=lambda row: (order.index(row.env), row.variant))
    write_atomically(file, json.dumps([row.to_dict() for row in rows], indent=1) + "\n")
    return rows


def _shown(mark: Mark) -> str:
    return f"{mark.share:.3f} ({table.rounded_down(mark.certified)})"


def section(rows: list[Row], picture: str) -> str:
    """Write the first page's section, around the figure whose path is `picture`."""
    cells = [
        [
            row.name,
            table.rounded_down(row.floor),
            f"{_shown(row.papers)} `{row.papers.agent}`",
            f"{_shown(row.rival)} `{row.rival.agent}`",
            _shown(row.learned),
            between(row.lead, row.lead_ci95, "+z.1%"),
        ]
        for row in rows
    ]
    names = ["Problem", "Floor", "The papers' policy", "Best short rule or planner", "`learned`", "Its lead over that"]
    return f"""![Each agent's share of the bound, on each problem]({picture})

Each figure is an agent's mean, divided by an upper bound on the best policy. The gap to 1 may be the bound's, and lucky
episodes can put a figure just above 1. In brackets is the share that is [certified](../explanation/guarantees.md) with
95% confidence.

{table.markdown(names, cells)}
- **The instances** are held out from training. Only `SensitiveTrap` and `AdaptivityGap` have just one instance each.
- **The papers' policy** is the best of theirs that has a proof against the best policy, and the floor is what that
  proof promises. Where none has such a proof, as on the real tasks, it is the best of theirs, and there is no floor.
- **The rule or planner** is the one with the highest mean on these very episodes, which slightly favours it. On the
  papers' problems, a planner takes part only where it is exact, or where adapting gains nothing.
- **The lead** is paired, with its 95% interval.
"""
