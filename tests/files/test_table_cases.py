"""Ordinary exports give the values that can be worked out by hand, or a refusal that names the fix."""

import contextlib
import re

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import CASES, arcs, build

import submodgym
from submodgym import DataFile, InputError
from submodgym.files import read_graph
from submodgym.files.distances import read_distances, read_ways
from submodgym.files.limits import read_limits
from submodgym.files.places import read_places
from submodgym.files.pools import read_pool
from submodgym.files.source import as_file

FL = "FacilityLocation"
BA = "BudgetAllocation"
TABLES = CASES / "tables"
ONE_SITE = {"radius": 5000, "budget": 1}
CAMPAIGN = {"graph": "reach.csv", "costs": "prices.csv", "budget": 500}
# TV once, Radio once, and Web three times.
ON_AIR_LIMITED = 1.8 + 1.7 + 1 - 0.7**3


@pytest.fixture(autouse=True)
def among_the_cases():
    with contextlib.chdir(TABLES):
        yield


def outcome(env, **options):
    result = submodgym.plan(env, **options)
    return [row["label"] for row in result["purchases"]], pytest.approx(result["value"])


def towns(header):
    return f"name,{header},population\nA,51.0,1.0,100\nB,52.0,1.0,300\n"


@pytest.mark.parametrize(
    "header", ["Latitude (deg),Longitude (deg)", "site_lat,site_lon", "decimalLatitude,decimalLongitude"]
)
def test_degrees_are_known_by_their_words(header, saved):
    assert outcome(FL, sites=saved(towns(header)), **ONE_SITE) == (["B"], 300)


def test_x_and_y_that_could_be_degrees_are_refused_with_both_fixes(saved):
    path = saved(towns("Y,X"))
    with pytest.raises(InputError, match="could be degrees") as refusal:
        submodgym.plan(FL, sites=path, **ONE_SITE)
    as_degrees, as_plane = re.findall(r"f\.csv(::[\w=,]+)", str(refusal.value))
    assert outcome(FL, sites=f"{path}{as_degrees}", **ONE_SITE) == (["B"], 300)
    assert outcome(FL, sites=f"{path}{as_plane}", **ONE_SITE)[1] == 400
    assert outcome(FL, sites=path, radius=0.5, budget=1) == (["B"], 300)
    with pytest.raises(InputError, match="could be degrees"):
        build("PowerAllocation", stations=path, users=path, radii=5000)


@pytest.mark.parametrize(
    ("options", "bought", "value"),
    [
        ({"sites": "degrees.csv", **ONE_SITE}, ["B"], 300),
        ({"sites": "size.csv", **ONE_SITE}, ["A"], 900),
        ({"sites": "with-index.csv", **ONE_SITE}, ["Elm"], 300),
        ({"distances": "ranked-pairs.csv", "radius": 10, "budget": 2}, ["1", "2"], 2),
        ({"distances": "people-to-clinics.csv::total_cost", "reverse": True, "radius": 10, "budget": 1}, ["North"], 3),
        ({"sites": "three-towns.csv", "only": "eligible.csv", **ONE_SITE}, ["B"], 300),
        ({"sites": "three-towns.csv", "only": {"A": True, "B": True, "C": False}, **ONE_SITE}, ["B"], 300),
        ({"sites": "three-towns.csv", "exclude": "eligible.csv::eligible", **ONE_SITE}, ["C"], 600),
        ({"sites": "existing.csv", "start": "existing.csv::existing", **ONE_SITE}, ["C"], 1100),
        ({"sites": "existing.csv", "start": pd.Series({"A": True, "B": False}), **ONE_SITE}, ["C"], 1100),
        ({"distances": "no-self-pairs.csv", "worth": "people.csv", "radius": 15, "budget": 1}, ["City"], 9000),
    ],
)
def test_sites(options, bought, value):
    labels, found = outcome(FL, **options)
    assert (sorted(labels), value) == (bought, found)


@pytest.mark.parametrize(
    "options",
    [
        {"sites": "geometry.csv", **ONE_SITE},
        {"sites": "no-coordinates.csv", "travel": "no-coordinates-ways.csv", "start": "Base", "radius": 0},
        {"sites": "no-coordinates.csv", "travel": "no-coordinates-ways.csv", "start": "Base"},
        {"sites": "no-coordinates.csv", "links": 10, "start": "Base"},
    ],
)
def test_features_never_stand_in_for_coordinates(options):
    with pytest.raises(InputError, match=r"needs? coordinates.*latitude"):
        submodgym.plan(FL, **options)


def test_a_column_of_yes_and_no_is_used_only_where_its_name_says_how():
    with pytest.raises(InputError, match=r"eligible may say .* eligible\.csv::exclude=eligible"):
        submodgym.plan(FL, sites="three-towns.csv", exclude="eligible.csv", **ONE_SITE)


def test_a_town_serves_itself_and_the_plan_says_so(saved):
    blank_diagonal = saved(",City,Vale,Moor\nCity,,30,40\nVale,30,,10\nMoor,40,10,\n")
    result = submodgym.plan(FL, distances=blank_diagonal, worth="people.csv", radius=15, budget=1)
    assert result["value"] == 9000
    assert any("distance 0" in sentence for sentence in result["assumed"])


def as_matrix(pairs):
    matrix = pd.DataFrame(np.nan, pairs.origins, pairs.destinations)
    for tail, head, length in zip(pairs.tails, pairs.heads, pairs.lengths, strict=True):
        matrix.iloc[tail, head] = length
    return matrix


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C\nA,0,1,2\nB,,0,3\nC,,,0\n",
        ",A,B,C\nA,,1,2\nB,,,3\nC,,,\n",
        "town,A,B,C\nA,0\nB,1,0\nC,2,3,0\n",
        "town,A,B,C\nA,,,\nB,1,,\nC,2,3,\n",
        ",A,B,C\nA,0,1,2\nB,0,0,3\nC,0,0,0\n",
        "from,to,km\nA,B,1\nA,C,2\nB,C,3\n",
    ],
)
def test_one_triangle_means_both_ways(text, saved):
    matrix = as_matrix(read_distances(saved(text), "distances"))
    assert matrix.loc[list("ABC"), list("ABC")].to_numpy().tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_places_that_are_named_like_roles_stay_places(saved):
    matrix = as_matrix(read_distances(saved("from,Mile End,Market Place\nA,1,2\nB,3,4\n"), "distances"))
    assert matrix.to_dict("list") == {"Mile End": [1, 3], "Market Place": [2, 4]}


def test_a_place_that_no_pair_names_is_not_reached_and_still_counts():
    for people in ({"worth": "cut-off-people.csv"}, {"worth": {"p1": 100, "p2": 100, "p3": 50, "p4": 750}}):
        result = submodgym.plan(FL, distances="cut-off.csv", radius=10, budget=2, **people)
        assert (result["value"], result["share_covered"]) == (250, 0.25)
        assert any("p4" in sentence for sentence in result["assumed"])


def test_a_way_runs_both_ways_unless_the_other_is_given_or_the_graph_is_directed(saved):
    tour = {"radius": 5000, "costs": 0, "start": "A", "travel": "one-pair-twice.csv", "budget": 30}
    assert outcome(FL, sites="three-towns.csv", **tour)[1] == 1000
    ways = as_matrix(read_ways(saved("from,to,km\nA,B,1\nB,A,2\nB,C,3\nC,A,4\nA,C,\n"), "travel"))
    assert ways.fillna(-1).to_numpy().tolist() == [[-1, 1, -1], [2, -1, 3], [4, 3, -1]]
    for kind, n_ways in ((nx.Graph, 2), (nx.DiGraph, 1)):
        assert len(read_ways(kind([("A", "B", {"length": 5})]), "travel").lengths) == n_ways


def test_a_percentage_as_a_target_is_a_share_of_all_the_worth(cli):
    code, out, _ = cli(f"plan {FL} --radius 5000 --target 80% --sites", TABLES / "three-towns.csv")
    assert code == 0
    assert "90.0% of all" in out
    reach = submodgym.plan("InfluenceMaximization", graph=[("a", "b"), ("b", "c"), ("d", "e")], success=1, target="60%")
    assert reach["value"] == 3
    with pytest.raises(InputError, match="no share of a whole"):
        submodgym.plan(FL, sites=TABLES / "three-towns.csv", target="80%")


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({"limits": "limit-in-counts.csv"}, 4.26),
        ({"limits": "percent-limit.xlsx"}, 4.26),
        ({"groups": "merged-groups.xlsx", "limits": "on-air-limit.csv"}, ON_AIR_LIMITED),
    ],
)
def test_limits(options, value):
    assert outcome(BA, **CAMPAIGN, **options)[1] == value


@pytest.mark.parametrize(
    ("text", "at_most", "measure"),
    [
        ("name,max (%)\nTV,30\n", 150, "cost"),
        ("name,max\nTV,30%\n", 150, "cost"),
        ("Channel,Max spend (EUR)\nTV,30\n", 30, "cost"),
        ("Channel,Max spots\nTV,2\n", 2, "count"),
    ],
)
def test_a_limit_is_in_the_unit_that_its_table_says(text, at_most, measure, saved):
    assert read_limits(saved(text), 500)[0] == [submodgym.Limit("TV", at_most, measure=measure)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,max,measure\nTV,30%,count\n", "only a limit in money"),
        ("name,max hours\nTV,3\n", "unclear what max hours measures"),
        ("name,max,in\nTV,3,count\n", "measure=in"),
        ("name,max,active\nTV,3,no\n", "unused=active"),
        ("name,max (%)\nTV,0.3\n", "percentages or fractions"),
    ],
)
def test_a_limit_in_a_doubtful_unit_is_refused(text, message, saved):
    with pytest.raises(InputError, match=message):
        read_limits(saved(text), 500)


def test_no_element_escapes_its_groups_limit_in_silence(saved):
    limited = {**CAMPAIGN, "limits": "on-air-limit.csv"}
    with pytest.raises(InputError, match="'On air' and 'on air' differ only in case"):
        submodgym.plan(BA, groups="groups-case.csv", **limited)
    with pytest.raises(InputError, match=r"line 3.*has no group"):
        submodgym.plan(BA, groups=saved("channel,kind\nTV,On air\nRadio,\nWeb,Online\n"), **limited)
    assumed = submodgym.plan(BA, groups={"TV": "On air", "Web": "Online"}, **limited)["assumed"]
    assert "No limit on a group holds for Radio (give each a group)." in assumed


def test_three_spots_in_a_history_do_not_count_once():
    with pytest.raises(InputError, match="line 2: spots is 3"):
        submodgym.advise(BA, "history-spots.csv", **CAMPAIGN)


def test_links_with_a_flag_are_refused(saved):
    links = saved("from,to,open\nA,B,yes\nB,C,no\n")
    with pytest.raises(InputError, match="unused=open"):
        submodgym.plan(FL, sites="three-towns.csv", start="A", links=links, **ONE_SITE)
    assert outcome(FL, sites="three-towns.csv", start="A", links=f"{links}::unused=open", **ONE_SITE) == (["B"], 400)


@pytest.mark.parametrize(("data", "known", "advised"), [("record-id.csv", 1, "3"), ("compounds.csv", "A", "C")])
@pytest.mark.parametrize("agent", [None, "gain-greedy"])
def test_in_a_pool_an_id_is_a_label_and_no_feature_is_dropped(data, known, advised, agent):
    advice = submodgym.advise("ActiveSearch", agent=agent, data=data, known=known, neighbours=1)
    assert advice.purchases[0][0] == advised


def test_known_takes_a_column_of_yes_and_no(saved):
    known = saved("compound,active\nA,yes\nB,\nC,no\n")
    options = {"data": "compounds.csv", "known": f"{known}::active", "neighbours": 1}
    assert submodgym.advise("ActiveSearch", agent="gain-greedy", **options).purchases[0][0] == "C"


def test_titles_with_spaces_leave_three_features():
    pool = read_pool("long-titles.csv", "data")
    assert pool.points.tolist() == [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.1, 0.2]]


def test_one_repeated_name_renames_only_its_own_rows(saved):
    path = saved("name,x,y,price\nAsh,0,0,1\nElm,1,0,2\nAsh,2,0,3\nOak,3,0,4\nFir,4,0,5\n")
    for costs in ({}, {"costs": path}):
        problem = build(FL, sites=path, **costs)
        assert list(problem.labels) == ["Ash (row 1)", "Elm", "Ash (row 3)", "Oak", "Fir"]
        assert problem.start().costs().tolist() == [1, 2, 3, 4, 5]


def test_roles_are_given_alike_by_a_path_a_data_file_and_a_data_frame(saved):
    path = saved("ref,N,E,TOTPOP,fee\na,51,1,100,2\nb,52,1,300,3\n")
    roles = {"latitude": "N", "longitude": "E", "people": "TOTPOP", "costs": "fee"}
    frame = pd.read_csv(path)
    frame.attrs["roles"] = roles
    for sites in (f"{path}::latitude=N,longitude=E,people=TOTPOP,costs=fee", DataFile(path, roles=roles), frame):
        result = submodgym.plan(FL, sites=sites, radius=5000, budget=3)
        assert (result["value"], result["spend"]) == (300, 3)
    with pytest.raises(InputError, match="did you mean 'latitude'"):
        read_places(f"{path}::lattitude=N", "sites")


@pytest.mark.parametrize(
    "file",
    [
        DataFile("a.csv", roles={"label": "id", "features": ["logP", "pKa"]}),
        DataFile("a.csv", column="Cost", roles={"label": "Channel", "unused": []}),
        DataFile("a.xlsx", roles={"x": "East"}),
        DataFile("a.xlsx", sheet="Towns", roles={"x": "East"}),
    ],
)
def test_a_file_with_roles_is_spelt_as_it_is_read(file):
    assert as_file(file.spelling) == file


def test_an_edge_lists_ends_are_not_taken_by_position_beside_a_spare_column(saved):
    path = saved("region,giver,taker,gifts\nNorth,a,b,2\nNorth,b,c,3\n")
    with pytest.raises(InputError, match="Its columns are region, giver, taker, gifts"):
        read_graph(path)
    assert arcs(read_graph(f"{path}::source=taker,target=giver,weight=gifts")) == {("b", "a", 2), ("c", "b", 3)}


def test_a_header_that_is_merged_over_its_row_of_units(tmp_path):
    book = openpyxl.Workbook()
    for row in (["item", "cost"], [None, "$000"], ["A", 9], ["B", 2]):
        book.active.append(row)
    book.active.merge_cells("A1:A2")
    book.save(tmp_path / "costs.xlsx")
    assert build("StochasticKnapsack", values=1, costs=tmp_path / "costs.xlsx").start().costs().tolist() == [9000, 2000]


@pytest.mark.parametrize(
    ("text", "origins", "destinations"),
    [
        (",site,demand,distance\n0,1,7,5\n1,1,8,6\n", ["1"], ["7", "8"]),
        ("store,tract,distance_m\nNorth,0101,4.5\nSouth,0102,12\n", ["North", "South"], ["0101", "0102"]),
        ("Standort,1,2,3\n1,0,5,6\n2,5,0,7\n3,6,7,0\n", ["1", "2", "3"], ["1", "2", "3"]),
    ],
)
def test_numbered_places_are_not_taken_for_distances(text, origins, destinations, saved):
    pairs = read_distances(saved(text), "distances")
    assert (pairs.origins, pairs.destinations) == (origins, destinations)


@pytest.mark.parametrize("text", ["i,j,d\n1,1,5\n1,2,6\n2,1,5\n2,2,7\n", "depot,A,B\n101,5,6\n103,5,7\n"])
def test_a_first_column_that_may_name_the_sites_is_refused(text, saved):
    with pytest.raises(InputError, match="may name the sites"):
        read_distances(saved(text), "distances")


def test_a_triangle_with_a_diagonal_of_its_own_is_read_as_it_is(saved):
    assert len(read_distances(saved("from,to,km\n1,1,5\n1,2,6\n2,2,7\n"), "distances").lengths) == 3


def test_whole_numbers_under_any_name_may_label_places_and_pools(saved):
    assert read_places(saved("zip,lat,lon\n10001,1,2\n10007,3,4\n"), "sites").labels == ["10001", "10007"]
    pool = read_pool(saved("sample,long axis,lat width\n1,0.1,2\n2,0.3,4\n3,0.5,6\n"), "data")
    assert (pool.labels, pool.degrees, pool.points.shape) == (["1", "2", "3"], False, (3, 2))


def test_a_population_that_is_no_number_is_refused(saved):
    with pytest.raises(InputError, match="'5k' is not a number"):
        read_places(saved("name,x,y,population\nA,1,2,5k\nB,3,4,7k\n"), "sites", peopled=True)


def test_chances_are_no_end_of_an_edge(saved):
    with pytest.raises(InputError, match="no column is named for target"):
        read_graph(saved("channel,p\nTV,0.25\nTV,0.5\nRadio,0.125\n"))
