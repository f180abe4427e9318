"""The rest of a long edge list with names, cut by whole columns instead of line by line.

The first rows have settled what the columns mean. Whatever is not plain gives None, and the file is read in full.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..cells import Rest, Row
from ..delimited import WHITESPACE, words

CHUNK = 2**20  # Characters that are cut at once.
MOST_PADDING = 8  # Names are padded to the longest, to at most this many times the size of the file.
_NUMERALS = b"0123456789.eE- "


class Columns(NamedTuple):
    names: Row  # In order of appearance. Two may be the same.
    ends: Array  # By (row, end): a place in `names`.
    numbers: dict[int, Array]  # By column, where it holds only plain ones.


def mentions(rest: Rest, delimiter: str, name: str) -> bool:
    """Whether `name` stands in one of the first two columns."""
    text, at = rest.text, rest.start
    while (at := text.find(name, at)) >= 0:
        start, at = text.rfind("\n", 0, at) + 1, text.find("\n", at) % (len(text) + 1)
        cells = words(text[start:at]) if delimiter == WHITESPACE else text[start:at].split(delimiter)
        if name in map(_unquoted, cells[:2]):
            return True
    return False


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def plain_numbers(cells: list[bytes], points: bool = True) -> Array | None:
    written = b"".join(cells)
    if written.translate(None, _NUMERALS) or (b"." in written and not points):
        return None
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _chunks(rest: Rest) -> Iterator[str]:
    start, end = rest.start, len(rest.text)
    while end > start and rest.text[end - 1] == "\n":
        end -= 1
    while start < end:
        stop = rest.text.find("\n", start + CHUNK, end) % (end + 1)
        yield rest.text[start:stop]
        start = stop + 1


def _is_plain(chunk: str, delimiter: str) -> bool:
    """Whether it has no comment, tuple or dictionary, and no quotes between spaces."""
    opening = r"(?<!\S)[\"'({]" if delimiter == WHITESPACE else rf"(?<![^\n{re.escape(delimiter)}])[({{]"
    marks = (("#%", r"(?m)^[\s\"]*[#%]"), ("\"'({" if delimiter == WHITESPACE else "({", opening))
    return not any(any(sign in chunk for sign in signs) and re.search(pattern, chunk) for signs, pattern in marks)


def _columns_of(chunk: bytes, delimiter: str, width: int) -> list[list[bytes]] | None:
    mark, n_rows = b" " if delimiter == WHITESPACE else delimiter.encode(), chunk.count(b"\n") + 1
    cells = chunk.replace(b"\n", mark + b"\0" + mark).split(None if delimiter == WHITESPACE else mark)
    if len(cells) != n_rows * (width + 1) - 1 or cells[width :: width + 1].count(b"\0") != n_rows - 1:
        return None
    return [cells[column :: width + 1] for column in range(width)]


def _hashed(words: Array, salt: int, bits: int) -> Array:
    hashes = np.full(len(words), salt, np.uint64)
    for word in words.T:
        hashes ^= hashes >> np.uint64(29)
        hashes ^= word
        hashes *= np.uint64(0xBF58476D1CE4E5B9)
    hashes >>= np.uint64(64 - bits)
    return hashes.view(np.int64)


def _first_of_each(words: Array, salt: int = 0) -> Array:
    """By row: the first row that equals it. A hash table in arrays is far quicker than a dictionary.

    Each slot goes to the first row that asks for it. Rows that differ from that one try again among themselves.
    """
    bits = len(words).bit_length()
    slots, owners = _hashed(words, salt, bits), np.full(2**bits, len(words), np.int32)
    np.minimum.at(owners, slots, np.arange(len(words), dtype=np.int32))
    firsts = owners.take(slots)
    differs = np.any([word != owned for word, owned in zip(words.T, words.take(firsts, axis=0).T, strict=True)], axis=0)
    if len(others := np.flatnonzero(differs)):
        firsts[others] = others[_first_of_each(words[others], salt + 1)]
    return firsts


def _distinct(cells: Array) -> tuple[Array, Array]:
    """In order of appearance, and each cell's place among them."""
    firsts = _first_of_each(cells.view(np.uint64).reshape(len(cells), -1))
    is_first = firsts == np.arange(len(cells), dtype=np.int32)
    return cells[is_first], (np.cumsum(is_first, dtype=np.int32) - 1).take(firsts)


def read_columns(
    rest: Rest, delimiter: str, width: int, ends: tuple[int, int], allows_points: Callable[[int], bool]
) -> Columns | None:
    others, n_cells = [column for column in range(width) if column not in ends], 2 * (rest.n_lines + 1)
    pairs, numbers = list[Array](), {column: list[Array]() for column in others}
    for chunk in _chunks(rest):
        if not _is_plain(chunk, delimiter) or (columns := _columns_of(chunk.encode(), delimiter, width)) is None:
            return None
        longest = max(max(map(len, columns[end])) for end in ends)
        if not 0 < longest * n_cells <= MOST_PADDING * len(rest.text):
            return None
        pairs.append(np.column_stack([np.array(columns[end], f"S{-(-longest // 8) * 8}") for end in ends]))
        for column in others:
            if '"' in chunk and any('"' in _unquoted(cell.decode()) for cell in columns[column]):
                return None
            if column in numbers and (values := plain_numbers(columns[column], allows_points(column))) is not None:
                numbers[column].append(values)
            else:
                numbers.pop(column, None)
    if not pairs:
        return None
    found = _distinct(np.concatenate(pairs).ravel())
    together = b"\n".join(found[0].tolist()).decode()
    names = together.split() if delimiter == WHITESPACE else list(map(_unquoted, together.split("\n")))
    if len(names) != len(found[0]) or "" in names or '"' in "".join(names):
        return None
    return Columns(names, found[1].reshape(-1, 2), {column: np.concatenate(part) for column, part in numbers.items()})
