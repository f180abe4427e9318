"""The leaderboard's picture: each task's agents as shares of its reference."""

from matplotlib.figure import Figure

from ...evaluation.charts import BLUE, GREY, RED
from ...evaluation.table import Data
from .suite_runs import CLASSICAL, LEARNED, STOCK, best_guarantee
from .suite_tables import shares

ZOOM = 0.8  # The right panel starts here.
_AGENTS = (
    ("stock MaskablePPO (3 seeds)", STOCK, "x", "#b07d12", 0.24),
    (CLASSICAL, (CLASSICAL,), "D", "#2e8b57", 0.0),
    ("learned (3 seeds)", LEARNED, "o", BLUE, -0.24),
)


def picture(data: Data) -> Figure:
    tasks = data["tasks"]
    figure = Figure(figsize=(9, 1.8 + 0.45 * len(tasks)), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(1, 2.2))
    left.set(xlim=(0, ZOOM), ylim=(len(tasks) - 0.5, -0.5), xticks=[0, 0.2, 0.4, 0.6])
    right.set(xlim=(ZOOM, 1.005), xlabel=f"share of the reference (magnified from {ZOOM})")
    right.tick_params(left=False)
    names = [task["name"] + "\n(against a bound)" * (task["reference_kind"] != "optimum") for task in tasks]
    left.set_yticks(range(len(tasks)), names)
    for axes in (left, right):
        for place, task in enumerate(tasks):
            axes.axhspan(place - 0.5, place + 0.5, color="white" if place % 2 else "#f2f5f7", zorder=0)
            if proof := best_guarantee(task["name"]):
                axes.plot(proof[1].ratio or 0, place, ">", color=GREY, label="proven floor")
            axes.plot(
                task["baseline"] / task["reference"], place, "|", color="k", ms=24, mew=2, label="greedy baseline"
            )
            for label, agents, marker, colour, shift in _AGENTS:
                shown = [share for share in shares(data, agents, task) if (share >= ZOOM) == (axes is right)]
                axes.plot(shown, [place + shift] * len(shown), marker, color=colour, ms=5, label=label)
        axes.axvline(1, color=RED, label="reference", zorder=1)
    handles = {str(line.get_label()): line for line in right.lines}
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=3, markerscale=0.9, labelspacing=1)
    return figure
