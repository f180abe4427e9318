"""The semidefinite bound on cuts, against closed forms, enumeration and published values."""

import itertools

import networkx as nx
import numpy as np
import pytest
from helpers import build, real, seeds
from hypothesis import given
from scipy import sparse

from submodgym import compare
from submodgym.evaluation.bounds import semidefinite


@pytest.mark.parametrize(
    ("graph", "k", "value"), [(nx.cycle_graph(5), 2, 2.5 * (1 + np.cos(np.pi / 5))), (nx.complete_graph(4), 3, 16 / 3)]
)
def test_closed_forms(graph, k, value):
    assert value <= semidefinite.deterministic(build("MaxKCut", graph=graph, n_types=k)) <= value * 1.0001


@pytest.mark.parametrize("sweeps", [0, 2, 1000])
@given(seeds)
def test_no_cut_passes_it_however_early_the_solver_stops(sweeps, seed):
    rng = np.random.default_rng(seed)
    k, weights = int(rng.integers(2, 5)), np.triu(rng.lognormal(0, 2, (6, 6)) * (rng.random((6, 6)) < 0.8), 1)
    weights[0, 1] = 1
    types = np.array(list(itertools.product(range(k), repeat=6)))
    best = ((types[:, :, None] != types[:, None, :]) * weights).sum(axis=(1, 2)).max()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(semidefinite, "MOST_SWEEPS", sweeps)
        patch.setattr(semidefinite, "FEWEST_SWEEPS", 0)
        bound = semidefinite.deterministic(build("MaxKCut", graph=weights, weight="weight", n_types=k))
    # Rounding the relaxation keeps at least 0.83 of it, for each k.
    assert best <= bound * (1 + 1e-12) and (sweeps < 1000 or best >= 0.83 * bound)


@pytest.mark.parametrize("graph", [nx.gnm_random_graph(1200, 5000, 0), nx.path_graph(1200), nx.star_graph(1200)])
def test_lanczos_stays_just_below_the_least_eigenvalue(graph):
    matrix = sparse.csr_array(nx.to_scipy_sparse_array(graph), dtype=float)
    true, radius = np.linalg.eigvalsh(matrix.toarray())[0], matrix.sum(axis=1).max()
    found = semidefinite.least_eigenvalue(matrix, np.random.default_rng(0))
    assert true - 2.1 * semidefinite.LANCZOS_ERROR * radius <= found <= true


@pytest.mark.parametrize(("k", "value"), [(2, 3191.6), (3, 4220)])
def test_compare_uses_it_on_g14(k, value):
    optimum = compare("MaxKCut", ["k-greedy"], graph=real("gset/G14.txt"), n_types=k, episodes=2).to_dict()["optimum"]
    assert (optimum["method"], optimum["value"]) == ("semidefinite", pytest.approx(value, rel=0.005))


def test_a_graph_past_the_rule_of_size_goes_without():
    assert semidefinite.deterministic(build("MaxKCut", n_nodes=50_000, degree=8)) is None
