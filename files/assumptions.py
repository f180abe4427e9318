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
    reading: "ColumnUse | None" = None  # If it names unused columns: which, since a later option may use one.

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

    def sentences(self, earlier: Iterable[str] = ()) -> tuple[str, ...]:
        """Return what was assumed, and then which columns no option used, without repeats.

        `earlier` has the sentences of a problem that was built before. They lose the columns that were used since.
        """
        stated = []
        readings = []
        for sentence in [*earlier, *self.stated]:
            if isinstance(sentence, Assumption) and sentence.reading:
                readings.append(sentence.reading)
            else:
                stated.append(sentence)
        readings += self.readings

        unused: dict[tuple[str | None, tuple[str, ...]], str] = {}
        for reading in readings:
            used = {name for other in readings if _file_of(other) == _file_of(reading) for name in other.used}
            left = tuple(name for name in reading.unused if name not in used)
            if left:
                unused.setdefault((_file_of(reading), left), _on_unused(reading._replace(unused=left)))
        return tuple(dict.fromkeys([*stated, *unused.values()]))

    def forget_unused(self) -> None:
        """Keep only which columns were used. It is for tables whose other readings were not recorded here."""
        self.readings = [reading._replace(unused=()) for reading in self.readings]


def _on_unused(reading: ColumnUse) -> Assumption:
    """Return the sentence that names a table's unused columns."""
    names = ", ".join(reading.unused[:_MOST_NAMES])
    if len(reading.unused) > _MOST_NAMES:
        names += f" and {len(reading.unused) - _MOST_NAMES:,} more"
    sentence = Assumption(f"The numbers in {names} of {reading.table} are not used.")
    sentence.reading = reading
    return sentence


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


def after_choices(assumed: Iterable[str], choices: Assumptions) -> tuple[str, ...]:
    """Return a built problem's sentences, without the columns that were used while `choices` was recorded."""
    choices.forget_unused()
    return choices.sentences(assumed)


def unpriced() -> set[str] | None:
    """Return the set that gathers the elements without a price or a cap, or None if all must have one."""
    found = _OPEN.get()
    return found.unpriced if found else None
