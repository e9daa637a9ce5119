"""Convergence: the best of each objective as the run went on."""

import itertools
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from uavcb.model.goal import best_figures
from uavcb.numerics.arrays import Floats
from uavcb.present.quantities import quantity
from uavcb.results.result import Result, RunInfo
from uavcb.scenario.schema import MAX_OBJECTIVES
from uavcb.tui.chart import Chart, Curve, Drawing, Marks
from uavcb.tui.views.base import OVERLAY_STYLES, View


class ConvergenceView(View):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("x", "objective", "Objective")]

    _active = 0

    def compose(self) -> ComposeResult:
        yield from (Chart(f"objective-{index}") for index in range(MAX_OBJECTIVES))

    def show_result(self, result: Result) -> None:
        objectives = result.scenario.objectives
        others = [(other.header.info, self.state.name_of(other)) for other in self.state.others()]
        runs = [
            *zip(others, itertools.cycle(OVERLAY_STYLES)),
            ((result.info, self.state.title if others else ""), ("●", "primary")),
        ]
        charts = list(self.query(Chart))
        for index, chart in enumerate(charts):
            chart.set_class(index >= len(objectives), "absent")
            chart.set_class(index == self._active % len(objectives), "active")
        for chart, (name, ends_at) in zip(
            charts, best_figures(result.objectives, objectives).items(), strict=False
        ):
            shown = quantity(name)
            marks, curves = [], []
            for (info, title), (symbol, ink) in runs:
                x, y = _history(info, name)
                if len(x):
                    # The line runs a little past the end, so that a last step is drawn too.
                    steps = (
                        np.append(np.repeat(x, 2)[1:], 1.015 * x[-1]),
                        np.repeat(y * shown.scale, 2),
                    )
                    curves.append(Curve(*steps, ink))
                    marks.append(Marks(x[-1], y[-1] * shown.scale, symbol, ink, title))
            title = f"best {shown.title} so far; ends at {shown.number(ends_at)}"
            chart.draw(Drawing(y_title=title, x_title="evaluations", marks=marks, curves=curves))

    def action_objective(self) -> None:
        self._active += 1
        self.redraw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return not self.screen.has_class("-tall")  # which shows them all


def _history(info: RunInfo, name: str) -> tuple[Floats, Floats]:
    points = [(point["evaluations"], point[name]) for point in info.history if name in point]
    x, y = np.reshape(points, (-1, 2)).T
    return x, y
