"""Values typed as text, on the command line or in an agent's name."""

import ast
import os
import re
import warnings
from typing import Any

_WORDS = {"true": True, "false": False, "none": None, "null": None, "nan": float("nan"), "inf": float("inf")}


def parse_literal(text: str) -> Any:
    """A number, a word such as true, or a list of them. Anything else, and any file's path, stays text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[0-9]{1,30}", text):
        return int(text)
    if os.path.isfile(text):
        return text
    try:
        with warnings.catch_warnings(action="ignore"):
            value = ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return text
    return list(value) if isinstance(value, tuple) else value if isinstance(value, (int, float, list)) else text
