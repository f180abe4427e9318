"""The errors that users' mistakes raise, and help in wording them."""

import contextvars
import difflib
import unicodedata
from collections.abc import Iterable

QUIET = contextvars.ContextVar("quiet", default=False)  # Set where no agent will read an environment's observations.
_CONTROLS = ("Cc", "Cf", "Cs", "Zl", "Zp")


class InputError(ValueError):
    """A mistake in what the user gave. The message names the cause and the fix."""


class NoPlanError(InputError):
    """No plan was found that has all that is demanded. `is_proven` says whether there is none."""

    def __init__(self, message: str, is_proven: bool = True) -> None:
        super().__init__(message)
        self.is_proven = is_proven


class UnusableElementError(InputError):
    """The instance cannot be built with some element in it, so `exclude` must take that out beforehand."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = list(known)
    lowered = {candidate.lower(): candidate for candidate in names}
    near = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    if near:
        fix = f"did you mean {lowered[near[0]]!r}?"
    elif names:
        fix = "choose from " + ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    else:
        fix = "there are none to choose from"
    return InputError(f"unknown {kind} {name!r}: {fix}")


def look_up(kind: str, label: str, index: dict[str, int]) -> int:
    if label not in index:
        raise unknown(kind, label, index)
    return index[label]


def missing_extra(what: str, extra: str) -> InputError:
    return InputError(f"{what} needs the {extra} extra: in the checkout, run pip install '.[{extra}]'")


def printable(text: object) -> str:
    """`text` with control characters spelt out, so that a label cannot steer a terminal. Joiners are spelling."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in _CONTROLS and char not in "\u200c\u200d" else char
        for char in str(text)
    )
