"""The experiments of Ohsaka and Yoshida, on monotone k-submodular maximisation with size constraints."""

import dataclasses
from collections.abc import Iterator
from functools import partial
from typing import Any

from ...envs.registry import make_env
from ...evaluation import charts
from ...evaluation.result_records import Comparison
from ..study import Claim, Study
from .verdicts import ahead, level, span

GREEDY = "k-greedy"
STOCHASTIC = "k-stochastic-greedy"
SINGLE = "single-type"


def _plots(study: Study, name: str, title: str, sweep: list[Comparison]) -> None:
    """Plot the values, and the numbers of gains evaluated, against the budget."""
    study.plot(f"{name}-value", title, partial(charts.by_budget, sweep))
    counted = [
        dataclasses.replace(data, unit="gains evaluated", agents=[data.row(GREEDY), data.row(STOCHASTIC)])
        for data in sweep
    ]
    study.plot(f"{name}-evaluations", title, partial(charts.by_budget, counted, lambda entry: entry.evaluations))


def _saving(data: Comparison) -> float:
    """Return the share of greedy's evaluations that the stochastic method saves."""
    return float(1 - data.row(STOCHASTIC).evaluations / data.row(GREEDY).evaluations)


def _influence(study: Study, graph: str | None) -> Iterator[Claim]:
    title = "Digg, with generated topic probabilities" if graph else "Generated network"
    options: dict[str, Any] = (
        {"graph": graph, "success": "topical"} if graph else {"n_nodes": 60 if study.quick else 1000}
    )
    options |= {"n_topics": 3, "samples": 4} if study.quick else {"n_topics": 10}
    budgets, runs = ((5, 40), 3) if study.quick else (range(5, 101, 5), 10)
    agents = (GREEDY, STOCHASTIC, SINGLE, "degree", "random")
    sweep = [
        study.cell(f"{title}, B = {b}", "TopicInfluence", agents, runs, budget=b, feedback=False, **options)
        for b in budgets
    ]
    _plots(study, "influence", title, sweep)
    yield ahead(f"{title}: both greedy methods beat every baseline.", sweep, agents[:2], agents[2:])
    large = [data for data in sweep if data.budget > 35]
    yield ahead(f"{title}: above B = 35, degree beats the best single topic.", large, ["degree"], [SINGLE])
    yield ahead(f"{title}: random is the worst.", sweep, agents[:-1], ["random"])
    savings = [_saving(data) for data in sweep]
    measured = f"fewer at {sum(saving > 0 for saving in savings)} of {len(sweep)} budgets; it saves {span(savings)}"
    yield Claim(f"{title}: the stochastic method evaluates fewer gains.", min(savings) > 0, measured)


def _sensors(study: Study, readings: str | None) -> Iterator[Claim]:
    title = "Intel Lab" if readings else "Generated field"
    options: dict[str, Any] = {"readings": readings, "ranges": "intel-lab"} if readings else {"n_locations": 54}
    problem = make_env("SensorPlacement", **options).problem
    k = problem.n_levels
    sizes, runs = ((1, 3), 3) if study.quick else (range(1, 19), 10)
    agents = (GREEDY, STOCHASTIC, SINGLE)
    sweep = [study.cell(f"{title}, b = {b}", "SensorPlacement", agents, runs, budget=[b] * k, **options) for b in sizes]
    _plots(study, "sensors", title, sweep)
    yield ahead(f"{title}: both greedy methods beat every single kind.", sweep, agents[:2], [SINGLE])
    yield level(f"{title}: their entropies differ by at most 0.18%.", sweep, STOCHASTIC, GREEDY, within=0.0018)
    # Sampling is only proven while the budgets sum to at most the number of locations.
    index = max(sum(b * k <= len(problem.labels) for b in sizes) - 1, 0)
    saving = _saving(sweep[index])
    text = f"{title}: the stochastic method saves 31% of the evaluations at the largest budget."
    measured = f"it saves {saving:+.1%} at b = {sizes[index]}, with {len(problem.labels)} locations"
    yield Claim(text, saving >= 0.305, measured)  # That rounds to 31%.


def run(study: Study, graph: str | None = None, readings: str | None = None) -> list[Claim]:
    """Run the experiments on influence and on sensors, with the paths of the Digg graph and the Intel Lab data."""
    return [*_influence(study, graph), *_sensors(study, readings)]
