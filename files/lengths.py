"""Distances that are written with a unit, such as `10km`, `500 m` or `3 miles`."""

import re
from typing import Any

from ..errors import InputError
from .source import existing_file

_SPELLINGS = {  # By the metres in the unit.
    1.0: "m metre metres meter meters",
    1000.0: "km kilometre kilometres kilometer kilometers",
    1609.344: "mi mile miles",
    0.3048: "ft foot feet",
}
METRES = {word: metres for metres, words in _SPELLINGS.items() for word in words.split()}
_LENGTH = re.compile(rf"\s*([+-]?[\d.,]*\d)\s*({'|'.join(METRES)})\s*", re.IGNORECASE)
_PLAIN = re.compile(r"\d{0,15}\.?\d{1,15}")
_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3}){1,4}")


def is_length(value: object) -> bool:
    """Tell whether a value is a number with a unit of length, and names no file."""
    return isinstance(value, str) and _LENGTH.fullmatch(value) is not None and not existing_file(value)


def unit_in(title: str) -> float | None:
    """Return the metres in the unit that a column's name states, as `Distance (km)` does, or None.

    A bare `m` may be minutes, so it counts only beside a word for a distance.
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    words = re.findall(r"[a-z]+", spaced.lower())
    if {"per", "h", "time", "duration", "cost"}.intersection(words):
        return None
    if not {"distance", "dist", "length", "len"}.intersection(words):
        words = [word for word in words if word != "m"]
    units = {METRES[word] for word in words if word in METRES}
    return units.pop() if len(units) == 1 else None


def in_units(option: str, value: Any, unit: float | None) -> Any:
    """Return an option with its lengths as plain numbers, in the unit of the instance's distances.

    `unit` is the metres in that unit, or None if it is not known. A value may be one length, or several in a list or
    between commas. Anything else is returned as it is.
    """
    if isinstance(value, (list, tuple)) and any(map(is_length, value)):
        if not all(map(is_length, value)):
            raise InputError(f"{option} has numbers with a unit and without: give each its unit")
        return [in_units(option, part, unit) for part in value]
    if is_length(value):
        metres = _metres(option, value)
        if unit is None:
            raise InputError(
                f"{option} is {value}, but the unit of the distances is not known: give a plain number in their own "
                "unit. Or give latitude and longitude, a layer with a CRS, or a column named like distance_km"
            )
        return float(f"{metres / unit:.15g}")  # Rounded, so that a place at exactly this distance stays within it.
    if isinstance(value, str) and all(map(is_length, parts := re.split(r"(?<=[A-Za-z]),", value))):
        return in_units(option, parts, unit)
    return value


def _metres(option: str, text: str) -> float:
    match = _LENGTH.fullmatch(text)
    assert match is not None
    number = match[1]
    unit = METRES[match[2].lower()]
    if unit <= 1 and _GROUPED.fullmatch(number):  # 1,500 m is clear, and 1,500 km is not.
        number = number.replace(",", "")
    if not _PLAIN.fullmatch(number):
        raise InputError(f"{option} is {text}: give a distance of 0 or more without a comma, such as 1.5km")
    return float(number) * unit
