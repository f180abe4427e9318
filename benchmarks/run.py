"""Measure submodgym beside its peers, and rewrite the table in docs/reference/benchmarks.md.

python benchmarks/run.py [GROUP ...]. With groups named, the other rows stay as they are.
"""

import sys

import algorithms
import cascades
import commands
import places
import screening
import stepping
from harness import ROOT
from threadpoolctl import threadpool_limits

from submodgym.scripts.machine import machine

GROUPS = {
    "steps": stepping.steps,
    "cascades": cascades.simulation,
    "seeding": cascades.seeding,
    "coverage": algorithms.coverage,
    "cuts": algorithms.annealing,
    "sites": places.sites,
    "solver": places.solver,
    "exemplars": places.exemplars,
    "tours": places.tours,
    "screening": screening.screening,
    "commands": commands.commands,
}
PAGE, HEADING = ROOT / "docs" / "reference" / "benchmarks.md", "## Results\n"


def main(chosen):
    if unknown := set(chosen) - set(GROUPS):
        sys.exit(f"unknown group {min(unknown)}: choose from {', '.join(GROUPS)}")
    for group in chosen or GROUPS:
        with threadpool_limits(1):
            fresh = [f"| {group} | {' | '.join(row)} |\n" for row in GROUPS[group]()]
        print(*fresh, sep="", end="", flush=True)
        text, _, old = PAGE.read_text().partition(HEADING)
        kept = {name: [line for line in old.splitlines(True) if line.startswith(f"| {name} |")] for name in GROUPS}
        head = f"\nOn {machine()}.\n\n| Group | Work | Ours | Against | Ratio |\n{'|---' * 5}|\n"
        PAGE.write_text(
            text + HEADING + head + "".join(line for lines in (kept | {group: fresh}).values() for line in lines)
        )


if __name__ == "__main__":
    main(sys.argv[1:])
