"""Numbers as people write them: decimal commas, grouped thousands, percentages and money."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Array
from .cells import Formula, Stored

NA = "NA"  # Missing where a number belongs, but a label where one does: it is Namibia, or North America.
_GAP = re.compile(
    r"(?i)|n\.?/?a\.?|nan|null|none|missing|unknown|unavailable|tb[acd]|on request|[-\u2013\u2014?.]|[+-]?inf|<na>"
    r"|#(n/a|nv|[\w/]+[!?])|#{3,}"
)
_DIGIT = re.compile(r"\d")
# Unicode has its own minus, spaces, apostrophe, point, comma and percent sign.
_SPELLINGS = str.maketrans("\u2212\xa0\u202f\u2009\u2019\uff0d\uff0e\uff0c\uff05", "-   '-.,%")
# Thousands in groups of three, or in the Indian way: 1,234,567 or 12,34,567.
_GROUPED = re.compile(r"[+-]?(?:[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+(,)\d{3})(?!\d)")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3} ?%?")
_CODES = "USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|INR|KRW|BRL|MXN|SEK|NOK|DKK|PLN|CZK|HUF|RUB|ZAR|SGD|HKD|TRY"
_SIGN = rf"[A-Z]{{0,2}}[$¢£¥\u20a0-\u20c0\u0e3f\uffe5]|{_CODES}|kr\.?|zł|Kč|Fr\.|Rs\.?|円|元"
_SIGN_FIRST = re.compile(rf"(?P<sign>[+-]?)(?P<currency>{_SIGN}) ?(?P<amount>[+-]?[\d.,].*)")
_SIGN_LAST = re.compile(rf"(?P<sign>[+-]?)(?P<amount>.*[\d-]) ?(?P<currency>{_SIGN})")
_WITH_POINTS = ("$", "US$", "£", "¥", "\uffe5", "₹", "₩", "円", "元")  # Beside these, 9,000 is thousands.
_HEADED_MONEY = re.compile(rf"(?<![A-Za-z])[kmMT]?({_SIGN})(?![A-Za-z]{{3}})")
_CURRENCY = r"(?:[$£€¥]|\b(?:usd|eur|gbp|chf) ?)"
# How a column's name may say that it counts in billions, millions or thousands.
_SCALES = {
    1e9: rf"\b(bn|billions?)\b|{_CURRENCY}bn?\b",
    1e6: rf"\b(mn|mio|millions?)\b|{_CURRENCY}m[mn]?\b|\bm(?:[$£€¥]|(?:usd|eur)\b)|(?<![\d.,])000[,.' ]000(?!\d)",
    1e3: rf"\b(thousands?|tsd|teur)\b|{_CURRENCY}k\b|\bk(?:[$£€¥]|(?:usd|eur)\b)|(\(|\[|\bin )k\b"
    r"|(?<!\d)(?<!\d[.,' ])000(?!\d)|(\bx ?|\bin |\()1[,.]?000s?(?! ?\w)",
}
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1", "1.0", "x", "\u2713", "\u2714"), True),
    **dict.fromkeys(("no", "n", "false", "0", "0.0"), False),
}


class Money(float):
    """A number that was written with a currency."""


def names_money(title: str) -> bool:
    """Tell whether a column's name has a currency."""
    return _HEADED_MONEY.search(title) is not None


def scale_in(title: str) -> float:
    """Return what a column's name says that its numbers count in, as $000 does. A cost per thousand has no scale."""
    without_rates = re.sub(r"\bper\b[^(\[]*|/[^(\[]*", " ", title.casefold().replace("_", " "))
    for scale, pattern in _SCALES.items():
        if re.search(pattern, without_rates):
            return scale
    return 1.0


def is_gap(cell: str) -> bool:
    """Tell whether a cell stands where a value is missing."""
    return isinstance(cell, Formula) or _GAP.fullmatch(cell) is not None


def is_error(cell: str) -> bool:
    """Tell whether a gap is a spreadsheet's error, such as #DIV/0!, which must not pass for a blank."""
    return cell.startswith("#")


def yes_or_no(cell: str) -> bool | None:
    """Return what a cell such as yes, FALSE or 1 says, or None if it is no such cell."""
    return _ANSWERS.get(cell.casefold())


def split_money(cell: str) -> tuple[str, str]:
    """Return a cell's amount, and its currency, which is empty if it has none."""
    if len(cell) >= 60:
        return cell, ""
    money = _SIGN_FIRST.fullmatch(cell) or _SIGN_LAST.fullmatch(cell)
    if money is None:
        return cell, ""
    amount = re.sub(r"[.,]-$", "", money["amount"])  # 100,- is a round sum.
    return money["sign"] + amount, money["currency"]


def plain_numbers(lines: Sequence[str], decimal: str = ".") -> Array | None:
    """Convert lines of plain numbers, parted by tabs, all at once.

    Returns
    -------
    Array or None
        The numbers, with a row for each line. None if any cell is empty, is not finite, or needs `parse`.
    """
    if not lines or not all(map(str.strip, lines)):
        return None
    if decimal == ",":
        if any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    try:
        values = np.loadtxt(lines, delimiter="\t", comments=None, ndmin=2)
    except ValueError:
        return None
    return values if len(values) == len(lines) and np.isfinite(values).all() else None


def parse(cell: str, decimal: str = ".") -> float | None:
    """Return the finite number in a cell, or None if it holds none."""
    if decimal == "." and len(cell) < 30 and cell.replace(".", "", 1).isdecimal():
        return float(cell)
    if not _DIGIT.search(cell):
        return None
    value = _amount(cell, "." if isinstance(cell, Stored) else decimal)
    if value is not None:
        return value
    amount, currency = split_money(cell.translate(_SPELLINGS))
    return _amount(amount, decimal) if currency else None


def _amount(cell: str, decimal: str) -> float | None:
    """The number in a cell that has no currency."""
    text = cell if cell.isascii() else cell.translate(_SPELLINGS)
    has_percent = text.endswith("%")
    text = _ungrouped(text.removesuffix("%").rstrip(), decimal)
    if "_" in text or (decimal == "," and "." in text):
        return None
    text = text.replace(decimal, ".")
    try:
        value = float(text)
        if has_percent:  # Moving the exponent, unlike dividing, gives the very number that was meant.
            value = value / 100 if "e" in text.lower() else float(text + "e-2")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _ungrouped(text: str, decimal: str) -> str:
    """The text without the marks between its thousands."""
    grouped = _GROUPED.match(text)
    if grouped is None:
        return text
    mark = grouped[1] or grouped[2]
    if mark == decimal:
        return text
    return grouped[0].replace(mark, "") + text[grouped.end() :]


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return parse(cell) is not None or parse(cell, ",") is not None


def is_percentage(value: object) -> bool:
    """Tell whether a value is text that ends in a percent sign."""
    return isinstance(value, str) and value.translate(_SPELLINGS).rstrip().endswith("%")


def number_or_zero(cell: str) -> float:
    """Return a cell's number under either decimal mark, or 0. This serves to judge a layout, and not to read it."""
    return parse(cell) or parse(cell, ",") or 0.0


def decimal_mark(cells: Iterable[str], delimiter: str) -> tuple[str | None, str | None]:
    """Find the decimal mark that some cells use.

    Returns
    -------
    mark
        The mark, if a cell shows it beyond doubt.
    doubtful
        If none does, the first cell that could be read either way, such as 1,250.
    """
    doubtful = None
    for cell in cells:
        if ("." not in cell and "," not in cell) or isinstance(cell, Stored):
            continue
        amount, currency = split_money(cell)
        if _EITHER_WAY.fullmatch(amount):
            if currency not in _WITH_POINTS and ("," in amount or currency or delimiter == ";"):
                doubtful = doubtful or cell
        elif parse(cell) is not None:
            return ".", None
        elif parse(cell, ",") is not None:
            return ",", None
    return None, doubtful


def in_full(number: float, digits: int = 6) -> str:
    """Write a number with `digits` that count, or to the cent where it has thousands."""
    if abs(number) < 1000:
        return f"{number:.{digits}g}"
    return f"{number:,.2f}".removesuffix(".00")
