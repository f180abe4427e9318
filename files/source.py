"""A file's bytes and text: limits, gzip and encodings."""

from __future__ import annotations

import codecs
import functools
import gzip
import io
import os
import re
import stat
import unicodedata
import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

from ..errors import InputError

MAX_BYTES = 2**30
MAX_MARKUP_BYTES = 2**28  # XML, GML, JSON and xlsx take far more memory per byte.
MAX_NODES = 50_000_000
MAX_EDGES = 200_000_000
MAX_DEPTH = 64

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
T = TypeVar("T")


@dataclass(frozen=True)
class DataFile:
    """A path, with the answers to whatever the file itself leaves open."""

    path: str | os.PathLike[str]
    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    delimiter: str | None = None

    def __post_init__(self) -> None:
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

    def error(self, complaint: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {complaint}")


def as_file(source: object) -> DataFile | None:
    if isinstance(source, (str, os.PathLike)):
        return DataFile(source)
    return source if isinstance(source, DataFile) else None


def read_once(read: Callable[..., T], file: DataFile, *options: Hashable) -> T:
    """`read(file, *options)`, remembered while the file stays as it is: every reset may ask for it."""
    try:
        status = os.stat(os.path.expanduser(file.path))
    except (OSError, ValueError):
        return read(file, *options)
    stamp = (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size)
    return cast(T, _remembered(read, file, stamp, *options))


@functools.lru_cache(maxsize=4)
def _remembered(read: Callable[..., Any], file: DataFile, stamp: object, *options: Hashable) -> Any:
    return read(file, *options)


def check_size(file: DataFile, size: int, limit: int) -> None:
    if size > limit:
        raise file.error(f"it holds more than the limit of {limit // 2**20:,} MiB, unpacked: use a part of it")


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
    return _unpacked(file, content) if content.startswith(b"\x1f\x8b") else content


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


def decode(file: DataFile, content: bytes) -> tuple[str, list[str]]:
    """The text with plain line ends, and a remark if its encoding had to be guessed."""
    encoding = file.encoding or _evident_encoding(content)
    remarks = []
    try:
        text = content.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"encoding is {encoding!r}: give a name such as utf-8, utf-16 or cp1252") from None
    except UnicodeError:
        if encoding:
            raise file.error(f"it is not valid {encoding} text: give its true encoding as encoding") from None
        text = _western_text(file, content)
        remarks.append("read as Windows-1252 (give encoding if names look wrong)")
    if "\0" in text:
        raise file.error("it is not a text file: save it as CSV, or give its encoding")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return tidied(text.lstrip("\ufeff").rstrip("\x1a")), remarks


def tidied(text: str) -> str:
    """Names that look the same must be the same: one form for accents, and one for spaces."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > min(len(content), 400) / 8 > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _western_text(file: DataFile, content: bytes) -> str:
    """Accept Windows-1252 only where it gives ordinary Western words."""
    import charset_normalizer

    text = content.decode("cp1252", errors="replace")
    odd = re.search(r"\ufffd|[^\x00-\x7f]{4}|[£¥³¹¼¾ŸÃÂ](?=[^\x00-\x7f])|[^\W\d][£¥³¹¼¾][^\W\d]", text)
    if odd is None or "\0" in text:
        return text
    guess = charset_normalizer.from_bytes(content[: 2**20]).best()
    hint = f", perhaps {guess.encoding}" if guess else ", such as cp1251"
    line = text.count("\n", 0, odd.start()) + 1
    raise file.error(f"it is not UTF-8, and its code page is unclear: give encoding{hint}", line)
