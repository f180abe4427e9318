"""Read dates and times in their usual spellings."""

import datetime
import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)(?:[-/.月] ?(\d\d?)日?|月|$)(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d.]),?")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_OTHER = re.compile(
    rf"(?i)\d\d?:\d\d|\d{{8}}T\d|(?:[a-z]{{3,9}},? )?(?:\d\w{{0,3}}[ -.]{{1,2}})?{_MONTH}[ -.]{{1,3}}\d"
)
_DEFAULT_DATE = datetime.datetime(2000, 1, 1)  # For the parts that a stamp leaves out.


def is_date(cell: str) -> bool:
    """Tell whether a cell starts like a date or a time of day."""
    return len(cell) < 80 and any(pattern.match(cell) for pattern in (_YEAR_FIRST, _YEAR_LAST, _OTHER))


def _numeric_date(stamp: str, day_first: bool) -> tuple[datetime.datetime, str] | None:
    """Split off a leading date in digits, and return it with the rest of the stamp."""
    if found := _YEAR_FIRST.match(stamp):
        date = datetime.datetime(int(found[1]), int(found[2]), int(found[3] or 1))
    elif found := _YEAR_LAST.match(stamp):
        day, month = (found[1], found[3]) if day_first or found[2] == "." else (found[3], found[1])
        year = int(found[4])
        if year <= 99:
            year += 1900 if year > 68 else 2000  # As POSIX reads two digits.
        date = datetime.datetime(year, int(month), int(day))
    else:
        return None
    return date, stamp[found.end() :].strip(" T")


def _instant(stamp: str, day_first: bool) -> int | None:
    """Return a stamp as microseconds since 1970 in UTC, or None if it is no time."""
    from dateutil import parser

    try:
        if _ISO.fullmatch(stamp):
            return int(np.datetime64(stamp, "us").astype(np.int64))
        if not is_date(stamp):
            return None
        # dateutil would swap a day and a month that do not fit, row by row, so the date is settled here.
        found = _numeric_date(stamp, day_first)
        date, rest = found or (_DEFAULT_DATE, stamp)
        with warnings.catch_warnings(action="ignore"):  # Of a zone's name that it does not know.
            moment = parser.parse(rest, default=date) if rest else date
        if found and moment.date() != date.date():
            return None
        utc = moment.replace(tzinfo=None) - (moment.utcoffset() or datetime.timedelta())
        return int(np.datetime64(utc, "us").astype(np.int64))
    except (ValueError, ArithmeticError):
        return None


def instants(stamps: Sequence[str], place: Callable[[int], str]) -> Array:
    """Return each stamp as microseconds. `place` says where a row is, for a message.

    Day and month may stand either way round, as long as the rows' order is the same.
    """
    distinct = list(dict.fromkeys(stamps))
    ways = [[_instant(stamp, True) for stamp in distinct]]
    if any(map(_YEAR_LAST.match, distinct)):
        ways.append([_instant(stamp, False) for stamp in distinct])
    valid = [way for way in ways if None not in way]
    if not valid:
        stamp = distinct[max(way.index(None) for way in ways)]
        fix = "give a number, or a time such as 2004-02-28 13:05:00"
        raise InputError(f"{place(stamps.index(stamp))}: {stamp[:60]!r} is no time: {fix}")
    one, other = (np.unique(np.array(way), return_inverse=True)[1] for way in (valid[0], valid[-1]))
    if (one != other).any():
        stamp = distinct[int(np.argmax(one != other))]
        fix = "write the dates year first, as in 2024-03-08, or with the month's name"
        raise InputError(f"{place(stamps.index(stamp))}: {stamp!r} may start with the day or with the month: {fix}")
    known = dict(zip(distinct, valid[0], strict=True))
    return np.array([known[stamp] for stamp in stamps])
