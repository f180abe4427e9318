"""From a file's bytes to its text."""

import unicodedata

from .source import DataFile

USUAL = ["utf_8", "utf_16", "utf_32", "cp1252"]


def decode(file: DataFile, content: bytes) -> tuple[str, list[str]]:
    """The text with plain line ends, and a remark if it is not Unicode."""
    import charset_normalizer

    try:
        found = None if file.encoding else charset_normalizer.from_bytes(content, cp_isolation=USUAL).best()
        text = str(found) if found else content.decode(file.encoding or "utf-8")
    except (LookupError, TypeError):
        raise file.error(
            f"the encoding {file.encoding!r} is unknown: give encoding as utf-8, cp1252 or the like"
        ) from None
    except UnicodeError:
        raise file.error(
            f"it is not valid {file.encoding or 'UTF-8'} text: give its encoding, such as cp1251"
        ) from None
    if "\0" in text:
        raise file.error("it is not a text file: save it as CSV, or give its encoding")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    is_guess = found is not None and found.encoding == "cp1252" and not text.isascii()
    return tidied(text.lstrip("\ufeff").rstrip("\x1a")), [
        "read as Windows-1252 (give encoding if names look wrong)"
    ] * is_guess


def tidied(text: str) -> str:
    """Names that look the same must be the same: one form for accents, and one for spaces."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")
