"""A user's own application gets tight bounds and quick searches from `structure()`."""

import itertools

import numpy as np
import pytest
from helpers import best_plan
from scipy.optimize import linprog

import submodgym
from submodgym.problems.knapsack import fractional_knapsack, whole_knapsack


class Leaflets(submodgym.LatticeProblem):
    broken_premise = None

    def __init__(self, chances, budget, stated=None):
        super().__init__(range(len(chances)), 1, budget)
        self.chances, self.stated = chances, chances if stated is None else stated

    def start(self):
        return Street(self)

    def structure(self):
        return submodgym.Coverage(self.stated)


class Street(submodgym.LatticeState):
    read = frozenset()

    def outcomes(self, action):
        row = self.problem.chances[action]
        homes = np.flatnonzero(row).tolist()
        for hits in itertools.product([0, 1], repeat=len(homes)):
            yield np.where(hits, row[homes], 1 - row[homes]).prod(), tuple(itertools.compress(homes, hits))

    def reveal(self, action, outcome):
        before, self.read = len(self.read), self.read | set(outcome)
        return len(self.read) - before


def streets(n, m):
    rng = np.random.default_rng(0)
    return rng.permuted(np.tile(np.arange(m) < 3, (n, 1)), axis=1) * rng.uniform(0.2, 0.9, (n, m))


@pytest.mark.slow
def test_a_declared_coverage_gives_exact_plans_and_tight_certificates():
    small = Leaflets(streets(5, 5), 2)
    result = submodgym.plan(small)
    assert result["exact"] and result["value"] == pytest.approx(best_plan(small))
    large = submodgym.compare(Leaflets(streets(40, 30), 8), ["local-search"], episodes=4)
    assert large["local-search"]["certified_plan"] > 0.95


def test_a_structure_that_the_outcomes_belie_is_refused():
    with pytest.raises(submodgym.InputError, match=r"structure\(\) says"):
        submodgym.plan(Leaflets(streets(5, 5), 2, streets(5, 5) / 2))


@pytest.mark.parametrize("seed", range(10))
def test_the_knapsacks_equal_a_linear_programme_and_brute_force(seed):
    rng = np.random.default_rng(seed)
    values, prices, budget = rng.random((5, 2)), rng.integers(0, 6, (5, 2)) * 1.0, 8
    rows = np.vstack([np.kron(np.eye(5), [1, 1]), prices.ravel()])
    assert fractional_knapsack(values, prices, budget)[0] == pytest.approx(
        -linprog(-values.ravel(), rows, [1] * 5 + [budget]).fun
    )
    picks = [np.eye(3)[list(choice), 1:] for choice in itertools.product(range(3), repeat=5)]
    best = max((values * pick).sum() for pick in picks if (prices * pick).sum() <= budget)
    assert whole_knapsack(values, prices, budget)[0] == pytest.approx(best)


def test_a_declared_coverage_is_drawn_in_the_graph():
    chances = streets(4, 6)
    with pytest.warns(UserWarning, match="neither its objective"):
        env = submodgym.SubmodularEnv(problem=Leaflets(chances, 2), observation="graph")
    graph, _ = env.reset(seed=0)
    columns = env.problem.family.graph
    node = dict(zip(columns.nodes, graph["nodes"].T, strict=True))
    targets = np.flatnonzero(node["target"])
    weights = np.zeros((len(graph["nodes"]),) * 2)
    weights[tuple(graph["edge_index"])] = graph["edges"][:, columns.edges.index("weight")]
    assert weights[:4, targets] * node["chance"][:4, None] == pytest.approx(chances)
