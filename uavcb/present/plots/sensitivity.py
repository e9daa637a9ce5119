"""The tornado chart of a plan's sensitivity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from uavcb.analysis.sensitivity.effects import Effect
from uavcb.errors import printable
from uavcb.present.plots.style import BLUE, GREY, ORANGE, WIDTH_IN
from uavcb.present.quantities import quantity

_BAR = 0.38


def draw_tornado(axes: Any, effects: Sequence[Effect], figure: str) -> list[Any]:
    """A bar from the planned figure to that at each end of each range. Returns the legend's."""
    shown, rows = quantity(figure), np.arange(len(effects))
    planned = shown.scale * (effects[0].planned.figures[figure] or 0)
    handles, crosses = [], []
    for end, colour, side in ("low", BLUE, -1), ("high", ORANGE, 1):
        scores = [getattr(effect, end) for effect in effects]
        values = shown.scale * np.array([score.figures[figure] for score in scores], dtype=float)
        values, places = np.nan_to_num(values, nan=planned), rows + side * _BAR / 2
        handles.append(
            axes.barh(places, values - planned, _BAR, planned, color=colour, label=f"{end} end")
        )
        broken = [bool(score.fault(effects[0].planned)) for score in scores]
        crosses.append((values[broken], places[broken]))
    across, up = np.hstack(crosses)
    if len(across):
        handles += axes.plot(across, up, "x", color="black", markersize=4, label="breaks")
    axes.axvline(planned, color=GREY, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.set(xlabel=shown.title, ylim=(len(rows) - 0.5, -0.5))
    axes.set_yticks(rows, [effect.input.label for effect in effects])
    axes.locator_params(axis="x", nbins=3)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.grid(False, axis="y")
    return handles


def sensitivity_plot(effects: Sequence[Effect], title: str) -> Figure:
    figures = effects[0].planned.figures
    page = Figure(figsize=(WIDTH_IN, 1.4 + 0.2 * len(effects)))
    panels = page.subplots(1, len(figures), sharey=True, squeeze=False)[0]
    handles = [
        draw_tornado(axes, effects, name) for axes, name in zip(panels, figures, strict=True)
    ]
    page.legend(handles=handles[0], loc="outside lower center", ncols=3)
    page.suptitle(printable(title))
    return page
