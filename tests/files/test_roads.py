"""Facility location on a road network, against NetworkX's shortest ways."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import build

import submodgym
from submodgym import InputError


def streets(seed=0):
    """As OSMnx has them: one-way and parallel edges, a loop, an edge of no length, and other numbers."""
    rng = np.random.default_rng(seed)
    graph = nx.MultiDiGraph(crs="epsg:4326")
    nodes = list(range(101, 113))
    for node in nodes:
        graph.add_node(node, x=10 + 0.01 * rng.random(), y=60 + 0.01 * rng.random())
    for tail, head in [
        *itertools.pairwise([*nodes, 101]),
        *rng.choice(nodes, (20, 2)).tolist(),
        (101, 102),
        (103, 103),
    ]:
        graph.add_edge(tail, head, osmid=7, speed_kph=30.0, travel_time=rng.random(), length=rng.uniform(50, 900))
    graph.add_edge(105, 106, osmid=8, speed_kph=30.0, travel_time=0.0, length=0.0)
    return graph


def shortest(graph, weight="length"):
    return nx.floyd_warshall_numpy(graph, weight=weight)


def table_of(**options):
    problem = build("FacilityLocation", **options)
    nowhere = np.full(len(problem.sites.worth), np.inf)
    return problem.sites.pairs.table(np.arange(len(problem.labels)), nowhere)


def test_the_distances_are_the_shortest_ways(tmp_path):
    graph = streets()
    path = tmp_path / "streets.graphml"
    nx.write_graphml(graph, path)
    np.testing.assert_allclose(table_of(roads=graph), shortest(graph))
    np.testing.assert_allclose(table_of(roads=path), shortest(graph))
    np.testing.assert_allclose(table_of(roads=graph, reverse=True), shortest(graph).T)
    np.testing.assert_allclose(table_of(roads=f"{path}::travel_time"), shortest(graph, "travel_time"))
    both_ways = nx.MultiGraph(list(graph.edges(data=True)))
    expected = nx.floyd_warshall_numpy(both_ways, list(graph), "length")
    np.testing.assert_allclose(table_of(roads=both_ways), expected)
    np.testing.assert_allclose(table_of(roads=nx.to_pandas_edgelist(graph)), expected)
    graph.graph["roles"] = {"weight": "travel_time"}
    np.testing.assert_allclose(table_of(roads=graph), shortest(graph, "travel_time"))


@pytest.mark.parametrize("as_file", [False, True])
def test_a_plan_within_a_radius_is_the_best(tmp_path, as_file):
    graph = source = streets(1)
    if as_file:
        source = tmp_path / "streets.graphml"
        nx.write_graphml(graph, source)
    table = shortest(graph)
    result = submodgym.plan("FacilityLocation", roads=source, radius="0.7km", budget=2)
    assert result.value == max(
        (table[list(pair)].min(axis=0) <= 700).sum() for pair in itertools.combinations(range(12), 2)
    )
    nearest = table[[int(row.label) - 101 for row in result.purchases]].min(axis=0)
    served = result.served()
    np.testing.assert_allclose(served["distance"], np.where(nearest <= 700, nearest, np.nan))
    assert served["longitude"].tolist() == [east for _, east in graph.nodes(data="x")]


def test_sites_and_places_are_nodes_or_stand_at_the_nearest():
    graph = streets()
    table = shortest(graph)
    np.testing.assert_allclose(table_of(roads=graph, sites=[104, 101]), table[[3, 0]])
    np.testing.assert_allclose(table_of(roads=graph, demand=[104, 101]), table[:, [3, 0]])
    homes = pd.DataFrame({"node": [110, 102], "population": [101, 103]})
    np.testing.assert_allclose(table_of(roads=graph, demand=homes), table[:, [9, 1]])
    assert build("FacilityLocation", roads=graph, demand=homes).sites.worth.tolist() == [101, 103]
    near = [graph.nodes[node] for node in (107, 107, 112)]
    # Their ids are those of other nodes by chance.
    shops = pd.DataFrame([{"id": 101 + at, "lon": node["x"] + 1e-6, "lat": node["y"]} for at, node in enumerate(near)])
    np.testing.assert_allclose(table_of(roads=graph, sites=shops), table[[6, 6, 11]])
    with pytest.raises(InputError, match="off the map"):
        build("FacilityLocation", roads=graph, sites=shops.rename(columns={"lon": "lat", "lat": "lon"}))


@pytest.mark.parametrize("text", ["site\nc\na\n", "c\na\n"])
def test_a_file_may_list_the_sites_by_name(tmp_path, text):
    path = tmp_path / "sites.csv"
    path.write_text(text)
    assert table_of(roads=[("a", "b", 1), ("b", "c", 2)], sites=path).tolist() == [[3, 2, 0], [0, 1, 3]]


def test_links_and_travel_follow_the_roads():
    graph = streets()
    table = shortest(graph)
    tour = submodgym.plan("FacilityLocation", roads=graph, radius=1, start=101, travel=0.01, budget=60)
    stops = [0, *(int(row.label) - 101 for row in tour.purchases), 0]
    assert len(stops) > 3
    assert tour.spend == pytest.approx(len(tour.purchases) + 0.01 * table[stops[:-1], stops[1:]].sum())
    linked = build("FacilityLocation", roads=graph, start=101, links="0.9km").start().affordable()
    assert linked[1:12].tolist() == (table[0, 1:] <= 900).tolist()


def test_a_projected_graph_is_put_on_the_globe():
    pytest.importorskip("geopandas")
    graph = nx.Graph([(1, 2, {"length": 5})], crs="EPSG:32632")
    nx.set_node_attributes(graph, {1: {"x": 500_000, "y": 0}, 2: {"x": 500_005, "y": 0}})
    assert build("FacilityLocation", roads=graph).map_places.points[0].tolist() == pytest.approx([9, 0])


def test_a_layer_may_list_the_edges(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    lines = geopandas.GeoSeries.from_wkt(["LINESTRING (0 0, 1 1)", "LINESTRING (1 1, 2 0)"], crs=4326)
    edges = geopandas.GeoDataFrame({"u": [1, 2], "v": [2, 3], "length": [5.0, 1.0]}, geometry=lines)
    edges.to_file(tmp_path / "streets.gpkg")
    for source in (edges, edges.set_index(["u", "v"]), tmp_path / "streets.gpkg"):
        assert table_of(roads=source).tolist() == [[0, 5, 6], [5, 0, 1], [6, 1, 0]]


def test_the_first_line_of_a_p_median_file_is_no_road(tmp_path):
    path = tmp_path / "pmed.txt"
    path.write_text(" 3 4 2 \n 1 2 9 \n 2 3 1 \n 2 1 5 \n 1 2 7 \n")
    assert table_of(roads=path).tolist() == [[0, 5, 6], [5, 0, 1], [6, 1, 0]]


def test_a_place_that_no_road_reaches_is_not_served():
    result = submodgym.plan("FacilityLocation", roads=[("a", "b", 1), ("c", "d", 4)], sites=["a"], unserved=9, budget=1)
    assert result.unserved_places == 2
    assert result.served()["site"].notna().tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"roads": nx.path_graph(3)}, "no lengths"),
        ({"roads": nx.Graph([(1, 2, {"lanes": 2})])}, "weight=lanes"),
        ({"roads": nx.Graph([(1, 2, {"length": -1})])}, "no length"),
        ({"roads": nx.Graph([(1, 2, {"length": 1}), (2, 3, {})])}, "length is missing"),
        ({"roads": nx.Graph([(1, 2, {"length": 1})]), "radius": "1km"}, "plain number"),
        ({"roads": streets(), "sites": [101, 5]}, "unknown node"),
        ({"roads": streets(), "sites": 5}, "list of nodes"),
        ({"roads": streets(), "distances": [[1]]}, "give one of them"),
    ],
)
def test_what_is_unclear_is_refused(options, fault):
    with pytest.raises(InputError, match=fault):
        build("FacilityLocation", **options)


def test_too_large_a_network_is_refused_unless_the_searches_are_few_or_short():
    line = nx.path_graph(7500)
    nx.set_edge_attributes(line, 1, "length")
    with pytest.raises(InputError, match="limit is 50,000,000"):
        build("FacilityLocation", roads=line)
    assert len(build("FacilityLocation", roads=line, radius=1).sites.pairs.heads) == 3 * 7500 - 2
    assert table_of(roads=line, demand=[0]).ravel().tolist() == list(range(7500))
