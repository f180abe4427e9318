"""Options that are either a table of places, or the number of them to generate."""

import numbers
from typing import Any

from ...files.places import Places, read_places
from ...problems.geometry import Locations


def asked_count(value: Any) -> Any:
    """Return the option if it is a number, which asks for so many to be generated, and else None."""
    return value if isinstance(value, numbers.Number) else None


def optional_places(value: Any, option: str, peopled: bool = False, features: bool = False) -> Places | None:
    """Read the option's table as `read_places` does. Return None if it is left out, or is a number."""
    if value is None or asked_count(value) is not None:
        return None
    return read_places(value, option, peopled, features)


def locations_of(table: Places) -> Locations:
    """Return a table's coordinates alone."""
    return Locations(table.points, table.degrees)
