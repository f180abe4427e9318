"""The spellings under which a label is known."""

import re
import unicodedata
from collections.abc import Iterable

# Control characters, surrogates and non-characters.
_UNWRITABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def tidied(text: str) -> str:
    """Return `text` with one spelling for accents and one for spaces, so that names that look alike are equal."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def escaped(text: str) -> str:
    """Return `text` with its control characters spelt out, since xlsx cannot hold them."""
    return _UNWRITABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def index_of(labels: Iterable[object]) -> dict[str, int]:
    """Return each label's position, by its text, and also by what is read back from a cell that holds it."""
    index = {str(label): place for place, label in enumerate(labels)}
    read_back = {tidied(escaped(label)).strip(): place for label, place in index.items() if not _is_plain(label)}
    return read_back | index


def _is_plain(label: str) -> bool:
    """Return whether a label is sure to be read back as it was written."""
    return label.isascii() and label.isprintable() and label == label.strip()
