"""Roles: what a column is for, and which names say so.

Each kind of table declares its roles as `Role` records, and `columns.Columns` gives them to a table's columns.
A name is matched by its words. So `site_lat` and `Latitude (deg)` are latitudes, and `Price change` is no price.
"""

import dataclasses
import enum
import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

PLACES = ("sensor", "location", "mote", "station", "site", "node", "device", "room", "zone", "probe", "logger", "meter")
TIMES = ("step", "timestamp", "datetime", "time", "date", "epoch", "t", "timestep", "day", "hour")

# What a row may stand for.
ELEMENTS = (
    "item site element medium media channel outlet node vertex station product client candidate seed user sensor "
    "town village place store facility location compound"
)
_LABEL_HEADER = re.compile(
    rf"({ELEMENTS.replace(' ', '|')}|id|index|name|title|key|label|topic|kind|type)s?(id|name|no)?|unnamed0|"
)
# What may follow the word that names a column of labels, as in `from_node_id`.
_AFTER_LABELS = {
    *ELEMENTS.split(), "id", "oid", "fid", "name", "no", "code", "key", "label", "account", "airport", "city", "zone",
    "stop", "ip", "addr", "address",
}  # fmt: skip
# With one of these words, a column is about the quantity, and does not hold it.
_ABOUT = {
    "rank", "ranking", "change", "increase", "growth", "density", "share", "percent", "pct", "flag", "is", "has",
    "not", "non",
}  # fmt: skip
_ABOUT_IF_AFTER = {"index", "date", "year", "centre", "center", "code", "id", "type", "name"}
_PREPOSITIONS = {"per", "of", "for", "in", "at", "by", "to", "from"}
_FILLERS = {
    "of", "no", "number", "total", "unit", "level", "booked", "bought", "planned", "plan", "current", "to", "buy",
}  # fmt: skip

_ORDINALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth "
    "min minimum worst none lowest low lo lower small poor bad weak short "
    "med mid medium middle fair normal average likely typical moderate "
    "good high hi upper large big strong long great highest best max maximum"
)
_LEVEL_RANKS = {word: rank for rank, word in enumerate(_ORDINALS.split())}
_TIERS = (
    ("bronze", "silver", "gold", "platinum"),
    ("free", "basic", "standard", "plus", "pro", "premium"),
    ("xs", "s", "m", "l", "xl"),
)
_LONGEST_NAME = 200
_LONGEST_PHRASE = 3  # In words.


class Holds(enum.Enum):
    """The type of a role's cells."""

    NUMBERS = enum.auto()
    LABELS = enum.auto()
    YES_OR_NO = enum.auto()
    ANYTHING = enum.auto()


class Strength(enum.IntEnum):
    """How surely a name says a role. The surest is the least."""

    SURE = 0
    LESSER = 1
    VAGUE = 2


class NameMatch(NamedTuple):
    """How a column's name says a role."""

    strength: Strength
    offset: int  # In words, from the name's main word. In `slot cost` that is 0 for a cost, and 1 for slots.
    phrase: str
    is_whole: bool  # Whether the name has no other word.


@dataclasses.dataclass(frozen=True)
class Role:
    """One thing that a column of some kind of table may be.

    Parameters
    ----------
    name
        The user's word for it, as in ``towns.csv::latitude=Y``.
    sure, lesser, vague
        The phrases that say it, parted by spaces, with `_` between the words of one phrase. Each kind counts only
        where no column has a surer one. A vague phrase must also stand alone: an audience size is no size.
    holds
        The type of its cells.
    needed
        Whether a table without it is refused.
    several
        Whether more than one column may have it.
    alone
        Whether all its phrases must stand alone, as vague ones do.
    unless
        Words with which a name never says it.
    """

    name: str
    sure: str = ""
    lesser: str = ""
    vague: str = ""
    holds: Holds = Holds.NUMBERS
    needed: bool = False
    several: bool = False
    alone: bool = False
    unless: str = ""

    def match(self, title: str) -> NameMatch | None:
        """Return how a column's name says this role, or None if it does not."""
        return _match(self, title)

    def leads(self, cell: str) -> bool:
        """Tell whether a cell opens with a name for this role. `Customer ID` does, and `Young customer` does not.

        This is for a cell that may be no column's name at all, but a label.
        """
        match = self.match(cell)
        return match is not None and cell[0].isalpha() and plain_name(cell).startswith(plain_name(match.phrase))

    def in_passing(self) -> "Role":
        """Return this role for a table that was given for something else, where vague names do not count."""
        return dataclasses.replace(self, vague="", needed=False, several=True)


UNUSED = Role("unused", holds=Holds.ANYTHING, several=True)  # Only the user gives this one, in any kind of table.
LABEL = Role("label", holds=Holds.LABELS)  # Its column is known by its cells too, so each kind chooses it.
FEATURES = Role("features", several=True)
PROSE = Role("prose", "title abstract summary text keyword headline body", holds=Holds.ANYTHING)
VERDICT = Role("verdict", "label include included relevant target", holds=Holds.YES_OR_NO)  # On a point of a pool.
REMARK = Role("remarks", "remark note comment description memo", holds=Holds.ANYTHING, several=True)
TIME = Role("time", " ".join([*TIMES, "week", "month", "year"]), holds=Holds.ANYTHING, several=True, alone=True)
LEVEL = Role("level", vague="slot level", holds=Holds.LABELS)
WEIGHT = Role("weight", "weight prob probability chance", several=True, alone=True)
ID = Role("id", "id oid fid gid uid uuid cid pmid geoid objectid rowid", vague="key code", holds=Holds.LABELS)
ROW_NUMBER = Role("row", "rank ranking", vague="index idx row row_num order no nr number unnamed", holds=Holds.LABELS)


def plain_name(name: object) -> str:
    """Return a column's name without case, spaces or punctuation."""
    return "".join(filter(str.isalnum, str(name).casefold()))


def name_words(name: str) -> list[str]:
    """Return the words and numbers of a column's name, in lower case and without a unit in brackets."""
    without_unit = re.sub(r"[(\[].*", "", name[:_LONGEST_NAME])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])", " ", without_unit)
    return re.findall(r"[^\W\d_]+|\d{1,9}", spaced.casefold())


def is_index(name: str) -> bool:
    """Tell whether a name is what pandas or R call a table's row labels."""
    return plain_name(name) in ("", "unnamed0", "index")


def heads_labels(cell: str) -> bool:
    """Tell whether a cell is a usual header for labels, such as `Site ID`, and so is no label itself."""
    return _LABEL_HEADER.fullmatch(plain_name(cell)) is not None


@functools.lru_cache(maxsize=100)
def _spellings(role: Role) -> dict[str, tuple[Strength, str]]:
    """The phrase that each run of letters spells. It may be a plural, or run together as in `sourceid`."""
    endings = ("", "s", "id", "name", "node", "nodeid") if role.holds == Holds.LABELS else ("", "s")
    spellings: dict[str, tuple[Strength, str]] = {}
    for strength, phrases in zip(Strength, (role.sure, role.lesser, role.vague), strict=True):
        for phrase in phrases.split():
            for ending in endings if len(phrase) > 1 else [""]:
                spellings.setdefault(phrase.replace("_", "") + ending, (strength, phrase))
    return spellings


@functools.lru_cache(maxsize=10_000)
def _runs(title: str) -> list[tuple[list[str], str, list[str]]]:
    """Each run of a few words in a name: the words before it, its letters, and the words after it."""
    words = name_words(title)
    return [
        (words[:start], "".join(words[start:stop]), words[stop:])
        for start in range(len(words))
        for stop in range(start + 1, min(start + _LONGEST_PHRASE, len(words)) + 1)
    ]


def _match(role: Role, title: str) -> NameMatch | None:
    spellings = _spellings(role)
    matches = []
    for before, letters, after in _runs(title):
        if letters not in spellings or not set(role.unless.split()).isdisjoint(before + after):
            continue
        strength, phrase = spellings[letters]
        if (role.alone or strength == Strength.VAGUE) and not _stands_alone(before, after):
            continue
        offset = _offset_of_labels(role, before, after) if role.holds == Holds.LABELS else _offset(role, before, after)
        if offset is not None:
            matches.append(NameMatch(strength, offset, phrase, not before and not after))
    return min(matches, default=None)


def _stands_alone(before: list[str], after: list[str]) -> bool:
    """Only fillers, the names of levels and a closing `per slot` or the like may stand beside the phrase."""
    if "per" in after:
        after = after[: after.index("per")]
    return all(word in _FILLERS or word in _LEVEL_RANKS or word.isdecimal() for word in before + after)


def _offset_of_labels(role: Role, before: list[str], after: list[str]) -> int | None:
    """`origin_id` holds origins, and `origin_lat` does not."""
    if role is not ROW_NUMBER and not _ABOUT.isdisjoint(before):
        return None
    if all(word in _AFTER_LABELS for word in after) or after == ["0"]:  # pandas writes `Unnamed: 0`.
        return 0
    return None


def _offset(role: Role, before: list[str], after: list[str]) -> int | None:
    """The main word is the last one before any preposition: `cost per slot` and `slot cost` both hold costs."""
    ends = [at for at, word in enumerate(after) if word in _PREPOSITIONS]
    following = after[: ends[0]] if ends else after
    if role.holds == Holds.YES_OR_NO:
        return None if {"not", "non", "no"} & {*before, *following} else 0
    if not _ABOUT.isdisjoint(before + following) or not _ABOUT_IF_AFTER.isdisjoint(following):
        return None
    prepositions = _PREPOSITIONS.intersection(before[1:])
    if prepositions - {"of"}:
        return None
    if prepositions:  # As in `number of slots`.
        return len(before)
    return len(following)


def level_order(names: Sequence[str]) -> list[int] | None:
    """Order names that differ only as levels do: by 1, 2, 3, or a, b, c, or low and high.

    Returns
    -------
    list of int or None
        The names' positions, from the lowest level up. None if they are no levels.
    """
    spelt = [name_words(name) for name in names]
    if len(spelt) < 2 or not all(spelt):
        return None
    shared = set(spelt[0]).intersection(*spelt)
    own_parts = ["".join(word for word in words if word not in shared) for words in spelt]
    ranks = _level_ranks(own_parts)
    if ranks is None or len(set(ranks)) < len(ranks):
        return None
    return sorted(range(len(ranks)), key=ranks.__getitem__)


def _level_ranks(words: list[str]) -> list[int] | None:
    if all(word in _LEVEL_RANKS for word in words):
        return [_LEVEL_RANKS[word] for word in words]
    for tiers in _TIERS:
        if set(words) <= set(tiers):
            return [tiers.index(word) for word in words]
    if all(word.isdecimal() for word in words) and min(map(int, words)) <= 1:
        ranks = [int(word) for word in words]
    elif all(len(word) == 1 and word.isalpha() for word in words):
        ranks = [ord(word) for word in words]
    else:
        return None
    has_no_gap = max(ranks) - min(ranks) < len(ranks)
    return ranks if has_no_gap else None
