"""The cascade engine beside CyNetDiff and pynetim, under the weighted cascade."""

import array

import numpy as np
from cynetdiff.models import IndependentCascadeModel
from harness import DATA, race, versus

import submodgym
from submodgym.envs.registry import make_env
from submodgym.files import read_graph

GRAPHS = {"wiki-Vote": "wiki-Vote.txt", "Digg": "digg_graph_100.tsv"}
CASCADES, SEEDS, EPSILON = 4096, 50, 0.1


def _ours(file, **options):
    return make_env("InfluenceMaximization", graph=DATA / file, **options).problem


def _model(graph, chances):
    starts = np.searchsorted(graph.tails, np.arange(len(graph.tail_labels)))
    return IndependentCascadeModel(
        array.array("I", starts), array.array("I", graph.heads), activation_probs=array.array("f", chances), rng=0
    )


def simulation():
    for title, file in GRAPHS.items():
        graph = read_graph(DATA / file)
        yield _simulation(title, _ours(file), _model(graph, 1 / np.bincount(graph.heads)[graph.heads]))


def _simulation(title, problem, model):
    top = np.argsort(-np.diff(problem.data.forward.starts), kind="stable")[:20].tolist()
    means = {}

    def ours():
        means["ours"] = problem.spread([problem.labels[node] for node in top], CASCADES).mean()

    def theirs():
        means["theirs"] = model.compute_marginal_gains(top, [], CASCADES)[0]

    times = race(ours, theirs)
    work, peer = f"A cascade from 20 hubs of {title}", f"CyNetDiff (mean {means['theirs']:.0f})"
    return versus(work, times[0] / CASCADES, peer, times[1] / CASCADES, f" (mean {means['ours']:.0f})")


def _seeding(title, file, options):
    """Ours is timed from the file to the picks, and IMM without reading or building its graph."""
    from pynetim import IMGraph, IMMAlgorithm

    graph, judge = read_graph(DATA / file, weight=options.get("weight")), _ours(file, **options)
    chances = 1 / np.bincount(graph.heads)[graph.heads] if graph.values is None else graph.values[:, 0]
    network = IMGraph(list(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True)), chances.tolist(), True, False)

    def ours(seed=0):
        problem = _ours(file, budget=SEEDS, instance_seed=seed, **options)
        return list(submodgym.make_agent("nonadaptive-greedy").play(problem.start(), None))

    def theirs(seed=0):
        return IMMAlgorithm(network, "IC", EPSILON, random_seed=seed).run(SEEDS)

    def spread(choose):
        picks = ([judge.labels[node] for node in choose(seed)] for seed in range(5))
        return np.mean([judge.spread(nodes, 40_000, seed).mean() for seed, nodes in enumerate(picks)])

    time, their_time = race(ours, theirs)
    work, peer = f"Choosing {SEEDS} seeds on {title}", f"pynetim's IMM (spread {spread(theirs):,.1f})"
    return versus(work, time, peer, their_time, f" (spread {spread(ours):,.1f})")


def seeding():
    yield _seeding("wiki-Vote", GRAPHS["wiki-Vote"], {})
    yield _seeding("NetHEPT", "NetHEPT.txt", {"weight": "weight"})
