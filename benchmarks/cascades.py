"""The cascade engine beside CyNetDiff and pynetim, under the weighted cascade."""

import array

import numpy as np
from cynetdiff.models import IndependentCascadeModel
from harness import DATA, race, versus

import submodgym
from submodgym.envs.reading.labels import find_action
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
    """Yield a row for choosing the seeds, and one for a whole `plan`. The warm-up has read the file."""
    from pynetim import IMGraph, IMMAlgorithm

    graph, judge = read_graph(DATA / file, weight=options.get("weight")), _ours(file, **options)
    chances = 1 / np.bincount(graph.heads)[graph.heads] if graph.values is None else graph.values[:, 0]
    network = IMGraph(list(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True)), chances.tolist(), True, False)

    def ours(seed=0):
        problem = _ours(file, budget=SEEDS, instance_seed=seed, **options)
        return list(submodgym.make_agent("nonadaptive-greedy").play(problem.start(), None))

    certificates = []

    def whole_plan(seed=0):
        result = submodgym.plan(
            "InfluenceMaximization", graph=DATA / file, budget=SEEDS, instance_seed=seed, jobs=1, **options
        )
        certificates.append(result["certified_plan"])
        return [find_action(judge, row.label) for row in result.purchases]

    def theirs(seed=0):
        return IMMAlgorithm(network, "IC", EPSILON, random_seed=seed).run(SEEDS)

    def spread(choose):
        picks = ([judge.labels[node] for node in choose(seed)] for seed in range(5))
        return np.mean([judge.spread(nodes, 40_000, seed).mean() for seed, nodes in enumerate(picks)])

    time, plan_time, their_time = race(ours, whole_plan, theirs)
    peer = f"pynetim's IMM (spread {spread(theirs):,.1f})"
    yield versus(f"Choosing {SEEDS} seeds on {title}", time, peer, their_time, f" (spread {spread(ours):,.1f})")
    note = f" (spread {spread(whole_plan):,.1f}, certified at {min(certificates):.3f})"
    yield versus(f"A whole `plan` of {SEEDS} seeds on {title}", plan_time, peer, their_time, note)


def seeding():
    yield from _seeding("wiki-Vote", GRAPHS["wiki-Vote"], {})
    yield from _seeding("NetHEPT", "NetHEPT.txt", {"weight": "weight"})
