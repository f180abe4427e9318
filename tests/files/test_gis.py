"""GIS layers in, distances with units, and a plan back out for a GIS."""

import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, build
from matplotlib.figure import Figure

import submodgym
from submodgym import InputError
from submodgym.envs.maps import paint_map

geopandas = pytest.importorskip("geopandas")
pd = pytest.importorskip("pandas")
shapely = pytest.importorskip("shapely")

# At 60 degrees north, Web Mercator doubles every distance. Ash is 5.6 km from Birch, and Cedar 11.1 km from Dale.
TOWNS = {
    "name": ["Ash", "Birch", "Cedar", "Dale"],
    "population": [100, 200, 400, 50],
    "price": [1, 2, 3, 4],
    "existing": [False, False, False, True],
}
EAST = [10.0, 10.1, 11.0, 11.0]
NORTH = [60.0, 60.0, 60.0, 60.1]


def towns(crs=4326):
    return geopandas.GeoDataFrame(TOWNS, geometry=geopandas.points_from_xy(EAST, NORTH), crs=4326).to_crs(crs)


def haversine(one, other):
    (east, north), (other_east, other_north) = np.radians([one, other])
    across = np.cos(north) * np.cos(other_north) * np.sin((east - other_east) / 2) ** 2
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(np.sin((north - other_north) / 2) ** 2 + across))


def plan(**options):
    return submodgym.plan("FacilityLocation", **options)


def features(path):
    return json.loads(Path(path).read_text())["features"]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("crs", [4326, 3857, 32632])
@pytest.mark.parametrize("name", ["towns.gpkg", "towns.geojson", "towns.shp", None])
def test_every_format_and_crs_gives_true_metres(name, crs):
    source = towns(crs)
    if name:
        source.to_file(name)
        source = name
    result = plan(sites=source, demand=towns(3035), radius="6km", budget=1)
    assert ([row.label for row in result.purchases], result.value) == (["Ash"], 300)
    assert result.served()["distance"][1] == pytest.approx(haversine((10, 60), (10.1, 60)), abs=0.01)


def test_a_layer_gives_the_start_the_prices_and_the_stations():
    towns().to_file("towns.gpkg")
    unpriced = towns().drop(columns="price")
    result = plan(sites=unpriced, start="towns.gpkg::existing", costs="towns.gpkg", radius="6 km", budget=2)
    assert (result.opening, result.value, result.spend) == (50, 350, 1)
    assert plan(sites="towns.gpkg", start=towns()[towns().existing], radius=6000, budget=1).opening == 50
    for radii in (["1km", "6km"], "1km,6km"):
        power = submodgym.plan("PowerAllocation", stations="towns.gpkg", users=towns(3857), radii=radii, budget=3)
        assert power.value == 700


def test_a_start_without_labels_goes_by_position_and_not_by_its_people():
    unnamed = towns().drop(columns=["name", "price"]).assign(population=[3, 0, 1, 2])
    unnamed.to_file("unnamed.gpkg")
    assert plan(sites="unnamed.gpkg", start="unnamed.gpkg::existing", radius=1, budget=1).opening == 2
    with pytest.raises(InputError, match="no column has the labels"):
        plan(sites="unnamed.gpkg", start=unnamed[1:].reset_index(drop=True), radius=1, budget=1)


def test_bare_shapes_are_places():
    assert plan(sites=towns().geometry, radius="6km", budget=1).value == 2


def test_a_bent_polygon_stands_for_a_point_inside_it():
    bent = shapely.box(10, 60, 11, 61).difference(shapely.box(10.1, 60.1, 11, 60.9))
    assert not bent.contains(bent.centroid)
    problem = build("FacilityLocation", sites=geopandas.GeoDataFrame({"name": ["C"]}, geometry=[bent], crs=4326))
    assert bent.contains(shapely.Point(problem.map_places.points[0]))
    assert list(problem.labels) == ["C"]


def test_shapes_come_before_columns_of_coordinates_unless_those_are_named():
    stale = towns().assign(lat=0.0, lon=[1.0, 2, 3, 4])
    assert build("FacilityLocation", sites=stale).map_places.points[0].tolist() == [10, 60]
    stale.attrs["roles"] = {"latitude": "lat", "longitude": "lon"}
    assert build("FacilityLocation", sites=stale).map_places.points[0].tolist() == [1, 0]


def test_one_of_several_layers_must_be_named():
    towns().to_file("county.gpkg", layer="towns")
    towns()[:2].to_file("county.gpkg", layer="west")
    with pytest.raises(InputError, match=r"towns.*west.*county\.gpkg::towns"):
        build("FacilityLocation", sites="county.gpkg")
    assert list(build("FacilityLocation", sites="county.gpkg::west").labels) == ["Ash", "Birch"]
    assert plan(sites="county.gpkg::towns", start="county.gpkg::towns::existing", radius=1, budget=1).opening == 50
    with pytest.raises(InputError, match="unknown layer"):
        build("FacilityLocation", sites=submodgym.DataFile("county.gpkg", sheet="east"))


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("name", ["bare.shp", "bare.gpkg"])
def test_a_layer_without_a_crs_has_no_known_unit(name):
    towns().set_crs(None, allow_override=True).to_file(name)
    with pytest.raises(InputError, match="unit of the distances is not known"):
        build("FacilityLocation", sites=name, radius="6km")
    with pytest.raises(InputError, match="set its CRS"):
        build("FacilityLocation", sites=name, radius=6000)


def test_faulty_layers_are_refused():
    layer = towns()
    layer.loc[2, "geometry"] = None
    layer.to_file("gap.geojson")
    towns(3857).set_crs(4326, allow_override=True).to_file("wrong.geojson")
    towns().to_file("whole.gpkg")
    Path("cut.gpkg").write_bytes(Path("whole.gpkg").read_bytes()[:200])
    Path("cut.geojson").write_text(Path("gap.geojson").read_text()[:200])
    linked = json.loads(towns().to_json()) | {"crs": {"type": "link", "properties": {"href": "a.prj"}}}
    Path("linked.geojson").write_text(json.dumps(linked))
    Path("towns.zip").write_bytes(b"PK\x03\x04")
    faults = {
        "towns.zip": "unpack it",
        "gap.geojson": "feature 3: it has no shape",
        "wrong.geojson": "true CRS",
        "cut.gpkg": "damaged",
        "cut.geojson": "no GeoJSON",
        "linked.geojson": "named CRS",
        "/vsizip/whole.zip/whole.gpkg": "cannot read",
    }
    for name, fault in faults.items():
        with pytest.raises(InputError, match=fault):
            build("FacilityLocation", sites=name)


def test_the_missing_extra_is_named(monkeypatch):
    towns().to_file("towns.gpkg")
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(InputError, match=r"towns\.gpkg needs the geo extra"):
        build("FacilityLocation", sites="towns.gpkg")


def test_a_shapefile_is_read_again_when_only_its_attributes_change():
    towns().to_file("towns.shp")
    assert plan(sites="towns.shp", radius=1, budget=1).value == 100
    towns().assign(population=7).to_file("other.shp")
    Path("other.dbf").replace("towns.dbf")
    assert plan(sites="towns.shp", radius=1, budget=1).value == 7


@pytest.mark.parametrize(
    ("radius", "covered"),
    [
        ("5.5km", 100),
        ("5.6km", 300),
        ("5500 m", 100),
        ("5,600 m", 300),
        ("3.4 miles", 100),
        ("3.5mi", 300),
        ("5,600", 300),
    ],
)
def test_a_radius_may_have_a_unit(cli, radius, covered):
    towns().to_file("towns.gpkg")
    assert cli(f"plan FacilityLocation --sites towns.gpkg --budget 1 --json plan.json --radius {radius}")[0] == 0
    assert submodgym.PlanResult.load("plan.json").value == covered


def test_links_unserved_and_listed_distances_take_units():
    linked = plan(sites=towns(), start="Ash", links="6km", radius=1, budget=9)
    assert [row.label for row in linked.purchases] == ["Birch"]
    assert build("FacilityLocation", sites=towns(), unserved="2km").sites.unserved.tolist() == [2000] * 4
    ways = pd.DataFrame({"site": "Ash", "place": ["a", "b"], "Distance (km)": [0.7, 0.8]})
    assert plan(distances=ways, radius="700m", budget=1).value == 1


@pytest.mark.parametrize(
    "options",
    [
        {"radius": "1km"},
        {"sites": [[0, 0], [1, 1]], "unserved": "1km"},
        {"sites": [[0, 0], [1, 1]], "links": "1km", "start": 0},
        {
            "distances": pd.DataFrame({"site": TOWNS["name"], "place": "a", "time (m)": 1}),
            "sites": towns(),
            "radius": "1km",
        },
    ],
)
def test_a_unit_is_refused_where_that_of_the_distances_is_unknown(options):
    with pytest.raises(InputError, match="give a plain number"):
        build("FacilityLocation", **options)


@pytest.mark.parametrize("radius", ["1,500km", "-1km", "3 furlongs"])
def test_an_unclear_distance_is_refused(radius):
    with pytest.raises(InputError, match=f"radius is '?{radius}"):
        build("FacilityLocation", sites=towns(), radius=radius)


@pytest.mark.parametrize("radius", [None, 0.3])
def test_every_place_has_its_nearest_site(radius):
    rng = np.random.default_rng(0)
    sites = rng.random((6, 2))
    places = rng.random((3500, 2))  # More than a map draws.
    result = plan(sites=sites, demand=places, radius=radius, budget=3, start=0)
    chosen = np.array([0, *(int(row.label) for row in result.purchases)])
    table = np.linalg.norm(sites[chosen, None] - places, axis=2)
    is_served = table.min(axis=0) <= (radius or np.inf)
    served = result.served()
    assert served["site"].notna().tolist() == is_served.tolist()
    assert served["site"][is_served].astype(int).tolist() == chosen[table.argmin(axis=0)][is_served].tolist()
    np.testing.assert_allclose(served["distance"], np.where(is_served, table.min(axis=0), np.nan))
    np.testing.assert_array_equal(served[["x", "y"]], places)


def test_listed_distances_are_served_as_listed_and_not_by_the_map():
    ways = [("Ash", "a", 3), ("Ash", "b", 9), ("Ash", "c", 1), ("Birch", "a", 2), ("Birch", "d", 4)]
    served = plan(distances=ways, sites=towns()[:2], radius=5, budget=3).served().astype(object).fillna(-1)
    expected = [["a", "Birch", 2], ["b", -1, -1], ["c", "Ash", 1], ["d", "Birch", 4]]
    assert served[["place", "site", "distance"]].to_numpy().tolist() == expected


def test_the_files_of_a_tour_open_in_a_gis_and_its_csv_can_be_given_back(cli):
    towns(3857).to_file("towns.gpkg")
    line = "plan FacilityLocation --sites towns.gpkg --radius 6km --start Dale --travel 0.00001 --budget 6"
    assert cli(f"{line} --csv plan.csv --geojson plan.geojson --served served.csv")[0] == 0
    layer = geopandas.read_file("plan.geojson")
    assert layer["kind"].tolist() == ["start", "site", "site", "route"]
    assert set(layer["label"][:3]) == {"Dale", "Ash", "Cedar"}
    stops = [towns().set_index("name").geometry[label].coords[0] for label in layer["label"][:3]]
    np.testing.assert_allclose(layer.geometry[3].coords, [*stops, stops[0]])
    np.testing.assert_allclose(pd.read_csv("plan.csv")[["longitude", "latitude"]], stops[1:])
    rows = csv.DictReader(Path("served.csv").read_text().splitlines())
    assert [row["site"] for row in rows] == ["Ash", "Ash", "Cedar", "Dale"]
    assert cli(f"{line} --given plan.csv --json plan.json")[0] == 0
    loaded = submodgym.PlanResult.load("plan.json")
    assert loaded.given.value == loaded.value == 750
    loaded.save_geojson("again.geojson")
    assert features("again.geojson") == features("plan.geojson")


@pytest.mark.parametrize("output", ["--geojson towns.geojson", "--served towns.dbf", "--geojson a --served a"])
def test_the_new_outputs_replace_no_input(cli, output):
    towns().to_file("towns.shp")
    towns().to_file("towns.geojson")
    code, _, errors = cli(f"plan FacilityLocation --sites towns.shp --demand towns.geojson {output}")
    assert code == 2 and "also an input" in errors
    result = plan(sites="towns.shp", budget=1)
    for save in (result.save_geojson, result.save_served):
        with pytest.raises(InputError, match="also an input"):
            save("towns.prj")


def test_what_a_plan_lacks_is_refused():
    with pytest.raises(InputError, match="latitude and longitude"):
        plan(sites=[[0, 0], [1, 1]], budget=1).save_geojson("flat.geojson")
    with pytest.raises(InputError, match="no table of places"):
        submodgym.PlanResult.load(SAMPLES / "plan-1.json").served()


def test_the_date_line_cuts_a_route_and_not_a_map():
    fiji = pd.DataFrame({"name": ["West", "East"], "lon": [179.5, -179.5], "lat": [-17.0, -16.0]})
    result = plan(sites=fiji, radius="1km", start="West", travel=1e-6, budget=2)
    axes = Figure().add_subplot()
    paint_map(axes, result.map)
    assert axes.dataLim.width == pytest.approx(1)
    assert axes.xaxis.get_major_formatter()(180.5, 0) == "-179.5"
    result.save_geojson("fiji.geojson")
    assert features("fiji.geojson")[-1]["geometry"]["coordinates"] == [
        [[179.5, -17], [180, -16.5]],
        [[-180, -16.5], [-179.5, -16], [-180, -16.5]],
        [[180, -16.5], [179.5, -17]],
    ]
