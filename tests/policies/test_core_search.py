"""The solver's last step, against brute force and against SciPy's solver on the textbook programme."""

import itertools

import networkx as nx
import numpy as np
import pytest
from helpers import build, real
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

from submodgym import Limit, plan
from submodgym.evaluation.planning.choices import choices, instance_without
from submodgym.policies import core_search, integer
from submodgym.policies.optimal import exact_optimum
from submodgym.policies.plan_search import Found
from submodgym.policies.relaxations import relaxation_of

FL = "FacilityLocation"
N = 12


def finish(problem, levels, effort=1.0):
    found = Found(np.array(levels, np.int32), "a poor search", exact=False)
    return core_search.solved_on_cores(problem, relaxation_of(problem), found, effort, np.inf, None)


def awkward(seed):
    """Sites with prices, limits from both sides, missing pairs, a start, and some that are barred or never open."""
    rng = np.random.default_rng(seed)
    table = rng.integers(1, 60, (N, 25)) * rng.choice([1, 0.37, 1e5])
    unserved = table.max() * rng.choice([0.6, 1, 50])
    listed = rng.random(table.shape) < rng.choice([0.5, 1])
    listed[0] = listed[:, 0] = True
    worth = rng.integers(1, 100, 25)
    costs = np.round(rng.uniform(1, 3, N), rng.choice([0, 2]))
    works = np.arange(N) != 5
    radius = np.quantile(table, 0.3) if seed % 3 == 0 else None
    has_start = seed % 4 == 1
    options = {
        "distances": [(site, f"p{place}", table[site, place]) for site, place in np.argwhere(listed).tolist()],
        "worth": {f"p{place}": float(worth[place]) for place in range(25)},
        "costs": dict(enumerate(costs.tolist())),
        "works": dict(enumerate(works * 1.0)),
        "limits": [Limit([1, 2, 3, 4, 5], at_least=3, at_most=5), Limit([4, 6, 7], at_most=1, measure="count")],
        "start": [0] if has_start else None,
        "budget": 9,
    }
    options |= {"unserved": unserved} if radius is None else {"radius": radius}
    saved = (unserved - table).clip(0) if radius is None else table <= radius
    saved = saved * listed * works[:, None]
    costs[0] *= not has_start
    sets = np.array(list(itertools.product([0, 1], repeat=N)))
    spent = sets[:, 1:6] @ costs[1:6]
    is_legal = (sets @ costs <= 9 + 1e-9) & (abs(spent - 4) <= 1 + 1e-9) & (sets[:, [4, 6, 7]].sum(axis=1) <= 1)
    sets = sets[is_legal & (sets[:, 11] == 0) & (sets[:, 0] >= has_start)]
    values = (sets[..., None] * saved).max(axis=1) @ worth
    problem, _, excluded = instance_without(FL, options, [11])
    return choices(problem, None, excluded, {})[0], sets, values


@pytest.mark.parametrize("seed", range(24))
def test_the_solver_goes_from_the_worst_plan_to_the_best(seed, monkeypatch):
    monkeypatch.setattr(core_search, "FEWEST_ELEMENTS", 1)
    problem, sets, values = awkward(seed)
    for effort in (1e-7, 1e-6, 1e-3, 1):  # The least stop it in the linear programme, or between cores.
        found = finish(problem, sets[values.argmin()], effort)
        (value,) = values[(sets == found.levels).all(axis=1)]
        assert found.at_most >= values.max()
        if found.exact or effort == 1:
            assert value == pytest.approx(values.max(), rel=1e-9)
    assert found.exact


@pytest.mark.parametrize("seed", range(6))
def test_the_solver_finishes_coverages_with_several_slots(seed, monkeypatch):
    monkeypatch.setattr(core_search, "FEWEST_ELEMENTS", 1)
    rng = np.random.default_rng(seed)
    covers = rng.random((7, 12, 2)) < 0.2
    problem = build("BudgetAllocation", success=covers * 1.0, costs=rng.choice([1, 1.5, 2], (7, 2)), budget=4)
    found = finish(problem, np.zeros(7))
    assert found.exact
    assert problem.start().plan().value_at(found.levels) == pytest.approx(exact_optimum(problem))


def textbook_optimum(saved, usage, low, high):
    """The most that sites save, with a variable for each site and one for each pair."""
    n_sites, n_places = saved.shape
    needs_site = [-sparse.kron(sparse.eye_array(n_sites), np.ones((n_places, 1))), sparse.eye_array(saved.size)]
    served_once = [None, sparse.kron(np.ones((1, n_sites)), sparse.eye_array(n_places))]
    rows = sparse.block_array([needs_site, served_once, [sparse.coo_array(usage), None]])
    lows = np.append(np.full(saved.size + n_places, -np.inf), low)
    highs = np.concatenate([np.zeros(saved.size), np.ones(n_places), high])
    costs = np.append(np.zeros(n_sites), -saved.ravel())
    is_site = np.arange(len(costs)) < n_sites
    options = {"mip_rel_gap": 0}
    return -optimize.milp(
        costs, integrality=is_site, bounds=(0, 1), constraints=(rows, lows, highs), options=options
    ).fun


@pytest.mark.slow
@pytest.mark.parametrize("radius", [None, 0.2])
def test_a_plan_under_tight_limits_is_the_optimum(radius, monkeypatch):
    monkeypatch.setattr(integer, "MOST_DISTINCT_ENTRIES", 0)
    rng = np.random.default_rng(0)
    points = rng.random((50, 2))
    worth = rng.integers(1, 100, 50)
    costs = rng.integers(10, 60, 50)
    members = np.arange(50) % 4 == np.arange(4)[:, None]
    limits = [Limit(np.flatnonzero(group).tolist(), at_least=70, at_most=75) for group in members]
    options = {"sites": points, "worth": worth, "costs": costs, "radius": radius, "limits": limits, "budget": 290}
    table = cdist(points, points)
    saved = table.max() - table if radius is None else table <= radius
    best = textbook_optimum(saved * worth, np.vstack([members * costs, costs]), [70] * 4 + [0], [75] * 4 + [290])
    result = plan(FL, effort=0.1, **options)
    assert result["exact"]
    assert result["value"] == pytest.approx(best)
    assert plan(FL, effort=0.1, **options)["purchases"] == result["purchases"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "published"), [("pmed5", 1355), ("pmed15", 1729), ("pmed25", 1828)])
def test_the_published_p_medians_are_found(name, published):
    (n_nodes, _, n_sites), *edges = np.loadtxt(real(f"pmed/{name}.txt"), dtype=int).tolist()
    roads = nx.Graph([(tail, head, {"weight": length}) for tail, head, length in edges])
    result = plan(FL, distances=nx.floyd_warshall_numpy(roads, range(1, n_nodes + 1)), budget=n_sites)
    assert result["mean_distance"] * n_nodes == pytest.approx(published)
    assert result["certified_plan"] > 0.9999
