"""A benchmark's result in words and columns, for the terminal and the report alike."""

import textwrap
from collections.abc import Sequence

from ...envs.registry import REAL_TASKS, TASKS
from ...errors import printable
from ..table import aligned
from .records import AgentScores, Lead, Scoreboard, SuiteTask, TaskEntry

Table = tuple[list[str], list[list[str]]]


def amount(value: float) -> str:
    """Write a value to one decimal or, if it is small, to four figures."""
    return f"{value:,.1f}" if abs(value) >= 100 else f"{value:.4g}"


def between(value: float | None, limits: Sequence[float] | None, spec: str = "z.2f") -> str:
    """Write a figure with its interval, or a dash for none."""
    return "-" if value is None or limits is None else f"{value:{spec}} ({limits[0]:{spec}} to {limits[1]:{spec}})"


def proven(policy: float | None, plan: float | None) -> str:
    """Write the ratio that is proven against the best policy, or else against the best plan."""
    if policy:
        return f"{policy:.4f} policy"
    return f"{plan:.4f} plan" if plan else "-"


def percent(entry: Lead | AgentScores) -> str:
    """Write a lead over the baseline, with its interval."""
    return between(entry.lead, entry.lead_ci95, "+z.1%")


def over_planner(entry: TaskEntry) -> str:
    """Write a lead over the planner, with its interval."""
    return between(entry.over_planner, entry.over_planner_ci95, "+z.1%")


def title(data: Scoreboard) -> str:
    """Return the heading of a benchmark."""
    if data.is_public:
        return "Public instances, against their best published values"
    if data.is_real:
        return f"The real suite at size {data.size}: leads over the tuned greedy baseline"
    return f"The suite at size {data.size}: greedy scores 0, and the reference 1"


def _public(data: Scoreboard) -> list[Table]:
    rows = []
    for task in data.public_tasks:
        rows.append([f"{task.name}: best known {task.reference:,} ({task.source})"])
        for agent in data.agents:
            if task.name not in agent.tasks:
                continue
            entry = agent.public_entries[task.name]
            half = entry.mean_ci95[1] - entry.mean
            value = f"{entry.mean:,.1f}" + (f" ± {half:,.1f}" if half else " in every run")
            rows.append([f"  {agent.name}", value, f"{entry.ratio:.4f}", f"{entry.ms_per_decision:.3g}"])
    return [(["Agent", "Mean ± 95%", "Of the best known", "ms/decision"], rows)]


def _real(data: Scoreboard) -> list[Table]:
    ranked = sorted(data.agents, key=lambda row: (row.lead is None, -(row.lead or 0)))
    rows = []
    overall = [[row.name, percent(row), "-" if row.worst is None else f"{row.worst:+z.1%}"] for row in ranked]
    for task in data.suite_tasks:
        rows.append([f"{task.name}: {task.episodes:,} episodes"])
        time = f"{task.baseline_ms_per_decision:.3g}"
        rows.append([f"  {task.baseline_agent}, the baseline", amount(task.baseline), "", "", time])
        if task.planner_entry:
            rows += _real_rows(f"{task.planner_agent}, the planner", task.planner_entry, "")
        for agent in ranked:
            if entry := agent.suite_entries.get(task.name):
                rows += _real_rows(agent.name, entry, over_planner(entry))
    names = ["Agent", "Mean", "Lead (95%)", "Over the planner (95%)", "ms/decision"]
    return [(["Agent", "Mean lead (95%)", "Worst task"], overall), (names, rows)]


def _real_rows(name: str, entry: TaskEntry, over: str) -> list[list[str]]:
    rows = [[f"  {name}", amount(entry.mean), percent(entry), over, f"{entry.ms_per_decision:.3g}"]]
    return rows + [[f"    on {kind}", "", percent(part), "", ""] for kind, part in (entry.by_kind or {}).items()]


def _worst(row: AgentScores) -> str:
    scores = {task: entry.score for task, entry in row.suite_entries.items() if entry.score is not None}
    return "-" if row.score is None else f"{min(scores.values()):z.2f} on {min(scores, key=scores.__getitem__)}"


def _reference(task: SuiteTask) -> str:
    if task.reference is None or task.reference_kind is None:
        return "no reference"
    return f"{task.reference_kind.replace('-', ' ')} {amount(task.reference)}"


def tables(data: Scoreboard) -> list[Table]:
    """Return a benchmark's tables: the overall figures, if it has any, and those by task."""
    if data.is_public:
        return _public(data)
    return _real(data) if data.is_real else _made(data)


def _made(data: Scoreboard) -> list[Table]:
    """Return the tables of the suite whose tasks are generated."""
    ranked = sorted(data.agents, key=lambda row: (row.score is None, -(row.score or 0)))
    overall = [[row.name, between(row.score, row.ci95), _worst(row)] for row in ranked]
    rows = []
    for task in data.suite_tasks:
        reference = _reference(task)
        rows.append([f"{task.name}: {reference}, {task.episodes:,} episodes, baseline {task.baseline_agent}"])
        time = f"{task.baseline_ms_per_decision:.3g}"
        floor = proven(task.baseline_proven_policy, task.baseline_proven_plan)
        rows.append(["  the baseline", amount(task.baseline), "0", "", time, floor])
        rows += [_made_row(agent.name, agent.suite_entries[task.name]) for agent in ranked if task.name in agent.tasks]
    names = ["Agent", "Mean", "Score (95%)", "Lead (95%)", "ms/decision", "Proven"]
    return [(["Agent", "Overall score (95%)", "Worst task"], overall), (names, rows)]


def _made_row(name: str, entry: TaskEntry) -> list[str]:
    return [
        f"  {name}",
        amount(entry.mean),
        between(entry.score, entry.ci95),
        percent(entry),
        f"{entry.ms_per_decision:.3g}",
        proven(entry.proven_policy, entry.proven_plan),
    ]


def _public_remarks(data: Scoreboard) -> list[str]:
    lines = ["Times include planning, which is done once for all episodes."]
    if any(task.name == "NetHEPT" for task in data.tasks):
        lines.append(
            "NetHEPT's published spread is that of a plan, so an agent that adapts to the cascades can pass it."
        )
    return lines


def remarks(data: Scoreboard) -> list[str]:
    """Return the sentences under the tables."""
    if data.is_public:
        return _public_remarks(data)
    lines = []
    n_in_suite = len(REAL_TASKS if data.is_real else TASKS)
    if len(data.tasks) < n_in_suite:
        lines.append(f"The overall figure covers only {len(data.tasks)} of the suite's {n_in_suite} tasks.")
    if data.reused:
        lines.append(f"{data.reused} of these results were kept from an earlier run. Give another out to run all anew.")
    if data.is_real:
        return [
            *lines,
            "Intervals are paired, and include the spread of training seeds. Times include planning.",
            "The data is from CiteSeerX, by way of Jiang et al., and from GeoNames (CC BY 4.0).",
        ]
    overall = "its scores, each held to -1 or more" if data.agents[0].has("iqm") else "the middle half of its scores"
    return [
        *lines,
        "Score: the share of the gap between the baseline and the reference that an agent closes.",
        "Lead: over the baseline. Proven: the share that a theorem promises of the best policy, or of the best plan.",
        f"Overall: the mean of {overall}, for an agent that ran on every task.",
        "These tasks were built to defeat greedy. On the papers' own instances, greedy is nearly optimal.",
    ]


def as_text(data: Scoreboard) -> str:
    """Return the benchmark's result as it is printed."""
    lines = [*(f"Warning: {warning}" for warning in data.warnings), *remarks(data)]
    notes = "\n".join(textwrap.fill(printable(line), 120, subsequent_indent="  ") for line in lines)
    return "\n\n".join([title(data), *("\n".join(aligned(*table)) for table in tables(data)), notes])
