"""Fonts for users' labels, in any script."""

import contextlib
import functools


def families_for(text: str) -> list[str] | None:
    """The usual font families, and then any others that `text` needs. None if no installed font has some letter."""
    import matplotlib
    from matplotlib import font_manager

    families = list(matplotlib.rcParams["font.family"])
    missing = set(text) - _letters(str(font_manager.findfont(font_manager.FontProperties())))
    for name, path in _installed() if missing else ():
        if missing & _letters(path):
            families.append(name)
            missing -= _letters(path)
        if not missing:
            break
    return None if missing else families


@functools.cache
def _installed() -> list[tuple[str, str]]:
    """Each family's plainest file. Last Resort draws a box for every letter."""
    from matplotlib import font_manager

    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and misses those that are installed later.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    fonts = sorted(manager.ttflist, key=lambda font: (font.style == "normal", font.weight in (400, "normal")))
    usable = {font.name: font.fname for font in fonts if "lastresort" not in font.name.lower().replace(" ", "")}
    return sorted(usable.items(), key=lambda font: ("Sans" not in font[0], font[0]))


@functools.cache
def _letters(path: str) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(map(chr, FT2Font(path).get_charmap()))
    except (OSError, RuntimeError, ValueError):
        return frozenset()
