"""A benchmark's result in words and columns, for the terminal and the report alike."""

import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len

from ...envs.registry import REAL_TASKS, TASKS
from ...errors import printable
from ..table import aligned, rounded_down
from .records import AgentScores, KindEntry, Lead, Scoreboard, SuiteTask, TaskEntry

Table = tuple[list[str], list[list[str]]]

WIDTH = 100  # Of the printed text.
SHORT_NAME = 26  # A name of this width always stays in its row.


class Standing(NamedTuple):
    """One row of a real task: an agent, or the task's baseline, rule or planner."""

    name: str
    full_name: str  # It also says which policy a baseline, a rule or a planner is.
    entry: TaskEntry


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


def over_rule(entry: TaskEntry | KindEntry | AgentScores) -> str:
    """Write a lead over the best short rule, with its interval."""
    return between(entry.over_rule, entry.over_rule_ci95, "+z.1%")


def over_planner(entry: TaskEntry) -> str:
    """Write a lead over the planner, with its interval."""
    return between(entry.over_planner, entry.over_planner_ci95, "+z.1%")


def title(data: Scoreboard) -> str:
    """Return the heading of a benchmark."""
    if data.is_public:
        return "Public instances, against their best published values"
    if data.is_real:
        rules = "the best short rule and " if data.has_rules else ""
        return f"The real suite at size {data.size}: leads over {rules}the tuned greedy baseline"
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


def standings(data: Scoreboard, task: SuiteTask) -> list[Standing]:
    """Return the baseline, the rule, the planner and the agents on a real task, as far as the scores have them."""
    own = [
        ("the baseline", task.baseline_agent, task.baseline_entry or _bare_baseline(task)),
        ("the rule", task.rule_agent, task.rule_entry),
        ("the planner", task.planner_agent, task.planner_entry),
    ]
    found = [Standing(role, f"{agent}, {role}", entry) for role, agent, entry in own if entry]
    for agent in _by_lead(data):
        if entry := agent.suite_entries.get(task.name):
            found.append(Standing(agent.name, agent.name, entry))
    return found


def _bare_baseline(task: SuiteTask) -> TaskEntry:
    """Return the baseline's entry for scores that were stored without one."""
    return TaskEntry(
        mean=task.baseline,
        score=None,
        ci95=None,
        lead=0.0,
        lead_ci95=[0.0, 0.0],
        ms_per_decision=task.baseline_ms_per_decision,
        proven_policy=task.baseline_proven_policy,
        proven_plan=task.baseline_proven_plan,
    )


def _by_lead(data: Scoreboard) -> list[AgentScores]:
    """Return the agents, best first: by their lead over the rules or, in scores that have none, over the baselines."""

    def shortfall(agent: AgentScores) -> float:
        lead = agent.over_rule if data.has_rules else agent.lead
        return math.inf if lead is None else -lead

    return sorted(data.agents, key=shortfall)


def _real(data: Scoreboard) -> list[Table]:
    """Return the real suite's tables, without the columns that stored scores have no figures for."""
    overall = [[agent.name, over_rule(agent), percent(agent), _worst_lead(agent)] for agent in _by_lead(data)]
    leads = []
    shares = []
    for task in data.suite_tasks:
        leads.append([f"{task.name}: {task.episodes:,} episodes"])
        shares.append([f"{task.name}: bound {amount(task.bound)} ({task.bound_method})" if task.bound else task.name])
        for name, full_name, entry in standings(data, task):
            leads.append([f"  {full_name}", amount(entry.mean), *_leads(entry)])
            if entry is not task.baseline_entry:
                leads += [[f"    on {kind}", "", *_leads(part)] for kind, part in (entry.by_kind or {}).items()]
            shares.append([f"  {name}", *_shares(entry)])
    found = [
        (["Agent", "Over the rules (95%)", "Over the baselines (95%)", "Worst task"], overall),
        (["Agent", "Mean", "Over the rule (95%)", "Over the baseline (95%)"], leads),
        (["Agent", "Of the bound (95%)", "Certified", "Over the planner (95%)", "ms/decision"], shares),
    ]
    return found if data.has_rules else [_without_blank_columns(*table) for table in found]


def _unless_level(text: str, limits: Sequence[float] | None) -> str:
    """Return a lead's text, or a bare 0 for one that was level in every episode, as the rule is with itself."""
    return "0" if limits and not any(limits) else text


def _leads(entry: TaskEntry | KindEntry) -> list[str]:
    return [_unless_level(over_rule(entry), entry.over_rule_ci95), _unless_level(percent(entry), entry.lead_ci95)]


def _shares(entry: TaskEntry) -> list[str]:
    return [
        between(entry.ratio, entry.ratio_ci95),
        rounded_down(entry.certified),
        _unless_level(over_planner(entry), entry.over_planner_ci95),
        f"{entry.ms_per_decision:.3g}",
    ]


def _worst_lead(agent: AgentScores) -> str:
    """Write an agent's least lead over a task's rule or, in scores that have none, over its baseline."""
    if agent.worst is None:
        return "-"
    over_rules = [entry.over_rule for entry in agent.suite_entries.values() if entry.over_rule is not None]
    return f"{min(over_rules, default=agent.worst):+z.1%}"


def _without_blank_columns(names: list[str], rows: list[list[str]]) -> Table:
    full_rows = [row for row in rows if len(row) > 1]
    kept = [column for column in range(len(names)) if any(row[column] not in ("", "-") for row in full_rows)]
    return [names[column] for column in kept], [[row[column] for column in kept if column < len(row)] for row in rows]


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


def _real_remarks(data: Scoreboard) -> list[str]:
    lines = []
    if data.has_rules:
        lines += [
            "The rule is the task's best short rule. Only a lead over it shows that learning or planning pays.",
            "Worst task: the least lead over a rule. No policy passes the bound on average.",
            "Certified: the share of the best policy that an agent earns at least, with 95% confidence.",
        ]
    if data.has_rules and any(entry.seed_values for agent in data.agents for entry in agent.suite_entries.values()):
        lines.append("With several training seeds, the certificate is of those models' mean, and not of a new run.")
    return [
        *lines,
        "Intervals are paired, and include the spread of training seeds. Times include planning.",
        "The suite's data is from CiteSeerX, by way of Jiang et al., from GeoNames (CC BY 4.0), and from GroupLens's "
        "MovieLens, which is for research alone.",
    ]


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
        return [*lines, *_real_remarks(data)]
    overall = "its scores, each held to -1 or more" if data.agents[0].has("iqm") else "the middle half of its scores"
    return [
        *lines,
        "Score: the share of the gap between the baseline and the reference that an agent closes.",
        "Lead: over the baseline. Proven: the share that a theorem promises of the best policy, or of the best plan.",
        f"Overall: the mean of {overall}, for an agent that ran on every task.",
        "These tasks were built to defeat greedy. On the papers' own instances, greedy is nearly optimal.",
    ]


def _fitted(names: list[str], rows: list[list[str]]) -> list[str]:
    """Return a table's lines. A name that would make them wider than `WIDTH` gets a line above its figures."""
    _, rule, *_ = aligned(["", *names[1:]], [["", *row[1:]] for row in rows if len(row) > 1])
    room = max(WIDTH - len(rule), SHORT_NAME)
    fitted = []
    for name, *figures in rows:
        if figures and cell_len(printable(name)) > room:
            fitted += [[name], ["", *figures]]
        else:
            fitted.append([name, *figures])
    return aligned(names, fitted)


def as_text(data: Scoreboard) -> str:
    """Return the benchmark's result as it is printed."""
    lines = [*(f"Warning: {warning}" for warning in data.warnings), *remarks(data)]
    notes = "\n".join(textwrap.fill(printable(line), WIDTH, subsequent_indent="  ") for line in lines)
    return "\n\n".join([title(data), *("\n".join(_fitted(*table)) for table in tables(data)), notes])
