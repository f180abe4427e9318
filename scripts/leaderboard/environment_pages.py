"""The leaderboard's page for each of the papers' environments, and their table on the first page."""

import itertools
import json

from ...agents.learned import shipped
from ...evaluation import table
from ...evaluation.result_records import Comparison
from ...evaluation.table import markdown
from ..flags import flag_of
from .runs import Section, best_of, paired_lead, papers_best
from .settings import HELD_OUT_SEED, PLAN, SIMPLE, STOCK_STEPS, Options

_METHOD = f"""\
Every table uses instance seed {HELD_OUT_SEED}. A lead is a paired difference with its 95% interval, as a share of the
other agent's mean. `learned` is the shipped network, which is always training seed 0. Stock PPO trains for
{STOCK_STEPS:,} steps on the very instance that it is tested on, and takes its best legal action. Time per decision
includes any planning, which episodes of one instance may share. `Ratio` estimates a share of the best possible, and
`Certified` [promises one](../../explanation/guarantees.md#the-certificate), which is low where episodes are few.
Every table has the tight bounds of `--tighten`, and its leads are over the best of the papers' policies in it.
"""


def _lead(data: Comparison, agent: str, other: str) -> str:
    """Write an agent's paired lead over another, with its 95% margin."""
    if agent == other:
        return "-"
    lead, margin = paired_lead(data, agent, other)
    return f"{lead:+z.2%} ± {margin:.2%}"


def _rivals(env: str, data: Comparison) -> tuple[str, str]:
    """Return the papers' best policy, and the best simple rule."""
    return papers_best(env, data), best_of(data, SIMPLE)


def _by_env(sections: list[Section]) -> dict[str, list[Section]]:
    return {env: list(group) for env, group in itertools.groupby(sections, lambda section: section.env)}


def summary(sections: list[Section], folder: str) -> str:
    """Tabulate the leads of `learned`, with a row for each environment that links to its page in `folder`."""
    rows = []
    for env, group in _by_env(sections).items():
        held_out = group[0].data
        larger, *real = (section for section in group if section.transfer)
        on_files = (f"{each.title.partition(',')[0]} {_over_simple(env, each.data)}" for each in real)
        leads = (_lead(held_out, "learned", rival) for rival in _rivals(env, held_out))
        rows.append([f"[{env}]({folder}/{env}.md)", *leads, _over_simple(env, larger.data), "; ".join(on_files)])
    names = [
        "Over the papers' best policy",
        "Over the best simple rule",
        "The same at ten times the size",
        "On real data",
    ]
    return markdown(["Environment", *names], rows)


def _over_simple(env: str, data: Comparison) -> str:
    return _lead(data, "learned", _rivals(env, data)[1])


def _flags(options: Options) -> str:
    """Spell options as the command line takes them."""
    words = []
    for option, value in options.items():
        word = value.lstrip("@") if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
        words += [flag_of(option), word]
    return " ".join(words)


def _training(name: str) -> str:
    """Say how an environment's shipped network was trained."""
    facts = shipped(name).facts
    flags = _flags({"steps": PLAN[name].steps, **PLAN[name].trained_with})
    return (
        f"The shipped network came from `submodgym train {name} {flags}`, in {facts['seconds']:.0f} s on one core. "
        f"It imitated `{facts['warm_start']}`, and is that of step {facts['best_step']:,}.\n"
    )


def _proven(ratio: float | None) -> str:
    return f"{ratio:.4f}" if ratio else "-"


def _table(section: Section) -> str:
    """Write one comparison as a titled table of every agent."""
    data = section.data
    places = table.decimals(data)
    reference = papers_best(section.env, data)
    rows = [
        [
            row.name + (f" ({row.apart})" if row.apart else ""),
            f"{row.mean:.{places}f} ± {row.margin:.{places}f}",
            _lead(data, row.name, reference),
            table.shown_ratio(row.ratio),
            table.rounded_down(row.certified),
            f"{_proven(table.proven(row, 'adaptive'))} / {_proven(table.proven(row, 'non-adaptive'))}",
            f"{1000 * row.seconds / max(1, row.decisions * data.episodes):.3f}",
        ]
        for _, members in table.groups(data)
        for row in members
    ]
    flags = f"`{_flags(section.options)}`, " if section.options else ""
    names = ["Agent", "Mean", f"Lead over {reference}", "Ratio", "Certified", "Proven, policy / plan", "ms a decision"]
    caption = f"{flags}{data.episodes:,} episodes. {table.best_possible(data)}"
    return f"\n## {section.title}\n\n{caption}\n\n{markdown(names, rows)}"


def pages(sections: list[Section]) -> dict[str, str]:
    """Return the text of each environment's page, by its name."""
    return {
        env: f"# {env}: every agent\n\n{_METHOD}\n{_training(env)}" + "".join(map(_table, group))
        for env, group in _by_env(sections).items()
    }
