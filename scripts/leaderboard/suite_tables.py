"""The leaderboard's tables of the suite and of Gset."""

import numpy as np

from ...agents.learned import shipped
from ...arrays import Array
from ...evaluation.statistics import estimate
from ...evaluation.table import Data, markdown
from ...policies.base import ADAPTIVE
from ..study import row
from .settings import SIMPLE
from .suite_runs import CLASSICAL, LEARNED, STOCK, SuiteRuns, best_guarantee, classical


def values(data: Data, agent: str, task: str) -> Array:
    return np.array(row(data, agent)["tasks"][task]["values"])


def shares(data: Data, agents: tuple[str, ...], task: Data) -> Array:
    """Each agent's mean, as a share of the reference."""
    return np.array([values(data, agent, task["name"]).mean() / task["reference"] for agent in agents])


def lead(ours: Array, theirs: Array) -> tuple[float, float]:
    """As a share of their mean, and half of its paired 95% interval."""
    gap, _, high = estimate(ours - theirs)
    return gap / theirs.mean(), (high - gap) / theirs.mean()


def _shown(gap: float, half: float) -> str:
    return f"{gap:+.1%} ± {half:.1%}"


def _timed(share: float, milliseconds: float) -> str:
    return f"{share:.3f} ({float(f'{milliseconds:.2g}'):g})"


def _cell(data: Data, agents: tuple[str, ...], task: Data) -> str:
    times = [row(data, agent)["tasks"][task["name"]]["ms_per_decision"] for agent in agents]
    return _timed(shares(data, agents, task).mean(), float(np.mean(times)))


def _reference(task: Data) -> str:
    return f"{task['reference']:,.{0 if task['reference'] >= 1000 else 1 if task['reference'] >= 10 else 3}f}" + (
        "" if task["reference_kind"] == "optimum" else ", a bound"
    )


def _floor(task: Data) -> str:
    if (best := best_guarantee(task["name"])) is None:
        return "none"
    return f"{best[1].ratio:.3f}" + " (plan)" * (task["adaptive"] and best[1].against != ADAPTIVE)


def main_table(data: Data) -> str:
    rows = []
    for task in data["tasks"]:
        name = task["name"]
        ours = np.mean([values(data, agent, name) for agent in LEARNED], axis=0)
        rows.append(
            [
                f"[{name}](tasks/{name}.md)" + " †" * task["adaptive"],
                _floor(task),
                _timed(task["baseline"] / task["reference"], task["baseline_ms_per_decision"]),
                *(_cell(data, agents, task) for agents in (LEARNED, STOCK, (CLASSICAL,))),
                _reference(task),
                _shown(*lead(ours, np.array(task["baseline_values"]))),
            ]
        )
    names = ["Task", "Proven floor", "Baseline", "`learned`", "Stock MaskablePPO", "`local-search` or `index`"]
    return markdown([*names, "Reference", "Lead of `learned`"], rows)


def verdicts(data: Data) -> str:
    """Where the classical method is clearly ahead of the three networks' mean, clearly behind, or neither."""
    found: dict[str, list[str]] = {"ahead of `learned`": [], "level with it": [], "behind it": []}
    for name in (task["name"] for task in data["tasks"]):
        ours = np.mean([values(data, agent, name) for agent in LEARNED], axis=0)
        gap, half = lead(values(data, CLASSICAL, name), ours)
        verdict = list(found)[0 if gap - half > 1e-9 else 2 if gap + half < -1e-9 else 1]
        found[verdict].append(name + f" ({_shown(gap, half)})" * (verdict != "level with it"))
    return "".join(
        f"- The classical method is {verdict} on {', '.join(where)}.\n" for verdict, where in found.items() if where
    )


def overall(data: Data) -> str:
    def scores(agents: tuple[str, ...]) -> str:
        return ", ".join("none" if (score := row(data, agent)["score"]) is None else f"{score:.2f}" for agent in agents)

    ours = row(data, "learned")
    interval = " ({:.2f} to {:.2f})".format(*ours["ci95"]) if ours["ci95"] else ""
    return (
        f"The shipped networks [score](suite.md#the-score) {scores(LEARNED[:1])}{interval}, where greedy is 0 and the "
        f"reference 1. Seeds 1 and 2 score {scores(LEARNED[1:])}; stock MaskablePPO {scores(STOCK)}; and the classical "
        f"methods {scores((CLASSICAL,))}."
    )


def large_table(data: Data) -> str:
    rows = []
    for task in data["tasks"]:
        name, ours = task["name"], values(data, "learned", task["name"])
        rules = [agent["name"] for agent in data["agents"] if agent["name"] in SIMPLE and name in agent["tasks"]]
        best = max(rules, key=lambda rule: values(data, rule, name).mean())
        leads = (lead(ours, theirs) for theirs in (np.array(task["baseline_values"]), values(data, best, name)))
        rows.append(
            [
                name,
                task["episodes"],
                _cell(data, LEARNED[:1], task),
                _reference(task),
                *(_shown(*each) for each in leads),
            ]
        )
    names = ["Task", "Episodes", "`learned`", "Reference", "Lead over the baseline", "Lead over the best simple rule"]
    return markdown(names, rows)


def seeds_table(runs: SuiteRuns) -> str:
    rows = []
    for task in runs.small["tasks"]:
        name, baseline, proof = task["name"], np.array(task["baseline_values"]), best_guarantee(task["name"])
        leads = (_shown(*lead(values(runs.small, agent, name), baseline)) for agent in LEARNED)
        stock = ", ".join(f"{values(runs.small, agent, name).mean() / baseline.mean() - 1:+.1%}" for agent in STOCK)
        rows.append(
            [name, task["episodes"], task["baseline_agent"], *leads, stock, classical(name), proof[0] if proof else "-"]
        )
    names = ["Task", "Episodes", "Baseline", "Lead of `learned`", "Seed 1", "Seed 2", "Stock MaskablePPO's seeds"]
    return markdown([*names, "Classical method", "The floor is that of"], rows)


def training_table(runs: SuiteRuns) -> str:
    rows = []
    for name, seconds in runs.seconds.items():
        facts = shipped(name).facts
        size = sum(array.size for array in shipped(name).weights.values())
        rows.append([name, facts["warm_start"] or "-", f"{facts['steps']:,}", f"{size:,}", f"{seconds:.0f}"])
    return markdown(["Task", "Teacher", "Steps", "Weights", "Seconds on one core"], rows)


def gset_table(data: Data) -> str:
    def cell(agent: Data, name: str) -> str:
        entry = agent["tasks"].get(name)  # Its episodes share one plan, whose time is what a user waits for.
        return _timed(entry["ratio"], entry["ms_per_decision"] * data["tasks"][0]["episodes"]) if entry else "-"

    names = [task["name"] for task in data["tasks"]]
    return markdown(
        ["Agent", *names], [[agent["name"], *(cell(agent, name) for name in names)] for agent in data["agents"]]
    )
