"""Numbers as people write them: decimal commas, grouped thousands, percentages and money."""

import math
import re
from collections.abc import Iterable

from .cells import Formula, Stored

NA = "NA"  # Missing where a number belongs, but a label where one does: it is Namibia, or North America.
_GAP = re.compile(
    r"(?i)|n\.?/?a\.?|nan|null|none|missing|unknown|unavailable|tb[acd]|on request|[-\u2013\u2014?.]|[+-]?inf|<na>"
    r"|#(n/a|nv|[\w/]+[!?])|#{3,}"
)
_DIGIT = re.compile(r"\d")
_SPELLINGS = str.maketrans("\u2212\xa0\u202f\u2009\u2019\uff0d\uff0e\uff0c\uff05", "-   '-.,%")
_GROUPED = re.compile(r"[+-]?(?:[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+(,)\d{3})(?!\d)")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3} ?%?")
_CODES = "USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|INR|KRW|BRL|MXN|SEK|NOK|DKK|PLN|CZK|HUF|RUB|ZAR|SGD|HKD|TRY"
_SIGN = rf"[A-Z]{{0,2}}[$¢£¥\u20a0-\u20c0\u0e3f\uffe5]|{_CODES}|kr\.?|zł|Kč|Fr\.|Rs\.?|円|元"
_MONEY = re.compile(rf"([+-]?)(?:({_SIGN}) ?([+-]?[\d.,].*)|(.*[\d-]) ?({_SIGN}))")
_WITH_POINTS = ("$", "US$", "£", "¥", "\uffe5", "₹", "₩", "円", "元")  # Beside these, 9,000 is thousands.


_HEADED_MONEY = re.compile(rf"(?<![A-Za-z])[kmMT]?({_SIGN})(?![A-Za-z]{{3}})")
_CURRENCY = r"(?:[$£€¥]|\b(?:usd|eur|gbp|chf) ?)"
_SCALES = {
    1e9: rf"\b(bn|billions?)\b|{_CURRENCY}bn?\b",
    1e6: rf"\b(mn|mio|millions?)\b|{_CURRENCY}m[mn]?\b|\bm(?:[$£€¥]|(?:usd|eur)\b)|(?<![\d.,])000[,.' ]000(?!\d)",
    1e3: rf"\b(thousands?|tsd|teur)\b|{_CURRENCY}k\b|\bk(?:[$£€¥]|(?:usd|eur)\b)|(\(|\[|\bin )k\b"
    r"|(?<!\d)(?<!\d[.,' ])000(?!\d)|(\bx ?|\bin |\()1[,.]?000s?(?! ?\w)",
}


class Money(float):
    """A number that was written with a currency."""


def names_money(title: str) -> bool:
    return _HEADED_MONEY.search(title) is not None


def scale_in(title: str) -> float:
    """What a column's name says that its numbers count in, as $000 does. A cost per thousand has no scale."""
    unit = re.split(r"\bper\b[^(\[]*|/[^(\[]*", title.casefold().replace("_", " "))
    return next((scale for scale, pattern in _SCALES.items() if re.search(pattern, " ".join(unit))), 1.0)


def is_gap(cell: str) -> bool:
    """Whether it stands where a value is missing."""
    return isinstance(cell, Formula) or _GAP.fullmatch(cell) is not None


def split_money(cell: str) -> tuple[str, str]:
    """The amount, and its currency if it has one."""
    money = _MONEY.fullmatch(cell) if len(cell) < 60 else None
    if money is None:
        return cell, ""
    return money[1] + re.sub(r"[.,]-$", "", money[3] or money[4]), money[2] or money[5]


def parse(cell: str, decimal: str = ".") -> float | None:
    """The finite number in `cell`, if it holds one."""
    if decimal == "." and len(cell) < 30 and cell.replace(".", "", 1).isdecimal():
        return float(cell)
    if not _DIGIT.search(cell):
        return None
    value = _amount(cell, "." if isinstance(cell, Stored) else decimal)
    if value is None and (money := split_money(cell.translate(_SPELLINGS)))[1]:
        value = _amount(money[0], decimal)
    return value


def _amount(cell: str, decimal: str) -> float | None:
    text = cell if cell.isascii() else cell.translate(_SPELLINGS)
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    grouped = _GROUPED.match(text)
    if grouped and (mark := grouped[1] or grouped[2]) != decimal:
        text = grouped[0].replace(mark, "") + text[grouped.end() :]
    if "_" in text or (decimal == "," and "." in text):
        return None
    try:
        text = text.replace(decimal, ".")
        value = float(text)
        if percent:  # Moving the exponent, unlike dividing, gives the very number that was meant.
            value = value / 100 if "e" in text.lower() else float(text + "e-2")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return parse(cell) is not None or parse(cell, ",") is not None


def decimal_mark(cells: Iterable[str], delimiter: str) -> tuple[str | None, str | None]:
    """The mark that the cells show to be the decimal one, and else the first cell that could be read either way."""
    doubtful = None
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Stored):
            amount, currency = split_money(cell)
            if not _EITHER_WAY.fullmatch(amount):
                if is_number(cell):
                    return "." if parse(cell) is not None else ",", None
            elif currency not in _WITH_POINTS and ("," in amount or currency or delimiter == ";"):
                doubtful = doubtful or cell
    return None, doubtful


def in_full(number: float, digits: int = 6) -> str:
    """With `digits` that count, or to the cent where it has thousands."""
    if abs(number) < 1000:
        return f"{number:.{digits}g}"
    return f"{number:,.2f}".removesuffix(".00")
