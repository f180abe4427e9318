"""The cascade engine beside CyNetDiff, under the weighted cascade."""

import array
import heapq
from functools import partial

import numpy as np
from cynetdiff.models import IndependentCascadeModel
from harness import DATA, Row, race, seconds, versus

import submodgym
from submodgym.envs.registry import make_env
from submodgym.evaluation.comparison import play_all, prepare
from submodgym.evaluation.workers import Workers
from submodgym.files import read_graph
from submodgym.scripts.papers import hatano

GRAPHS = {"wiki-Vote": "wiki-Vote.txt", "Digg": "digg_graph_100.tsv"}
CASCADES, SEEDS = 4096, 50


def _ours(file, **options):
    return make_env("Influence", graph=DATA / file, success="weighted-cascade", slots=1, **options).problem


def _theirs(file):
    graph = read_graph(DATA / file)
    starts = np.searchsorted(graph.tails, np.arange(len(graph.tail_labels)))
    chances = array.array("f", 1 / np.bincount(graph.heads)[graph.heads])
    return IndependentCascadeModel(
        array.array("I", starts), array.array("I", graph.heads), activation_probs=chances, rng=0
    )


def simulation():
    for title, file in GRAPHS.items():
        yield _simulation(title, _ours(file), _theirs(file))


def _simulation(title, problem, model):
    top = np.argsort(-np.diff(problem.data.forward.starts), kind="stable")[:20].tolist()
    means = {}

    def ours():
        means["ours"] = problem.spread([problem.labels[node] for node in top], CASCADES).mean()

    def theirs():
        means["theirs"] = model.compute_marginal_gains(top, [], CASCADES)[0]

    times = race(ours, theirs)
    work, peer = f"A cascade from 20 hubs of {title}", f"CyNetDiff (mean {means['theirs']:.0f})"
    return versus(work, times[0] / CASCADES, peer, times[1] / CASCADES, 5, f" (mean {means['ours']:.0f})")


def _lazy_greedy(model, n_nodes, chosen):
    heap = [(-model.compute_marginal_gains([], [node], 1000)[1], node, 0) for node in range(n_nodes)]
    heapq.heapify(heap)
    while len(chosen) < SEEDS:
        _, node, found = heapq.heappop(heap)
        if found == len(chosen):
            chosen.append(node)
        else:
            heapq.heappush(heap, (-model.compute_marginal_gains(chosen, [node], 1000)[1], node, len(chosen)))


def seeding():
    """Ours is timed from the edges to the picks. The peer runs once, since it is slow."""
    file, picks, chosen = GRAPHS["wiki-Vote"], [], []

    def ours():
        picks[:] = submodgym.make_agent("nonadaptive-greedy").play(_ours(file, budget=SEEDS).start(), None)

    problem, model = _ours(file), _theirs(file)
    (time,), theirs = race(ours), seconds(lambda: _lazy_greedy(model, len(problem.labels), chosen))
    spreads = [model.compute_marginal_gains(nodes, [], 20_000)[0] for nodes in (picks, chosen)]
    peer = f"lazy greedy on CyNetDiff (spread {spreads[1]:.1f})"
    yield versus(f"Choosing {SEEDS} seeds on wiki-Vote", time, peer, theirs, 50, f" (spread {spreads[0]:.1f})")


def twitter():
    """One curve of `reproduce hatano`, from 10 of its 500 runs at every budget."""
    options = {"graph": DATA / "out.ego-twitter", "n_candidates": 500, "slots": 15, "samples": hatano.TWITTER_SAMPLES}
    setting_up = playing = 0.0
    for budget in range(20, 201, 20):
        job, _ = prepare("Influence", hatano.AGENTS, 10, 0, {**options, "budget": budget})
        setting_up += seconds(partial(play_all, job, 2, Workers(1)))
        playing += seconds(partial(play_all, job, 10, Workers(1)))
    ours = f"{(setting_up + 50 * playing) / 60:.1f} minutes on one core, extrapolated"
    yield Row("A curve of the Twitter experiment", ours, goal="about 30 minutes on two, in 2,048 MiB")
