"""The sections of the leaderboard's first page."""

import re
import statistics

from ...agents.factory import make_agent
from ...agents.learned import shipped
from ...envs.registry import make_env
from ...evaluation.result_records import BOUND_KIND
from ...evaluation.suite.records import PublicEntry, Scoreboard, SuiteTask
from ...evaluation.suite.tables import between, over_planner, over_rule, percent, standings
from ...evaluation.table import markdown, rounded_down, shown_ratio
from ...policies.base import ADAPTIVE
from ...policies.catalogue import POLICIES
from ...problems.derived import rewards_adapting
from ..machine import machine
from .settings import HELD_OUT_SEED, PAPERS_POLICY, SAMPLES

# The sections' titles.
ANSWER = "Learning against proof"
REAL = "The real suite"
MADE = "The made suite"
GSET = "Gset"
PAPERS = "The papers' environments"


def _two_digits(number: float) -> str:
    """Write a number to two significant digits, with no exponent."""
    return f"{float(f'{number:.2g}'):g}"


def _timed(figure: str, milliseconds: float) -> str:
    return f"{figure}, {_two_digits(milliseconds)} ms"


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


def _task_link(task: SuiteTask) -> str:
    return f"[{task.name}](tasks/{task.name}.md)"


def _made_leads(data: Scoreboard) -> str:
    """Tabulate the leads over the baseline, with a row for each made task."""
    rows = []
    for task in data.suite_tasks:
        entries = [agent.suite_entries.get(task.name) for agent in data.agents]
        cells = [_timed(percent(entry), entry.ms_per_decision) if entry else "-" for entry in entries]
        assert task.reference is not None
        reference = f"{task.reference / task.baseline - 1:+.1%}"
        if task.reference_kind == BOUND_KIND:
            reference += ", a bound"
        baseline = _timed(f"{task.baseline:.4g}", task.baseline_ms_per_decision)
        rows.append([_task_link(task), baseline, *cells, reference])
    return markdown(["Task", "Baseline", *(agent.name for agent in data.agents), "The reference"], rows)


def _real_leads(data: Scoreboard, papers: dict[str, str]) -> str:
    """Write a table for each real task, with a row for each agent."""
    names = ["Agent", "Mean", "Over the rule", "Over the baseline", "Of the bound", "Certified", "ms a decision"]
    parts = []
    for task in data.suite_tasks:
        rows = []
        for name, full_name, entry in standings(data, task):
            label = f"{papers[task.name]}, {name}" if name == PAPERS_POLICY else full_name
            leads = [over_rule(entry), percent(entry)]
            if entry is task.rule_entry:
                leads[0] = "-"
            if entry is task.baseline_entry:
                leads[1] = "-"
            shares = [shown_ratio(entry.ratio), rounded_down(entry.certified)]
            rows.append([label, f"{entry.mean:.4g}", *leads, *shares, _two_digits(entry.ms_per_decision)])
        learned = data.agents[0].suite_entries[task.name]
        for kind, part in (learned.by_kind or {}).items():
            rows.append([f"learned, on {kind}", "", over_rule(part), percent(part), "", "", ""])
        caption = (
            f"**{_task_link(task)}**, {task.episodes:,} episodes. The bound is {task.bound:.4g} ({task.bound_method}). "
            f"Over the planner, `learned` has {over_planner(learned)}."
        )
        parts.append(f"{caption}\n\n{markdown(names, rows)}")
    return "\n".join(parts)


def _overall(data: Scoreboard) -> str:
    """Tabulate each agent's result over the whole suite."""
    rows = []
    for agent in data.agents:
        if agent.worst is None:
            continue
        if data.is_real:
            figures = [over_rule(agent), percent(agent)]
        else:
            figures = [between(agent.score, agent.ci95), f"{agent.worst:.2f}"]
        steps = (agent.training_steps or {}).values()
        used = f"{min(steps):,} to {max(steps):,} steps of training" if steps else "the model, at every decision"
        rows.append([agent.name, *figures, agent.observation, used])
    measures = ["Mean lead over the rules", "Over the baselines"] if data.is_real else ["Score", "Worst task"]
    return markdown(["Agent", *measures, "Observation", "Use of a simulator"], rows)


def _training(data: Scoreboard, papers: dict[str, str]) -> str:
    """Tabulate how each task's network was trained, and each training seed's lead over the rule or the baseline."""
    rows = []
    for task in data.suite_tasks:
        facts = shipped(task.name).facts
        entry = data.agents[0].suite_entries[task.name]
        yardstick = task.rule or task.baseline
        seeds = entry.seed_values or [entry.values]
        leads = ", ".join(f"{statistics.fmean(values) / yardstick - 1:+z.1%}" for values in seeds)
        row = [task.name, f"{facts['steps']:,} in {facts['seconds']:.0f} s", leads]
        if not data.is_real:
            agents = (facts["warm_start"], task.baseline_agent, papers[task.name], task.planner_agent)
            row += [*(f"`{agent}`" if agent else "none" for agent in agents), _floor(task.name), str(task.episodes)]
        rows.append(row)
    if data.is_real:
        return markdown(["Task", "Steps on one core", "Lead over the rule, by training seed"], rows)
    more = ["Teacher", "Baseline", "The papers' best", "Planner", "Proven floor", "Episodes"]
    return markdown(["Task", "Steps on one core", "Lead", *more], rows)


_ON_REAL = """\
A lead over the task's [best short rule](../explanation/short-rules.md) is what shows that learning or planning pays.
The baseline is the frozen greedy policy, which reads less than the rule does. No theorem applies to these tasks.
`learned` pools three training seeds, of which the first is shipped. It starts from the rule, and
[learns](../explanation/networks.md) from the training labels in the search, and by PPO elsewhere. `GraphPolicy` does
not play `CitationSearch`, where one decision on its 80,000 edges takes 30 ms, so it has no overall figure."""
_ON_MADE = """\
Each task has the baseline's mean, and then each agent's lead over it, with the time per decision. A network imitates
its teacher for all of its steps, if it has one."""


def suite(small: Scoreboard, large: Scoreboard, papers: dict[str, str], place: str) -> str:
    """Write a suite's section.

    `papers` names the papers' best policy on each task. `place` is the path of the pictures and the scores, without
    their endings.
    """
    at_small, at_large = (_real_leads(data, papers) if data.is_real else _made_leads(data) for data in (small, large))
    return f"""![Every agent on every task]({place}.png)

{_overall(small)}
{_ON_REAL if small.is_real else _ON_MADE}
Leads are on test instances, with paired 95% intervals. The papers' best policy is chosen on training instances.

{at_small}
`submodgym train TASK` makes each network:

{_training(small, papers)}
Two learners get the same seconds of one core, with MaskablePPO, gamma = 1 and normalised rewards. The stock one has
three seeds, and Stable-Baselines3's own network and defaults, on [`ShortlistWrapper`](shortlist.md). `GraphPolicy` has
one seed, and reads the graph alone, with no gains and no shortlist: that is the open challenge.

![The mean return of each seed during its training]({place}-learning.png)

At `large`, with the shipped networks as they are:

{at_large}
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
    return f"""Here a one-line greedy rule is hard to beat, so there is little to learn. The table has the leads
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
    order = (ANSWER, REAL, MADE, GSET, PAPERS)
    return """# Leaderboard

This page has our results for every agent. To set your own agent beside them, see
[how to benchmark](../how-to/benchmark.md). [The suites](../explanation/suites.md) explains the tasks and the figures.

`submodgym leaderboard --data DATA --page docs/reference/leaderboard.md` writes it, where DATA holds the
[public data sets](files.md#public-data).
""" + "".join(f"\n## {title}\n\n{sections[title]}" for title in order if title in sections)
