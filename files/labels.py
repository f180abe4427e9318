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
from .assumptions import ColumnUse, report_columns
from .numerals import in_full
from .tables import made_distinct
from .wording import some

Index = tuple[int, ...]


class GivenNames(list[str]):
    """Labels that a table gave to elements which would otherwise be numbered from 0."""


class KeyKind(enum.IntEnum):
    """How well a column shows that it holds labels. The surest is the least."""

    NAMED = 0
    TEXT = 1
    WHOLE_NUMBERS = 2
    ROW_NUMBERS = 3
    NO_HEADER = 4  # Whole numbers that may as well be values.


class Key(NamedTuple):
    """A column that may hold the elements' labels."""

    labels: list[str]
    kind: KeyKind = KeyKind.NAMED
    title: str = ""
    notes: tuple[str, ...] = ()  # What to tell the user if it does.
    words: str = ""  # What the user would write to say that it does.
    columns: tuple[ColumnUse, ...] = ()  # What to report as used if it does.


@dataclass(frozen=True)
class Numbers:
    """The numbers that an option was given, with where they came from.

    Parameters
    ----------
    source
        The option's name, or its file's.
    values
        A number, or an array whose first axis may run over the elements.
    place
        Says where the entry at an index was written.
    keys
        The columns that may label the first axis, the likeliest first.
    unlabelled
        What is meant if those name no element, where that can be.
    notes
        The line that says what was read.
    titles
        The names of the columns that were read.
    columns
        Which columns of the table were used, and which were not.
    money
        Whether they were written as amounts of money.
    matched
        Whether the first axis is known to run over the elements.
    unpriced
        If this is a set, elements may lack a row, and `by` adds those to it.
    """

    source: str
    values: Array
    place: Callable[[Index], str]
    keys: tuple[Key, ...] = ()
    unlabelled: Numbers | None = None
    notes: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()
    columns: tuple[ColumnUse, ...] = ()
    money: bool = False
    matched: bool = False
    unpriced: set[str] | None = None

    @property
    def labels(self) -> list[str] | None:
        """The labels of the first axis, if it surely has some."""
        return self.keys[0].labels if self.keys and self.unlabelled is None else None

    def require(self, good: Array, complaint: str) -> None:
        """Refuse the first entry that is not `good`."""
        if not np.all(good):
            first = np.argwhere(~np.atleast_1d(good))[0]
            where = tuple(first[: self.values.ndim].tolist())
            raise InputError(f"{self.place(where)}: {in_full(self.values[where])} {complaint}")

    def probabilities(self) -> Numbers:
        """Return these numbers, which must lie from 0 to 1."""
        self.require((self.values >= 0) & (self.values <= 1), "is not a probability between 0 and 1")
        return self

    def by(self, elements: Sequence[Any], spare: Sequence[Any] = (), noun: str = "element") -> Numbers:
        """Return the numbers in the order of `elements`, if they have labels.

        They may also list the labels in `spare`. Any other unknown label is refused, and so is a missing or a
        repeated one. `noun` is what that message calls an element.
        """
        if not self.keys:
            return self
        wanted = list(map(as_label, elements))
        if len(set(wanted)) < len(wanted):
            raise InputError(f"{self.source} has labels, but some elements share one: give the numbers as a plain list")
        known = {*wanted, *map(as_label, spare)}
        key = self._best_key(known)
        if key is None:
            return self.unlabelled or self
        report_columns(key.columns)
        labels = key.labels
        if made_distinct(labels) == wanted:  # The elements come from this very table, in which a name is repeated.
            labels = wanted
        rows = {label: row for row, label in enumerate(labels)}
        excused = set() if self.unpriced is None else set(wanted) - rows.keys()
        faults = mismatches(labels, [label for label in wanted if label not in excused], known)
        if faults:
            raise InputError(f"{self.source}: {'; '.join(faults)}. Give each of the {len(wanted):,} {noun}s one row")
        if self.unpriced is not None:
            self.unpriced.update(excused)
        reordered = self.in_rows([rows.get(label, 0) for label in wanted])
        return dataclasses.replace(reordered, keys=(), unlabelled=None, notes=key.notes, matched=True)

    def in_rows(self, order: Sequence[int]) -> Numbers:
        """Return the numbers with these rows, in this order."""
        return dataclasses.replace(
            self, values=self.values[list(order)], place=lambda where: self.place((order[where[0]], *where[1:]))
        )

    def _best_key(self, known: set[str]) -> Key | None:
        """The column that names the elements. None if the numbers go by position."""
        best, *others = sorted(self.keys, key=lambda key: _fit(key, known), reverse=True)
        if best.kind == KeyKind.NO_HEADER:
            if sorted(best.labels) == sorted(known):
                fix = "add a header, or give an array"
                raise InputError(f"{self.source}: its first column may be labels or numbers: {fix}")
            return None
        best_fit = _fit(best, known)
        if best_fit.n_known == 0:
            return None if self.unlabelled else self.keys[0]
        rivals = [key for key in others if _fit(key, known) == best_fit and key.labels != best.labels]
        if rivals:
            fix = f"say which, as in {best.words}" if best.words else "remove one"
            raise InputError(f"{self.source}: {best.title} and {rivals[0].title} could each hold the labels: {fix}")
        return best


class _Fit(NamedTuple):
    """How well a column's labels fit the elements. The best is the greatest."""

    names_some: bool  # Row numbers come after any other column that names an element.
    n_known: int
    sureness: int


def _fit(key: Key, known: set[str]) -> _Fit:
    n_known = len(known.intersection(key.labels))
    if key.kind >= KeyKind.WHOLE_NUMBERS and 2 * n_known < len(key.labels):  # A few numbers may match by chance.
        n_known = 0
    return _Fit(n_known > 0 and key.kind < KeyKind.ROW_NUMBERS, n_known, -key.kind)


def as_label(value: object) -> str:
    """Return the text by which a label is matched. The float 7.0 is the label 7."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return tidied(str(value))


def mismatches(given: list[str], wanted: list[str], known: set[str]) -> list[str]:
    """Say which of the given labels are not known, which wanted ones are missing, and which are repeated."""
    counts = collections.Counter(given)
    kinds = {
        "unknown": [label for label in counts if label not in known],
        "missing": [label for label in wanted if label not in counts],
        "repeated": [label for label, count in counts.items() if count > 1],
    }
    faults = []
    for fault, labels in kinds.items():
        if labels:
            verb = "is" if len(labels) == 1 else "are"
            faults.append(f"{some([repr(label[:60]) for label in labels])} {verb} {fault}")
    if faults:
        faults += look_alikes([*kinds["unknown"], *wanted])
    return faults


def _folded(label: str) -> str:
    return "".join(unicodedata.normalize("NFKC", label).casefold().split())


def look_alikes(labels: Iterable[Any]) -> list[str]:
    """Return a remark on labels that differ only in case or spaces, if there are any."""
    texts = [label for label in labels if isinstance(label, str)]
    together = "\0".join(texts)
    folded = _folded(together)  # Folding them all at once is quick, and nearly always settles it.
    if folded == together or len(set(folded.split("\0"))) == len(texts):
        return []
    firsts: dict[str, str] = {}
    pairs = []
    for label in texts:
        first = firsts.setdefault(_folded(label), label)
        if first != label:
            pairs.append((first, label))
    if not pairs:
        return []
    one, other = pairs[0]
    more = f", as do {len(pairs) - 1:,} more" if len(pairs) > 1 else ""
    return [f"{one[:60]!r} and {other[:60]!r} differ only in case or spaces{more}"]


def first_labels(*given: Numbers | None) -> list[str] | None:
    """Return the labels of the first table that has some. Whole numbers count, where two tables share them."""
    tables = [numbers for numbers in given if numbers and numbers.keys]
    for numbers in tables:
        if numbers.labels:
            return numbers.labels
    keys = [numbers.keys[0] for numbers in tables]
    ids = [key.labels for key in keys if key.kind <= KeyKind.WHOLE_NUMBERS and len(set(key.labels)) == len(key.labels)]
    if any(not set(ids[0]).isdisjoint(other) for other in ids[1:]):
        return ids[0]
    return None


def name_elements(elements: Sequence[Any] | None, *given: Numbers | None) -> Sequence[Any]:
    """Return the elements' labels. Where they are None, or only numbered from 0, the first table names them."""
    labels = first_labels(*given)
    if labels is None:
        return range(0) if elements is None else elements
    numbered = range(len(labels))
    if elements is not None and not (isinstance(elements, range) and elements == numbered):
        return elements
    if "" in labels:
        table = next(numbers for numbers in given if numbers and numbers.keys)
        raise InputError(f"{table.place((labels.index(''), 0))}: the row has no label: fill it in")
    from_zero = {str(number) for number in numbered}
    from_one = {str(number + 1) for number in numbered}
    if elements is not None and set(labels) == from_one:
        return GivenNames(sorted(labels, key=int))
    if set(labels) == from_zero or (elements is not None and not from_zero.isdisjoint(labels)):
        return numbered
    return GivenNames(dict.fromkeys(labels))


def whole_number(label: object) -> int | None:
    """Return the whole number that a label spells, as 7, 7.0 or 7.1e+01 do, or else None."""
    text = str(label)
    if re.fullmatch(r"[+-]?\d{1,40}", text):
        return int(text)
    if re.fullmatch(r"\d\.\d+e\+\d\d|\d{1,15}\.0+", text):
        value = float(text)
        if math.isfinite(value) and value.is_integer():
            return int(value)
    return None


def in_order(labels: Iterable[Any]) -> dict[Any, int]:
    """Return each distinct label's index: by value if all are whole numbers, and else by first appearance."""
    distinct = list(dict.fromkeys(labels))
    if all(whole_number(label) is not None for label in distinct):
        distinct.sort(key=lambda label: whole_number(label) or 0)
    return {label: index for index, label in enumerate(distinct)}
