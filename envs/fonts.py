"""Fonts for users' labels, in any script."""

import contextlib
import functools


def families_for(text: str) -> list[str] | None:
    """Return the usual font families, then any others that `text` needs, or None if no font has one of its letters."""
    import matplotlib
    from matplotlib import font_manager

    families = list(matplotlib.rcParams["font.family"])
    usual_font = font_manager.findfont(font_manager.FontProperties())
    missing = set(text) - _letters(str(usual_font))
    if not missing:
        return families
    for name, path in _installed():
        if missing & _letters(path):
            families.append(name)
            missing -= _letters(path)
        if not missing:
            return families
    return None


@functools.cache
def _installed() -> list[tuple[str, str]]:
    """List each installed family with the path of its plainest font, sans-serif families first."""
    from matplotlib import font_manager

    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and misses those that are installed later.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    # A family's plainest font comes last, and so is the one that the dictionary keeps.
    fonts = sorted(manager.ttflist, key=lambda font: (font.style == "normal", font.weight in (400, "normal")))
    # Last Resort claims every letter, and draws a box for it.
    usable = {font.name: font.fname for font in fonts if "lastresort" not in font.name.lower().replace(" ", "")}
    return sorted(usable.items(), key=lambda font: ("Sans" not in font[0], font[0]))


@functools.cache
def _letters(path: str) -> frozenset[str]:
    """Return the characters that a font's file has. One that cannot be read has none."""
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(map(chr, FT2Font(path).get_charmap()))
    except (OSError, RuntimeError, ValueError):
        return frozenset()
