"""A map of purchases: as plain data, which a plan stores, and drawn."""

from __future__ import annotations

import math
from functools import singledispatch
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..problems.constraints.links import Links
from ..problems.constraints.travel import travel_of
from ..problems.problem import Problem
from .rendering import BLUE, ORANGE, PALE, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 3000  # Of each kind. Past that, an even sample is drawn.


@singledispatch
def served_places(problem: Problem, chosen: list[int]) -> tuple[Array, Array] | None:
    """Locate those whom the chosen elements can serve. An application that has any registers its own function.

    Returns
    -------
    points
        Their coordinates, with shape (places, 2).
    owners
        For each, the element of `chosen` that serves it, or -1.
    """
    return None


def map_of(problem: Problem, chosen: list[int]) -> dict[str, Any] | None:
    """`chosen` lists elements in order, with any start first. None without two coordinates."""
    if problem.map_places is None or (points := problem.map_places.points).shape[1] != 2:
        return None
    places, owners = served_places(problem, chosen) or (points[:0], np.zeros(0, int))
    shown, edges = slice(None, None, len(places) // MOST_POINTS + 1), list[tuple[int, int]]()
    for links in (each for each in problem.constraints if isinstance(each, Links)):
        inside = np.isin(links.tails, chosen) & np.isin(links.heads, chosen)
        edges += zip(links.tails[inside].tolist(), links.heads[inside].tolist(), strict=True)
    if travel_of(problem):
        edges = list(zip(chosen, chosen[1:] + chosen[:1], strict=True))
    rank = {element: place for place, element in enumerate(chosen)}
    return {
        "degrees": problem.map_places.degrees,
        "sites": points[:: len(points) // MOST_POINTS + 1].tolist(),
        "chosen": points[chosen].tolist(),
        "labels": [str(problem.labels[element]) for element in chosen],
        "lines": [[rank[tail], rank[head]] for tail, head in edges],
        "places": places[shown].tolist(),
        "served_by": [rank.get(owner, -1) for owner in owners[shown].tolist()],
    }


def paint_map(axes: Axes, data: dict[str, Any]) -> None:
    from matplotlib.collections import LineCollection

    sites, chosen, places = (np.reshape(data[name], (-1, 2)) for name in ("sites", "chosen", "places"))
    owners = np.array(data["served_by"], int)
    spokes = np.stack([places[owners >= 0], chosen[owners[owners >= 0]]], axis=1)
    axes.add_collection(LineCollection(list(spokes), colors=ORANGE, linewidths=0.4, alpha=0.35))
    axes.add_collection(LineCollection([chosen[pair] for pair in data["lines"]], colors=BLUE, linewidths=1.2))
    axes.scatter(sites[:, 0], sites[:, 1], s=26, marker="^", color=PALE)
    axes.scatter(places[:, 0], places[:, 1], s=7, color=np.where(owners >= 0, ORANGE, "0.5"), linewidths=0)
    axes.scatter(chosen[:, 0], chosen[:, 1], s=45, marker="^", color=BLUE, zorder=3)
    for label, point in zip(data["labels"], chosen, strict=True) if len(chosen) <= 20 else ():
        axes.annotate(label[:20], point, xytext=(4, 4), textcoords="offset points", fontsize=7, parse_math=False)
    latitude = math.radians(np.clip(sites[:, 1].mean(), -80, 80)) if data["degrees"] else 0
    axes.set_aspect(1 / math.cos(latitude), "datalim")
    axes.ticklabel_format(useOffset=False)
    key = [("chosen", BLUE, "^"), ("other site", PALE, "^"), ("served", ORANGE, "."), ("not served", "0.5", ".")]
    legend(axes, [(label, {"color": colour, "marker": mark}) for label, colour, mark in key[: 4 if len(places) else 2]])
