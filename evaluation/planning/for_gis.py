"""A plan in the forms that a GIS takes: its sites and route as features, and a row for each place."""

import math
from typing import Any

from ...envs.maps import Served, axis_names
from ...errors import InputError
from ...files.geojson import Feature, line_feature, point_feature
from .records import PlanRecord


def features_of(plan: PlanRecord) -> list[Feature]:
    """Return a point for each site of the start and of the plan, and then the route or the links."""
    if plan.map is None or not plan.map["degrees"]:
        raise InputError(
            "GeoJSON needs the sites' latitude and longitude: give those, or a layer with a CRS. "
            "The plan's CSV has any x and y"
        )
    points = plan.map["chosen"]
    labels = plan.map["labels"]
    rows = {row.label: row.to_dict() for row in plan.purchases}
    features = []
    for order, (label, point) in enumerate(zip(labels, points, strict=True), 1):
        properties = {"kind": "site", **rows[label]} if label in rows else {"kind": "start", "label": label}
        if plan.map.get("is_tour"):
            properties["order"] = order
        features.append(point_feature(point, properties))

    if plan.map.get("is_tour"):
        if len(points) > 1:
            features.append(line_feature([*points, points[0]], {"kind": "route"}))
        return features
    for tail, head in sorted({tuple(sorted(pair)) for pair in plan.map["lines"] if pair[0] != pair[1]}):
        properties = {"kind": "link", "label": f"{labels[tail]} - {labels[head]}"}
        features.append(line_feature([points[tail], points[head]], properties))
    return features


def served_rows(served: Served | None) -> list[list[Any]]:
    """Return a header and a row for each place. A place that is not served has None for its site and distance."""
    if served is None:
        raise InputError(
            "this plan has no table of places. Only a plan of FacilityLocation has one, and its JSON does not keep it: "
            "use the result of plan itself"
        )
    columns: dict[str, list[Any]] = {
        "place": list(map(str, served.place_labels)),
        "site": [None if site < 0 else str(served.site_labels[site]) for site in served.sites.tolist()],
        "distance": [None if math.isnan(distance) else distance for distance in served.distances.tolist()],
        "worth": served.worth.tolist(),
    }
    if served.locations is not None:
        columns.update(zip(axis_names(served.locations.degrees), served.locations.points.T.tolist(), strict=True))
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
