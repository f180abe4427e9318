"""The experiments and constructions of Hatano, Fukunaga and Kawarabayashi, on adaptive budget allocation."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ...evaluation import charts
from ...evaluation.result_records import Comparison
from ..study import Claim, Study, mean
from .verdicts import ahead, level

ONE = "insensitive-greedy-soft"  # The paper's Policy 1.
TWO = "insensitive-greedy"  # Its Policy 2.
SENSITIVE = "sensitive-greedy"
PLAN = "nonadaptive-greedy"
FULL = f"{PLAN}:enumerate=3"  # The plan with the ratio 1 - 1/e.
AGENTS = (ONE, TWO, SENSITIVE, PLAN)
CURVES = ("normal", "power")
TWITTER_SAMPLES = 16  # A hub's gain of 100 is then known to within about 2.5%.


def early_exit() -> dict[str, Any]:
    """Return options of `BudgetAllocation` under which Policy 1 misses its printed ratio."""
    return {"graph": np.eye(4), "success": [*(1 / (13.1 - j) for j in range(1, 12)), 1.0], "budget": 12}


def _sweep(study: Study, title: str, env: str, **options: Any) -> list[Comparison]:
    """Compare the agents at each budget, and plot their means."""
    budgets, runs = ((20, 40), 10) if study.quick else (range(20, 201, 20), 500)
    sweep = [study.cell(f"{title}, k = {k}", env, AGENTS, runs, budget=k, **options) for k in budgets]
    study.plot(title.lower().replace(", ", "-").replace(" ", "-"), title, partial(charts.by_budget, sweep))
    return sweep


def _shared_claims(title: str, sweep: list[Comparison]) -> Iterator[Claim]:
    yield level(f"{title}: Policies 1 and 2 do almost the same.", sweep, ONE, TWO)
    yield ahead(
        f"{title}: both beat the greedy plan (the 1 - 1/e plan cannot run at this size).", sweep, (ONE, TWO), (PLAN,)
    )
    yield ahead(f"{title}: both beat the sensitive policy.", sweep, (ONE, TWO), (SENSITIVE,))


def _papers_baseline(study: Study) -> Iterator[Claim]:
    """Compare with the paper's 1 - 1/e plan. It completes every start on three media, so only a few can run."""
    size = 3 if study.quick else 4
    budgets = (4,) if study.quick else (20, 40)
    runs = 10 if study.quick else 500
    agents = (ONE, TWO, PLAN, FULL)
    for curve in CURVES:
        title = f"Bipartite with {size} media, {curve} curve"
        options: dict[str, Any] = {"success": curve, "n_media": size, "slots": 6 if study.quick else 20}
        sweep = [
            study.cell(f"{title}, k = {k}", "BudgetAllocation", agents, runs, budget=k, **options) for k in budgets
        ]
        yield ahead(f"{title}: both policies beat the paper's 1 - 1/e plan.", sweep, (ONE, TWO), (FULL,))
        yield level(f"{title}: the greedy plan can stand in for the 1 - 1/e plan.", sweep, PLAN, FULL, 0.01)


def _bipartite(study: Study) -> Iterator[Claim]:
    size = {"n_media": 10, "n_customers": 500} if study.quick else {}
    for curve in CURVES:
        title = f"Bipartite, {curve} curve"
        sweep = _sweep(study, title, "BudgetAllocation", success=curve, **size)
        yield from _shared_claims(title, sweep)
        if curve == "normal":
            yield ahead(
                f"{title}: the sensitive policy sometimes beats the plan.", sweep, [SENSITIVE], [PLAN], ever=True
            )
        else:
            yield ahead(f"{title}: the plan beats the sensitive policy.", sweep, [PLAN], [SENSITIVE])


def _network(study: Study, graph: str | None) -> Iterator[Claim]:
    network: dict[str, Any] = {"graph": graph} if graph else {"n_nodes": 60 if study.quick else 2000, "degree": 1.5}
    network |= {"n_candidates": 20, "samples": 4} if study.quick else {"n_candidates": 500, "samples": TWITTER_SAMPLES}
    for curve in CURVES:
        title = f"{'Twitter' if graph else 'Generated network'}, {curve} curve"
        sweep = _sweep(study, title, "Influence", slots=15, success=curve, **network)
        yield from _shared_claims(title, sweep)
        yield ahead(f"{title}: the plan beats the sensitive policy.", sweep, [PLAN], [SENSITIVE])


def _trap(study: Study, sizes: tuple[int, ...], runs: int) -> Iterator[Claim]:
    """Check the instance on which the sensitive policy does badly."""
    traps = [
        study.cell(f"Trap, k = {k}", "SensitiveTrap", (SENSITIVE, TWO), runs, budget=k, epsilon=0.1) for k in sizes
    ]
    ratios = [mean(data, SENSITIVE) / (0.9 * k + 0.01) for data, k in zip(traps, sizes, strict=True)]
    shown = ", ".join(f"{ratio:.3f} at k = {k}" for ratio, k in zip(ratios, sizes, strict=True))
    falling = all(ratio * k < 2.5 for ratio, k in zip(ratios, sizes, strict=True))
    yield Claim("Trap: the sensitive policy's ratio falls like 1/k.", falling, f"it gets {shown} of the best plan")
    printed = 0.9 * 1.9 + 0.1 * (0.1 + 0.9 * (sizes[0] - 1))  # The paper's formula, at epsilon = 0.1.
    low, high = traps[0].row(SENSITIVE).ci95
    text = f"Trap: the sensitive policy's value is as printed, {printed:.3f} at k = {sizes[0]} and epsilon = 0.1."
    yield Claim(text, low <= printed <= high, f"{low:.3f} to {high:.3f}; the corrected formula gives 1.8")


def _adaptivity_gap(study: Study, sizes: tuple[int, ...], runs: int) -> Iterator[Claim]:
    """Check the instances on which adapting gains the most."""
    best = f"{ONE}:denominator=incremental"
    gaps = []
    for m in sizes:
        data = study.cell(f"Adaptivity gap, m = {m}", "AdaptivityGap", [best], runs // 10, n_media=m)
        best_plan = m * (1 - (1 - 1 / m) ** m)
        gaps.append(mean(data, best) / best_plan)
    shown = ", ".join(f"{gap:.3f} at m = {m}" for gap, m in zip(gaps, sizes, strict=True))
    rising = gaps == sorted(gaps) and gaps[-1] < math.e / (math.e - 1)
    yield Claim("The best policy's lead over the best plan grows towards e/(e-1) = 1.582.", rising, shown)


def _theorems(study: Study, runs: int) -> Iterator[Claim]:
    """Check the ratios of both policies on the instance `early_exit`."""
    data = study.cell("Early exit", "BudgetAllocation", (ONE, TWO), runs, bounds=True, **early_exit())
    for agent, number, ratio in ((ONE, 1, 1 - 1 / math.e), (TWO, 2, (1 - 1 / math.e) / 2)):
        optimum = data.optimum.value
        assert optimum is not None
        text = f"Early exit instance: Policy {number} gets {ratio:.4f} of the adaptive optimum (Theorem {number + 2})."
        measured = f"it gets {mean(data, agent) / optimum:.4f} of the exact optimum, {optimum:.6f}"
        yield Claim(text, data.row(agent).ci95[1] >= ratio * optimum, measured)


def run(study: Study, graph: str | None = None) -> list[Claim]:
    """Run the experiments and the constructions. `graph` is the path of the Twitter graph."""
    runs = 200 if study.quick else 2000
    sizes = (3, 6) if study.quick else (5, 10, 40)
    return [
        *_bipartite(study),
        *_network(study, graph),
        *_papers_baseline(study),
        *_trap(study, sizes, runs),
        *_adaptivity_gap(study, sizes, runs),
        *_theorems(study, runs),
    ]
