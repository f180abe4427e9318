"""Large instances."""

import dataclasses
import json
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
from harness import Row, command, race, seconds, span

import submodgym
from submodgym.evaluation.table import rounded_down
from submodgym.files import read_graph
from submodgym.problems.graphs import generate_graph as scale_free
from submodgym.problems.lattice.campaigns import generate_graph as bipartite

FAMILIES = {  # The agent, and the options that are multiplied.
    "BudgetAllocation": ("insensitive-greedy", {"n_customers": 10_000}),
    "Influence": ("insensitive-greedy", {"n_nodes": 200}),
    "Recommendation": ("crs", {"n_items": 100}),
    "TopicInfluence": ("k-greedy", {"n_nodes": 100}),
}


def _growth(name, agent, sizes):
    def work(factor):
        submodgym.compare(name, [agent], episodes=10, **{key: size * factor for key, size in sizes.items()})

    work(1)
    times, peaks = [], []
    for factor in (1, 10, 100):
        times.append(seconds(lambda factor=factor: work(factor)))
        tracemalloc.start()
        work(factor)
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    ours = f"{', '.join(map(span, times))}; {', '.join(f'{peak:.3g}' for peak in peaks)} MiB allocated"
    return Row(f"Certifying `{agent}` on `{name}` at 1, 10 and 100 times `{next(iter(sizes))}`", ours)


def growth():
    for name, (agent, sizes) in FAMILIES.items():
        yield _growth(name, agent, sizes)


def _certify(work, name, graph, *flags):
    with tempfile.TemporaryDirectory() as folder:
        edges, out = Path(folder, "edges.txt"), Path(folder, "result.json")
        _write(edges, graph, "{} {}\n")
        time, peak = command(
            "compare", name, "--graph", edges, "--agents", "insensitive-greedy", "--episodes", 5, "--json", out, *flags
        )
        row = json.loads(out.read_text())["agents"][0]
    goal = "4,096 MiB" + ", missed" * (peak > 4096)
    return Row(
        f"{work}, {len(graph.tails):,} edges: read, run and certify",
        f"{span(time)}; ratio {row['ratio']:.3f}, certified {rounded_down(row['certified'])} from 5 episodes",
        goal=goal,
        mebibytes=peak,
    )


def _step_time(observation):
    env = gym.make("submodgym/BudgetAllocation-v0", n_customers=10**6, budget=3000, observation=observation)
    env.reset(seed=0)
    actions = iter(np.arange(3000) % 100)
    return race(lambda: [env.step(next(actions)) for _ in range(100)])[0] / 100


def huge():
    rng = np.random.default_rng(0)
    yield _certify(
        "10,000 media, a million customers", "BudgetAllocation", bipartite(rng, 10_000, 10**6), "--budget", 200
    )
    flags = ("--slots", 1, "--success", "weighted-cascade", "--budget", 50)
    yield _certify("`Influence` on a million nodes", "Influence", scale_free(rng, 10**6, 10.1), *flags)
    yield Row(
        "A step with a million customers, observing candidates",
        span(_step_time("candidates")),
        f"observing the state: {span(_step_time('state'))}",
    )


def planning():
    """Repeated arcs are merged, so a degree of 10.02 leaves ten arcs a node."""
    command("plan", "InfluenceMaximization", "--n-nodes", 20_000, "--effort", 0.01)  # It compiles.
    for n_nodes in (10**5, 10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder:
            flags = ("--n-nodes", n_nodes, "--degree", 10.02, "--budget", 50, "--json", Path(folder, "plan.json"))
            time, peak = command("plan", "InfluenceMaximization", *flags)
            certified = rounded_down(json.loads(flags[-1].read_text())["certified_plan"])
        goal = ("15 minutes in 16,384 MiB" + ", missed" * (time > 900 or peak > 16_384)) * (n_nodes == 10**7)
        work = f"`plan InfluenceMaximization`: 50 seeds among {10 * n_nodes:,} arcs, on every core"
        yield Row(work, f"{span(time)} (certified at {certified})", goal=goal, mebibytes=peak)


def _write(path, graph, line):
    with path.open("w") as stream:
        for first in range(0, len(graph.tails), 10**6):
            pairs = (ends[first : first + 10**6].tolist() for ends in (graph.tails, graph.heads))
            stream.write("".join(map(line.format, *pairs)))


def reading():
    rng = np.random.default_rng(0)
    graph = scale_free(rng, 300_000, 10)
    order = rng.permutation(len(graph.tails))
    shuffled = dataclasses.replace(graph, tails=graph.tails[order], heads=graph.heads[order])

    def read(path):
        path.touch()  # Or it would be remembered.
        read_graph(path)

    for kind, listed in (("sorted", graph), ("shuffled", shuffled)):
        with tempfile.TemporaryDirectory() as folder:
            names, numbers = Path(folder, "names.txt"), Path(folder, "numbers.txt")
            _write(names, listed, "user_{} user_{}\n")
            _write(numbers, listed, "{} {}\n")
            ours, theirs = race(partial(read, names), partial(read, numbers), repeats=3)
        work, goal = (
            f"Reading {len(order):,} {kind} edges with names",
            "at most 3 times" + ", missed" * (ours > 3 * theirs),
        )
        yield Row(work, span(ours), f"with numbers: {span(theirs)}", f"{ours / theirs:.3g} times as long", goal)
