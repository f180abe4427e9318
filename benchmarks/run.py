"""Measure submodgym beside its peers, and rewrite the table in docs/benchmarks.md.

python benchmarks/run.py [GROUP ...]. With groups named, the other rows stay as they are.
"""

import concurrent.futures
import multiprocessing
import re
import resource
import sys

import algorithms
import cascades
import parallel
import penalty
import scale
import stepping
from harness import ROOT
from threadpoolctl import threadpool_limits

from submodgym.scripts.machine import machine

GROUPS = {
    "steps": stepping.single,
    "observations": stepping.observations,
    "vector": stepping.vector,
    "vector-observations": stepping.vector_observations,
    "vector-variants": stepping.vector_variants,
    "cascades": cascades.simulation,
    "seeding": cascades.seeding,
    "twitter": cascades.twitter,
    "coverage": algorithms.coverage,
    "continuous": algorithms.continuous,
    "cuts": algorithms.cuts,
    "annealing": algorithms.annealing,
    "certificates": algorithms.plan_certificates,
    "penalty": penalty.penalty,
    "training": stepping.training,
    "batches": parallel.batches,
    "parallel": parallel.jobs,
    "threads": parallel.threads,
    "start-up": parallel.start_up,
    "growth": scale.growth,
    "huge": scale.huge,
    "planning": scale.planning,
    "reading": scale.reading,
}
PAGE, HEADING = ROOT / "docs" / "benchmarks.md", "## Results\n"


def measure(group):
    lines = []
    with threadpool_limits(1):
        for row in GROUPS[group]():
            peak = row.mebibytes or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            lines.append(f"| {group} | {' | '.join(row[:-1])} | {peak:,.0f} |\n")
            print(lines[-1], end="", flush=True)
    return lines


def machines(old, group):
    """A sentence for each machine, with its groups if there are several: kept rows may be from another."""
    where = {}
    for name, groups in re.findall(r"^On (.*?)(?:: (.*))?\.$", old, re.MULTILINE):
        where |= dict.fromkeys(groups.split(", ") if groups else GROUPS, name)
    where[group] = machine()
    ran = {}
    for name in GROUPS:
        if name in where:
            ran.setdefault(where[name], []).append(name)
    return "".join(f"On {name}{': ' + ', '.join(groups) if len(ran) > 1 else ''}.\n\n" for name, groups in ran.items())


def main(chosen):
    if unknown := set(chosen) - set(GROUPS):
        sys.exit(f"unknown group {min(unknown)}: choose from {', '.join(GROUPS)}")
    for group in chosen or GROUPS:
        # A process for each group, so that its peak memory is its own.
        with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            fresh = pool.submit(measure, group).result()
        text, _, old = PAGE.read_text().partition(HEADING)
        kept = {name: [line for line in old.splitlines(True) if line.startswith(f"| {name} |")] for name in GROUPS}
        head = f"\n{machines(old, group)}| Group | Work | Ours | Against | Ratio | Goal | Peak MiB |\n{'|---' * 7}|\n"
        PAGE.write_text(
            text + HEADING + head + "".join(line for lines in (kept | {group: fresh}).values() for line in lines)
        )


if __name__ == "__main__":
    main(sys.argv[1:])
