"""The look that the plots share, and saving them."""

import contextlib
import io
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from uavcb.errors import InputError, Mistake, Notify, printable
from uavcb.present.plots.fonts import fit_fonts, has_fallback
from uavcb.results.outputs import write_output

WIDTH_IN = 7.2
MOST_PANELS = 36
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
    legend = page.legend(
        handles, ["x"] * len(labels), loc="outside lower center", ncols=columns, title=title
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # set afterwards, since Matplotlib hides a label that starts with _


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
