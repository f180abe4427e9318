"""Sites and places on a road network: the node at which each stands, and the shortest ways between them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError, look_up
from ...files import frames
from ...files.assumptions import assume, report_columns
from ...files.distances import Distances
from ...files.graphs.roads import Roads
from ...files.labels import Key, KeyKind, as_label
from ...files.places import Places, read_places
from ...files.roles import Holds, Role
from ...problems.geometry import Locations, nearest_of
from ...problems.shortest_ways import RoadNetwork, shortest_ways
from ..reading.places import asked_count, locations_of

_NODE = Role("node", "node osmid vertex junction", holds=Holds.LABELS)


class Stops(NamedTuple):
    """Sites or places, and the node at which each stands."""

    labels: Sequence[Any]
    nodes: Array
    locations: Locations | None


def read_stops(value: Any, option: str, peopled: bool) -> Places | None:
    """Read `sites` or `demand` beside roads: a table of coordinates or of nodes, or a list of nodes."""
    if value is None:
        return None
    if not _lists_nodes(value):
        if asked_count(value) is not None:
            raise InputError(f"beside roads, {option} is not generated: give a table, or a list of nodes")
        return read_places(value, option, peopled, by_name=True)
    names = list(map(as_label, value))
    if isinstance(value, (set, frozenset)):
        names.sort()  # A set has no order.
    if not names or len(set(names)) < len(names):
        raise InputError(f"{option} is empty, or has a node twice: list each node once")
    return Places(np.zeros((len(names), 0)), False, names, keys=(Key(names),))


def _lists_nodes(value: Any) -> bool:
    if isinstance(value, (str, Mapping)) or not isinstance(value, Collection) or frames.is_frame(value):
        return False
    return all(map(np.isscalar, value))


def stops_on(roads: Roads, table: Places | None, option: str) -> Stops:
    """Put a table's rows on the roads. Without a table, there is a stop at every node.

    A column that is called node says where each is. Else a row with coordinates stands at the nearest node, and one
    without at the node of its label.
    """
    on_map = None if roads.points is None else Locations(roads.points, roads.degrees)
    if table is None:
        return Stops(roads.labels, np.arange(len(roads.labels)), on_map)
    own = locations_of(table) if table.points.size else None
    index = {as_label(label): node for node, label in enumerate(roads.labels)}
    keys = [key for key in table.keys if _NODE.match(key.title)]
    if not keys and own is not None and on_map is not None:
        return Stops(table.labels, _nearest_nodes(own, on_map, table.labels, option), own)

    names = _node_names(keys or [key for key in table.keys if key.kind < KeyKind.ROW_NUMBERS], table, index, option)
    nodes = np.array([look_up(f"node of roads in {option},", name, index) for name in names])
    if own is None and on_map is not None:
        own = on_map._replace(points=on_map.points[nodes])
    has_labels = not isinstance(table.labels, range) or len(set(names)) < len(names)
    return Stops(table.labels if has_labels else names, nodes, own)


def _node_names(keys: list[Key], table: Places, index: dict[str, int], option: str) -> list[str]:
    """The cells of the column that names the nodes. Two that would each do are refused."""
    fitting = [key for key in keys if all(label in index for label in key.labels)]
    if any(key.labels != fitting[0].labels for key in fitting):
        raise InputError(f"in {option}, {fitting[0].title} and {fitting[1].title} may each hold nodes: call one node")
    if keys:
        key = (fitting or keys)[0]
        report_columns(key.columns)
        return key.labels
    if isinstance(table.labels, range):
        raise InputError(
            f"{option} names no nodes of roads: add a column called node, or give both the table and the nodes "
            "coordinates"
        )
    return list(table.labels)


def _nearest_nodes(stops: Locations, nodes: Locations, labels: Sequence[Any], option: str) -> Array:
    if stops.degrees != nodes.degrees:
        raise InputError(
            f"only one of {option} and roads has latitude and longitude, or a CRS: give the other its CRS too"
        )
    nearest, gaps = nearest_of(stops, nodes)
    worst = int(gaps.argmax())
    gap = f"{gaps[worst]:,.6g}{' m' if nodes.degrees else ''}"
    _, spans = nearest_of(nodes, nodes._replace(points=nodes.points[:1]))
    if gaps[worst] > spans.max():
        raise InputError(
            f"in {option}, {labels[worst]} is {gap} from the nearest node, and so lies off the map of roads: "
            "correct its coordinates, or remove it"
        )
    if gaps[worst] > 0:
        assume(
            f"Each row of {option} stands at its nearest node, and the way there is not counted. "
            f"It is longest for {labels[worst]}, at {gap} (add a column called node)."
        )
    return nearest


def network_under(roads: Roads, sites: Stops) -> RoadNetwork:
    """Return the roads as an array, with the sites' nodes."""
    from scipy.sparse import csr_array

    shape = (len(roads.labels), len(roads.labels))
    return RoadNetwork(csr_array((roads.lengths, (roads.tails, roads.heads)), shape), sites.nodes, roads.unit)


def ways_along(network: RoadNetwork, sites: Stops, places: Stops, radius: float | None, reverse: bool) -> Distances:
    """Return the shortest ways from the sites to the places or, with `reverse`, from the places to the sites."""
    arcs = network.arcs.T.tocsr() if reverse else network.arcs
    tails, heads, lengths = shortest_ways(arcs, sites.nodes, places.nodes, radius)
    return Distances(sites.labels, places.labels, tails, heads, lengths, ())
