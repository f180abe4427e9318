"""A file that the user names, and its bytes."""

import functools
import gzip
import io
import os
import stat
import zlib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

from ..errors import InputError

MAX_BYTES = 2**30
MAX_MARKUP_BYTES = 2**28  # XML, GML, JSON and xlsx take far more memory per byte.
MAX_NODES = 50_000_000
MAX_EDGES = 200_000_000
MAX_DEPTH = 64
WORKBOOKS = (".xlsx", ".xlsm")

T = TypeVar("T")


@dataclass(frozen=True)
class DataFile:
    """A path, with the answers to whatever the file itself leaves open.

    `sheet` and `column` are names, or numbers from 1. Several columns are an element's levels, in order.
    """

    path: str | os.PathLike[str]
    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    _: KW_ONLY
    sheet: str | int | None = None
    column: str | int | Sequence[str | int] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.column, list):
            object.__setattr__(self, "column", tuple(self.column))
        for name, chosen in (("sheet", [self.sheet] * (self.sheet is not None)), ("column", self.columns)):
            if not all(isinstance(part, (str, int)) for part in chosen) or self.column == ():
                raise InputError(f"{name} is {getattr(self, name)!r}: give a name, or a number from 1")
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
        return Path(self.path).name or str(self.path)

    @property
    def suffix(self) -> str:
        return Path(self.name.lower().removesuffix(".gz")).suffix

    @property
    def columns(self) -> tuple[Any, ...]:
        return () if self.column is None else self.column if isinstance(self.column, tuple) else (self.column,)

    @property
    def spelling(self) -> str:
        """As the command line takes it."""
        has_sheets = self.sheet is not None or self.suffix in WORKBOOKS
        parts = [os.fspath(self.path), *[str(self.sheet or "")] * has_sheets, ",".join(map(str, self.columns))]
        return "::".join(parts).removesuffix("::").removesuffix("::")

    def error(self, complaint: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {complaint}")


def as_file(source: object) -> DataFile | None:
    """A path may end in ::COLUMN, and a workbook's in ::SHEET or ::SHEET::COLUMN."""
    if not isinstance(source, (str, os.PathLike)):
        return source if isinstance(source, DataFile) else None
    if "::" not in str(source) or os.path.exists(source):
        return DataFile(source)
    path, *parts = str(source).split("::", 2)
    sheet, column, *_ = [*parts, ""] if parts[1:] or DataFile(path).suffix in WORKBOOKS else ["", *parts]
    return DataFile(path, sheet=sheet or None, column=column or None)


def names_file(text: str) -> bool:
    file = as_file(text)
    return file is not None and os.path.exists(os.path.expanduser(file.path))


def existing_file(value: object) -> DataFile | None:
    file = as_file(value)
    return file if file is not None and os.path.isfile(os.path.expanduser(file.path)) else None


def refuse_column(file: DataFile, fix: str) -> None:
    if file.columns:
        raise file.error(f"more than one column of it is needed: leave the column out{fix}")


def read_once(read: Callable[..., T], file: DataFile, *options: Hashable) -> T:
    """`read(file, *options)`, remembered while the file stays as it is: every reset may ask for it."""
    try:
        status = os.stat(os.path.expanduser(file.path))
    except (OSError, ValueError):
        return read(file, *options)
    stamp = (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size)
    return cast(T, _remembered(read, file, stamp, *options))


@functools.lru_cache(maxsize=8)
def _remembered(read: Callable[..., Any], file: DataFile, stamp: object, *options: Hashable) -> Any:
    return read(file, *options)


def check_size(file: DataFile, size: int, limit: int) -> None:
    if size > limit:
        raise file.error(f"it holds more than the limit of {limit // 2**20:,} MiB, unpacked: use a part of it")


def check_depth(file: DataFile, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise file.error(f"it nests deeper than the limit of {MAX_DEPTH} levels: save a plain graph")


def read_bytes(file: DataFile) -> bytes:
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
    content = _unpacked(file, content) if content.startswith(b"\x1f\x8b") else content
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise file.error("this is an old or encrypted Excel file: save it as xlsx or CSV")
    if file.sheet is not None and not is_workbook(content):
        raise file.error("it is no workbook, so it has no sheets: leave the sheet out")
    return content


def is_workbook(content: bytes) -> bool:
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
