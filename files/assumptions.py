"""What building an instance had to assume, and which columns of numbers it left unused.

Readers and builders report here, as they would to a log, so that no constructor need pass it on.
"""

import contextlib
import contextvars
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self


class Assumption(str):
    """A sentence that says what stands in for something that the user did not give.

    Users read it as a plain string. Code looks at `option`, the option that would replace it, and never at its words.
    """

    option: str | None

    def __new__(cls, sentence: str, option: str | None = None) -> Self:
        assumption = super().__new__(cls, sentence)
        assumption.option = option
        return assumption


def plain_sentences(assumed: Iterable[str], replaced: str | None = None) -> list[str]:
    """The sentences for a result, without those that the option `replaced` has made untrue."""
    return [
        str(sentence)
        for sentence in assumed
        if not (replaced and isinstance(sentence, Assumption) and sentence.option == replaced)
    ]


class ColumnUse(NamedTuple):
    """One reading of a table. Several options may each take a column of the same one."""

    table: str
    used: tuple[str, ...]
    unused: tuple[str, ...]  # The other columns of numbers.
    is_file: bool = True


@dataclass
class Assumptions:
    stated: list[str] = field(default_factory=list)
    readings: list[ColumnUse] = field(default_factory=list)
    unpriced: set[str] | None = None  # Beside a shortlist, the elements that a table of prices or caps leaves out.

    def sentences(self) -> tuple[str, ...]:
        unused = dict[str, str]()
        for reading in self.readings:
            source = reading.is_file and reading.table  # A data frame has only its option's name.
            same = [other for other in self.readings if (other.is_file and other.table) == source]
            if left := [name for name in reading.unused if not any(name in other.used for other in same)]:
                names = ", ".join(left[:8]) + f" and {len(left) - 8:,} more" * (len(left) > 8)
                unused.setdefault(f"{source} {names}", f"The numbers in {names} of {reading.table} are not used.")
        return tuple(dict.fromkeys([*self.stated, *unused.values()]))


_OPEN = contextvars.ContextVar[Assumptions | None]("assumptions", default=None)


@contextlib.contextmanager
def recording(shortlist: bool = False) -> Iterator[Assumptions]:
    token = _OPEN.set(found := Assumptions(unpriced=set() if shortlist else None))
    try:
        yield found
    finally:
        _OPEN.reset(token)


def assume(*sentences: str, option: str | None = None) -> None:
    """Record what stands in for a number that the user did not give. `option` is the one that gives it."""
    if found := _OPEN.get():
        found.stated += [Assumption(sentence, option) for sentence in sentences]


def report_columns(readings: Iterable[ColumnUse]) -> None:
    if found := _OPEN.get():
        found.readings += readings


def unpriced() -> set[str] | None:
    return found.unpriced if (found := _OPEN.get()) else None
