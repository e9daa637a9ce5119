"""The plot of one array's beam."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from uavcb.analysis.radio.beam import Axis, Beam, Marker
from uavcb.errors import printable
from uavcb.model.links.arrays import link_names
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.present.plots.style import BLUE, GREEN, RED, WIDTH_IN

_COLUMNS = 700


def _cut(axes: Any, beam: Beam, axis: Axis, through: Marker, half_deg: float) -> None:
    middle_deg = 0 if half_deg == 90 else through.angle_deg(axis, 180)
    window = middle_deg - half_deg, middle_deg + half_deg
    cut = beam.cut(axis, through, window, _COLUMNS)
    axes.fill_between(
        cut.angles_deg, cut.nulls_db, cut.peaks_db, color=BLUE, alpha=0.25, linewidth=0
    )
    axes.plot(cut.angles_deg, cut.peaks_db, color=BLUE, linewidth=0.6)
    for index, marker in enumerate(beam.markers):
        colour = RED if index else GREEN
        face = colour if marker is through else "none"
        angle_deg = marker.angle_deg(axis, middle_deg)
        axes.plot(angle_deg, marker.level_db, "X" if index else "o", color=colour, mfc=face, ms=6)
    axes.set(xlim=window, xlabel="azimuth (compass °)" if axis == "azimuth" else "elevation (°)")
    axes.locator_params(axis="x", nbins=5)
    if half_deg == 180:
        axes.xaxis.set_major_locator(MultipleLocator(90))
    if axis == "azimuth":
        axes.xaxis.set_major_formatter(lambda angle, _: f"{round(angle, 6) % 360:g}")


def beam_plot(model: Model, plan: Plan, link: int, title: str) -> Figure:
    """Cuts through the target, and through the eavesdropper who hears most."""
    beam = Beam(model, plan, link)
    throughs = [beam.markers[0], *sorted(beam.markers[1:], key=lambda m: -m.level_db)[:1]]
    page = Figure(figsize=(WIDTH_IN, 2.2 * len(throughs) + 0.6))
    page.suptitle(printable(f"{title}: the beam of {link_names(model.scenario)[link]}"))
    grid = page.subplots(len(throughs), 3, sharey=True, squeeze=False, width_ratios=[1.5, 1, 1])
    for (whole, close, upright), through in zip(grid, throughs, strict=True):
        _cut(whole, beam, "azimuth", through, 180)
        _cut(close, beam, "azimuth", through, beam.close_deg / 2)
        _cut(upright, beam, "elevation", through, 90)
        whole.set(
            title=f"through {through.name}, {through.level_db:z.1f} dB", ylabel="dB from the target"
        )
        close.set_title("close up")
    page.supxlabel(
        "● target   ✖ eavesdropper   hollow: off this cut   shade: down to the nulls", fontsize=7
    )
    return page
