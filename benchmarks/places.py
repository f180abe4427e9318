"""Facility location beside spopt, apricot and submodlib, and tours beside PyVRP."""

import functools
import re

import numpy as np
from harness import DATA, Row, python, race, span, versus
from scipy.spatial.distance import cdist

from submodgym import plan

LIMIT = 90  # Seconds that spopt is given.
POINTS = """
rng = np.random.default_rng(0)
sites, places, people = rng.random(({n}, 2)), rng.random(({m}, 2)), rng.integers(1, 100, {m})
"""
SPOPT = """
import time, numpy as np, pulp
from scipy.spatial.distance import cdist
from spopt.locate import MCLP, PMedian
{points}
started = time.perf_counter()
model = {model}.solve(pulp.PULP_CBC_CMD(msg=False), results=False)
print(time.perf_counter() - started, model.problem.objective.value())
"""


def _timed_plan(**options):
    """It counts reading the instance, the search and the certificate."""
    (time,) = race(work := functools.partial(plan, "FacilityLocation", **options), repeats=1)
    return time, work()


def sites():
    for n, m, radius in ((500, 5000, 0.1), (100, 500, None), (500, 5000, None)):
        exec(points := POINTS.format(n=n, m=m), {"np": np}, made := {})
        time, ours = _timed_plan(
            sites=made["sites"], demand=made["places"], worth=made["people"], radius=radius, budget=20
        )
        model = "PMedian.from_cost_matrix(cdist(places, sites), people, 20)"
        model = f"MCLP.from_cost_matrix(cdist(places, sites), people, {radius}, 20)" if radius else model
        printed = python(SPOPT.format(points=points, model=model), LIMIT)
        work = f"{'Covering' if radius else 'The p-median'}: 20 of {n} sites, for {m:,} places"
        note = (
            f" ({ours['value'] if radius else ours['mean_distance']:,.6g}, certified at {ours['certified_plan']:.4f})"
        )
        if not printed:
            yield Row(work, span(time) + note, f"spopt: no answer in {LIMIT} s", f"over {LIMIT / time:.0f}")
            continue
        theirs, value = map(float, printed.split())
        yield versus(work, time, f"spopt ({value / (1 if radius else made['people'].sum()):,.6g})", theirs, note)


def exemplars():
    """Each side starts from the features. The peers get the same similarities: the largest distance less each."""
    from apricot import FacilityLocationSelection
    from sklearn.metrics import pairwise_distances
    from submodlib import FacilityLocationFunction

    rng, picks = np.random.default_rng(0), {}
    points = 2 * rng.normal(size=(30, 16))[rng.integers(30, size=10_000)] + rng.normal(size=(10_000, 16))

    def similarities(count):
        table = pairwise_distances(points[:count])
        return np.subtract(table.max(), table, out=table)

    def apricot(count):
        picks["apricot"] = (
            FacilityLocationSelection(100, "precomputed", optimizer="lazy").fit(similarities(count)).ranking
        )

    def submodlib(count):
        function = FacilityLocationFunction(count, "dense", separate_rep=False, sijs=similarities(count))
        picks["submodlib"] = [point for point, _ in function.maximize(100, "LazyGreedy", show_progress=False)]

    time, ours = _timed_plan(sites=points, budget=100)
    for peer in (apricot, submodlib):
        counts = iter((200, len(points)))  # The first is a warm-up.
        (theirs,) = race(lambda peer=peer, counts=counts: peer(next(counts)), repeats=1)
        mean = cdist(points[picks[peer.__name__]], points).min(axis=0).mean()
        note = f" (mean distance {ours['mean_distance']:.4f})"
        yield versus("100 exemplars of 10,000 points", time, f"{peer.__name__} ({mean:.4f})", theirs, note)


def _orienteering():
    for name, published in (("eil51", 1668), ("berlin52", 1897)):
        text = (DATA / "oplib" / f"{name}-gen2-50.oplib").read_text()
        points, scores = (np.array(re.findall(r"^\d+" + r" ([\d.]+)" * n + " *$", text, re.M), float) for n in (2, 1))
        yield (
            f"{name}, published at {published:,}",
            points,
            scores.astype(int),
            int(re.search(r"LIMIT *: (\d+)", text)[1]),
        )
    rng = np.random.default_rng(0)
    yield "100 random places", 1000 * rng.random((100, 2)), rng.integers(1, 101, 100), 4000


def _pyvrp(ways, scores, budget, time):
    """Prizes outweigh distance, so that only the limit on it counts."""
    import pyvrp

    model = pyvrp.Model()
    places = [model.add_location(0, 0) for _ in ways]
    model.add_depot(places[0])
    for place, score in zip(places[1:], scores[1:].tolist(), strict=True):
        model.add_client(place, prize=score * (budget // 20), required=False)
    model.add_vehicle_type(1, max_distance=budget)
    for (tail, head), way in np.ndenumerate(ways):
        model.add_edge(places[tail], places[head], int(way))
    best = model.solve(pyvrp.stop.MaxRuntime(time), seed=0, display=False).best
    return f"{scores[0] + best.prizes() // (budget // 20):,.0f}" if best.is_feasible() else "no legal tour"


def tours():
    for name, points, scores, budget in _orienteering():
        ways = cdist(points, points).round()
        time, ours = _timed_plan(sites=points, radius=0, worth=scores, costs=0, start=0, travel=ways, budget=budget)
        yield Row(
            f"A tour of {name}",
            f"{ours['value']:,.0f} in {span(time)}",
            f"PyVRP, in that time: {_pyvrp(ways, scores, budget, time)}",
        )
