"""Plots of rollouts: policies side by side, and one episode of each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from uavcb.errors import InputError, Mistake, printable
from uavcb.present.plots.ground import draw_airspace
from uavcb.present.plots.style import BLUE, GREY, RED, WIDTH_IN, add_legend, check_panels, looks
from uavcb.present.policy_tables import TERM_QUANTITIES, main_terms
from uavcb.runs.compare_policies import PolicyComparison, half_width

_INTERVALS = "means, and their 95% confidence intervals"


def _panels(tasks: Sequence[PolicyComparison], height_in: float) -> tuple[Figure, list[Any]]:
    check_panels(len(tasks), "tasks")
    columns = min(len(tasks), 2)
    rows = -(-len(tasks) // columns)
    page = Figure(figsize=(WIDTH_IN * max(columns / 2, 0.6), height_in * rows + 0.5))
    panels = [page.add_subplot(rows, columns, 1 + index) for index in range(len(tasks))]
    for axes, task in zip(panels, tasks, strict=True):
        axes.set_title(printable(task.title))
    return page, panels


def returns_plot(tasks: Sequence[PolicyComparison]) -> Figure:
    """Each episode's return, and each policy's mean."""
    page, panels = _panels(tasks, 0.8 + 0.22 * max(len(task.rollouts) for task in tasks))
    for axes, task in zip(panels, tasks, strict=True):
        axes.axvline(task.first.hover_returns.mean(), color=GREY, ls="--", linewidth=0.8)
        for row, own in enumerate(task.rollouts):
            axes.plot(own.returns, np.full(len(own.seeds), row), "|", color=GREY, mew=0.6)
            error = half_width(own.returns)
            axes.errorbar(own.returns.mean(), row, xerr=error, fmt="o", color=BLUE, capsize=3)
        axes.set_yticks(range(len(task.rollouts)), [printable(own.policy) for own in task.rollouts])
        axes.set(xlabel="return", ylim=(len(task.rollouts) - 0.5, -0.5))
    page.supxlabel("episodes, means and 95% intervals; dashed is hover's mean", size=8)
    return page


def trade_off_plot(tasks: Sequence[PolicyComparison]) -> Figure:
    """Each policy's link against its flight, as means a step."""
    page, panels = _panels(tasks, 2.8)
    series = looks(own.policy for task in tasks for own in task.rollouts)
    for axes, task in zip(panels, tasks, strict=True):
        up, across = main_terms(task.first)
        for own in task.rollouts:
            x, y = (TERM_QUANTITIES[n].scale * own.steps[n].mean(axis=1) for n in (across, up))
            colour, marker = series[own.policy]
            axes.errorbar(x.mean(), y.mean(), half_width(y), half_width(x), marker, color=colour)
        axes.set(xlabel=TERM_QUANTITIES[across].title, ylabel=TERM_QUANTITIES[up].title)
    add_legend(page, series, _INTERVALS)
    return page


def episode_plot(tasks: Sequence[PolicyComparison], seed: int | None) -> Figure:
    """One seed of each task: where the others go, where the UAVs fly, and the link over time."""
    check_panels(3 * len(tasks), "panels")
    series = looks(own.policy for task in tasks for own in task.rollouts)
    page = Figure(figsize=(WIDTH_IN, 2.5 * len(tasks) + 0.6))
    for task, panel in zip(tasks, page.subfigures(len(tasks), squeeze=False).flat, strict=True):
        shown = int(task.first.seeds[0]) if seed is None else seed
        played = [(own, row) for own in task.rollouts for row in np.flatnonzero(own.seeds == shown)]
        if not played:
            text = (
                f"was not played; {task.title} has {task.first.seeds[0]} to {task.first.seeds[-1]}"
            )
            raise InputError(Mistake(f"--seed {shown}", text))
        panel.suptitle(printable(f"{task.title}, seed {shown}"))
        (site, region, link), term = panel.subplots(1, 3), main_terms(task.first)[0]
        for own, row in played:
            colour, marker = series[own.policy]
            east_m, north_m, _ = own.steps["positions_m"][row].transpose(2, 0, 1)
            region.plot(east_m, north_m, color=colour, linewidth=0.4)
            region.plot(east_m[-1], north_m[-1], marker, color=colour, ms=2.5)
            values = TERM_QUANTITIES[term].scale * own.steps[term][row]
            link.plot(own.times_s, values, color=colour, marker=marker, markevery=20, linewidth=0.7)
        for name, key, colour, marker in (
            ("target", "target_m", BLUE, "s"),
            ("eavesdropper", "eavesdroppers_m", RED, "X"),
        ):
            tracks_m = own.steps[key][row]
            for track_m in tracks_m[None] if tracks_m.ndim == 2 else tracks_m.swapaxes(0, 1):
                site.plot(
                    *track_m.T[:2], color=colour, marker=marker, markevery=[-1], ms=5, label=name
                )
                name = "_"
        site.plot(east_m[-1].mean(), north_m[-1].mean(), "^", color="black", label="swarm")
        site.legend(fontsize=6)
        for axes in (site, region):
            draw_airspace(axes, own.scenario, 1)
            axes.set(xlabel="east (m)", ylabel="north (m)", aspect="equal", adjustable="datalim")
        link.set(xlabel="time (s)", ylabel=TERM_QUANTITIES[term].title)
    add_legend(page, series)
    return page
