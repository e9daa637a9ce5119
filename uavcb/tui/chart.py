"""The one widget that knows textual-plot. Views describe a :class:`Drawing`, and it draws that."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike
from rich.style import Style
from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.containers import Grid, Vertical
from textual.geometry import Region
from textual.message import Message
from textual.strip import Strip
from textual.widgets import Static
from textual_hires_canvas import Canvas
from textual_plot import NumericAxisFormatter, PlotWidget
from textual_plot.plot_widget import Legend

from uavcb.numerics.arrays import Floats

Ink = Literal["plain", "faint", "primary", "accent", "success", "warning", "error"]
Span = tuple[float, float]

_LEFT = 8
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_SHADE = np.array([[1, 0], [0, 0], [0, 1], [0, 0]])


def ink_style(app: App[Any], ink: Ink) -> str:
    """A Rich style that reads well in the app's theme."""
    if ink in ("plain", "faint"):
        shades = ("#e0e0e0", "#5f6670") if app.current_theme.dark else ("#1f1f1f", "#a0a4aa")
        return shades[ink == "faint"]
    return app.theme_variables[f"text-{ink}"][:7]


def _floats(values: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(values, dtype=float))


@attrs.frozen(eq=False)
class Marks:
    """Points, each drawn as one character. Later ones cover earlier ones."""

    x: Floats = attrs.field(converter=_floats)
    y: Floats = attrs.field(converter=_floats)
    symbol: str
    ink: Ink
    label: str = ""
    highlight: bool = False


@attrs.frozen(eq=False)
class Curve:
    """A line over rising x. With ``floor``, a faint band hangs from it down to those values."""

    x: Floats = attrs.field(converter=_floats)
    y: Floats = attrs.field(converter=_floats)
    ink: Ink
    floor: Floats | None = None


@attrs.frozen(eq=False, kw_only=True)
class Drawing:
    """What a chart shows. Without spans it fits the data; ``square`` gives both axes one scale."""

    y_title: str
    x_title: str
    marks: Sequence[Marks] = ()
    curves: Sequence[Curve] = ()
    x_span: Span | None = None
    y_span: Span | None = None
    square: bool = False
    compass: bool = False


def padded(values: Floats) -> Span:
    """A span around the values, with room even for a single one."""
    values = values[np.isfinite(values)]
    if not len(values):
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    size = max(abs(low), abs(high))
    margin = 0.08 * (high - low) if high - low > 1e-7 * size else 0.01 * size or 1.0
    return low - margin, high + margin


class _Ticks(NumericAxisFormatter):
    """Round ticks, no more than fit."""

    most = 5
    compass = False

    def get_ticks(self, min_: float, max_: float, max_ticks: int = 8) -> list[float]:
        least = (max_ - min_) / max(self.most, 2)
        decade = 10 ** math.floor(math.log10(least))
        steps = (
            [15, 30, 45, 90, 180]
            if self.compass and least > 10
            else [decade * n for n in (1, 2, 5, 10)]
        )
        self._step = next((step for step in steps if step >= least), steps[-1])
        first, last = math.floor(min_ / self._step) + 1, math.ceil(max_ / self._step)
        return [n * self._step for n in range(first, last)]

    def get_labels_for_ticks(self, ticks: Sequence[float]) -> list[str]:
        decimals = max(0, -math.floor(math.log10(self._step) + 1e-9))
        values = [round(tick, decimals) % 360 if self.compass else tick for tick in ticks]
        labels = [f"{value:z.{decimals}f}" for value in values]
        # textual-plot would cut a long label's digits off, and so show another number.
        return [
            text if len(text) < _LEFT else f"{v:.1e}".replace("e+0", "e")
            for text, v in zip(labels, values, strict=True)
        ]


class _Canvas(Canvas):
    """Works out its style once a frame; once a line was a third of a redraw."""

    _frame_style = Style()

    @property
    def rich_style(self) -> Style:
        return self._frame_style

    def render_lines(self, crop: Region) -> list[Strip]:
        self._frame_style = super().rich_style
        return super().render_lines(crop)


class _Plot(PlotWidget, inherit_bindings=False, can_focus=False):
    """textual-plot's axes and marks. Curves are rasterised here, because it takes a Python step for
    each dot and a beam cut has tens of thousands."""

    def __init__(self) -> None:
        super().__init__(allow_pan_and_zoom=False)
        self.drawing: Drawing | None = None
        self._across, self._up = _Ticks(), _Ticks()

    def compose(self) -> ComposeResult:
        with Grid():
            for name in ("margin-top", "margin-left", "plot", "margin-bottom"):
                yield _Canvas(1, 1, id=name)
        yield Legend(id="legend")

    def show(self, drawing: Drawing) -> None:
        """Draw now: waiting for ``render``, as textual-plot does, costs a second frame."""
        self.drawing = drawing
        self._render_plot()

    def on_mount(self) -> None:
        self.margin_top, self.margin_bottom, self.margin_left = 0, 1, _LEFT
        self.set_x_formatter(self._across)
        self.set_y_formatter(self._up)

    def on_resize(self) -> None:
        self.refresh(layout=True)

    def _spans(self, drawing: Drawing, columns: int, rows: int) -> tuple[Span, Span]:
        parts: list[Marks | Curve] = [*drawing.marks, *drawing.curves]
        x = drawing.x_span or padded(np.concatenate([[], *(part.x for part in parts)]))
        y = drawing.y_span or padded(np.concatenate([[], *(part.y for part in parts)]))
        if not drawing.square:
            return x, y
        half = max((x[1] - x[0]) / columns, (y[1] - y[0]) / (2 * rows)) / 2  # a cell is 1 by 2
        east, north = sum(x) / 2, sum(y) / 2
        return (east - half * columns, east + half * columns), (
            north - 2 * half * rows,
            north + 2 * half * rows,
        )

    def _render_plot(self) -> None:
        drawing, area = self.drawing, self._scale_rectangle
        if drawing is None or area.width < 2 or area.height < 2:
            return
        self._auto_x_min = self._auto_x_max = self._auto_y_min = self._auto_y_max = False
        (self._x_min, self._x_max), (self._y_min, self._y_max) = self._spans(drawing, *area.size)
        self._across.most, self._across.compass = min(area.width // 6, 9), drawing.compass
        self._up.most = min(max(area.height // 2, 3), 8)
        canvas = self.query_one("#plot", Canvas)
        with canvas.batch_refresh():
            super()._render_plot()
            for curve in drawing.curves:
                self._draw_curve(canvas, curve)
            for marks in drawing.marks:
                style = f"{ink_style(self.app, marks.ink)}{' bold reverse' * marks.highlight}"
                for column, row in set(zip(*self.cells(marks.x, marks.y).tolist(), strict=True)):
                    if area.contains(column, row):
                        canvas.set_pixel(column, row, marks.symbol, style)

    def cells(self, x: Floats, y: Floats) -> Any:
        """``(2, point)``: the columns and rows of points on the canvas."""
        area = self._scale_rectangle
        across = (x - self._x_min) / (self._x_max - self._x_min) * area.width
        down = (self._y_max - y) / (self._y_max - self._y_min) * area.height
        return np.floor(np.nan_to_num([across, down], nan=-9).clip(-9, 1e4)).astype(int) + 1

    def _draw_curve(self, canvas: Canvas, curve: Curve) -> None:
        columns, rows = self._scale_rectangle.size
        x = self._x_min + (np.arange(2 * columns) + 0.5) * (self._x_max - self._x_min) / (
            2 * columns
        )

        def dots(y: Floats) -> Floats:
            beyond = np.nan if curve.floor is None else None
            level = np.interp(x, curve.x, y, left=beyond, right=beyond)
            return np.floor((self._y_max - level) / (self._y_max - self._y_min) * 4 * rows)

        top, row = dots(curve.y), np.arange(4 * rows)[:, None]
        beside = np.pad(top, 1, mode="edge")
        # Each column reaches down to its lower neighbour, which joins the line.
        reach = np.fmax(top, np.fmax(beside[:-2], beside[2:]) - 1)
        layers: list[tuple[Floats, Ink, Any]] = [(reach, curve.ink, _BRAILLE_BITS)]
        if curve.floor is not None:
            layers.insert(0, (dots(curve.floor), "faint", _BRAILLE_BITS * _SHADE))
        for bottom, ink, bits in layers:
            lit = ((row >= top) & (row <= bottom)).reshape(rows, 4, columns, 2)
            codes = np.einsum("ricj,ij->rc", lit, bits)
            style = ink_style(self.app, ink)
            for down, across in np.argwhere(codes).tolist():
                canvas.set_pixel(across + 1, down + 1, chr(0x2800 + codes[down, across]), style)


class Chart(Vertical):
    """A plot with its titles and legend."""

    DEFAULT_CSS = """
    Chart > Static { height: auto; max-height: 3; }
    Chart > .title { height: 1; text-wrap: nowrap; text-overflow: ellipsis; color: $text-muted; }
    Chart > #x-title { text-align: right; padding-right: 1; }
    Chart > _Plot {
        height: 1fr;
        & > .plot--axis { color: $foreground 40%; }
        & > .plot--tick { color: $foreground 70%; text-style: none; }
    }
    """

    class Clicked(Message):
        """A click, as a cell of the canvas."""

        def __init__(self, chart: "Chart", cell: tuple[int, int]) -> None:
            super().__init__()
            self.chart, self.cell = chart, cell

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self._plot = _Plot()

    def compose(self) -> ComposeResult:
        yield Static(id="y-title", classes="title")
        yield self._plot
        yield Static(id="x-title", classes="title")
        yield Static(id="key")

    @property
    def drawing(self) -> Drawing | None:
        return self._plot.drawing

    @property
    def dots_across(self) -> int:
        """How many values a curve needs to use every dot."""
        return 2 * max(self.size.width - _LEFT - 2, 8)

    def cells(self, x: Floats, y: Floats) -> Any:
        return self._plot.cells(x, y)

    def draw(self, drawing: Drawing) -> None:
        self._plot.show(drawing)
        lines = [Text()]
        for marks in (marks for marks in drawing.marks if marks.label):
            entry = Text.assemble(
                " ", (marks.symbol, ink_style(self.app, marks.ink)), f" {marks.label} "
            )
            if lines[-1] and len(lines[-1]) + len(entry) > self.size.width:
                lines.append(Text())
            lines[-1].append(entry)
        key = Text("\n").join(lines)
        for name, text in (
            ("y-title", Text(f"↑ {drawing.y_title}")),
            ("x-title", Text(f"{drawing.x_title} →")),
        ):
            self.query_one(f"#{name}", Static).update(text, layout=False)
        legend = self.query_one("#key", Static)
        legend.display = bool(key)
        legend.update(key, layout=len(lines) != legend.size.height and bool(key))

    def on_click(self, event: events.Click) -> None:
        column, row = event.screen_offset - self._plot.query_one("#plot").region.offset
        self.post_message(self.Clicked(self, (column, row)))
