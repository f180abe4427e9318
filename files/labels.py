"""An option's numbers, and the matching of their labels to elements."""

from __future__ import annotations

import collections
import dataclasses
import enum
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..label_text import tidied
from .assumptions import ColumnUse
from .numerals import in_full

Index = tuple[int, ...]


class GivenNames(list[str]):
    """Labels that a table gave to elements which would otherwise be numbered from 0."""


class Claim(enum.IntEnum):
    """How well a column shows that it holds labels."""

    NAMED = 0
    TEXT = 1
    WHOLE_NUMBERS = 2
    ROW_NUMBERS = 3
    NO_HEADER = 4  # Whole numbers that may as well be values.


class Key(NamedTuple):
    labels: list[str]
    claim: Claim = Claim.NAMED
    title: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Numbers:
    source: str  # The option's name, or its file's.
    values: Array
    place: Callable[[Index], str]  # Where an entry was written.
    keys: tuple[Key, ...] = ()  # Columns that may label the first axis, the likeliest first.
    unlabelled: Numbers | None = None  # What is meant if they name no element, where that can be.
    notes: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()  # Of the columns that were read.
    columns: tuple[ColumnUse, ...] = ()
    money: bool = False  # Whether they were written as amounts of money.
    matched: bool = False  # Whether the first axis is known to run over the elements.
    unpriced: set[str] | None = None  # If it is given, elements may lack a row, and are then added to it.

    @property
    def labels(self) -> list[str] | None:
        return self.keys[0].labels if self.keys and self.unlabelled is None else None

    def require(self, good: Array, complaint: str) -> None:
        """Name the first entry that is not `good`."""
        if not np.all(good):
            where = tuple(np.argwhere(~np.atleast_1d(good))[0][: self.values.ndim].tolist())
            raise InputError(f"{self.place(where)}: {in_full(self.values[where])} {complaint}")

    def probabilities(self) -> Numbers:
        self.require((self.values >= 0) & (self.values <= 1), "is not a probability between 0 and 1")
        return self

    def by(self, elements: Sequence[Any], spare: Sequence[Any] = (), noun: str = "element") -> Numbers:
        """In the order of `elements`, if it has labels. It may also list those in `spare`."""
        if not self.keys:
            return self
        wanted = list(map(as_label, elements))
        known = {*wanted, *map(as_label, spare)}
        if len(set(wanted)) < len(wanted):
            raise InputError(f"{self.source} has labels, but some elements share one: give the numbers as a plain list")
        key = self._key(known)
        if key is None:
            return self.unlabelled or self
        rows = {label: row for row, label in enumerate(key.labels)}
        spared = set(wanted) - rows.keys() if self.unpriced is not None else set()
        if faults := mismatches(key.labels, [label for label in wanted if label not in spared], known):
            raise InputError(f"{self.source}: {'; '.join(faults)}. Give each of the {len(wanted):,} {noun}s one row")
        if self.unpriced is not None:
            self.unpriced.update(spared)
        order = [rows.get(label, 0) for label in wanted]
        return dataclasses.replace(
            self,
            values=self.values[order],
            place=lambda where: self.place((order[where[0]], *where[1:])),
            keys=(),
            unlabelled=None,
            notes=key.notes,
            matched=True,
        )

    def _key(self, known: set[str]) -> Key | None:
        """The column that names the elements. None if the numbers go by position."""

        def fit(key: Key) -> tuple[bool, int, int]:
            shared = len(known.intersection(key.labels))
            counts = shared * (key.claim < Claim.WHOLE_NUMBERS or 2 * shared >= len(key.labels))
            return counts > 0 and key.claim < Claim.ROW_NUMBERS, counts, -key.claim

        key, *others = sorted(self.keys, key=fit, reverse=True)
        if key.claim == Claim.NO_HEADER:
            if sorted(key.labels) == sorted(known):
                raise InputError(
                    f"{self.source}: its first column may be labels or numbers: add a header, or give an array"
                )
            return None
        if not fit(key)[1]:
            return None if self.unlabelled else self.keys[0]
        for other in (other for other in others if fit(other) == fit(key) and other.labels != key.labels):
            raise InputError(f"{self.source}: {key.title} and {other.title} could each hold the labels: remove one")
        return key


def as_label(value: object) -> str:
    return tidied(str(int(value) if isinstance(value, float) and value.is_integer() else value))


def _folded(label: str) -> str:
    return "".join(unicodedata.normalize("NFKC", label).casefold().split())


def _listed(labels: Sequence[str], singular: str, plural: str) -> list[str]:
    shown = ", ".join(repr(label[:60]) for label in labels[:8]) + f" and {len(labels) - 8:,} more" * (len(labels) > 8)
    return [f"{shown} {singular if len(labels) == 1 else plural}"] * bool(labels)


def mismatches(given: list[str], wanted: list[str], known: set[str]) -> list[str]:
    counts = collections.Counter(given)
    unknown, missing = [label for label in counts if label not in known], [w for w in wanted if w not in counts]
    faults = _listed(unknown, "is unknown", "are unknown") + _listed(missing, "is missing", "are missing")
    faults += _listed([label for label, count in counts.items() if count > 1], "is repeated", "are repeated")
    return faults + look_alikes([*unknown, *wanted]) if faults else []


def look_alikes(labels: Iterable[Any]) -> list[str]:
    """A remark on labels that differ only in case or spaces, if there are any."""
    texts = list(labels)
    together = "\0".join(map(str, texts))
    folded = _folded(together)
    if folded == together or len(set(folded.split("\0"))) == len(texts):  # A quick no.
        return []
    first: dict[str, str] = {}
    texts = [label for label in texts if isinstance(label, str)]
    pairs = [(other, label) for label in texts if (other := first.setdefault(_folded(label), label)) != label]
    more = f", as do {len(pairs) - 1:,} more" * (len(pairs) > 1)
    return [f"{one[:60]!r} and {other[:60]!r} differ only in case or spaces{more}" for one, other in pairs[:1]]


def first_labels(*given: Numbers | None) -> list[str] | None:
    """Whole numbers under any header count too, where two tables share them."""
    tables = [numbers for numbers in given if numbers and numbers.keys]
    sure = [numbers.labels for numbers in tables if numbers.labels]
    ids = [numbers.keys[0].labels for numbers in tables if numbers.keys[0].claim <= Claim.WHOLE_NUMBERS]
    ids = [labels for labels in ids if len(set(labels)) == len(labels)]
    return sure[0] if sure else ids[0] if any(not set(ids[0]).isdisjoint(other) for other in ids[1:]) else None


def name_elements(elements: Sequence[Any] | None, *given: Numbers | None) -> Sequence[Any]:
    """The elements' labels, or the first table's where they are only numbered from 0, or are None."""
    labels = first_labels(*given)
    numbered = range(len(labels or ()))
    if labels is None or not (elements is None or (isinstance(elements, range) and elements == numbered)):
        return numbered if elements is None else elements
    places, distinct = list(map(str, numbered)), list(dict.fromkeys(labels))
    if "" in distinct:
        source = next(numbers for numbers in given if numbers and numbers.keys)
        raise InputError(f"{source.place((labels.index(''), 0))}: the row has no label: fill it in")
    if elements is not None and set(labels) == {*places[1:], str(len(places))}:
        return GivenNames(sorted(labels, key=int))
    if set(labels) == set(places) or (elements is not None and not set(labels).isdisjoint(places)):
        return numbered
    return GivenNames(distinct)


def whole_number(label: object) -> int | None:
    text = str(label)
    if re.fullmatch(r"[+-]?\d{1,40}", text):
        return int(text)
    if re.fullmatch(r"\d\.\d+e\+\d\d|\d{1,15}\.0+", text) and math.isfinite(value := float(text)):
        return int(value) if value.is_integer() else None
    return None


def in_order(labels: Iterable[Any]) -> dict[Any, int]:
    """Each distinct label's index: by value if all are whole numbers, else by first appearance."""
    distinct = list(dict.fromkeys(labels))
    if all(whole_number(label) is not None for label in distinct):
        distinct.sort(key=lambda label: whole_number(label) or 0)
    return {label: index for index, label in enumerate(distinct)}
