"""Write points and lines as GeoJSON, by RFC 7946."""

import itertools
import json
import math
from collections.abc import Sequence
from typing import Any

Point = Sequence[float]  # Longitude and latitude.
Feature = dict[str, Any]


def point_feature(point: Point, properties: dict[str, Any]) -> Feature:
    """Return the feature of a point."""
    return _feature("Point", list(point), properties)


def line_feature(points: Sequence[Point], properties: dict[str, Any]) -> Feature:
    """Return the feature of a line. It is cut at the date line, or a GIS would draw it around the world."""
    parts = [[list(points[0])]]
    for (from_east, from_north), (to_east, to_north) in itertools.pairwise(points):
        if abs(to_east - from_east) > 180:
            edge = math.copysign(180, from_east)
            width = to_east + 2 * edge - from_east
            share = (edge - from_east) / width if width else 0
            crossing = from_north + share * (to_north - from_north)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([to_east, to_north])
    if len(parts) == 1:
        return _feature("LineString", parts[0], properties)
    return _feature("MultiLineString", parts, properties)


def as_geojson(features: list[Feature]) -> str:
    """Return the text of a collection of features."""
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False) + "\n"


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> Feature:
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}
