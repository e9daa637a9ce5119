"""Installed fonts for the characters that Matplotlib's own lacks, such as Chinese ones."""

import contextlib
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


@cache
def _characters(path: str) -> frozenset[int]:
    with contextlib.suppress(OSError, RuntimeError):  # a damaged font, or one of bitmaps
        if (font := FT2Font(path)).scalable:
            return frozenset(font.get_charmap())
    return frozenset()


@cache
def _installed() -> list[str]:
    """Plain sans faces first. Matplotlib's own list is cached, and lacks fonts added since."""
    paths = font_manager.findSystemFonts()
    return sorted(paths, key=lambda p: ("regular" not in p.lower(), "sans" not in p.lower(), p))


@cache
def _family_with(code: int) -> str | None:
    for path in _installed():
        if code in _characters(path):
            font_manager.fontManager.addfont(path)
            return str(FT2Font(path).family_name)
    return None


def fit_fonts(page: Figure) -> str:
    """Give each text the fonts that it needs. Returns the characters that no font has."""
    lacking: dict[str, None] = {}
    for text in page.findobj(Text):
        if (words := text.get_text()).isascii():
            continue
        own = _characters(str(font_manager.findfont(text.get_fontproperties())))
        found = {c: _family_with(ord(c)) for c in words if c.isprintable() and ord(c) not in own}
        lacking |= dict.fromkeys(c for c, family in found.items() if family is None)
        families = [*text.get_fontfamily(), *filter(None, found.values())]
        text.set_fontfamily(list(dict.fromkeys(families)))
    return "".join(lacking)


def has_fallback(page: Figure) -> bool:
    return any(len(text.get_fontfamily()) > 1 for text in page.findobj(Text))
