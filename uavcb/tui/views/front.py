"""Front: a scatter of two objectives, tied to a sortable table."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import attrs
import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.widget import Widget
from textual.widgets import DataTable, Input

from uavcb.errors import InputError
from uavcb.model.goal import figures_from
from uavcb.model.limits import within_limits
from uavcb.model.metrics import METRICS
from uavcb.numerics.arrays import Bools, Floats
from uavcb.present.quantities import front_figures, plotted_figures, quantity
from uavcb.present.tables import front_table
from uavcb.results.result import Result
from uavcb.solver.pareto import normalised
from uavcb.solver.selection import choose
from uavcb.tui.chart import Chart, Drawing, Ink, Marks
from uavcb.tui.limits import limits_text, parse_limits
from uavcb.tui.state import State
from uavcb.tui.views.base import OVERLAY_STYLES, View

_BANDS: tuple[tuple[str, Ink], ...] = (("●", "success"), ("◐", "primary"), ("○", "warning"))
_CLICK_REACH = 4


class FrontView(View):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right", "slide(1)", "Next along the x axis", show=False),
        Binding("left", "slide(-1)", "Previous along the x axis", show=False),
        Binding("x", "axes", "Axes"),
        Binding("o", "sort", "Sort"),
        Binding("l", "limits", "Limits"),
        Binding("escape", "leave_limits", "Leave the limits", show=False),
    ]

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._table = _Plans(cursor_type="row", header_height=2)
        self._chart = Chart("scatter")
        self._view = 0
        self._sorted_by, self._descending = "time_s", False
        self._rows: list[int] = []
        self._tabled: object = None

    def compose(self) -> ComposeResult:
        yield Input(placeholder="l sets limits, such as: time < 200, worst < -20", compact=True)
        with Container(id="panes"):
            yield self._chart
            yield self._table

    def key_taker(self) -> Widget:
        return self._table

    def redraw(self) -> None:
        if live := self.state.live:
            self.remove_class("empty")
            self._table.clear()
            self._tabled = None
            figures = figures_from(live.front, live.objectives)
            # While solving, a lone objective has only itself to be set against.
            axes = live.objectives * (2 if len(live.objectives) == 1 else 1)
            self._draw(figures, axes, np.ones(len(live.front), dtype=bool), None)
        else:
            super().redraw()

    def show_result(self, result: Result) -> None:
        passing = within_limits(result.figures, self.state.selection.limits)
        if self._sorted_by not in front_figures(result.scenario):
            self._sorted_by = "time_s"
        setting = (result, self.state.selection.limits, self._sorted_by, self._descending)
        if setting != self._tabled:
            self._tabled = setting
            self.query_one(Input).value = limits_text(
                self.state.selection.limits, self.state.metrics
            )
            self._fill_table(result, passing)
        self._table.move_cursor(row=self._rows.index(self.state.row))
        self._draw(
            result.figures, plotted_figures(result.scenario.objectives), passing, self.state.row
        )

    def _fill_table(self, result: Result, passing: Bools) -> None:
        text, values = front_table(result, marked=-1), result.figures[self._sorted_by]
        self._rows = (-values if self._descending else values).argsort(kind="stable").tolist()
        self._table.clear(columns=True)
        for key, heading in zip(
            ("plan", *front_figures(result.scenario)), text.headings, strict=True
        ):
            arrow = ("▼" if self._descending else "▲") * (key == self._sorted_by)
            width = max(
                len(line)
                for line in [
                    *heading.split("\n"),
                    *(r[len(self._table.columns)] for r in text.rows),
                ]
            )
            label = Text(heading.replace("\n", f"\n{arrow}"), justify="right")
            self._table.add_column(label, key=key, width=max(width, 5 if key == "plan" else 3))
        for row in self._rows:
            number, *figures = text.rows[row]
            style, flag = ("", "") if passing[row] else ("dim", "✗ ")
            self._table.add_row(
                *(Text(c, style, justify="right") for c in (flag + number, *figures))
            )

    def _axes(self, objectives: Sequence[str]) -> tuple[str, ...]:
        """The objectives as x, y and, if there is a third, colour."""
        views = list(itertools.permutations(objectives, min(len(objectives), 3)))
        return views[self._view % len(views)]

    def _draw(
        self,
        figures: Mapping[str, Floats],
        objectives: Sequence[str],
        passing: Bools,
        row: int | None,
    ) -> None:
        across, up, *third = self._axes(objectives)

        def shown(of: Mapping[str, Floats]) -> tuple[Floats, Floats]:
            return of[across] * quantity(across).scale, of[up] * quantity(up).scale

        x, y = shown(figures)
        marks = [
            Marks(*shown(other.figures), symbol, ink, self.state.name_of(other))
            for other, (symbol, ink) in zip(self.state.others(), itertools.cycle(OVERLAY_STYLES))
        ]
        if not passing.all():
            marks.append(Marks(x[~passing], y[~passing], "·", "faint", "fails limits"))
        for rows, symbol, ink, label in _bands(figures, third, passing):
            marks.append(Marks(x[rows], y[rows], symbol, ink, label))
        if row is not None:
            marks.append(Marks(x[row], y[row], "◆", "accent", f"plan {row}", highlight=True))
        titles = {"x_title": quantity(across).title, "y_title": quantity(up).title}
        self._chart.draw(Drawing(marks=marks, **titles))  # type: ignore[arg-type]

    def _select(self, row: int) -> None:
        if row != self.state.row:
            self.state.row, self.state.picked_by = row, None
            self.post_message(self.Changed())

    def on_data_table_row_highlighted(self) -> None:
        # The cursor now, not the event's: events from a refill may be out of date.
        if self._table.row_count and self._tabled:
            self._select(self._rows[self._table.cursor_row])

    def on_data_table_header_selected(self, event: DataTable.HeaderSelected) -> None:
        key = str(event.column_key.value).replace("plan", "time_s")
        self._descending = key == self._sorted_by and not self._descending
        self._sorted_by = key
        self.redraw()

    def on_chart_clicked(self, event: Chart.Clicked) -> None:
        if result := self.state.result:
            names = self._axes(plotted_figures(result.scenario.objectives))[:2]
            cells = self._chart.cells(*(result.figures[n] * quantity(n).scale for n in names))
            gaps = np.hypot(cells[0] - event.cell[0], 2 * (cells[1] - event.cell[1]))
            if gaps.min() <= _CLICK_REACH:
                self._select(int(gaps.argmin()))
            self.take_focus()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if not (result := self.state.result):
            return
        self.app.clear_notifications()
        try:
            limits = parse_limits(event.value, self.state.metrics)
        except InputError as error:
            self.notify(str(error), title="Limits", severity="error", markup=False)
            return
        self.state.selection = attrs.evolve(self.state.selection, limits=limits)
        choice = choose(result.figures, result.scenario, self.state.selection)
        self.state.row, self.state.picked_by = choice.row, self.state.selection.strategy
        if choice.unmet:
            nearest = f"In the nearest, {'; '.join(choice.unmet)}."
            self.notify(nearest, title="No plan meets the limits", severity="warning", markup=False)
        self.take_focus()
        self.post_message(self.Changed())

    def action_slide(self, by: int) -> None:
        if result := self.state.result:
            across = self._axes(plotted_figures(result.scenario.objectives))[0]
            rows = result.figures[across].argsort(kind="stable").tolist()
            self._select(rows[min(max(rows.index(self.state.row) + by, 0), len(rows) - 1)])

    def action_axes(self) -> None:
        self._view += 1
        self.redraw()

    def action_sort(self) -> None:
        if result := self.state.result:
            names = front_figures(result.scenario)
            self._sorted_by = names[(names.index(self._sorted_by) + 1) % len(names)]
            self._descending = False
            self.redraw()

    def action_limits(self) -> None:
        self.screen.set_focus(self.query_one(Input))

    def action_leave_limits(self) -> None:
        self.query_one(Input).value = limits_text(self.state.selection.limits, self.state.metrics)
        self.take_focus()


class _Plans(DataTable[Text]):
    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Left and right belong to the chart."""
        return action not in ("cursor_left", "cursor_right")


def _bands(
    figures: Mapping[str, Floats], third: Sequence[str], passing: Bools
) -> Iterator[tuple[Bools, str, Ink, str]]:
    """The passing plans in thirds of the remaining objective, told apart by shape and colour."""
    if not third or not passing.any():
        yield passing, *_BANDS[0], ""
        return
    metric, shown = METRICS[third[0]], quantity(third[0])
    values = metric.sign * figures[third[0]]
    band = np.minimum(normalised(values[:, None])[:, 0] * len(_BANDS), len(_BANDS) - 1).astype(int)
    name = f"{shown.label} "
    for index, (symbol, ink) in enumerate(_BANDS):
        if (rows := passing & (band == index)).any():
            edge = shown.number(metric.sign * values[rows].max())
            yield (
                rows,
                symbol,
                ink,
                f"{name}{'≥' if metric.more_is_better else '≤'} {edge} {shown.unit}",
            )
            name = ""
