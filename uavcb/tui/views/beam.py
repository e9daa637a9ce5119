"""Beam: azimuth and elevation cuts of one array."""

from typing import ClassVar

import attrs
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Static
from textual.worker import get_current_worker

from uavcb.analysis.radio.beam import Axis, Beam, Cut, Marker
from uavcb.present.tables import Table
from uavcb.results.result import Result
from uavcb.tui.chart import Chart, Curve, Drawing, Marks, Span
from uavcb.tui.state import State
from uavcb.tui.views.base import ArrayList, ArrayView

_FULL_DEG: dict[Axis, float] = {"azimuth": 360.0, "elevation": 180.0}
_TITLES = {
    "azimuth": "compass azimuth",
    "elevation": "elevation",
}
_MOST_ZOOM = 2.0**16
_MARKERS_LISTED = 4


class BeamView(ArrayView):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("x", "axis", "Az/el"),
        Binding("o", "through", "Through"),
        Binding("plus,equals_sign", "zoom(2)", "Zoom", key_display="+-"),
        Binding("minus", "zoom(0.5)", "Zoom out", show=False),
        Binding("right", "pan(0.25)", "Pan", key_display="←→"),
        Binding("left", "pan(-0.25)", "Pan left", show=False),
        Binding("0", "reset", "Whole cut"),
    ]

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._axis: Axis = "azimuth"
        self._through = 0
        self._zoom: dict[Axis, float | None] = dict.fromkeys(_FULL_DEG)
        """None until a key sets it: each beam is then shown as near as its lobes need."""
        self._close_deg = _FULL_DEG["elevation"]
        self._pan_deg = dict.fromkeys(_FULL_DEG, 0.0)

    def compose(self) -> ComposeResult:
        yield ArrayList()
        with Vertical():
            with Horizontal(id="azimuths"):
                yield Chart("azimuth")
                yield Chart("null")
            yield Chart("elevation")
            yield Static(id="markers")

    def _zoom_of(self, axis: Axis) -> float:
        return self._zoom[axis] or _FULL_DEG[axis] / self._close_deg

    def _window(self, axis: Axis, through: Marker) -> Span:
        half_deg = _FULL_DEG[axis] / self._zoom_of(axis) / 2
        middle_deg = through.angle_deg(axis, 180) + self._pan_deg[axis]
        if axis == "elevation":
            middle_deg = min(max(middle_deg, half_deg - 90), 90 - half_deg)
        return middle_deg - half_deg, middle_deg + half_deg

    def show_result(self, result: Result) -> None:
        self.list_arrays(result)
        charts = {name: self.query_one(f"#{name}", Chart) for name in (*_FULL_DEG, "null")}
        plan, link, listeners = self.state.plan, self.state.link, len(result.scenario.eavesdroppers)
        self._through %= 1 + listeners
        index, name = self._through, self.stop_name(result, link)
        beside = bool(listeners) and self._zoom["azimuth"] != 1
        self.query_one("#azimuths").set_class(self._axis == "azimuth", "active")
        charts["elevation"].set_class(self._axis == "elevation", "active")
        charts["null"].display = beside
        dots = max(2 * self.size.width, 16)
        keys = " ◂ keys" if self.screen.has_class("-tall") else ""

        def sample() -> tuple[list[Marker], dict[str, Drawing]]:
            beam, worker = Beam(result.model, plan, link), get_current_worker()
            markers, self._close_deg = beam.markers, beam.close_deg
            cuts: dict[str, tuple[Axis, Marker]] = {
                axis: (axis, markers[index]) for axis in _FULL_DEG
            }
            if beside:
                loudest = max(markers[1:], key=lambda marker: marker.level_db)
                cuts["null"] = "azimuth", markers[0] if index else loudest
            drawings = {}
            for chart, (axis, through) in cuts.items():
                window = self._window(axis, through)
                cut = beam.cut(axis, through, window, dots, lambda: worker.is_cancelled)
                title = f"dB: {name}, through {through.name}{keys if chart == self._axis else ''}"
                drawings[chart] = _drawing(axis, window, cut, markers, title)
            if beside:  # one scale, so that the null can be read against the main lobe
                ends = [end for c in ("azimuth", "null") for end in drawings[c].y_span or ()]
                for chart in "azimuth", "null":
                    drawings[chart] = attrs.evolve(drawings[chart], y_span=(min(ends), max(ends)))
            return markers, drawings

        def draw(sampled: tuple[list[Marker], dict[str, Drawing]]) -> None:
            markers, drawings = sampled
            for chart, drawing in drawings.items():
                charts[chart].draw(drawing)
            listed, table = self.query_one("#markers", Static), _marker_table(markers, index).text()
            listed.update(table, layout=listed.size.height != len(table.split()))

        self.in_background(sample, draw)

    def action_axis(self) -> None:
        self._axis = "elevation" if self._axis == "azimuth" else "azimuth"
        self.redraw()

    def action_through(self) -> None:
        self._through += 1
        self._pan_deg = dict.fromkeys(_FULL_DEG, 0.0)
        self.redraw()

    def action_zoom(self, factor: float) -> None:
        self._zoom[self._axis] = min(max(self._zoom_of(self._axis) * factor, 1), _MOST_ZOOM)
        self.redraw()

    def action_pan(self, share: float) -> None:
        pan_deg = self._pan_deg[self._axis] + share * _FULL_DEG[self._axis] / self._zoom_of(
            self._axis
        )
        self._pan_deg[self._axis] = (
            pan_deg if self._axis == "azimuth" else min(max(pan_deg, -180), 180)
        )
        self.redraw()

    def action_reset(self) -> None:
        """The whole cut; and from there, back to the close-up."""
        whole = self._zoom[self._axis] == 1 and not self._pan_deg[self._axis]
        self._zoom[self._axis], self._pan_deg[self._axis] = None if whole else 1.0, 0.0
        self.redraw()

    def on_chart_clicked(self, event: Chart.Clicked) -> None:
        self._axis = "elevation" if event.chart.id == "elevation" else "azimuth"
        self.redraw()

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self.action_zoom(2**0.5)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self.action_zoom(2**-0.5)


def _symbol(index: int) -> str:
    return "E" if index else "T"


def _drawing(axis: Axis, window: Span, cut: Cut, markers: list[Marker], title: str) -> Drawing:
    marks = [
        Marks(
            m.angle_deg(axis, sum(window) / 2),
            m.level_db,
            _symbol(i),
            "error" if i else "success",
            highlight=True,
        )
        for i, m in enumerate(markers)
    ]
    levels_db = [marker.level_db for marker in markers]
    low_db, high_db = min(cut.nulls_db.min(), *levels_db, -10), max(cut.peaks_db.max(), *levels_db)
    margin_db = 0.06 * (high_db - low_db)
    return Drawing(
        y_title=title,
        x_title=f"{_TITLES[axis]}, {window[1] - window[0]:.3g}° shown",
        marks=marks[::-1],
        curves=[Curve(cut.angles_deg, cut.peaks_db, "primary", floor=cut.nulls_db)],
        x_span=window,
        y_span=(low_db - margin_db, high_db + margin_db),
        compass=axis == "azimuth",
    )


def _marker_table(markers: list[Marker], through: int) -> Table:
    """The target, the marker that the cut runs through, and the loudest of the rest."""
    ranked = sorted(
        range(len(markers)), key=lambda i: (i not in (0, through), -markers[i].level_db)
    )
    rows = []
    for index in sorted(ranked[:_MARKERS_LISTED]):
        marker = markers[index]
        notes = ["on the cut" if index == through else "off the cut"]
        notes += [f"mean over {marker.mean_over}"] if marker.mean_over else []
        rows.append(
            [
                f"{_symbol(index)} {marker.name}",
                ", ".join(notes),
                f"{marker.level_db:z.1f} dB",
                f"{marker.azimuth_deg:.2f}°",
                f"{marker.elevation_deg:z.2f}°",
            ]
        )
    more = f"{len(markers) - len(rows)} quieter not listed" if len(rows) < len(markers) else ""
    return Table([more, "", "level", "azimuth", "elevation"], rows, text_columns=2)
