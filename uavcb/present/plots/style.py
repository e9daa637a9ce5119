"""The look that the plots share, and saving them."""

import contextlib
import io
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text

from uavcb.errors import InputError, Mistake, Notify, printable
from uavcb.present.plots.fonts import fit_fonts, has_fallback
from uavcb.results.outputs import write_output

WIDTH_IN = 7.2
MOST_PANELS = 36
_SIZES_IN = (1, 50)
_LETTER_WIDTH = 0.6
"""Of the font's size; a little over the mean."""
FORMATS = ("png", "svg", "pdf")
# From Okabe and Ito's palette, which readers with colour blindness can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
GREY = "#999999"
_COLOURS = (BLUE, RED, GREEN, "#cc79a7", ORANGE, "#56b4e9", "#000000", GREY, "#882255", "#999933")
CHOSEN: dict[str, Any] = {
    "marker": "*",
    "ms": 11,
    "mec": "black",
    "mew": 0.5,
    "ls": "",
    "zorder": 3,
}
_MARKERS = "os^Dv<>PX*h"
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.parse_math": False,  # a $ in a name is a $
    "text.usetex": False,
}


class Look(NamedTuple):
    colour: str
    marker: str


@contextlib.contextmanager
def paper_style() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS):
        yield


def looks(names: Iterable[str]) -> dict[str, Look]:
    """A colour and a marker for each name, so that a print in grey still tells them apart."""
    return {
        name: Look(_COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)])
        for index, name in enumerate(dict.fromkeys(names))
    }


def add_legend(page: Figure, series: dict[str, Look], title: str = "") -> None:
    handles = [Line2D([], [], color=look.colour, marker=look.marker) for look in series.values()]
    labels = [printable(name) for name in series]
    columns = max(
        1,
        min(len(labels), int(110 * page.get_figwidth() / WIDTH_IN) // (max(map(len, labels)) + 8)),
    )
    _legend(page, handles, labels, columns, title)


def _legend(page: Figure, handles: Any, labels: list[str], columns: int, title: str) -> Legend:
    legend = page.legend(
        handles, ["x"] * len(labels), loc="outside lower center", ncols=columns, title=title
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # set afterwards, since Matplotlib hides a label that starts with _
    return legend


def _wrap(text: Text, room_in: float) -> None:
    """Matplotlib's own wrapping stops at the page's edge, and so runs into the next panel."""
    letters = int(72 * room_in / (_LETTER_WIDTH * text.get_fontproperties().get_size_in_points()))
    lines = (textwrap.fill(line, max(letters, 12)) for line in text.get_text().split("\n"))
    text.set(text="\n".join(lines), wrap=False)


def for_print(page: Figure, title: str | None, size_in: tuple[float, float] | None) -> None:
    """Give it this size and title, where those are asked for, and break titles that do not fit."""
    if size_in is not None:
        if len(size_in) != 2 or not all(_SIZES_IN[0] <= side <= _SIZES_IN[1] for side in size_in):
            text = f"needs a width and a height in inches, from {_SIZES_IN[0]} to {_SIZES_IN[1]}"
            raise InputError(Mistake("size", f"{text}, such as 3.5x2.5"))
        page.set_size_inches(*size_in)
    if title is not None:
        # The heading of the only panel is the page's.
        if len(page.subfigs) == 1:
            page.subfigs[0].suptitle("")
        elif len(page.axes) == 1 and not page.get_suptitle():
            page.axes[0].set_title("")
        page.suptitle(printable(title))
    for panel in (page, *page.subfigs):
        if panel.get_suptitle():
            _wrap(panel.suptitle(panel.get_suptitle()), panel.get_window_extent().width / page.dpi)
    for axes in page.axes:
        if axes.get_title() and (place := axes.get_subplotspec()):
            share = len(place.colspan) / place.get_gridspec().ncols
            _wrap(axes.title, 0.85 * share * axes.figure.get_window_extent().width / page.dpi)
    for legend in page.legends:
        _wrap(legend.get_title(), page.get_figwidth())
    if size_in is not None:
        _refit_legends(page)


def _refit_legends(page: Figure) -> None:
    """A legend's columns are fixed when it is made, so one that is now too wide is made anew."""
    for old in [*page.legends]:
        labels, columns = [text.get_text() for text in old.get_texts()], len(old.get_texts())
        while old.get_window_extent().width > page.bbox.width and (columns := columns - 1):
            old.remove()
            old = _legend(page, old.legend_handles, labels, columns, old.get_title().get_text())


def check_panels(count: int, what: str, fix: str = "name fewer") -> None:
    if count > MOST_PANELS:
        raise InputError(f"that is {count} {what}, and a plot holds {MOST_PANELS}; {fix}")


def image_format(path: Path) -> str:
    if (suffix := path.suffix[1:].lower()) not in FORMATS:
        raise InputError(Mistake(f"--out {path}", "must end in .png, .svg or .pdf"))
    return suffix


def rendered(page: Figure, format: str, notify: Notify) -> bytes:
    if lacking := fit_fonts(page):
        notify(f"no installed font has {lacking}; install one, such as Noto Sans CJK")
    contents = io.BytesIO()
    # Matplotlib would embed an OpenType font as Type 42, which readers reject.
    outlines: Any = {"pdf.fonttype": 3} if has_fallback(page) else {}
    with warnings.catch_warnings(), matplotlib.rc_context(outlines):
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        page.savefig(contents, format=format)
    return contents.getvalue()


def save(page: Figure, path: Path, notify: Notify = warnings.warn) -> None:
    write_output(path, rendered(page, image_format(path), notify), image_format(path))
