"""A radio log's residuals: by link, and over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from uavcb.analysis.calibration.losses import LinkFit
from uavcb.errors import InputError, printable
from uavcb.present.plots.style import GREY, WIDTH_IN, add_legend, looks

_MOST_POINTS = 2000


def residuals_plot(fits: Sequence[LinkFit], title: str) -> Figure:
    if not (logged := [fit for fit in fits if len(fit.residuals_db)]):
        raise InputError("there is no radio reading to plot; add a radio log")
    page, series = Figure(figsize=(WIDTH_IN, 3.4)), looks(fit.name for fit in logged)
    by_link, over_time = page.subplots(1, 2, sharey=True, width_ratios=[1, 2])
    timed = all(np.isfinite(fit.time_s).all() for fit in logged)
    for place, fit in enumerate(logged):
        colour, marker = series[fit.name]
        lines = {f"{part}props": {"color": colour} for part in ("box", "whisker", "cap", "median")}
        by_link.boxplot(
            fit.residuals_db, positions=[place], widths=0.6, whis=(5, 95), sym="", **lines
        )
        some = slice(None, None, 1 + len(fit.time_s) // _MOST_POINTS)
        along = fit.time_s if timed else 1 + np.arange(len(fit.time_s))
        over_time.plot(along[some], fit.residuals_db[some], marker, color=colour, ms=2, alpha=0.6)
    by_link.set_xticks(
        range(len(logged)), [printable(fit.name) for fit in logged], rotation=30, ha="right"
    )
    by_link.set(ylabel="log's SNR less the model's median (dB)", title="quartiles, and 5 to 95%")
    over_time.set(xlabel="time (s)" if timed else "reading", title="each reading")
    for axes in by_link, over_time:
        axes.axhline(0, color=GREY, linewidth=0.8)
    add_legend(page, series)
    page.suptitle(printable(f"{title}: residuals"))
    return page
