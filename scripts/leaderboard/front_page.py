"""The sections of the leaderboard's first page."""

import re

from ...agents.factory import make_agent
from ...agents.learned import shipped
from ...envs.registry import make_env
from ...evaluation.result_records import BOUND_KIND
from ...evaluation.suite.records import PublicEntry, Scoreboard
from ...evaluation.suite.tables import between, over_planner, percent
from ...evaluation.table import markdown
from ...policies.base import ADAPTIVE
from ...policies.catalogue import POLICIES
from ...problems.derived import rewards_adapting
from ..machine import machine
from .settings import HELD_OUT_SEED, SAMPLES

# The sections' titles.
REAL = "The real suite"
MADE = "The made suite"
GSET = "Gset"
PAPERS = "The papers' environments"


def _timed(figure: str, milliseconds: float) -> str:
    """Add a time, to two significant digits, to a figure."""
    return f"{figure}, {float(f'{milliseconds:.2g}'):g} ms"


def _floor(task: str) -> str:
    """Give the highest ratio that is proven under the task's own rules. One against the best policy comes first."""
    problem = make_env(task).problem
    agents = map(make_agent, POLICIES.keys() - {"optimal"})
    suited = [agent for agent in agents if agent.objection(problem) is None and agent.instance(problem) is problem]
    ratios = [(claim.against, claim.ratio) for agent in suited for claim in agent.guarantees(problem) if claim.ratio]
    if not ratios:
        return "none"
    against_policy = [ratio for against, ratio in ratios if against == ADAPTIVE or not rewards_adapting(problem)]
    if against_policy:
        return f"{max(against_policy):.3f}"
    return f"{max(ratio for _, ratio in ratios):.3f} of the best plan"


def _leads(data: Scoreboard) -> str:
    """Tabulate the leads, with a row for each task and for each kind of its instances."""
    rows = []
    for task in data.suite_tasks:
        entries = [agent.suite_entries.get(task.name) for agent in data.agents]
        learned = data.agents[0].suite_entries[task.name]
        if task.reference is None:
            entries.append(task.planner_entry)
            last = over_planner(learned)
        else:
            last = f"{task.reference / task.baseline - 1:+.1%}"
        if task.reference_kind == BOUND_KIND:
            last += ", a bound"
        cells = [_timed(percent(entry), entry.ms_per_decision) if entry else "-" for entry in entries]
        baseline = _timed(f"{task.baseline:.4g}", task.baseline_ms_per_decision)
        rows.append([f"[{task.name}](tasks/{task.name}.md)", baseline, *cells, last])
        for kind in learned.by_kind or ():
            leads = [percent(entry.by_kind[kind]) if entry and entry.by_kind else "-" for entry in entries]
            rows.append([f"on {kind}", "", *leads, ""])
    ends = ["The planner", "`learned` over the planner"] if data.is_real else ["The reference"]
    return markdown(["Task", "Baseline", *(agent.name for agent in data.agents), *ends], rows)


def _overall(data: Scoreboard) -> str:
    """Tabulate each agent's result over the whole suite."""
    rows = []
    for agent in data.agents:
        if agent.worst is None:
            continue
        if data.is_real:
            figures = [percent(agent), f"{agent.worst:+.1%}"]
        else:
            figures = [between(agent.score, agent.ci95), f"{agent.worst:.2f}"]
        steps = (agent.training_steps or {}).values()
        used = f"{min(steps):,} to {max(steps):,} steps of training" if steps else "the model, at every decision"
        rows.append([agent.name, *figures, agent.observation, used])
    return markdown(
        ["Agent", "Mean lead" if data.is_real else "Score", "Worst task", "Observation", "Use of a simulator"], rows
    )


def _training(data: Scoreboard) -> str:
    """Tabulate how each task's network was trained, and the lead of each training seed."""
    rows = []
    for task in data.suite_tasks:
        name = task.name
        facts = shipped(name).facts
        entry = data.agents[0].suite_entries[name]
        seeds = entry.seed_values or [entry.values]
        leads = ", ".join(f"{sum(values) / len(values) / task.baseline - 1:+.1%}" for values in seeds)
        agents = (
            f"`{agent}`" if agent else "none"
            for agent in (task.baseline_agent, task.planner_agent, facts["warm_start"])
        )
        rows.append(
            [name, task.episodes, _floor(name), *agents, f"{facts['steps']:,} in {facts['seconds']:.0f} s", leads]
        )
    return markdown(
        ["Task", "Episodes", "Proven floor", "Baseline", "Planner", "Teacher", "Steps on one core", "Leads by seed"],
        rows,
    )


def suite(small: Scoreboard, large: Scoreboard, place: str) -> str:
    """Write a suite's section. `place` is the path of its pictures and its scores, without their endings."""
    return f"""![Every agent on every task]({place}.png)

{_overall(small)}
Each task has the baseline's mean, and leads over it on test instances, with paired 95% intervals and the time per
decision. `learned` pools the training seeds of the next table, of which the first is shipped.

{_leads(small)}
`submodgym train TASK` makes a network, which imitates its teacher for all of its steps, if it has one.

{_training(small)}
Two learners get the same seconds of one core, with MaskablePPO, gamma = 1 and normalised rewards. The stock one has
three seeds, and Stable-Baselines3's own network and defaults, on [`ShortlistWrapper`](shortlist.md). `GraphPolicy` has
one seed, and reads the graph alone, with no gains and no shortlist: that is the open challenge.

![The mean return of each seed during its training]({place}-learning.png)

At `large`, with the shipped networks as they are:

{_leads(large)}
`submodgym.Scores.load` opens every episode's scores, at [small]({place}.json) and at [large]({place}-large.json).
They ran on {machine()}.
"""


def gset(data: Scoreboard) -> str:
    """Write the section on Gset."""

    def cell(entry: PublicEntry | None) -> str:
        # The episodes share one plan, whose time is what a user waits for.
        return _timed(f"{entry.ratio:.3f}", entry.ms_per_decision * data.tasks[0].episodes) if entry else "-"

    names = [task.name for task in data.tasks]
    rows = [[agent.name, *(cell(agent.public_entries.get(name)) for name in names)] for agent in data.agents]
    return f"""Shares of the [best known cuts](../explanation/suites.md#public-instances), with the time per node.
The network trained on generated graphs of at most 120 nodes. `learned` is one pass, and the row after it
the best of {SAMPLES}.

{markdown(["Agent", *names], rows)}"""


def papers(table: str, old: str) -> str:
    """Write the section on the papers' environments. Rows of the `old` section that were not run again are kept."""
    rows = {row.partition("]")[0]: row for row in re.findall(r"^\|.*\n", old + table, re.M)}
    return f"""Here a one-line greedy rule is nearly optimal, so there is little to learn. The table has the leads
of `learned`, with their 95% intervals. Each name leads to every agent's figures, with two more training seeds.

{"".join(rows.values())}
The best simple rule is the best of `gain-greedy`, `density-greedy` and `sensitive-greedy:denominator=incremental`.
Held-out episodes each draw a new instance from instance seed {HELD_OUT_SEED}, and training draws from another stream.
`SensitiveTrap` and `AdaptivityGap` have one instance each, so nothing is held out there.
The larger size is one instance.
"""


def sections_of(page: str) -> dict[str, str]:
    """Split an existing first page into the text of each section, by title."""
    return dict(re.findall(r"^## (.*)\n\n((?:(?!## ).*\n)*?)(?=\n## |\Z)", page, re.M))


def front_page(sections: dict[str, str]) -> str:
    """Join the sections, by title, into the first page."""
    return """# Leaderboard

Written by `submodgym leaderboard --data DATA --page docs/reference/leaderboard.md`, where DATA holds the
[public data sets](files.md#public-data). [The suites](../explanation/suites.md) explains the tasks and the figures.

On the real suite, a lead is over the task's greedy baseline, which
[reads less than the networks do](../explanation/suites.md#the-real-suite).
So it does not show that learning or planning is needed.
""" + "".join(f"\n## {title}\n\n{sections[title]}" for title in (REAL, MADE, GSET, PAPERS) if title in sections)
