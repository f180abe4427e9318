"""InfluenceMaximization, against the models' definitions and against CyNetDiff."""

import itertools

import networkx as nx
import numpy as np
import pytest
from helpers import build, exact_value, within

import submodgym
from submodgym import InputError, World
from submodgym.envs.reading.labels import find_action
from submodgym.problems.constraints.combined import plan_space
from submodgym.problems.derived import structure_of
from submodgym.problems.observed import interpret
from submodgym.problems.simulation import imagine

ARCS = [(0, 1, 0.5), (0, 2, 0.25), (1, 2, 0.5), (2, 3, 0.75), (3, 1, 0.25), (4, 2, 0.25), (4, 3, 0.25), (3, 0, 0.5)]


def small(**options):
    return build("InfluenceMaximization", **{"graph": ARCS, "weight": "weight", "model": "threshold"} | options)


def reached(seeds, thresholds):
    """By the definition, which the package does not use."""
    active = set(seeds)
    while (
        more := {v for v in range(5) if sum(w for u, x, w in ARCS if x == v and u in active) >= thresholds[v]} - active
    ):
        active |= more
    return frozenset(active)


# Every weight is a multiple of a quarter, so these thresholds stand for all.
WORLDS = list(itertools.product([0.125, 0.375, 0.625, 0.875], repeat=5))


def test_the_defaults_are_the_fields():
    problem = build("InfluenceMaximization", graph=[("a", "c"), ("b", "c")])
    assert (problem.budget, problem.n_levels) == (10, 1)
    assert sorted(problem.start().outcomes(find_action(problem, "a")))[0][0] == 0.5


@pytest.mark.slow
@pytest.mark.parametrize("seen", [{0}, {0, 1}, {0, 2}])
def test_after_a_cascade_outcomes_draws_and_gains_are_those_of_the_thresholds(seen):
    problem, worlds = small(samples=4000), [world for world in WORLDS if reached([0], world) == seen]
    state = problem.start()
    state.gains()  # So that the estimates must catch up.
    state.apply(0, tuple(sorted(seen)))
    for action in set(range(5)) - seen:
        ends = [tuple(sorted(reached([0, action], world) - seen)) for world in worlds]
        truth, mean = {end: ends.count(end) / len(ends) for end in ends}, np.mean(list(map(len, ends)))
        assert {outcome: chance for chance, outcome in state.outcomes(action) if chance} == pytest.approx(truth)
        draws = [imagine(state, key).outcome(state, action) for key in range(1500)]
        assert set(draws) <= truth.keys() and within(list(map(len, draws)), mean)
        assert state.gains()[action] == pytest.approx(mean, abs=4 * (mean / 4000) ** 0.5)


def test_a_world_is_the_same_in_any_order_and_in_hindsight():
    problem = small()
    for key in range(200):
        ends = []
        for order in ((0, 4), (4, 0)):
            state = problem.start()
            ends.append(sum(state.play(action, World(key)) for action in order))
        cover = structure_of(problem).hindsight(plan_space(problem).tops, key)
        assert ends == [len({*cover.members[: cover.starts[1]], *cover.members[cover.starts[4] :]})] * 2


@pytest.mark.slow
def test_gains_can_rise_so_only_the_plan_has_a_guarantee():
    problem = small(graph=[("a", "c", 0.5), ("b", "c", 0.5), ("c", "d", 1), ("c", "e", 1)], budget=2)
    state, b = problem.start(), find_action(problem, "b")
    before = sum(chance * len(outcome) for chance, outcome in state.outcomes(b))
    state.apply(find_action(problem, "a"), interpret(state, find_action(problem, "a"), []))
    assert (before, [len(outcome) for chance, outcome in state.outcomes(b) if chance]) == (2.5, [4])
    with pytest.raises(InputError, match="sure to reach"):
        state.apply(b, interpret(state, b, []))
    result = submodgym.compare(problem, ["insensitive-greedy", "nonadaptive-greedy"], episodes=20)
    assert not any(guarantee["applies"] for guarantee in result["insensitive-greedy"]["guarantees"])
    assert result["nonadaptive-greedy"]["guarantees"][0]["applies"]


@pytest.mark.slow
def test_the_plan_and_the_optimum_are_those_of_enumeration():
    values = {pair: np.mean([len(reached(pair, w)) for w in WORLDS]) for pair in itertools.combinations(range(5), 2)}
    result = submodgym.plan(small(budget=2))
    ours = values[tuple(sorted(int(row["label"]) for row in result["purchases"]))]
    assert ours == max(values.values()) and 0.95 < result["certified_plan"] <= 1
    assert abs(result["value"] - ours) <= 2.05 * (result["ci95"][1] - result["value"])
    assert submodgym.exact_optimum(small(budget=2)) == pytest.approx(exact_value(small(budget=2), "optimal"))
    assert submodgym.exact_optimum(small(budget=2)) >= ours


@pytest.mark.slow
@pytest.mark.parametrize("model", ["cascade", "threshold"])
def test_the_spread_is_that_of_cynetdiff(model):
    from cynetdiff import utils

    graph = nx.gnm_random_graph(300, 1500, seed=0, directed=True)
    for _, head, data in graph.edges(data=True):
        data["activation_prob"] = data["influence"] = 0.999 / graph.in_degree(head)
    make = utils.networkx_to_ic_model if model == "cascade" else utils.networkx_to_lt_model
    (peer, numbers), theirs = make(graph, rng=0), []
    peer.set_seeds([numbers[node] for node in range(8)])
    for _ in range(4000):
        peer.reset_model()
        peer.advance_until_completion()
        theirs.append(peer.get_num_activated_nodes())
    ours = build("InfluenceMaximization", graph=graph, weight="influence", model=model).spread(range(8), 4000)
    assert within(ours, np.mean(theirs), np.std(theirs) / 4000**0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"success": 0.5, "weight": None}, "weights into 2 sum to 1.5"),
        ({"slots": 2}, "no levels"),
        ({"model": "lt"}, "threshold"),
    ],
)
def test_what_the_threshold_model_cannot_be_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        small(**options)
