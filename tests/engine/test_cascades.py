"""The cascade engine against enumeration and an independent simulator's figures."""

import networkx as nx
import numpy as np
import pytest
from helpers import build, expected_after, real, seeds, small_digraph, small_influence, small_topics, within
from hypothesis import given, settings
from scipy import stats

import submodgym
from submodgym import LatticeState, World
from submodgym.engine.cascades.network import nothing_active
from submodgym.engine.cascades.rr_sets import draw_rr_sets
from submodgym.problems.lattice import unused

SAMPLES = 20_000


def test_congress_spread():
    problem = build("Influence", graph=real("congress.edgelist"), weight="weight", slots=1)
    assert within(problem.spread(range(10), 200_000), 11.428, 0.005 / 1.96)


def test_wiki_vote_spread():
    problem = build("Influence", graph=real("wiki-Vote.txt"), success="weighted-cascade", slots=1, n_candidates=20)
    assert within(problem.spread(problem.labels, 40_000), 407.2, 0.3 / 1.96)
    env, returns = submodgym.SubmodularEnv(problem=problem), []
    env.reset(seed=0)
    for _ in range(5000):
        env.reset()
        returns.append(sum(env.step(node)[1] for node in range(20)))
    assert within(returns, 407.2, 0.3 / 1.96)


def test_levels_spread_as_defined():
    """Node 1 holds level 2 with q2, and level 1 with either try. Node 2 needs a try at a level that 1 holds."""
    q1, q2 = 0.3, 0.6
    problem = build("Influence", graph=nx.path_graph(3, nx.DiGraph), success=[q1, q2], budget=2)
    either = 1 - (1 - q1) * (1 - q2)
    expected = 1 + either + q2 * either + (1 - q2) * q1 * q1
    assert expected_after(problem.start(), [0, 0]) == pytest.approx(expected)
    assert within(problem.spread({0: 2}, 50_000), expected)


@settings(max_examples=12)
@given(seeds)
def test_estimates_are_unbiased_after_reveals(seed):
    """A gain g is a sum of independent counts over SAMPLES, so its variance is at most g / SAMPLES."""
    for problem in (small_influence(seed, samples=SAMPLES, budget=6), small_topics(seed, samples=SAMPLES, budget=None)):
        state, rng = problem.start(), np.random.default_rng(seed)
        while not state.finished:
            for view in (state, state.with_fresh_estimates(seed)):
                if isinstance(state, LatticeState):
                    offered = np.arange(problem.n_levels) < problem.slots[:, None]
                    exact, found = LatticeState.block_gains(state)[offered], view.block_gains()[offered]
                else:
                    actions = np.flatnonzero(unused(state))
                    exact = np.array([expected_after(state, [a]) - state.value for a in actions])
                    found = view.gains()[actions]
                assert np.all(np.abs(found - exact) <= 5 * np.sqrt(np.abs(exact) / SAMPLES) + 1e-9)
            state.play(int(rng.choice(np.flatnonzero(state.legal()))), World(seed))


@pytest.mark.parametrize("name", ["Influence", "TopicInfluence"])
def test_updated_estimates_equal_those_drawn_anew(name):
    env, agent = submodgym.SubmodularEnv(problem=build(name, samples=8)), submodgym.make_agent("random")
    for seed in range(2):
        env.reset(seed=seed)
        agent.reset(env, seed)
        for _ in range(12):
            env.step(agent.act())
            anew = env.state.with_fresh_estimates(env.problem.estimates_key)
            assert np.array_equal(env.state.estimates(), anew.estimates())


@pytest.mark.parametrize("problem", [small_influence(3, success=[0.5, 0.7], costs=1), small_topics(1, budget=2)])
def test_drawn_cascades_have_the_enumerated_distribution(problem):
    state = problem.start()
    state.play(0, World(1))
    action = max(np.flatnonzero(state.legal()).tolist(), key=lambda a: len(state.outcomes(a)))
    chances, outcomes = zip(*state.outcomes(action), strict=True)
    drawn = [state.draw(action, key) for key in range(6000)]
    assert len(outcomes) > 1 and set(drawn) <= set(outcomes)
    assert stats.chisquare([drawn.count(o) for o in outcomes], 6000 * np.array(chances)).pvalue > 1e-4


def test_bulk_cascades_have_the_enumerated_sizes():
    graph = small_digraph(np.random.default_rng(2), 6, 24)
    problem = build("Influence", graph=np.where(graph > 0.95, 1, graph**2), weight="weight", slots=1)
    chances, outcomes = zip(*problem.start().outcomes(0), strict=True)
    expected = np.bincount([len(outcome) for outcome in outcomes], chances, 7) * 50_000
    counts = np.bincount(problem.spread([0], 50_000), minlength=7)
    assert (
        np.count_nonzero(expected) > 3 and stats.chisquare(counts[expected > 0], expected[expected > 0]).pvalue > 1e-4
    )
    star = build("Influence", graph=nx.star_graph(3000), success=0.5, slots=1)
    assert within(star.spread([0], 500), 1501)


def test_on_a_bipartite_graph_influence_is_budget_allocation():
    reach = np.array([[0.9, 0.5, 0], [0, 0.7, 0.4]])
    square = np.zeros((5, 5))
    square[:2, 2:] = reach
    shared = {"weight": "weight", "success": [0.4, 0.8], "budget": 4}

    def distribution(state, extra):
        layer = [(1.0, state)]
        for action in (0, 1, 0, 1):
            layer = [(p * q, s.copy(), o) for p, s in layer for q, o in s.outcomes(action)]
            layer = [(p, s) for p, s, o in layer if s.apply(action, o) >= 0]
        return np.bincount([round(s.value) - extra for _, s in layer], [p for p, _ in layer])

    influence = distribution(build("Influence", graph=square, n_candidates=2, **shared).start(), 2)
    assert influence == pytest.approx(distribution(build("BudgetAllocation", graph=reach, **shared).start(), 0))


def test_loops_repeats_and_too_many_candidates(tmp_path):
    (tmp_path / "g.txt").write_text("1 2 0.2\n1 2 0.5\n2 2 0.9\n2 3 0.1\n")
    problem = build("Influence", graph=tmp_path / "g.txt", weight="weight", slots=1, n_candidates=9)
    assert "1 repeat merged, 1 loop dropped" in problem.notes[0] and "all are candidates" in problem.notes[1]
    assert expected_after(problem.start(), [0]) == pytest.approx(1.55)


def test_a_pool_with_fewer_samples_than_nodes_is_unbiased():
    problem = small_influence(3, success=[0.7], costs=1)
    network, exact = problem.data, LatticeState.block_gains(problem.start())[:, 0]
    counts = [np.diff(draw_rr_sets(network, nothing_active(network), 3, key).starts) * 4 / 3 for key in range(3000)]
    assert all(map(within, np.transpose(counts), exact))
