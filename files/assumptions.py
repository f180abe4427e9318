"""What building an instance had to assume, and which columns of numbers it left unused.

Readers and builders report here, as they would to a log, so that no constructor need pass it on.
"""

import contextlib
import contextvars
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

_MOST_NAMES = 8  # How many unused columns a sentence names.


class Assumption(str):
    """A sentence that says what stands in for something that the user did not give.

    Users read it as a plain string. Code looks at `option`, the option that would replace it, and never at its words.
    """

    option: str | None

    def __new__(cls, sentence: str, option: str | None = None) -> Self:
        """Make the string, and attach its option."""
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
    """What was reported while one instance was built."""

    stated: list[str] = field(default_factory=list)
    readings: list[ColumnUse] = field(default_factory=list)
    unpriced: set[str] | None = None  # Beside a shortlist, the elements that a table of prices or caps leaves out.

    def sentences(self) -> tuple[str, ...]:
        """Return what was assumed, and then which columns no option used, without repeats."""
        unused: dict[tuple[str | None, str], str] = {}
        for reading in self.readings:
            same = [other for other in self.readings if _file_of(other) == _file_of(reading)]
            left = [name for name in reading.unused if not any(name in other.used for other in same)]
            if not left:
                continue
            names = ", ".join(left[:_MOST_NAMES])
            if len(left) > _MOST_NAMES:
                names += f" and {len(left) - _MOST_NAMES:,} more"
            unused.setdefault((_file_of(reading), names), f"The numbers in {names} of {reading.table} are not used.")
        return tuple(dict.fromkeys([*self.stated, *unused.values()]))


def _file_of(reading: ColumnUse) -> str | None:
    """Return the name of the file. A data frame has only its option's name, so all frames count as one table."""
    return reading.table if reading.is_file else None


_OPEN = contextvars.ContextVar[Assumptions | None]("assumptions", default=None)


@contextlib.contextmanager
def recording(shortlist: bool = False) -> Iterator[Assumptions]:
    """Collect what is reported inside the block. With a `shortlist`, prices and caps may leave elements out."""
    found = Assumptions(unpriced=set() if shortlist else None)
    token = _OPEN.set(found)
    try:
        yield found
    finally:
        _OPEN.reset(token)


def assume(*sentences: str, option: str | None = None) -> None:
    """Record what stands in for a number that the user did not give. `option` is the one that gives it."""
    if found := _OPEN.get():
        found.stated += [Assumption(sentence, option) for sentence in sentences]


def report_columns(readings: Iterable[ColumnUse]) -> None:
    """Record which columns of some tables were used."""
    if found := _OPEN.get():
        found.readings += readings


def unpriced() -> set[str] | None:
    """Return the set that gathers the elements without a price or a cap, or None if all must have one."""
    found = _OPEN.get()
    return found.unpriced if found else None
