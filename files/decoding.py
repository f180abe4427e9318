"""From a file's bytes to its text."""

import codecs
import re
import unicodedata

from .source import DataFile

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]{1,40})["']""")


def decode(file: DataFile, content: bytes) -> tuple[str, list[str]]:
    """The text with plain line ends, and a remark if its encoding had to be guessed."""
    encoding = file.encoding or _evident_encoding(content)
    remarks = []
    try:
        text = content.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise file.error(f"the encoding {encoding!r} is unknown: give encoding as utf-8, cp1252 or the like") from None
    except UnicodeError:
        if encoding:
            raise file.error(f"it is not valid {encoding} text: give its true encoding as encoding") from None
        text = _western_text(file, content)
        remarks.append("read as Windows-1252 (give encoding if names look wrong)")
    if "\0" in text:
        raise file.error("it is not a text file: save it as CSV, or give its encoding")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return tidied(text.lstrip("\ufeff").rstrip("\x1a")), remarks


def tidied(text: str) -> str:
    """Names that look the same must be the same: one form for accents, and one for spaces."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > min(len(content), 400) / 8 > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    # Editors save XML in another encoding and leave a Unicode declaration standing, so only a code page counts.
    declared = _DECLARED.match(content[:400])
    return declared[1].decode() if declared and not re.match(rb"(?i)utf|ucs|(us-)?ascii", declared[1]) else None


def _western_text(file: DataFile, content: bytes) -> str:
    """Accept Windows-1252 only where it gives ordinary Western words."""
    import charset_normalizer

    text = content.decode("cp1252", errors="replace")
    odd = re.search(r"\ufffd|[^\x00-\x7f]{4}|[£¥³¹¼¾ŸÃÂ](?=[^\x00-\x7f])|[^\W\d][£¥³¹¼¾][^\W\d]", text)
    if odd is None or "\0" in text:
        return text
    guess = charset_normalizer.from_bytes(content[: 2**20]).best()
    hint = f", perhaps {guess.encoding}" if guess else ", such as cp1251"
    line = text.count("\n", 0, odd.start()) + 1
    raise file.error(f"it is not UTF-8, and its code page is unclear: give encoding{hint}", line)
