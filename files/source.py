"""A file that the user names, and its bytes."""

import functools
import gzip
import io
import itertools
import os
import re
import stat
import zlib
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

from ..errors import InputError
from .geopackages import layer_names

MAX_BYTES = 2**30
MAX_MARKUP_BYTES = 2**28  # XML, GML, JSON and xlsx take far more memory per byte.
MAX_NODES = 50_000_000
MAX_EDGES = 200_000_000
MAX_DEPTH = 64
WORKBOOKS = (".xlsx", ".xlsm")
_GZIP_START = b"\x1f\x8b"
_OLD_EXCEL_START = b"\xd0\xcf\x11\xe0"
GEOPACKAGE = ".gpkg"
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")

T = TypeVar("T")
ColumnNames = str | int | Sequence[str | int]


@dataclass(frozen=True)
class DataFile:
    """A path, with the answers to whatever the file itself leaves open.

    Parameters
    ----------
    path : str or path
        The file.
    encoding : str, optional
        Its code page, such as "cp1252".
    decimal : str, optional
        Its decimal mark.
    header : bool, optional
        Whether its first row is a header.
    delimiter : str, optional
        What parts its cells.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1, or the name of a GeoPackage's layer.
    column : str, int or list, optional
        The column that the option takes, by name or by number from 1. Several are an element's levels, in order.
    roles : dict, optional
        What columns are, such as ``{"latitude": "Y", "longitude": "X"}``. A role may have a list of columns.

    Raises
    ------
    InputError
        If a setting is not of a kind that is listed here. The file itself is not opened yet.

    Examples
    --------
    >>> from submodgym import DataFile
    >>> DataFile("pool.csv", roles={"label": "id", "features": ["logP", "pKa"]}).spelling
    'pool.csv::label=id,features=logP,pKa'
    """

    path: str | os.PathLike[str]
    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    _: KW_ONLY
    sheet: str | int | None = None
    column: ColumnNames | None = None
    roles: Mapping[str, ColumnNames] | Sequence[tuple[str, ColumnNames]] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "roles", _frozen_roles(self.roles))
        if isinstance(self.column, list):
            object.__setattr__(self, "column", tuple(self.column))
        if self.sheet is not None and not isinstance(self.sheet, (str, int)):
            raise InputError(f"sheet is {self.sheet!r}: give a name, or a number from 1")
        if self.column == () or not all(isinstance(column, (str, int)) for column in self.columns):
            raise InputError(f"column is {self.column!r}: give a name, or a number from 1")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {self.decimal!r}: give '.' or ','")
        if self.header not in (None, True, False):
            raise InputError(f"header is {self.header!r}: give true or false")
        mark = self.delimiter
        one_character = isinstance(mark, str) and len(mark) == 1 and mark not in '"\r\n'
        if not (one_character or mark in (None, "tab", "whitespace")):
            raise InputError(f"delimiter is {mark!r}: give one character, 'tab' or 'whitespace'")

    @property
    def name(self) -> str:
        """The file's name without its folder, as messages give it."""
        return Path(self.path).name or str(self.path)

    @property
    def suffix(self) -> str:
        """The suffix in lower case, not counting a last ``.gz``."""
        return Path(self.name.lower().removesuffix(".gz")).suffix

    @property
    def columns(self) -> tuple[Any, ...]:
        """The columns that `column` chooses, which may be none."""
        if self.column is None:
            return ()
        return self.column if isinstance(self.column, tuple) else (self.column,)

    @property
    def stated_roles(self) -> dict[str, tuple[str | int, ...]]:
        """The columns of each role that the user gave."""
        return dict(cast(Any, self.roles or ()))

    def is_header(self, row: Sequence[str]) -> bool:
        """Tell whether a row has the names by which the user gave columns, if there are any."""
        given = [*self.columns, *itertools.chain.from_iterable(self.stated_roles.values())]
        names = {str(name).casefold() for name in given if not str(name).lstrip("-").isdecimal()}
        return bool(names) and names <= {cell.casefold() for cell in row}

    @property
    def spelling(self) -> str:
        """The path with its sheet, columns and roles, as the command line takes it."""
        words = list(map(str, self.columns))
        words += [f"{role}={','.join(map(str, columns))}" for role, columns in self.stated_roles.items()]
        parts = [os.fspath(self.path)]
        if self.sheet is not None or (self.suffix in WORKBOOKS and not self.roles):
            parts.append(str(self.sheet or ""))
        return "::".join([*parts, ",".join(words)]).removesuffix("::").removesuffix("::")

    def error(self, complaint: str, line: int | None = None) -> InputError:
        """Return an error whose message starts with the file's name, and the line if one is given."""
        place = self.name if line is None else f"{self.name}, line {line}"
        return InputError(f"{place}: {complaint}")


def _frozen_roles(roles: Any) -> tuple[tuple[str, tuple[str | int, ...]], ...] | None:
    """Roles as tuples, so that a `DataFile` can be the key of a cache."""
    fault = InputError(f"roles is {roles!r}: give a dictionary of each role's column, such as {{'latitude': 'Y'}}")
    try:
        given = dict(roles or ())
    except (TypeError, ValueError):
        raise fault from None
    frozen = []
    for role, names in given.items():
        columns = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
        if not isinstance(role, str) or not all(isinstance(column, (str, int)) for column in columns):
            raise fault
        frozen.append((role, columns))
    return tuple(frozen) or None


def as_file(source: object) -> DataFile | None:
    """Return the file that `source` names, or None if it is no path.

    A path may end in ``::COLUMN`` or ``::ROLE=COLUMN,ROLE=COLUMN``. A workbook's may have ``::SHEET`` before that,
    and a GeoPackage's ``::LAYER``.
    """
    if not isinstance(source, (str, os.PathLike)):
        return source if isinstance(source, DataFile) else None
    if "::" not in str(source) or os.path.exists(source):
        return DataFile(source)
    path, *parts = str(source).split("::", 2)
    if len(parts) == 1:
        parts = [parts[0], ""] if _names_sheet(DataFile(path), parts[0]) else ["", parts[0]]
    sheet, words = parts
    column, roles = _split_roles(words)
    return DataFile(path, sheet=sheet or None, column=column or None, roles=roles)


def _names_sheet(file: DataFile, word: str) -> bool:
    """Whether the only word after a path is a sheet or a layer, and no column. A lone layer needs no name."""
    if file.suffix == GEOPACKAGE:
        layers = layer_names(file.path)
        return len(layers) > 1 and word in layers
    return file.suffix in WORKBOOKS and "=" not in word


def _split_roles(words: str) -> tuple[str, dict[str, list[str]]]:
    """Split `Cost,label=id,unused=a,b` into the bare column and the roles. A name without = joins the last role."""
    bare: list[str] = []
    roles: dict[str, list[str]] = {}
    current = bare
    for word in words.split(","):
        stated = re.fullmatch(r"\s*([A-Za-z_]+)=(.*)", word)
        if stated:
            current = roles.setdefault(stated[1].lower(), [])
        name = stated[2] if stated else word
        if name:
            current.append(name)
    return ",".join(bare), roles


def names_file(text: str) -> bool:
    """Tell whether `text` is the path of anything that exists, be it a folder or a pipe."""
    file = as_file(text)
    return file is not None and os.path.exists(os.path.expanduser(file.path))


def existing_file(value: object) -> DataFile | None:
    """Return the regular file that `value` names, or None if there is none."""
    file = as_file(value)
    return file if file is not None and os.path.isfile(os.path.expanduser(file.path)) else None


def companions(file: DataFile) -> list[Path]:
    """Return the files beside this one that hold a part of its data, such as a shapefile's attributes."""
    path = Path(os.path.expanduser(file.path))
    beside = []
    if file.suffix == ".shp":
        beside = [path.with_suffix(spelt) for part in _SHAPEFILE_PARTS for spelt in (part, part.upper())]
    elif file.suffix == GEOPACKAGE:
        beside = [path.with_name(f"{path.name}-wal")]  # It has the edits of a GIS that is still open.
    return [other for other in beside if other.is_file()]


def refuse_column(file: DataFile, fix: str) -> None:
    """Refuse a choice of column for a file that is read whole. `fix` ends the message."""
    if file.columns:
        raise file.error(f"more than one column of it is needed: leave the column out{fix}")


def refuse_roles(file: DataFile) -> None:
    """Refuse roles for a file that has no columns to give them to."""
    if file.roles:
        raise file.error("its layout takes no roles: leave them out")


def read_once(read: Callable[..., T], file: DataFile, *options: Hashable) -> T:
    """`read(file, *options)`, remembered while the file stays as it is: every reset may ask for it."""
    try:
        parts = [os.stat(os.path.expanduser(file.path)), *map(os.stat, companions(file))]
    except (OSError, ValueError):
        return read(file, *options)
    stamp = tuple((part.st_dev, part.st_ino, part.st_mtime_ns, part.st_ctime_ns, part.st_size) for part in parts)
    return cast(T, _remembered(read, file, stamp, *options))


@functools.lru_cache(maxsize=8)
def _remembered(read: Callable[..., Any], file: DataFile, stamp: object, *options: Hashable) -> Any:
    return read(file, *options)


def check_size(file: DataFile, size: int, limit: int) -> None:
    """Refuse a file of more than `limit` bytes."""
    if size > limit:
        raise file.error(f"it holds more than the limit of {limit // 2**20:,} MiB, unpacked: use a part of it")


def check_depth(file: DataFile, depth: int) -> None:
    """Refuse markup that nests deeper than `MAX_DEPTH`."""
    if depth > MAX_DEPTH:
        raise file.error(f"it nests deeper than the limit of {MAX_DEPTH} levels: save a plain graph")


def read_bytes(file: DataFile) -> bytes:
    """Return a file's content, unpacked if it is gzip."""
    try:
        with open(os.path.expanduser(file.path), "rb") as stream:
            status = os.fstat(stream.fileno())
            check_size(file, status.st_size, MAX_BYTES)
            content = stream.read() if stat.S_ISREG(status.st_mode) else stream.read(MAX_BYTES + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {file.path}: {reason}. Give the path of a readable file") from None
    check_size(file, len(content), MAX_BYTES)
    if content.startswith(_GZIP_START):
        content = _unpacked(file, content)
    if content.startswith(_OLD_EXCEL_START):
        raise file.error("this is an old or encrypted Excel file: save it as xlsx or CSV")
    if file.sheet is not None and not is_workbook(content) and file.suffix != GEOPACKAGE:
        raise file.error("it is no workbook, so it has no sheets: leave the sheet out")
    return content


def is_workbook(content: bytes) -> bool:
    """Tell whether the content is a zip archive, as xlsx is."""
    return content.startswith(b"PK\x03\x04")


def _unpacked(file: DataFile, content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            size = 0
            while piece := stream.read(2**22):  # Measure it before holding any of it.
                size += len(piece)
                check_size(file, size, MAX_BYTES)
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error):
        raise file.error("the gzip data is damaged or cut off: fetch or pack the file again") from None
