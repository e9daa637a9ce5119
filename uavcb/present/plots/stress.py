"""The plot of a plan under stress."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from uavcb.analysis.stress.monte_carlo import StressResult
from uavcb.errors import printable
from uavcb.numerics.arrays import Floats
from uavcb.present.plots.style import BLUE, WIDTH_IN, check_panels
from uavcb.present.quantities import quantity
from uavcb.present.stress_tables import CHANCE, LINK_MEASURES, row_names, shared_text

_MOST_WRITTEN_LINKS = 16
_LEAST_SPAN_DB = 10.0


def _colour_span_db(values_db: Floats) -> tuple[float, float]:
    """Never so narrow that a fraction of a decibel looks like a great difference."""
    finite_db = values_db[np.isfinite(values_db)]
    low_db, high_db = (finite_db.min(), finite_db.max()) if len(finite_db) else (0, 0)
    spare_db = max(_LEAST_SPAN_DB - (high_db - low_db), 0) / 2
    return float(low_db - spare_db), float(high_db + spare_db)


def stress_plot(rows: Sequence[StressResult], title: str) -> Figure:
    """For each row of levels: the objectives' percentiles, and each link's means."""
    check_panels(len(rows), "rows of levels")
    names, places = row_names(rows), np.arange(len(rows))
    objectives = [name for name, shares in rows[0].percentiles.items() if shares["p5"] is not None]
    measures = [key for key in LINK_MEASURES if "leakage_db" in objectives or "gain" in key]
    strip_in = 0.19 * len(rows)
    heights_in = [strip_in + 0.9, len(measures) * (strip_in + 0.35) + 0.6]
    page = Figure(figsize=(WIDTH_IN, sum(heights_in) + 0.5))
    shared = shared_text([row.conditions for row in rows])
    page.suptitle(f"{printable(title)}: {rows[0].trials:,} trials\n{shared}")
    top, bottom = page.subfigures(2, height_ratios=heights_in, squeeze=False).flat

    panels = top.subplots(1, max(len(objectives), 1), sharey=True, squeeze=False)[0]
    for name, axes in zip(objectives, panels, strict=False):
        shares = np.array([[*row.percentiles[name].values()] for row in rows], dtype=float)
        low, median, high = quantity(name).scale * shares.T
        high = np.where(np.isnan(high), median, high)
        axes.errorbar(
            median, places, xerr=[median - low, high - median], fmt="o", color=BLUE, capsize=2
        )
        axes.set_xlabel(quantity(name).title)
        axes.locator_params(axis="x", nbins=4)
    endless = (row.chances["link_broken_chance"] for row in rows)
    labels = [
        f"{name} ({CHANCE.number(share)}% never end)" if share else name
        for name, share in zip(names, endless, strict=True)
    ]
    panels[0].set_yticks(places, labels)
    panels[0].set_ylim(len(rows) - 0.5, -0.5)
    top.suptitle("median, and 5th to 95th percentile", fontsize=8)

    links = [printable(link.name) for link in rows[0].links]
    for key, axes in zip(
        measures, bottom.subplots(len(measures), sharex=True, squeeze=False).flat, strict=True
    ):
        shown = LINK_MEASURES[key]
        values = np.array([[getattr(link, key) for link in row.links] for row in rows], dtype=float)
        image = axes.imshow(
            values, aspect="auto", cmap="Oranges_r" if "gain" in key else "Oranges", alpha=0.55
        )
        image.set_clim(*((0, 1) if "chance" in key else _colour_span_db(values)))
        axes.set_yticks(places, names)
        axes.set_title(shown.title)
        axes.grid(False)
        if len(links) > _MOST_WRITTEN_LINKS:
            bottom.colorbar(
                image, ax=axes, format=FuncFormatter(lambda value, _, q=shown: q.number(value))
            )
            continue
        axes.set_xticks(range(len(links)), links, rotation=30, ha="right")
        for (row, link), value in np.ndenumerate(values):
            axes.text(link, row, shown.number(value), ha="center", va="center", size=7)
    return page
