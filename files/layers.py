"""GIS layers as tables: GeoJSON, GeoPackages, shapefiles and GeoDataFrames.

A layer's attributes are the table's columns. Its shapes become one point for each row, in longitude and latitude
wherever it has a CRS. So layers in different CRSs can be mixed, and no projection's stretching enters a distance.

GDAL follows addresses that some formats hold. So it is given only local files that begin as a GeoPackage or a shapefile
does, and GeoJSON, whose CRS may be a link, is parsed here.
"""

import dataclasses
import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import missing_extra, unknown
from . import frames
from .cells import Geometry, Sheet
from .decoding import decode
from .geopackages import layer_names
from .source import MAX_MARKUP_BYTES, DataFile, check_size
from .wording import some

WGS84 = "EPSG:4326"
_GEOPACKAGE = b"SQLite format 3\0"
_SHAPEFILE = b"\0\0\x27\x0a"
_GEOJSON = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"')


def is_layer(content: bytes) -> bool:
    """Tell whether a file's bytes begin as those of a GeoPackage, a shapefile or GeoJSON do."""
    return content.startswith((_GEOPACKAGE, _SHAPEFILE)) or _GEOJSON.match(content) is not None


def is_geo_frame(source: object) -> bool:
    """Tell whether it is a GeoDataFrame or a GeoSeries, without importing GeoPandas."""
    geopandas = sys.modules.get("geopandas")
    return geopandas is not None and isinstance(source, (geopandas.GeoDataFrame, geopandas.GeoSeries))


def read_layer(file: DataFile, content: bytes) -> Sheet:
    """Return the sheet of a file for which `is_layer` holds."""
    geopandas = _geopandas(f"reading {file.name}")
    path = Path(file.path).expanduser().absolute()
    try:
        if content.startswith(_GEOPACKAGE):
            frame = geopandas.read_file(path, layer=_chosen_layer(file))
        elif content.startswith(_SHAPEFILE):
            frame = geopandas.read_file(path, encoding=file.encoding)
        else:
            frame = _from_geojson(geopandas, file, content)
    except RuntimeError as error:  # GDAL's errors and PROJ's are of this kind.
        raise file.error(f"it cannot be read as a layer ({str(error)[:200]}): export it again") from None
    sheet = from_geo_frame(file.name, frame)
    sheet.file = dataclasses.replace(file, header=True)
    sheet.unit = "feature"
    if file.sheet is not None:
        sheet.remarks.append(f"layer {file.sheet}")
    return sheet


def from_geo_frame(name: str, frame: Any) -> Sheet:
    """Return the sheet of a frame's attributes, with its geometry beside them."""
    if frames.is_series(frame):
        frame = frame.to_frame("geometry")
    shapes = [column for column, dtype in frame.dtypes.items() if dtype.name == "geometry"]
    attributes = frame.drop(columns=shapes)
    attributes[""] = None  # It stands for the geometry, so that a layer with one attribute is no lone column.
    sheet = frames.from_frame(name, attributes)
    sheet.has_fixed_header = True
    if getattr(frame, "active_geometry_name", None) in shapes:
        sheet.geometry = _geometry(frame.geometry)
    return sheet


def points_in(crs: Any, points: Array, name: str) -> Geometry:
    """Return the geometry of points, shape (points, 2), that the source called `name` gives in this CRS."""
    if str(crs).upper() == WGS84:
        return Geometry(points, WGS84)
    geopandas = _geopandas(f"the CRS of {name}")
    try:
        return _geometry(geopandas.GeoSeries.from_xy(*points.T, crs=crs))
    except RuntimeError:
        raise DataFile(name).error(f"its CRS {str(crs)[:60]!r} is unknown: give one such as {WGS84}") from None


def _geopandas(purpose: str) -> Any:
    try:
        import geopandas
    except ImportError:
        raise missing_extra(purpose, "geo") from None
    return geopandas


def _chosen_layer(file: DataFile) -> str:
    names = layer_names(file.path)
    if not names:
        raise file.error("it is damaged, or is no GeoPackage with a layer: export it again")
    if file.sheet is None and len(names) > 1:
        example = dataclasses.replace(file, path=file.name, sheet=names[0]).spelling
        raise file.error(f"it has the layers {some(names, 20)}: name one, as in {example}")
    if file.sheet is None:
        return names[0]
    if file.sheet not in names:
        raise unknown(f"layer of {file.name},", file.sheet, names)
    return str(file.sheet)


def _from_geojson(geopandas: Any, file: DataFile, content: bytes) -> Any:
    from shapely.errors import ShapelyError

    check_size(file, len(content), MAX_MARKUP_BYTES)
    text, _ = decode(file, content)
    try:
        data = json.loads(text)
        features = [data] if data["type"] == "Feature" else data["features"]
        crs = data["crs"]["properties"]["name"] if data.get("crs") else WGS84
        frame = geopandas.GeoDataFrame.from_features(features)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, ShapelyError):
        raise file.error("it is no GeoJSON of features, in a named CRS if any: export it again") from None
    if frame.empty:
        raise file.error("it has no features: add at least one")
    if "id" not in frame and all("id" in feature for feature in features):
        frame["id"] = [feature["id"] for feature in features]
    return frame.set_crs(crs)


def _geometry(shapes: Any) -> Geometry:
    """A point on each shape. Unlike the centroid, it lies inside even a polygon that is bent or has holes."""
    has_extent = bool((shapes.geom_type.dropna() != "Point").any())
    points = shapes.representative_point()
    crs = shapes.crs
    # A GeoPackage without a CRS has a stand-in, which is not tied to the Earth.
    is_on_earth = crs is not None and crs.geodetic_crs is not None and not crs.name.startswith("Undefined")
    if is_on_earth:
        points = points.to_crs(WGS84)
    return Geometry(np.column_stack([points.x, points.y]), crs.name if is_on_earth else None, has_extent)
