"""The spellings under which a label is known."""

import re
import unicodedata
from collections.abc import Iterable

_UNWRITABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def tidied(text: str) -> str:
    """Names that look the same must be the same: one form for accents, and one for spaces."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def escaped(text: str) -> str:
    """The text with its control characters spelt out, since xlsx cannot hold them."""
    return _UNWRITABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def index_of(labels: Iterable[object]) -> dict[str, int]:
    """Each label's place. A label also answers to what is read back from the cell that holds it."""
    index = {str(label): place for place, label in enumerate(labels)}
    odd = (label for label in index if not (label.isascii() and label.isprintable() and label == label.strip()))
    return {tidied(escaped(label)).strip(): index[label] for label in odd} | index
