"""The names of a GeoPackage's layers. They are needed to parse a path, and so are read without the geo extra."""

import contextlib
import os
import sqlite3
from pathlib import Path

# QGIS keeps its styles in a table that is listed like a layer.
_LAYERS = """
    SELECT table_name FROM gpkg_contents
    WHERE data_type IN ('features', 'attributes') AND table_name != 'layer_styles'
"""


def layer_names(path: str | os.PathLike[str]) -> list[str]:
    """Return the names of the layers. A file that is missing, damaged or no GeoPackage has none."""
    address = Path(path).expanduser().absolute().as_uri()
    try:
        with contextlib.closing(sqlite3.connect(f"{address}?mode=ro", uri=True)) as database:
            return [name for (name,) in database.execute(_LAYERS)]
    except sqlite3.Error:
        return []
