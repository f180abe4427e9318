"""What a plan says of its spend, its target and its distances is true."""

import itertools

import networkx as nx
import numpy as np
import pytest
from helpers import CASES, real

from submodgym import InputError, Limit, PlanResult, advise, plan
from submodgym.evaluation.planning import planner

FL, BA = "FacilityLocation", "BudgetAllocation"


def own_places(**worth):
    """Sites that each cover one place of their own."""
    pairs = [(name, name, 0) for name in worth]
    return {"distances": pairs, "radius": 0, "worth": worth}


def labels(result):
    return [row["label"] for row in result["purchases"]]


def test_a_sensors_price_counts_once_on_a_tour():
    readings = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[..., None]
    ways = [("H", 0, 10), (0, 1, 10), (1, "H", 10)]
    options = {"readings": readings, "costs": 100, "start": "H", "travel": ways}
    assert plan("SensorPlacement", budget=250, **options)["spend"] == 230
    assert plan("SensorPlacement", target=2, **options)["spend"] == 230
    assert advise("SensorPlacement", budget=250, **options).to_dict()["spend"] == 110


def test_a_start_that_is_left_to_chance_costs_nothing():
    options = {"graph": [("a", "b", 0.5), ("b", "c", 0.5)], "start": "a", "travel": [("a", "b", 9), ("b", "c", 9)]}
    result = plan("TopicInfluence", budget=2, **options)
    assert [row["cost"] for row in result["purchases"]] == [0]


def test_a_plan_that_fails_the_plain_check_is_never_given(monkeypatch):
    monkeypatch.setattr(planner, "search", lambda state, effort: planner.Found(np.ones(2, int), "a fault", True))
    with pytest.raises(InputError, match="does not keep to budget"):
        plan(FL, budget=1, **own_places(a=1, b=1))


def test_a_given_tour_past_the_budget_is_refused_where_sites_may_fail():
    ways = [("H", "a", 1), ("a", "b", 10), ("b", "H", 10)]
    options = {"start": "H", "links": [("H", "a"), ("a", "b")], "travel": ways, "works": 0.5, "budget": 5}
    with pytest.raises(InputError, match="spends 23, and the budget is 5"):
        plan(FL, given=["a", "b"], **own_places(a=1, b=1), **options)


def test_a_tour_has_no_idle_stop():
    options = {"sites": CASES / "idle-stop.csv", "radius": 8, "costs": 20, "start": "Base", "travel": 1, "budget": 183}
    result = plan(FL, **options)
    assert result["spend"] == pytest.approx(151.75, abs=0.005) and result["exact"]
    assert advise(FL, **options).purchases[0][0] == labels(result)[0]


def random_tours(seed):
    """An instance whose ways break the triangle inequality, and the value and the spend of each legal tour."""
    rng = np.random.default_rng(seed)
    covers = (rng.random((5, 4)) < 0.35) & (np.arange(5) > 0)[:, None]
    covers[1, 0] = True
    ways = rng.integers(1, 12, (5, 5)) * (1 - np.eye(5))
    costs = rng.integers(0, 3, 5)
    options = {"distances": 1.0 - covers, "radius": 0, "costs": costs, "start": 0, "travel": ways}

    def spend(stops):
        return costs[list(stops)].sum() + sum(ways[leg] for leg in itertools.pairwise([0, *stops, 0]))

    def within(budget):
        orders = (stops for size in range(5) for stops in itertools.permutations(range(1, 5), size))
        legal = [stops for stops in orders if all(spend(stops[:end]) <= budget for end in range(len(stops) + 1))]
        return [(covers[list(stops)].any(axis=0).sum(), spend(stops)) for stops in legal]

    return options, within


@pytest.mark.parametrize("seed", range(12))
def test_a_tour_is_the_cheapest_of_the_best_and_the_cheapest_for_a_target(seed):
    options, within = random_tours(seed)
    result = plan(FL, budget=22, **options)
    assert (result["value"], result["spend"]) == max(within(22), key=lambda tour: (tour[0], -tour[1]))
    target = max(value for value, _ in within(np.inf)) - 0.5 - seed % 2 * 0.25
    result = plan(FL, target=target, **options)
    assert result["spend"] == result["least_spend"] == min(spend for value, spend in within(np.inf) if value >= target)


@pytest.mark.parametrize("seed", range(10))
def test_a_cover_is_the_cheapest_of_the_best(seed):
    rng = np.random.default_rng(seed)
    covers = (rng.random((9, 5)) < 0.3) | np.eye(9, 5, dtype=bool)
    costs = rng.integers(1, 9, 9)
    sets = np.array(list(itertools.product([0, 1], repeat=9)))
    best = max(((chosen @ covers > 0).sum(), -chosen @ costs) for chosen in sets if chosen @ costs <= 15)
    result = plan(BA, success=covers[..., None] * 1.0, costs=costs, budget=15)
    assert (result["value"], -result["spend"]) == best and result["exact"]


def test_a_dear_slot_or_a_long_chain_is_not_out_of_reach():
    assert plan(BA, graph=[("TV", "x", 0.5)], slots=2, costs={"TV": [1, 100]}, target=0.7)["spend"] == 101
    names = [f"s{place}" for place in range(13)]
    sites = own_places(**dict.fromkeys(names[:-1], 0), s12=1)
    assert plan(FL, start="s0", links=list(itertools.pairwise(names)), target=1, **sites)["spend"] == 12


def test_a_target_is_out_of_reach_only_where_that_is_shown():
    options = {"n_media": 30, "n_customers": 2000, "budget": 40, "effort": 0.05}
    best = plan(BA, **options)
    with pytest.raises(InputError, match=r"^no plan was found"):
        plan(BA, target=(best["value"] + best["best_plan"]["at_most"]) / 2, **options)
    with pytest.raises(InputError, match="out of reach"):
        plan(BA, target=best["best_plan"]["at_most"] * 1.01, **options)


def test_a_target_that_the_inclusions_reach_costs_just_those():
    result = plan(FL, include=["a", "b"], target=1, **own_places(a=1, b=1, c=5))
    assert (result["spend"], result["least_spend"]) == (2, 2)


def test_a_stop_that_gains_nothing_may_shorten_the_way_to_a_target():
    ways = [("H", "a", 1), ("a", "H", 9), ("a", "b", 1), ("b", "H", 1)]
    result = plan(FL, costs=0, start="H", travel=ways, target=1, **own_places(a=1, b=0))
    assert (labels(result), result["spend"], result["least_spend"]) == (["a", "b"], 3, 3)


def test_a_pair_that_is_left_out_is_travelled_by_the_shortest_listed_ways():
    sites = own_places(a=1, b=1, c=1)
    ring = [("H", "a", 1), ("a", "b", 1), ("b", "c", 1), ("c", "H", 1)]
    assert plan(FL, start="H", travel=ring, budget=7, **sites)["value"] == 3
    star = [("H", "cross", 1), ("cross", "a", 2), ("cross", "b", 0), ("cross", "c", 9)]
    result = plan(FL, start="H", travel=star, budget=9, **sites)
    assert (result["value"], result["spend"]) == (2, 8) and "junctions" in str(result)


def test_a_slip_in_a_name_is_not_taken_for_a_junction():
    with pytest.raises(InputError, match="'Ashfrod', which is no element"):
        plan(FL, start="H", travel=[("H", "Ashfrod", 1), ("H", "b", 1)], **own_places(Ashford=1, b=1))


def test_a_lower_limit_behind_a_site_that_may_fail_says_so():
    options = own_places(a=1, b=1) | {"start": "H", "links": [("H", "a"), ("a", "b")], "budget": 2}
    options["limits"] = [Limit("b", at_least=1, measure="count")]
    assert "may fail to meet the limit on b" in str(plan(FL, works=0.5, **options))
    assert "may fail to meet the limit on b" in str(advise(FL, works=0.5, **options))
    assert "has failed to meet the limit on b" in str(advise(FL, [("a", "failed")], works=0.5, **options))
    assert "fail" not in str(advise(FL, [("a", "open")], works=0.5, **options))
    assert plan(FL, **options)["may_fail"] == []


def test_the_mean_distance_is_that_of_the_places_served():
    result = plan(FL, distances=[("a", "x", 1), ("a", "y", 10)], unserved=2)
    assert (result["mean_distance"], result["least_mean_distance"], result["unserved_places"]) == (1, 1, 1)
    assert "1 for those served, and 1 place is unserved" in str(result).replace("\n", " ")


@pytest.mark.parametrize(("links", "mean", "unserved"), [(None, 2, 0.25), ([("H", "a"), ("a", "b")], 2.5, 0.5)])
def test_the_mean_distance_of_sites_that_may_fail(links, mean, unserved):
    options = {"distances": [("a", "x", 4), ("b", "x", 1)], "unserved": 9, "works": 0.5, "budget": 2}
    result = plan(FL, links=links, start=links and "H", **options)
    assert (result["mean_distance"], result["unserved_places"]) == pytest.approx((mean, unserved), rel=0.05)


@pytest.mark.slow
def test_a_plan_for_distance_is_certified_by_distance(tmp_path):
    edges = np.loadtxt(real("pmed/pmed25.txt"), skiprows=1, dtype=int)
    roads = nx.Graph([(tail, head, {"weight": length}) for tail, head, length in edges])
    table = nx.floyd_warshall_numpy(roads, range(1, 501))
    result = plan(FL, distances=table, budget=167, given=list(range(167)))
    published = 1828 / 500
    assert 0.97 * published < result["least_mean_distance"] <= published <= result["mean_distance"]
    assert result["certified_plan"] == pytest.approx(result["least_mean_distance"] / result["mean_distance"])
    assert result["given"]["mean_distance"] == pytest.approx(table[:167].min(axis=0).mean())
    result.save(tmp_path / "plan.json")
    assert "% longer than ours" in str(PlanResult.load(tmp_path / "plan.json")).replace("\n", " ")


SAMPLED = {"graph": [("a", "b", 0.5), ("b", "c", 0.5), ("c", "d", 0.5), ("e", "d", 0.5)]}


def test_a_sampled_plan_is_certified_from_its_lower_limit():
    result = plan("InfluenceMaximization", budget=1, **SAMPLED)
    one_sided_margin = 0.8 * (result["value"] - result["ci95"][0])
    assert one_sided_margin > 0
    assert result["certified_plan"] * result["best_plan"]["at_most"] <= result["value"] - one_sided_margin


def test_a_target_within_a_plans_margin_is_not_reached_by_it():
    one_seed = plan("InfluenceMaximization", budget=1, **SAMPLED)
    target = (one_seed["value"] + one_seed["ci95"][0]) / 2
    result = plan("InfluenceMaximization", budget=3, target=target, effort=0.05, **SAMPLED)
    assert result["spend"] == 2 and result["ci95"][0] >= target
