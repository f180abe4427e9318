"""The experiments of Fukunaga, Konishi, Fujita and Kawarabayashi, on performance-dependent costs."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...arrays import Array
from ..study import TEST_ERROR, Claim, Study

PROPOSED = "crs-fill"
PLAIN = "crs-fill:relaxation=plain"  # With plain continuous greedy in place of the stochastic one.
BASELINES = ("mean-ratio-greedy", "density-greedy")
STOPPING = tuple(f"{name}:skip=false" for name in BASELINES)  # These stop at the first item that does not fit.
Scores = dict[str, Array]  # By agent: a row per setting, with these two columns.
OBJECTIVE = 0
ERROR = 1


def _scores(study: Study, env: str, agents: list[str], settings: list[dict[str, Any]]) -> Scores:
    """Return each agent's mean objective and test error in each setting, averaged over a few instances."""
    instances, runs = (1, 4) if study.quick else (3, 100)
    scores = {agent: np.zeros((len(settings), 2)) for agent in agents}
    for (index, setting), instance in itertools.product(enumerate(settings), range(instances)):
        options = {**setting, "instance_seed": instance}
        described = ", ".join(f"{key} = {value}" for key, value in options.items())
        data = study.cell(f"{env}, {described}", env, agents, runs, **options)
        for agent in agents:
            row = data.row(agent)
            error = row.metrics[TEST_ERROR].mean if TEST_ERROR in row.metrics else 0
            scores[agent][index] += np.array([row.mean, error]) / instances
    return scores


def _scatter(x: Array, x_label: str, y: Array, y_label: str) -> Figure:
    """Draw a point for each setting, and the diagonal on which the two agents tie."""
    figure = Figure(figsize=(5.4, 5), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    ends = [min(*x, *y), max(*x, *y)]
    axes.plot(ends, ends, color="grey", linewidth=1)
    axes.scatter(x, y)
    return figure


def _count(text: str, wins: Array, printed: int, of: int, more: str = "") -> Claim:
    """Judge a claim to win in `printed` of `of` settings. `wins` says where it won here."""
    measured = f"in {wins.sum()} of {len(wins)}{more}"
    return Claim(f"{text} in {printed} of {of} settings.", bool(wins.mean() >= printed / of), measured)


def _recommendation(study: Study) -> Iterator[Claim]:
    grid = itertools.product((3, 5), (5, 15, 30), (0.1, 0.05, 0.01))
    settings: list[dict[str, Any]] = [{"n_levels": b, "n_topics": t, "concentration": a} for b, t, a in grid]
    if study.quick:
        settings = [{**setting, "n_items": 12} for setting in settings[::9]]
    scores = _scores(study, "Recommendation", [PROPOSED, PLAIN, *BASELINES, *STOPPING, "gain-greedy", "crs"], settings)
    values = {agent: table[:, OBJECTIVE] for agent, table in scores.items()}
    ours = values[PROPOSED]
    best = np.maximum(*(values[name] for name in BASELINES))
    study.plot("a-baselines", "Recommendation", partial(_scatter, best, "better baseline", ours, PROPOSED))
    study.plot("b-relaxations", "Recommendation", partial(_scatter, values[PLAIN], "plain", ours, "stochastic"))
    simple = np.count_nonzero(values["gain-greedy"] > np.maximum(ours, best))
    more = f"; gain-greedy, which the paper leaves out, beats all three in {simple}"
    yield _count("Recommendation: the proposed policy beats both baselines", ours > best, 14, 18, more)
    stopping = np.maximum(*(values[name] for name in STOPPING))
    text = "Recommendation, if the baselines stop at the first item that does not fit: it beats both"
    yield _count(text, ours > stopping, 14, 18)
    yield _count("Recommendation: stochastic continuous greedy beats plain", ours > values[PLAIN], 15, 18)
    least = float((best / ours).min())
    text = "Recommendation: somewhere the baselines get less than 70% of the proposed policy's value."
    yield Claim(text, least < 0.7, f"the better baseline gets at least {least:.1%}")


def _active_learning(study: Study, title: str, file_word: str, **options: Any) -> Iterator[Claim]:
    grid = itertools.product((6,) if study.quick else (3, 4, 5, 6), ("value", "value-by-level"))
    settings = [{"n_levels": b, "cost_rule": rule, **options} for b, rule in grid]
    proposed = f"{PROPOSED}:samples=2,step=0.25" if study.quick else PROPOSED
    scores = _scores(study, "ActiveLearning", [proposed, *BASELINES], settings)
    objective = scores[proposed][:, OBJECTIVE]
    error = scores[proposed][:, ERROR]
    best_objective = np.max([scores[name][:, OBJECTIVE] for name in BASELINES], axis=0)
    best_error = np.min([scores[name][:, ERROR] for name in BASELINES], axis=0)
    draw_objective = partial(_scatter, best_objective, "better baseline", objective, PROPOSED)
    draw_error = partial(_scatter, best_error, "better baseline", error, PROPOSED)
    study.plot(f"c-objective-{file_word}", f"Objective, {title}", draw_objective)
    study.plot(f"d-error-{file_word}", f"Test error, {title}", draw_error)
    subject = f"Active learning, {title}"
    yield _count(f"{subject}: the proposed policy has the higher objective", objective > best_objective, 7, 8)
    yield _count(f"{subject}: it has the lower test error", error < best_error, 7, 8)


def run(study: Study) -> list[Claim]:
    """Run the experiments on recommendation and on active learning."""
    return [
        *_recommendation(study),
        *_active_learning(study, "the paper's costs", "paper", unit_norm=False, cost_scale=1),
        *_active_learning(study, "our default costs", "default"),
    ]
