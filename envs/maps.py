"""A map of purchases: as plain data, which a plan stores, and drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import singledispatch
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..problems.constraints.links import Links
from ..problems.constraints.travel import travel_of
from ..problems.geometry import Locations
from ..problems.problem import Problem
from .rendering import BLUE, ORANGE, PALE, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 3000  # Of more sites or places than this, an even sample is drawn.
MOST_LABELS = 20  # More chosen sites than this are drawn without their labels.
LONGEST_LABEL = 20  # In characters.
HIGHEST_LATITUDE = 80  # Nearer a pole, a map would be stretched without limit.
GREY = "0.5"


class Served(NamedTuple):
    """Which of the chosen sites serves each place. Every array is by place."""

    site_labels: Sequence[Any]
    place_labels: Sequence[Any]
    sites: Array  # The element of its nearest site, or -1 if none serves it.
    distances: Array  # NaN if none serves it.
    worth: Array
    locations: Locations | None  # The places', if they are on a map.


@singledispatch
def served_places(problem: Problem, chosen: list[int]) -> Served | None:
    """Say whom the chosen elements serve. An application that has places registers its own function."""
    return None


def axis_names(degrees: bool) -> tuple[str, str]:
    """Return the names of the two coordinates, as a table's header has them."""
    return ("longitude", "latitude") if degrees else ("x", "y")


def map_of(problem: Problem, chosen: list[int]) -> dict[str, Any] | None:
    """Describe the map of a plan as plain data, or return None unless the elements have two coordinates.

    `chosen` lists elements in order, with any start first. `lines` and `served_by` hold positions in that list.
    """
    if problem.map_places is None:
        return None
    sites = problem.map_places.points
    if sites.shape[1] != 2:
        return None
    places = sites[:0]
    owners = np.zeros(0, int)
    served = served_places(problem, chosen)
    if served is not None and served.locations is not None:
        places = served.locations.points
        owners = served.sites
    rank = {element: position for position, element in enumerate(chosen)}
    return {
        "degrees": problem.map_places.degrees,
        "sites": _thinned(sites).tolist(),
        "chosen": sites[chosen].tolist(),
        "labels": [str(problem.labels[element]) for element in chosen],
        "lines": [[rank[tail], rank[head]] for tail, head in _lines(problem, chosen)],
        "is_tour": bool(travel_of(problem)),
        "places": _thinned(places).tolist(),
        "served_by": [rank.get(owner, -1) for owner in _thinned(owners).tolist()],
    }


def _thinned(rows: Array) -> Array:
    return rows[:: len(rows) // MOST_POINTS + 1]


def _lines(problem: Problem, chosen: list[int]) -> list[tuple[int, int]]:
    """Return the pairs of elements to join: the legs of the tour, or else the links among the chosen."""
    if travel_of(problem):
        return list(zip(chosen, chosen[1:] + chosen[:1], strict=True))
    lines: list[tuple[int, int]] = []
    for constraint in problem.constraints:
        if isinstance(constraint, Links):
            inside = np.isin(constraint.tails, chosen) & np.isin(constraint.heads, chosen)
            lines += zip(constraint.tails[inside].tolist(), constraint.heads[inside].tolist(), strict=True)
    return lines


def _in_one_piece(*layers: Array) -> list[Array]:
    """Cut the globe at the widest gap between the longitudes. Where the map crosses the date line, they pass 180."""
    longitudes = np.sort(np.concatenate(layers)[:, 0])
    gaps = np.diff(longitudes, prepend=longitudes[-1] - 360)
    western_edge = longitudes[gaps.argmax()]
    return [points + np.outer(points[:, 0] < western_edge, [360, 0]) for points in layers]


def paint_map(axes: Axes, data: dict[str, Any]) -> None:
    """Draw what `map_of` gave, with a spoke from each served place to its site."""
    from matplotlib.collections import LineCollection

    sites = np.reshape(data["sites"], (-1, 2))
    chosen = np.reshape(data["chosen"], (-1, 2))
    places = np.reshape(data["places"], (-1, 2))
    if data["degrees"]:
        sites, chosen, places = _in_one_piece(sites, chosen, places)
    owners = np.array(data["served_by"], int)
    is_served = owners >= 0

    spokes = np.stack([places[is_served], chosen[owners[is_served]]], axis=1)
    axes.add_collection(LineCollection(list(spokes), colors=ORANGE, linewidths=0.4, alpha=0.35))
    axes.add_collection(LineCollection([chosen[pair] for pair in data["lines"]], colors=BLUE, linewidths=1.2))
    axes.scatter(sites[:, 0], sites[:, 1], s=26, marker="^", color=PALE)
    axes.scatter(places[:, 0], places[:, 1], s=7, color=np.where(is_served, ORANGE, GREY), linewidths=0)
    axes.scatter(chosen[:, 0], chosen[:, 1], s=45, marker="^", color=BLUE, zorder=3)
    if len(chosen) <= MOST_LABELS:
        for label, point in zip(data["labels"], chosen, strict=True):
            text = label[:LONGEST_LABEL]
            axes.annotate(text, point, xytext=(4, 4), textcoords="offset points", fontsize=7, parse_math=False)

    # A degree of longitude shrinks with the cosine of the latitude.
    latitude = np.clip(sites[:, 1].mean(), -HIGHEST_LATITUDE, HIGHEST_LATITUDE) if data["degrees"] else 0
    axes.set_aspect(1 / math.cos(math.radians(latitude)), "datalim")
    axes.ticklabel_format(useOffset=False)
    if data["degrees"] and axes.dataLim.x1 > 180:
        axes.xaxis.set_major_formatter(lambda east, _: f"{east - 360 if east > 180 else east:g}")

    key = [("chosen", BLUE, "^"), ("other site", PALE, "^")]
    if len(places):
        key += [("served", ORANGE, "."), ("not served", GREY, ".")]
    legend(axes, [(label, {"color": colour, "marker": marker}) for label, colour, marker in key])
