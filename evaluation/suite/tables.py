"""A benchmark's result in words and columns, for the terminal and the report alike."""

import textwrap
from collections.abc import Sequence

from ...envs.registry import TASKS
from ...errors import printable
from ..table import Data, aligned

PUBLIC = "public"
Table = tuple[list[str], list[list[str]]]


def amount(value: float) -> str:
    return f"{value:,.1f}" if abs(value) >= 100 else f"{value:.4g}"


def between(value: float | None, limits: Sequence[float] | None, form: str = "z.2f") -> str:
    return "-" if value is None or limits is None else f"{value:{form}} ({limits[0]:{form}} to {limits[1]:{form}})"


def proven(entry: Data, prefix: str = "") -> str:
    ratios = {against: entry[f"{prefix}proven_{against}"] for against in ("policy", "plan")}
    return next((f"{ratio:.4f} {against}" for against, ratio in ratios.items() if ratio), "-")


def title(data: Data) -> str:
    if data["size"] == PUBLIC:
        return "Public instances, against their best published values"
    return f"The suite at size {data['size']}: greedy scores 0, and the reference 1"


def _public(data: Data) -> list[Table]:
    rows = []
    for task in data["tasks"]:
        rows.append([f"{task['name']}: best known {task['reference']:,} ({task['source']})"])
        for agent in (agent for agent in data["agents"] if task["name"] in agent["tasks"]):
            entry = agent["tasks"][task["name"]]
            half = entry["mean_ci95"][1] - entry["mean"]
            value = f"{entry['mean']:,.1f}" + (f" ± {half:,.1f}" if half else " in every run")
            rows.append([f"  {agent['name']}", value, f"{entry['ratio']:.4f}", f"{entry['ms_per_decision']:.3g}"])
    return [(["Agent", "Mean ± 95%", "Of the best known", "ms/decision"], rows)]


def tables(data: Data) -> list[Table]:
    if data["size"] == PUBLIC:
        return _public(data)
    ranked = sorted(data["agents"], key=lambda row: (row["score"] is None, -(row["score"] or 0)))
    overall = [[row["name"], between(row["score"], row["ci95"])] for row in ranked]
    rows = []
    for task in data["tasks"]:
        reference = f"{task['reference_kind'].replace('-', ' ')} {amount(task['reference'])}"
        rows.append([f"{task['name']}: {reference}, {task['episodes']:,} episodes, baseline {task['baseline_agent']}"])
        time = f"{task['baseline_ms_per_decision']:.3g}"
        rows.append(["  the baseline", amount(task["baseline"]), "0", "", time, proven(task, "baseline_")])
        for agent in (agent for agent in ranked if task["name"] in agent["tasks"]):
            entry = agent["tasks"][task["name"]]
            figures = between(entry["score"], entry["ci95"]), between(entry["lead"], entry["lead_ci95"], "+z.1%")
            rows.append(
                [
                    f"  {agent['name']}",
                    amount(entry["mean"]),
                    *figures,
                    f"{entry['ms_per_decision']:.3g}",
                    proven(entry),
                ]
            )
    names = ["Agent", "Mean", "Score (95%)", "Lead (95%)", "ms/decision", "Proven"]
    return [(["Agent", "Overall score (95%)"], overall), (names, rows)]


def remarks(data: Data) -> list[str]:
    if data["size"] == PUBLIC:
        spread = "NetHEPT's published spread is that of a plan, so an agent that adapts to the cascades can pass it."
        return ["Times include planning, which is done once for all episodes."] + [spread] * any(
            task["name"] == "NetHEPT" for task in data["tasks"]
        )
    n_tasks, reused = len(data["tasks"]), data.get("reused")
    return [
        *[f"The overall score covers only {n_tasks} of the suite's {len(TASKS)} tasks."] * (n_tasks < len(TASKS)),
        *[f"{reused} of these results were kept from an earlier run. Give another out to run all anew."] * bool(reused),
        "Score: the share of the gap between the baseline and the reference that an agent closes.",
        "Lead: over the baseline. Proven: the share that a theorem promises of the best policy, or of the best plan.",
        "Overall: the mean of the middle half of its scores, for an agent that ran on every task.",
        "These tasks were built to defeat greedy. On the papers' own instances, greedy is nearly optimal.",
    ]


def as_text(data: Data) -> str:
    lines = [*(f"Warning: {warning}" for warning in data["warnings"]), *remarks(data)]
    notes = "\n".join(textwrap.fill(printable(line), 120, subsequent_indent="  ") for line in lines)
    return "\n\n".join([title(data), *("\n".join(aligned(*table)) for table in tables(data)), notes])
