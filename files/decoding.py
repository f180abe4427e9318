"""From a file's bytes to its text."""

from ..label_text import tidied
from .source import DataFile

USUAL = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def decode(file: DataFile, content: bytes) -> tuple[str, list[str]]:
    """Return the text with plain line ends, and a remark if its encoding was guessed and is not Unicode."""
    import chardet

    name = file.encoding or chardet.detect(content, include_encodings=USUAL, max_bytes=len(content) + 1)["encoding"]
    try:
        text = content.decode(name or "utf-8")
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
    is_guess = not (file.encoding or text.isascii() or str(name).lower().startswith("utf"))
    remarks = [f"read as {name} (give encoding if names look wrong)"] if is_guess else []
    return tidied(text.lstrip("\ufeff").rstrip("\x1a")), remarks
