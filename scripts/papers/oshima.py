"""Oshima's ratios for unconstrained k-submodular maximisation, each beside the worst that a random search finds."""

from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...arrays import Array
from ...engine.streams import Stream
from ...envs.own_function import FunctionProblem
from ...policies.type_rules import RULES, fits, proven_ratio, step_constant, type_chances
from ...policies.unconstrained import derandomized_greedy
from ..study import Claim, Study

DERANDOMIZED = "derandomized"
Line = tuple[str, bool]  # An algorithm, and whether the functions are monotone.
LINES: list[Line] = [*((rule, False) for rule in RULES), ("B", True), (DERANDOMIZED, False), (DERANDOMIZED, True)]


class WorstRatios(NamedTuple):
    """The ratios to the optimum of one algorithm, at one k."""

    proven: float
    function: float  # The worst found over whole functions.
    step: float  # The worst that one step's gains allow, or NaN for the derandomised algorithm.

    @property
    def least(self) -> float:
        """The worst that was found either way."""
        return float(np.nanmin([self.function, self.step]))


def random_gains(rng: np.random.Generator, k: int, monotone: bool) -> Array:
    """Draw k gains of which any two sum to 0 or more. Near-ties are common, since the worst cases lie there."""
    gains = rng.random(k) ** rng.choice([0.1, 0.5, 1, 3])
    gains[rng.random(k) < 0.25] = gains.max()
    if not monotone and rng.random() < 0.4:
        gains[0] = -gains[1:].min() * rng.choice([1, rng.random()])
    return rng.permutation(gains)


def random_function(rng: np.random.Generator, n: int, k: int, monotone: bool) -> Array:
    """Draw a k-submodular function of n elements, as a table of shape (k + 1,) * n.

    It is a coverage, plus single gains and a cut unless it is monotone. Index 0 leaves an element out.
    """
    x = np.indices((k + 1,) * n)
    covers = rng.random((n, k + 1, 4)) < rng.uniform(0.15, 0.5)
    covers[:, 0] = False
    table: Array = np.any([covers[e][x[e]] for e in range(n)], axis=0) @ rng.random(4)
    if monotone:
        return table
    for e in range(n):
        table = table + np.append(0, random_gains(rng, k, False))[x[e]] * rng.random() / 4
        for other in range(e):
            ends = (x[e] > 0).astype(int) + (x[other] > 0)
            table = table + np.where(ends == 2, x[e] != x[other], ends / 2) * rng.random()
    return np.asarray(table - min(table.min(), 0))


def expectation(table: Array, rule: str) -> float:
    """Return the exact mean of randomised greedy on a function's table, by recursion on the first element."""
    if table.ndim == 0:
        return float(table)
    corner = table.reshape(len(table), -1)[:, 0]
    chances = type_chances(rule, corner[1:] - corner[0])
    return sum(chance * expectation(table[kind], rule) for kind, chance in enumerate(chances.tolist(), 1) if chance > 0)


def _value(table: Array, algorithm: str) -> float:
    """Return an algorithm's expected value on a function's table."""
    if algorithm != DERANDOMIZED:
        return expectation(table, algorithm)
    state = FunctionProblem(lambda x: table[tuple(x)], table.ndim, len(table) - 1).start()
    for action in derandomized_greedy(state, np.random.default_rng(0)):
        state.apply(action, ())
    return state.value


def _step_ratio(rule: str, gains: Array, monotone: bool) -> float:
    """Return the ratio that would follow if every step had these gains."""
    chances = type_chances(rule, gains)
    constant = ((1 - chances) * gains).max() / (chances @ gains) if monotone else step_constant(gains, chances)
    return float(1 / (1 + constant))


def _worst(seed: int, line: Line, k: int, trials: int) -> WorstRatios:
    """Search random functions and random gains for an algorithm's worst ratio."""
    algorithm, monotone = line
    rng = Stream.INSTANCE.rng(seed, k)
    tables = [random_function(rng, 3, k, monotone) for _ in range(trials)]
    whole = min((_value(table, algorithm) / table.max() for table in tables if table.max() > 0), default=1.0)
    if algorithm == DERANDOMIZED:
        return WorstRatios(proven_ratio("B", k, monotone), whole, np.nan)
    step = min(_step_ratio(algorithm, random_gains(rng, k, monotone), monotone) for _ in range(20 * trials))
    return WorstRatios(proven_ratio(algorithm, k, monotone), whole, step)


def _name(line: Line) -> str:
    algorithm, monotone = line
    subject = "The derandomised algorithm" if algorithm == DERANDOMIZED else f"Rule {algorithm}"
    return f"{subject}, on {'monotone' if monotone else 'any'} functions"


def _figure(results: dict[Line, dict[int, WorstRatios]]) -> Figure:
    """Draw the ratios against k, with a panel for each line."""
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    panels = figure.subplots(2, 4, sharex=True, sharey=True).ravel()
    for axes, (line, by_k) in zip(panels, results.items(), strict=True):
        labels = ("proven", "worst whole function", "worst single step")
        axes.plot(list(by_k), np.array(list(by_k.values())), marker="o", markersize=4, label=labels)
        axes.set_xlabel(f"k\n{_name(line).replace('The derandomised algorithm', 'Derandomised')}")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def ratio_from_inequality(k: int) -> float:
    """Return (1 + e) / (2 + e), for the largest e that meets the thesis's inequality (2)."""
    from scipy.optimize import brentq

    def slack(e: float) -> float:
        return float(k + e * k * (k - 1 - np.log(k)) - (k - 1) * ((1 + e) ** k + e * (1 + e) ** (k - 2)))

    largest = brentq(slack, 0, 1)
    return float((1 + largest) / (2 + largest))


def _figure_one(study: Study) -> Claim:
    sizes = range(3, 21)
    curves = {
        "from inequality (2)": list(map(ratio_from_inequality, sizes)),
        "(k² + 1) / (2k² + 1)": [proven_ratio("D", k, False) for k in sizes],
        "Iwata, Tanigawa and Yoshida": [proven_ratio("A", k, False) for k in sizes],
    }

    def draw() -> Figure:
        figure = Figure(figsize=(6, 4), layout="constrained")
        axes = figure.add_subplot(xlabel="k", ylabel="proven ratio", xticks=sizes)
        axes.plot(sizes, np.transpose(list(curves.values())), marker="o", markersize=4, label=list(curves))
        axes.legend()
        return figure

    study.plot("figure-1", "Figure 1: the ratio against k", draw)
    solved, stated, earlier = map(np.array, curves.values())
    text = "Figure 1: inequality (2) gives more than (k² + 1) / (2k² + 1), which is above the earlier 1/2."
    shown = ", ".join(f"{ratio:.4f} at k = {k}" for k, ratio in zip(sizes[:3], solved, strict=False))
    return Claim(
        text, bool(np.all((solved > stated) & (stated > earlier))), f"checked for k up to 20; it gives {shown}"
    )


def _search(study: Study) -> dict[Line, dict[int, WorstRatios]]:
    """Return the ratios of every line, by k, and add them to the study's numbers."""
    sizes = (2, 3, 4) if study.quick else (2, 3, 4, 5, 6, 8)
    trials = 3 if study.quick else 100
    tasks = [(line, k, trials) for line in LINES for k in sizes if line[0] == DERANDOMIZED or fits(line[0], k)]
    results: dict[Line, dict[int, WorstRatios]] = {line: {} for line in LINES}
    for done, ((line, k, _), found) in enumerate(zip(tasks, study.workers.map(_worst, study.seed, tasks), strict=True)):
        study.progress(_name(line), done + 1, len(tasks))
        results[line][k] = found
        for what, ratio in zip(("proven", "worst function", "worst step"), found, strict=True):
            if not np.isnan(ratio):
                study.numbers.append([f"k = {k}, {what}", _name(line), trials, ratio, "", "", "", ""])
    return results


def run(study: Study) -> list[Claim]:
    """Check Figure 1, and that no search finds an algorithm below its proven ratio."""
    results = _search(study)
    study.plot("ratios", "Ratio to the optimum", partial(_figure, results))
    claims = [_figure_one(study)]
    for line, by_k in results.items():
        held = all(found.least >= found.proven - 1e-6 for found in by_k.values())
        parts = [f"k = {k}: {found.proven:.4f} and {found.least:.4f}" for k, found in by_k.items()]
        claims.append(Claim(f"{_name(line)}, meets its ratio.", held, "proven and worst found, " + "; ".join(parts)))
    return claims
