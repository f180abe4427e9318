"""What building an instance had to assume, and which columns of numbers it left unused.

Readers and builders report here, as they would to a log, so that no constructor need pass it on.
"""

import contextlib
import contextvars
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple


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


def assume(*sentences: str) -> None:
    """Each says what stands in for a number that the user did not give, and which option gives it."""
    if found := _OPEN.get():
        found.stated += sentences


def report_columns(readings: Iterable[ColumnUse]) -> None:
    if found := _OPEN.get():
        found.readings += readings


def unpriced() -> set[str] | None:
    return found.unpriced if (found := _OPEN.get()) else None
