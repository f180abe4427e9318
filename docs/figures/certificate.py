"""Draw the worked example of `explanation/guarantees.md`, and print its numbers."""

import dataclasses
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from submodgym.evaluation import charts, comparison, table
from submodgym.evaluation.workers import Workers

HERE = Path(__file__).parent
DATA = HERE.parents[1] / "examples" / "data"
CAMPAIGN = {
    "graph": DATA / "reach.csv",
    "costs": DATA / "prices.csv",
    "slots": DATA / "prices.csv",
    "worth": DATA / "segments.csv",
    "budget": 25_000,
}
AGENT = "insensitive-greedy"


def compared(solves):
    """Run `compare` on the campaign. Without `solves`, it uses a bound, as it does on a large instance."""
    job, setup = comparison.prepare("BudgetAllocation", [AGENT], CAMPAIGN, comparison.Settings(episodes=100))
    with Workers(1, "local", None) as workers:
        return comparison.run(dataclasses.replace(job, solves=solves), setup, workers)


def draw(marks, shares):
    """Draw each value as a line, and each share as a bar that is filled from 0 to its numerator."""
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.add_subplot(xlabel="Worth won, on average", ylim=(len(shares) - 0.4, -2.7))
    axes.set_xlim(0, 1.13 * max(marks.values()))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_yticks(range(len(shares)), [name for name, *_ in shares])
    axes.tick_params(left=False)
    for number, (name, value) in enumerate(marks.items()):
        top = -1.9 if number % 2 else -0.8  # Neighbours' labels would touch at one height.
        axes.vlines(value, top, len(shares), color="black", linewidth=0.7, linestyle=":")
        label = f"{name}\n{value:,.0f}"
        axes.text(value, top, label, ha="center", va="bottom", bbox={"color": "white", "pad": 0}, zorder=3)
    for row, (_, shown, part, whole) in enumerate(shares):
        axes.barh(row, marks[whole], height=0.6, color="#d9dde1")
        axes.barh(row, marks[part], height=0.6, color=charts.BLUE)
        axes.annotate(shown, (marks[part], row), (4, 0), textcoords="offset points", weight="bold", va="center")
    return figure


def main():
    exact = compared(solves=True)
    bounded = compared(solves=False)
    row = exact.row(AGENT)
    bounded_row = bounded.row(AGENT)
    optimum = exact.optimum.value
    proven = table.proven(row, "adaptive")
    marks = {
        "Proven floor": proven * optimum,
        "Lower limit": row.certified * optimum,
        "Mean": row.mean,
        "Optimum": optimum,
        "Bound": bounded.optimum.ci95[1],
    }
    shares = [
        ("Proven", f"{proven:.4f}", "Proven floor", "Optimum"),
        ("Certified", table.rounded_down(row.certified), "Lower limit", "Optimum"),
        ("Ratio", f"{row.ratio:.3f}", "Mean", "Optimum"),
        ("Certified, against\nthe bound", table.rounded_down(bounded_row.certified), "Lower limit", "Bound"),
    ]
    with matplotlib.rc_context(charts.STYLE):
        draw(marks, shares).savefig(HERE / "certificate.png", dpi=130, metadata={"Software": None})
    for name, value in marks.items():
        print(f"{name}: {value:,.0f}")
    print(table.best_possible(bounded), f"The ratio is then {bounded_row.ratio:.3f}.")


if __name__ == "__main__":
    main()
