"""The errors that users' mistakes raise, and help in wording them."""

import contextvars
import difflib
import unicodedata
from collections.abc import Iterable

QUIET = contextvars.ContextVar("quiet", default=False)  # Set where no agent will read an environment's observations.
MOST_CHOICES = 30  # That a message lists.
_CONTROLS = ("Cc", "Cf", "Cs", "Zl", "Zp")  # Unicode's controls, formats, surrogates, and line and paragraph breaks.
_JOINERS = "\u200c\u200d"  # They are formats, but part of the spelling in some scripts.


class InputError(ValueError):
    """A mistake in what the user gave. The message names the cause and the fix.

    It is a `ValueError`. The command line prints its message without a traceback.

    Parameters
    ----------
    *args : object
        The message, as for any exception.

    Examples
    --------
    >>> import submodgym
    >>> try:
    ...     submodgym.Coverage([[1.5]])
    ... except submodgym.InputError as error:
    ...     print(error)
    chances is no table of probabilities by element and target: give one
    """


class NoPlanError(InputError):
    """No plan was found that has all that is demanded. `is_proven` says whether there is none."""

    def __init__(self, message: str, is_proven: bool = True) -> None:
        super().__init__(message)
        self.is_proven = is_proven


class UnusableElementError(InputError):
    """The instance cannot be built with some element in it, so `exclude` must take that out beforehand."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`. It suggests the nearest one that is."""
    names = list(known)
    lowered = {candidate.lower(): candidate for candidate in names}
    near = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    if near:
        fix = f"did you mean {lowered[near[0]]!r}?"
    elif names:
        fix = "choose from " + ", ".join(names[:MOST_CHOICES])
        if len(names) > MOST_CHOICES:
            fix += ", ..."
    else:
        fix = "there are none to choose from"
    return InputError(f"unknown {kind} {name!r}: {fix}")


def look_up(kind: str, label: str, index: dict[str, int]) -> int:
    """Return a label's entry in `index`, or raise the error for an unknown `kind` of thing."""
    if label not in index:
        raise unknown(kind, label, index)
    return index[label]


def missing_extra(what: str, extra: str) -> InputError:
    """Return the error for a feature whose optional packages are not installed."""
    return InputError(f"{what} needs the {extra} extra: in the checkout, run pip install '.[{extra}]'")


def printable(text: object) -> str:
    """Return `text` with its control characters spelt out, so that a label cannot steer a terminal."""
    return "".join(_printable_character(character) for character in str(text))


def _printable_character(character: str) -> str:
    if unicodedata.category(character) in _CONTROLS and character not in _JOINERS:
        return ascii(character).strip("'")
    return character
