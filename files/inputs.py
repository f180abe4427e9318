"""The files that a call names, wherever they stand in its arguments."""

import re
from collections.abc import Mapping
from pathlib import Path

from .source import companions, existing_file

_LISTS = (list, tuple, set, frozenset)
_MOST_NAMES = 1000  # A longer list is data, such as a graph's edges, and names no files.
# A path may be a part of a text, as in `shielded:base=model.zip:normalize=norm.pkl` or `a.csv,b.csv`.
_PARTS = re.compile(r"(?:[A-Za-z]:[\\/])?[^:=,\[\]'\"]+")


def named_files(value: object) -> list[Path]:
    """The resolved paths of the existing files that `value` names, at any depth of lists and dictionaries."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, _LISTS):
        if len(value) > _MOST_NAMES:
            return []
        return [path for part in value if not isinstance(part, (int, float)) for path in named_files(part)]
    if file := existing_file(value):
        return [path.resolve() for path in (Path(file.path).expanduser(), *companions(file))]
    if isinstance(value, (str, Path)):
        parts = [part.strip() for part in _PARTS.findall(str(value))]
        return named_files([file for file in map(existing_file, parts) if file])
    return []
