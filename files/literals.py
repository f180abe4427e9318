"""Values typed as text, on the command line or in an agent's name."""

import ast
import re
import warnings
from typing import Any

from ..errors import InputError
from .numerals import parse, split_money
from .source import existing_file

_WORDS = {"true": True, "false": False, "none": None, "null": None, "nan": float("nan"), "inf": float("inf")}
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d*)?|(?:\.\d{3})+,\d+)")
_PADDED = re.compile(r"(?<=\d,)0\d")


def parse_literal(text: str) -> Any:
    """A number, a word such as true, or a list or dictionary of them. Anything else, or a file's path, stays text."""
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
    return list(value) if isinstance(value, tuple) else value if isinstance(value, (int, float, list, dict)) else text


def _amount(text: str) -> float | None:
    number = parse(text)
    number = parse(text, ",") if number is None and _THOUSANDS.fullmatch(split_money(text)[0]) else number
    return int(number) if number is not None and number.is_integer() and abs(number) < 2**53 else number


def parse_flag(flag: str, text: str, single: bool) -> Any:
    """As `parse_literal`, with money and grouped thousands. With `single`, the flag takes no list."""
    value = parse_literal(text)
    if existing_file(text) or not re.search(r"\d", text) or isinstance(value, (int, float, dict)):
        return value
    one, parts = _amount(text), [_amount(part.strip()) for part in text.split(",")]
    if one is not None and (single or "," not in text or _PADDED.search(text) or split_money(text)[1]):
        return one
    if one is not None and _THOUSANDS.fullmatch(text):
        apart = text.replace(",", " ")
        raise InputError(f"{flag} {text} may be one number or a list: write {one} for the one, or {apart} for the list")
    if _PADDED.search(text) and re.fullmatch(r"[\d\s.,+\[\]()-]+", text):
        raise InputError(f"{flag} {text} mixes a list with thousands: write the numbers without commas inside them")
    return parts if isinstance(value, str) and "," in text and None not in parts else value
