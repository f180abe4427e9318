"""The leaderboard's first page, and the one on the suite's seeds and training."""

from ...evaluation.table import Data
from ..machine import machine
from . import environment_pages, suite_tables
from .runs import Section
from .settings import HELD_OUT_SEED, SAMPLES
from .suite_runs import SuiteRuns


def _suite(runs: SuiteRuns, folder: str) -> str:
    return f"""
## The suite

These tasks were [built to defeat greedy](suite.md). {suite_tables.overall(runs.small)}

![Each task's agents, from the proven floor to the reference]({folder}/suite.png)

Each figure is a share of the reference, on test instances, with the milliseconds per decision in brackets.

{suite_tables.main_table(runs.small)}
† Adapting matters. `learned` and stock MaskablePPO are means of [three training seeds]({folder}/suite.md), trained for
the same time. A lead is a paired difference from the baseline, with its 95% interval. The floor is the best that any
policy is proven to reach, as a share of the optimum, or of the best plan where marked. Times include planning.

{suite_tables.verdicts(runs.small)}\
- `local-search` does not adapt. Where the reference is found by an exact solver, that classical method wins.

### At ten times the size

These are the same networks. Only that of `EarlyExit` met instances of this size in training.

{suite_tables.large_table(runs.large)}"""


def _gset(data: Data) -> str:
    return f"""
## Gset

Shares of the [best known cuts](suite.md#public-instances), with the milliseconds per node. The network trained on
generated graphs of at most 120 nodes. `learned` is one pass, and the row after it the best of {SAMPLES}.

{suite_tables.gset_table(data)}"""


def _applications(sections: list[Section], folder: str) -> str:
    return f"""
## The papers' environments

Here a one-line greedy rule is nearly optimal, so there is little to learn. The table has the leads of `learned`, with
their 95% intervals. Each name leads to every agent's figures, with two more training seeds.

{environment_pages.summary(sections, folder)}
The best simple rule is the best of `gain-greedy`, `density-greedy` and `sensitive-greedy:denominator=incremental`.
Held-out episodes each draw a new instance from instance seed {HELD_OUT_SEED}, and training draws from another stream.
`SensitiveTrap` and `AdaptivityGap` have one instance each, so nothing is held out there.
The larger size is one instance.
"""


def front_page(runs: SuiteRuns | None, gset: Data | None, sections: list[Section], folder: str) -> str:
    parts = [runs and _suite(runs, folder), gset and _gset(gset), sections and _applications(sections, folder)]
    made = f"""
Written by `submodgym leaderboard --data DATA --page docs/leaderboard.md`, where DATA holds the
[public data sets](files.md#public-data). It ran on {machine()}, using every core.
"""
    return "# Leaderboard\n" + "".join(part for part in parts if isinstance(part, str)) + made


def suite_page(runs: SuiteRuns) -> str:
    return f"""# The suite, seed by seed

Leads are over the baseline, with paired 95% intervals. `learned` is the shipped network, which is always seed 0.

{suite_tables.seeds_table(runs)}
## Training

`submodgym train TASK --seed N` trains a network, as [Training](../training.md) describes. One with no teacher learns
by policy gradient alone. Stock MaskablePPO is `--algorithm stock-maskable-ppo`, stopped after the seconds below. It has
Stable-Baselines3's default network and settings, with gamma = 1. It gets the same masks, scaled expected rewards and
new instances, and the candidates observation, which holds greedy's answer.

{suite_tables.training_table(runs)}"""
