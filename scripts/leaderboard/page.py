"""The leaderboard as Markdown."""

import itertools
import json

from ...agents.learned import shipped
from ...envs.registry import APPLICATIONS
from ...evaluation import table
from ...evaluation.table import Data, markdown
from ..machine import machine
from ..study import mean
from .runs import SEEDS, Section
from .settings import HELD_OUT_SEED, PLAN, STOCK_STEPS, Options

FROM_THE_PAPERS = {
    "lattice": (
        "insensitive-greedy",
        "insensitive-greedy:denominator=incremental",
        "sensitive-greedy",
        "nonadaptive-greedy",
    ),
    "items": ("crs", "crs-fill", "mean-ratio-greedy", "density-greedy"),
    "assignment": ("k-greedy", "k-stochastic-greedy", "randomized-greedy", "derandomized-greedy"),
}
SIMPLE = ("gain-greedy", "density-greedy", "sensitive-greedy:denominator=incremental")
_INTRODUCTION = f"""# Leaderboard

Written by `submodgym leaderboard --data DATA --page docs/leaderboard.md`, where DATA holds the
[public data sets](files.md#public-data). It ran on {{machine}}, using every core.

Every table uses instance seed {HELD_OUT_SEED}. In the held-out tables each episode draws a new instance
from it, and training draws from another stream, so none was seen before. `SensitiveTrap` and `AdaptivityGap` have
one instance each, so nothing is held out there.
A lead is a paired difference with its 95% interval, as a share of the other agent's mean.
`learned` is the shipped network, which is always training seed 0. Stock PPO trains for {STOCK_STEPS:,} steps on the
very instance that it is tested on, and takes its best legal action. Time per decision includes any planning.
`Ratio` estimates a share of the best possible, and `Certified` [promises one](certified-ratios.md#method),
which is low where episodes are few.

## Learned against provable

The best simple rule is the best of `gain-greedy`, `density-greedy` and `sensitive-greedy:denominator=incremental`.
Each network imitated such a rule before PPO, so the lead over it is what reinforcement learning added.

"""


def _best(data: Data, names: tuple[str, ...]) -> str | None:
    present = [row["name"] for row in data["agents"] if row["name"] in names]
    return max(present, key=lambda name: mean(data, name), default=None)


def _lead(data: Data, agent: str, other: str, verdict: bool = False) -> str:
    if agent == other:
        return "-"
    gap, low, high = table.paired(data, agent, other)
    scale = abs(mean(data, other)) or 1
    word = ": ahead" if low > 1e-9 * scale else ": behind" if high < -1e-9 * scale else ": level"
    return f"{gap / scale:+.2%} ± {(high - gap) / scale:.2%}" + word * verdict


def _rivals(env: str, data: Data) -> tuple[str, str]:
    """The papers' best policy, and the best simple rule."""
    paper, simple = _best(data, FROM_THE_PAPERS[APPLICATIONS[env][1]]), _best(data, SIMPLE)
    assert paper and simple
    return paper, simple


def _transfer(sections: list[Section]) -> str:
    rows = [
        [env, title, *(f"{_lead(data, 'learned', rival, True)} ({rival})" for rival in _rivals(env, data))]
        for env, title, _, data, *_ in (section for section in sections if section.transfer)
    ]
    names = ["Environment", "Instance", "Lead over the papers' best policy", "Lead over the best simple rule"]
    return "\n## On larger and real instances\n\n" + markdown(names, rows)


def _summary(sections: list[Section]) -> str:
    rows = []
    for env, title, _, data, *_ in (section for section in sections if section.held_out):
        paper, simple = _rivals(env, data)
        spread = ", ".join(f"{mean(data, seed) / mean(data, paper) - 1:+.2%}" for seed in SEEDS)
        name = env + title.removeprefix("Held-out instances")
        rows.append([name, paper, _lead(data, "learned", paper, True), spread, _lead(data, "learned", simple, True)])
    names = [
        "Environment",
        "Papers' best hard-budget policy",
        "Lead of `learned`",
        "Seeds 1 and 2",
        "Lead over the best simple rule",
    ]
    return markdown(names, rows)


def _flags(options: Options) -> str:
    words = (
        value.lstrip("@") if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
        for value in options.values()
    )
    return " ".join(f"--{key.replace('_', '-')} {word}" for key, word in zip(options, words, strict=True))


def _training(names: list[str]) -> str:
    rows = []
    for name in names:
        facts, flags = shipped(name).facts, _flags({"steps": PLAN[name].steps, **PLAN[name].trained_with})
        rows.append([name, f"`{flags}`", facts["warm_start"], f"{facts['best_step']:,}", f"{facts['seconds']:.0f}"])
    return (
        "\n## The shipped networks\n\n"
        "`submodgym train NAME FLAGS --out agents/weights/NAME.safetensors` retrains one, on one core.\n\n"
        + markdown(["Name", "Flags", "Imitated first", "Kept from step", "Seconds"], rows)
    )


def _table(section: Section) -> str:
    data, places = section.data, table.decimals(section.data)
    reference = _best(data, FROM_THE_PAPERS[APPLICATIONS[section.env][1]]) or _best(data, ("learned", "density-greedy"))
    assert reference
    rows = [
        [
            row["name"] + (f" ({row['apart']})" if row["apart"] else ""),
            f"{row['mean']:.{places}f} ± {row['ci95'][1] - row['mean']:.{places}f}",
            _lead(data, row["name"], reference),
            table.shown_ratio(row["ratio"]),
            table.rounded_down(row["certified"]),
            " / ".join(
                f"{ratio:.4f}" if (ratio := table.proven(row, kind)) else "-" for kind in ("adaptive", "non-adaptive")
            ),
            f"{1000 * row['seconds'] / max(1, row['decisions'] * data['episodes']):.3f}",
        ]
        for _, members in table.groups(data)
        for row in members
    ]
    flags = f"`{_flags(section.options)}`, " * bool(section.options)
    names = ["Agent", "Mean", f"Lead over {reference}", "Ratio", "Certified", "Proven, policy / plan", "ms a decision"]
    caption = f"{flags}{data['episodes']:,} episodes. {table.best_possible(data)}"
    return f"\n### {section.title}\n\n{caption}\n\n{markdown(names, rows)}"


def as_page(sections: list[Section]) -> str:
    by_env = {env: list(group) for env, group in itertools.groupby(sections, lambda section: section.env)}
    parts = [_INTRODUCTION.format(machine=machine()), _summary(sections), _transfer(sections), _training(list(by_env))]
    return "".join(parts + [f"\n## {env}\n" + "".join(map(_table, group)) for env, group in by_env.items()])
