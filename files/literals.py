"""Values typed as text, on the command line or in an agent's name."""

import ast
import json
import re
import warnings
from typing import Any

from ..errors import InputError
from .numerals import Money, decimal_mark, parse, split_money
from .source import existing_file

_WORDS = {"true": True, "false": False, "none": None, "null": None, "nan": float("nan"), "inf": float("inf")}
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d*)?|(?:\.\d{3})+,\d+)")
_PADDED = re.compile(r"(?<=\d,)0\d")  # As in 25,000: no item of a list would start with a zero.


def parse_literal(text: str) -> Any:
    """Read a number, a word such as true, or a list or dictionary. Anything else, or a path, stays text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[0-9]{1,30}", text):
        return int(text)
    if existing_file(text):
        return text
    try:
        with warnings.catch_warnings(action="ignore"):
            value = ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return text
    if isinstance(value, tuple):
        return list(value)
    return value if isinstance(value, (int, float, list, dict)) else text


def _amount(flag: str, text: str, decimal: str | None) -> float | None:
    """Read one number or sum of money, or return None.

    `decimal` settles only what could be read either way. Without it, 25,000 is thousands.
    """
    bare, currency = split_money(text)
    if decimal is None and "." in bare and decimal_mark([text], ";")[1]:
        fix = f"write {bare.replace('.', '')} or {bare}0, or give --decimal as '.' or ','"
        raise InputError(f"{flag} {text} may be a decimal or a number of thousands: {fix}")
    if decimal == ",":
        marks = [",", "."]
    elif decimal is None and _THOUSANDS.fullmatch(bare):
        marks = [".", ","]
    else:
        marks = ["."]
    readings = (parse(text, mark) for mark in marks)
    number = next((reading for reading in readings if reading is not None), None)
    if number is not None and currency and flag == "--slots":
        return Money(number)
    return int(number) if number is not None and number.is_integer() and abs(number) < 2**53 else number


def parse_flag(flag: str, text: str, single: bool, decimal: str | None = None) -> Any:
    """Read a flag as `parse_literal` does, with money and grouped thousands. If `single`, it takes no list."""
    value = parse_literal(text)
    if existing_file(text) or not re.search(r"\d", text) or isinstance(value, (int, dict)):
        return value
    one = _amount(flag, text, decimal)
    is_whole = single or decimal == "," or "," not in text or _PADDED.search(text) or split_money(text)[1]
    if one is not None and is_whole:
        return value if one == value else one
    if one is not None and _THOUSANDS.fullmatch(text):
        apart = text.replace(",", " ")
        raise InputError(f"{flag} {text} may be one number or a list: write {one} for the one, or {apart} for the list")
    if _PADDED.search(text) and re.fullmatch(r"[\d\s.,+\[\]()-]+", text):
        raise InputError(f"{flag} {text} mixes a list with thousands: write the numbers without commas inside them")
    if text.startswith(("[", "(")):
        return value
    parts = [_amount(flag, part.strip(), decimal) for part in text.split(",")]
    return parts if "," in text and None not in parts else value


def as_flag(value: Any) -> str:
    """Return the text that `parse_flag` reads as `value`, whatever `decimal` is."""
    text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
    if isinstance(value, float) and decimal_mark([text], ";")[1] is not None:
        return text + "0"  # 1.2340 cannot be taken for thousands, as 1.234 can.
    return text
