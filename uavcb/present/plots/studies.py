"""Plots of many runs: fronts, convergence and sweeps."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from uavcb.errors import InputError, Mistake, Notify, one_of, suggestion
from uavcb.labels import key_words, overrides_words, value_text
from uavcb.numerics.arrays import Floats
from uavcb.present.plots.style import CHOSEN, WIDTH_IN, Look, add_legend, check_panels, looks
from uavcb.present.quantities import Quantity, plotted_figures, quantity
from uavcb.runs.compare import Comparison
from uavcb.runs.groups import Case, Group, differing

_BANDS = "median and quartiles over seeds"


def _series(cases: Sequence[Case]) -> dict[str, Look]:
    check_panels(len(cases), "problems")
    return looks(case.words_for(group) for case in cases for group in case.groups)


def _many_seeds(cases: Sequence[Case]) -> bool:
    return any(len(group.runs) > 1 for case in cases for group in case.groups)


def _typical_fronts(case: Case, names: Sequence[str]) -> dict[str, tuple[Floats, Floats]]:
    """For each group's seed of median hypervolume, these figures of its front and chosen plan."""
    fronts = {}
    for group, samples in Comparison(case).samples.items():
        run = group.runs[samples["hypervolume"].argsort()[len(group.runs) // 2]]
        columns = [quantity(name).scale * run.figures[name] for name in names]
        chosen = np.array([run.header.chosen.get(name) for name in names], dtype=float)
        scales = [quantity(name).scale for name in names]
        fronts[case.words_for(group)] = np.column_stack(columns), (chosen * scales)[None]
    return fronts


def front_plot(cases: Sequence[Case], *, pairwise: bool = True) -> Figure:
    """Each problem's fronts pair by pair, and three objectives also as in the paper's Fig. 6."""
    series = _series(cases)
    columns = 1 if pairwise else min(len(cases), 2)
    rows = -(-len(cases) // columns)
    page = Figure(figsize=(WIDTH_IN, rows * (4.4 if pairwise else 3.3) + 0.6))
    for case, panel in zip(cases, page.subfigures(rows, columns, squeeze=False).flat, strict=False):
        panel.suptitle(case.heading)
        names = plotted_figures(case.objectives)
        pairs = list(itertools.combinations(range(len(names)), 2))
        views: list[tuple[Any, tuple[int, ...]]] = []
        if len(names) != 3:
            layout = (1, 1) if len(pairs) == 1 else (2, 3)
            views += zip(panel.subplots(*layout, squeeze=False).flat, pairs, strict=True)
        else:
            grid = (
                panel.add_gridspec(3, 2, width_ratios=[1.6, 1])
                if pairwise
                else panel.add_gridspec()
            )
            space = panel.add_subplot(grid[:, 0], projection="3d")
            space.set_box_aspect(None, zoom=0.85)
            space.yaxis.labelpad = 9
            views.append((space, (0, 1, 2)))
            views += [
                (panel.add_subplot(grid[i, 1]), p) for i, p in enumerate(pairs if pairwise else [])
            ]
        fronts = _typical_fronts(case, names)
        for axes, shown in views:
            for name, (front, chosen) in fronts.items():
                colour, marker = series[name]
                axes.plot(*front[:, shown].T, marker, color=colour, markerfacecolor="none", mew=0.8)
                axes.plot(*chosen[:, shown].T, color=colour, **CHOSEN)
            for axis, column in zip("xyz", shown, strict=False):
                axes.set(**{f"{axis}label": quantity(names[column]).title})
            axes.locator_params(nbins=4)
    add_legend(
        page, series, "★ the chosen plan" + "; the seed of median hypervolume" * _many_seeds(cases)
    )
    return page


def _band(axes: Any, x: Floats, samples: Sequence[Floats], look: Look, **line: Any) -> None:
    """The median over seeds at each x, within its quartiles."""
    q1, median, q3 = np.transpose([np.percentile(values, [25, 50, 75]) for values in samples])
    axes.fill_between(x, q1, q3, color=look.colour, alpha=0.18, linewidth=0)
    axes.plot(x, median, color=look.colour, marker=look.marker, **line)


def convergence_plot(cases: Sequence[Case]) -> Figure:
    """The best of each objective so far, from when every seed has a feasible plan."""
    series = _series(cases)
    page = Figure(figsize=(WIDTH_IN, 2.1 * len(cases) + 0.7))
    for case, panel in zip(cases, page.subfigures(len(cases), squeeze=False).flat, strict=True):
        panel.suptitle(case.heading)
        for name, axes in zip(
            case.objectives,
            panel.subplots(1, len(case.objectives), squeeze=False).flat,
            strict=True,
        ):
            shown = quantity(name)
            for index, group in enumerate(case.groups):
                histories = [
                    np.array(
                        [(point["evaluations"], point[name]) for point in run.header.info.history]
                    )
                    for run in group.runs
                ]
                x = np.linspace(max(history[0, 0] for history in histories), group.budget, 200)
                best = [h[h[:, 0].searchsorted(x, side="right") - 1, 1] for h in histories]
                samples = list(shown.scale * np.transpose(best))
                _band(
                    axes, x, samples, series[case.words_for(group)], markevery=(7 * index % 50, 50)
                )
            axes.set(xlabel="evaluations", ylabel=f"best {shown.title}")
            axes.locator_params(axis="x", nbins=4)
    add_legend(page, series, _BANDS * _many_seeds(cases))
    return page


def hypervolume_plot(cases: Sequence[Case], notify: Notify) -> Figure:
    """Of the front so far, on ``compare``'s scale. Each run ends on its saved front."""
    series = _series(cases)
    columns = min(len(cases), 2)
    rows = -(-len(cases) // columns)
    page = Figure(figsize=(WIDTH_IN * columns / 2, 2.4 * rows + 0.7))
    for index, case in enumerate(cases):
        axes, comparison = page.add_subplot(rows, columns, index + 1), Comparison(case)
        for turn, group in enumerate(case.groups):
            x, curves = np.linspace(0, group.budget, 201), []
            for run, last in zip(group.runs, comparison.samples[group]["hypervolume"], strict=True):
                points, ended = run.fronts_so_far(), run.header.info.evaluations
                unknown = not len(points) and len(run.header.info.history) > 1
                first = np.nan if unknown else 0
                spent = np.unique(points[points[:, 0] < ended, 0])
                volumes = [
                    comparison.hypervolume_of(points[points[:, 0] == at, 1:]) for at in spent
                ]
                curves.append(
                    np.array([first, *volumes, last])[
                        np.append(spent, ended).searchsorted(x, "right")
                    ]
                )
            name, marks = case.words_for(group), slice(7 * turn % 50, None, 50)
            if np.isnan(curves).any():
                notify(f"{name} is of format 1, which kept only the last front; it is one point")
                marks = slice(-1, None)
            _band(axes, x, list(np.transpose(curves)), series[name], markevery=marks)
        axes.set(title=case.heading, xlabel="evaluations", ylabel="hypervolume")
        axes.locator_params(axis="x", nbins=4)
    add_legend(page, series, _BANDS * _many_seeds(cases))
    return page


def _swept_key(groups: Sequence[Group], key: str | None) -> str:
    values = defaultdict(set)
    for group in groups:
        for name, value in group.values.items():
            values[name].add(value_text(value))
    swept = [name for name, seen in values.items() if len(seen) > 1]
    if not swept:
        raise InputError(
            "these results sweep nothing; make some with `uavcb solve --sweep KEY=V1,V2`"
        )
    if key is None and len(swept) > 1:
        raise InputError(f"these results sweep {', '.join(swept)}; pick one with --x KEY")
    if key is not None and key not in swept:
        raise InputError(
            Mistake(f"--x {key}", f"is not swept in these results; {suggestion(key, swept)}")
        )
    return key or swept[0]


def _apart(groups: Sequence[Group], key: str) -> Iterator[tuple[Group, dict[str, Any]]]:
    """Each group, with what puts it on another line than others: swept values, and settings."""
    values = [group.values_along(key) for group in groups]
    settings = defaultdict(list)
    for group in groups:
        settings[group.header.scenario, group.header.label].append(group.settings)
    for group, own in zip(groups, values, strict=True):
        namesakes = settings[group.header.scenario, group.header.label]
        rest = differing(group.settings, namesakes) | differing(own, values)
        yield group, {k: v for k, v in rest.items() if not f"{k}.".startswith(f"{key}.")}


def sweep_plot(cases: Sequence[Case], key: str | None, figure: str | None) -> Figure:
    """The chosen plan's figures against a swept value. Other swept values get a line each.

    Without a ``figure``, they are the objectives.
    """
    groups = [group for case in cases for group in case.groups]
    key = _swept_key(groups, key)
    groups = [group for group in groups if key in group.values]
    several = len({group.header.scenario for group in groups}) > 1
    lines: dict[str, dict[str, Group]] = defaultdict(dict)
    for group, rest in _apart(groups, key):
        value = value_text(group.values[key])
        name = ", ".join(
            [
                f"{group.header.scenario * several} {group.header.label}".strip(),
                *overrides_words(rest),
            ]
        )
        if lines[name].setdefault(value, group) is not group:
            raise InputError(
                f"{name} has two different problems at {key}={value}, as after editing its "
                "scenario; name only the results of one"
            )
    numeric = all(type(group.values[key]) in (int, float) for group in groups)
    ticks = list(dict.fromkeys(value_text(group.values[key]) for group in groups))
    places = {tick: float(tick) if numeric else index for index, tick in enumerate(ticks)}
    wanted = [figure] if figure else dict.fromkeys(n for g in groups for n in g.header.objectives)
    known = {str(name): name for group in groups for name in group.header.chosen}
    if figure:
        one_of(figure, known, "--figure")
    figures = [
        known[n] for n in wanted if any(group.header.chosen.get(n) is not None for group in groups)
    ]
    if not figures:
        raise InputError(Mistake("--figure", "is null in all these results; pick another"))
    series = looks(lines)
    page = Figure(figsize=(WIDTH_IN if len(figures) > 1 else WIDTH_IN / 1.6, 3))
    for name, axes in zip(figures, page.subplots(1, len(figures), squeeze=False).flat, strict=True):
        for label, points in lines.items():
            order = sorted(points, key=places.__getitem__)
            chosen = [[run.header.chosen.get(name) for run in points[tick].runs] for tick in order]
            samples = [quantity(name).scale * np.array(values, dtype=float) for values in chosen]
            _band(axes, np.array([places[tick] for tick in order]), samples, series[label])
        axes.set(xlabel=Quantity(*key_words(key)).title, ylabel=quantity(name).title)
        if not numeric:
            axes.set_xticks(range(len(ticks)), ticks)
        elif 0 < 30 * min(places.values()) < max(places.values()):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        elif len(ticks) <= 6:
            axes.set_xticks(list(places.values()), [f"{place:g}" for place in places.values()])
    add_legend(page, series, _BANDS * _many_seeds(cases))
    return page
