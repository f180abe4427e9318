"""Facility location against brute force and published values."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import build, exact_value, real

import submodgym
from submodgym.envs.facility_location.shortlist import form_of
from submodgym.envs.observations.hooks import shortlist_rows
from submodgym.evaluation.bounds import deterministic_bounds


def instance(seed, n=7, chances=True):
    rng = np.random.default_rng(seed)
    table = np.where(rng.random((n, 9)) < 0.2, np.nan, rng.uniform(0, 10, (n, 9)))
    table[0] = rng.uniform(0, 10, 9)
    options = {
        "distances": table,
        "worth": rng.integers(0, 5, 9) + np.eye(9)[0],
        "costs": rng.choice([0, 1, 1.5, 2], n),
    }
    options |= {"radius": 3.0} if seed % 2 else {"unserved": rng.uniform(5, 12, 9)}
    return options | {"works": rng.choice([0, 0.3, 0.8, 1], n) if chances else np.ones(n), "budget": 3}


def value(options, sites):
    """Over every pattern of open sites."""
    table, total = np.nan_to_num(options["distances"], nan=np.inf), 0.0
    for opens in itertools.product([0, 1], repeat=len(sites)):
        chance = np.prod([options["works"][s] if o else 1 - options["works"][s] for s, o in zip(sites, opens)])  # noqa: B905
        nearest = table[list(itertools.compress(sites, opens))].min(axis=0, initial=np.inf)
        saved = nearest <= 3 if "radius" in options else np.maximum(options["unserved"] - nearest, 0)
        total += chance * (saved @ options["worth"])
    return total


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_the_best_and_the_bounds_are_above_the_best_policy(seed):
    options = instance(seed, chances=seed % 3 > 0)
    subsets = (s for size in range(8) for s in itertools.combinations(range(7), size))
    best = max(value(options, s) for s in subsets if options["costs"][list(s)].sum() <= 3)
    plan, problem = submodgym.plan("FacilityLocation", **options), build("FacilityLocation", **options)
    assert plan["value"] == pytest.approx(best)
    assert value(options, [int(row["label"]) for row in plan["purchases"]]) == pytest.approx(best)
    optimum = submodgym.exact_optimum(problem)
    assert best - 1e-9 <= optimum <= min(deterministic_bounds(problem).values()) + 1e-9
    assert min(deterministic_bounds(problem, plans=True).values()) >= best - 1e-9
    assert exact_value(problem, "insensitive-greedy") >= 0.316 * optimum
    assert exact_value(problem, "replan") >= best - 1e-9


def test_swaps_reach_the_median_that_an_integer_programme_finds():
    from scipy import optimize, sparse

    rng, (n, m) = np.random.default_rng(0), (40, 120)
    sites, places = rng.random((n, 2)), rng.random((m, 2))
    lengths = np.linalg.norm(sites[:, None] - places, axis=2)
    rows = [
        [-sparse.kron(sparse.eye(n), np.ones((m, 1))), sparse.eye(n * m)],
        [None, -sparse.hstack([sparse.eye(m)] * n)],
    ]
    matrix = sparse.bmat([*rows, [np.ones((1, n)), None]])
    best = optimize.linprog(
        [*[0] * n, *lengths.ravel()], matrix, [*[0] * n * m, *[-1] * m, 7], integrality=[1] * n + [0] * n * m
    )
    plan = submodgym.plan("FacilityLocation", sites=sites, demand=places, budget=7)
    assert plan["mean_distance"] == pytest.approx(best.fun / m) and plan["certified_plan"] > 0.995


def test_san_francisco():
    roads = real("san-francisco/SF_network_distance_candidateStore_16_censusTract_205_new.csv")
    stores = real("san-francisco/SF_store_site_16_longlat.csv")
    tracts = real("san-francisco/SF_demand_205_centroid_uniform_weight.csv")
    assert submodgym.plan("FacilityLocation", distances=roads, radius=5000, budget=4)["value"] == 875_247
    both = submodgym.plan("FacilityLocation", distances=roads, sites=stores, demand=f"{tracts}::POP2000", budget=4)
    assert both["mean_distance"] == pytest.approx(2982.127, abs=1e-3) and len(both["map"]["places"]) == 205
    assert submodgym.plan("FacilityLocation", sites=stores, demand=tracts, radius=2000, budget=4)["value"] == 474_517


LEAKS = [("north", "leak 1", 2.0), ("north", "leak 2", 8.0), ("south", "leak 2", 1.0), ("south", "leak 3", 0.0)]


@pytest.mark.parametrize(
    "given",
    [
        LEAKS,
        pd.DataFrame([row[::-1] for row in LEAKS], columns=["Impact", "Scenario", "Sensor"]),
        pd.DataFrame([[2, 8, None], [None, 1, 0]], ["north", "south"], ["leak 1", "leak 2", "leak 3"]),
        "site,place,distance\nnorth,leak 1,2\nnorth,leak 2,8\nsouth,leak 2,1\nsouth,leak 3,0\n",
        "north,leak 1,2\nnorth,leak 2,8\nsouth,leak 2,1\nsouth,leak 3,0\n",
        ",leak 1,leak 2,leak 3\nnorth,2,8,\nsouth,,1,0\n",
    ],
)
def test_every_form_of_distances_gives_the_same_plan(given, saved):
    given = saved(given) if isinstance(given, str) else given
    plan = submodgym.plan(
        "FacilityLocation", distances=given, unserved={"leak 1": 9, "leak 2": 9, "leak 3": 3}, budget=1
    )
    assert (plan["purchases"][0]["label"], plan["value"], plan["mean_distance"]) == ("south", 11, 0.5)
    assert plan["unserved_places"] == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,distance\nx,y,1\nx,y,2\n", "another distance"),
        ("a,b,distance\nx,y,1\nx,z,#DIV/0!\n", "holds an error"),
        ("a,b,distance\nx,y,-1\n", "no distance"),
        ("1,2,5\n1,3,4\n2,2,1\n2,3,7\n", "list or a matrix"),
    ],
)
def test_unclear_distances_are_refused(content, message, saved):
    with pytest.raises(submodgym.InputError, match=message):
        build("FacilityLocation", distances=saved(content))


def test_a_table_of_towns_brings_its_people_prices_and_chances(saved, tmp_path):
    towns = saved("town,lat,lon,population,price,works\nA,0,0,10,0,0.5\nB,0,1,30,5,1\nC,0,3,25,5,1\n")
    plan = submodgym.plan("FacilityLocation", sites=towns, radius=111_200, budget=5)  # One degree is 111,195 m.
    assert plan["value"] == 45 and plan["share_covered"] == 45 / 65 and plan["map"]["labels"] == ["A", "C"]
    plan.save(tmp_path / "plan.json")
    submodgym.PlanResult.load(tmp_path / "plan.json").save_report(tmp_path / "plan.html")
    assert "The map" in (tmp_path / "plan.html").read_text()
    advice = submodgym.advise("FacilityLocation", [("A", "failed")], sites=towns, radius=111_200, budget=5)
    assert advice.purchases == [("B", 40)]


def test_exemplars_are_one_of_each_cluster():
    rng = np.random.default_rng(0)
    features = np.repeat(10 * np.eye(5), 40, axis=0) + rng.normal(size=(200, 5))
    plan = submodgym.plan("FacilityLocation", sites=features, budget=5)
    assert sorted(int(row["label"]) // 40 for row in plan["purchases"]) == [0, 1, 2, 3, 4]


def test_a_radius_stores_only_its_pairs_and_too_many_are_refused():
    rng = np.random.default_rng(0)
    options = {"sites": rng.random((5000, 2)), "demand": rng.random((100_000, 2))}
    assert build("FacilityLocation", radius=0.01, **options).size < 200_000
    with pytest.raises(submodgym.InputError, match="give a radius"):
        build("FacilityLocation", **options)


@pytest.mark.parametrize("name", ["BudgetAllocation", "InfluenceMaximization"])
def test_a_price_may_be_0(name):
    options = {"graph": [("a", "x"), ("b", "y"), ("b", "z")], "success": 1, "budget": 1}
    costs = {"a": 0, "b": 1} | ({} if name == "BudgetAllocation" else dict.fromkeys("xyz", 1))
    assert {row["label"] for row in submodgym.plan(name, costs=costs, **options)["purchases"]} == {"a", "b"}
    result = submodgym.compare(
        name, ["density-greedy", "sensitive-greedy", "learned"], episodes=2, costs=costs, **options
    )
    assert {row["mean"] for row in result.to_dict()["agents"]} == {3 if name == "BudgetAllocation" else 5}


def test_sensors_take_prices():
    costs, field = np.array([1, 2.5, 4, 0, 3]), {"n_locations": 5, "n_kinds": 2, "n_steps": 60}
    free = build("SensorPlacement", budget=5, **field).start().plan()
    plans = (np.array(levels) for levels in itertools.product(range(3), repeat=5))
    best = max(free.value_at(levels) for levels in plans if costs @ (levels > 0) <= 5.5)
    plan = submodgym.plan("SensorPlacement", costs=costs, budget=5.5, **field)
    assert plan["value"] == pytest.approx(best) and plan["spend"] <= 5.5
    priced = build("SensorPlacement", costs=costs, budget=5.5, **field)
    assert (
        submodgym.exact_optimum(priced) == pytest.approx(best)
        and min(deterministic_bounds(priced).values()) >= best - 1e-9
    )


def test_many_features_far_from_the_origin_give_the_true_mean_distance():
    from scipy.spatial.distance import cdist

    points = 1e6 + np.random.default_rng(0).normal(size=(800, 64))
    result = submodgym.plan("FacilityLocation", sites=points, budget=5, effort=0.01)
    chosen = [int(row["label"]) for row in result["purchases"]]
    assert result["mean_distance"] == pytest.approx(cdist(points[chosen], points).min(axis=0).mean(), rel=1e-6)


def test_the_shortlist_credits_a_site_only_with_the_linked_sites_that_may_be_bought():
    """Site 0 links 1 and 2. Then 1 links 3 and the excluded 4, and 2 links 5. Each covers one place."""
    options = {"distances": 9 - 9 * np.eye(6), "radius": 1, "worth": [1, 1, 1, 2, 50, 8], "budget": 3}
    links = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 5)]
    state = build("FacilityLocation", **options, links=links, start=0, exclude=[4]).start()
    shown, rows, _ = shortlist_rows(state)
    newly_linked = rows[:, form_of(state.problem).columns.index("gain that it links / the best")]
    assert dict(zip(shown.tolist(), newly_linked.tolist(), strict=True)) == {1: 2 / 8, 2: 1}


def test_a_chain_takes_each_site_once_and_may_take_the_last():
    """Site 1 opens half of the time, and leads to the last site. Site 2 is a sure dead end."""
    options = {"distances": 9 - 9 * np.eye(4), "radius": 1, "worth": [1, 8, 1, 6], "works": [1, 0.5, 1, 1], "budget": 2}
    state = build("FacilityLocation", **options, links=[(0, 1), (0, 2), (1, 3)], start=0).start()
    shown, _, context = shortlist_rows(state)
    # The best chain is from site 1. It gains 4, and then 6 half of the time.
    assert sorted(shown) == [1, 2]
    assert context[0] * state.problem.trivial_bound()[1] == pytest.approx(4 + 6 / 2)
