"""``uavcb.calibrate``: a flight's logs against the model, and the scenario that fits them."""

import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import tomli_w

from uavcb.analysis.calibration.flight import FlightFit, fit_flight
from uavcb.analysis.calibration.losses import LinkFit, link_fits
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.columns import Columns, Shown
from uavcb.errors import InputError, Mistake, Notify
from uavcb.loading.logs.files import read_logs
from uavcb.loading.scenarios import load_scenario
from uavcb.model.user_functions import require_loaded
from uavcb.results.outputs import check_replaceable, write_output
from uavcb.results.parquet import read_result
from uavcb.results.result import Result
from uavcb.runs.api import AnyPath
from uavcb.scenario.given import as_written
from uavcb.scenario.overrides import apply_overrides
from uavcb.scenario.parsing.text import Document
from uavcb.scenario.schema import Scenario
from uavcb.scenario.serialise import to_document

THIRDS = ("early_residual_db", "middle_residual_db", "late_residual_db")


def _link_row(fit: LinkFit) -> dict[str, Any]:
    def median(values: Any) -> float | None:
        return float(np.median(values)) if len(values) else None

    low_db, high_db = fit.interval_db or (None, None)
    thirds = map(median, np.array_split(fit.residuals_db, len(THIRDS)))
    return {
        "name": fit.name,
        "readings": len(fit.residuals_db),
        "median_snr_db": fit.median_snr_db,
        "residual_db": median(fit.residuals_db),
        **dict(zip(THIRDS, thirds, strict=True)),
        "extra_loss_db": fit.extra_loss_db,
        "low_db": low_db,
        "high_db": high_db,
        "left_alone": fit.left_alone,
    }


@attrs.frozen(kw_only=True, eq=False)
class Calibration(Shown):
    """What some logs say of one plan's model.

    Attributes:
        links: The clusters, then the stations.
        flight: None if there is no flight log.
    """

    result: Result = attrs.field(repr=False)
    links: tuple[LinkFit, ...] = attrs.field(repr=False)
    flight: FlightFit | None

    @property
    def overrides(self) -> dict[str, Any]:
        """The fitted keys, as ``--set`` takes them."""
        scenario, clusters = self.result.scenario, len(self.result.scenario.clusters)
        fitted = {
            i: round(f.extra_loss_db, 2)
            for i, f in enumerate(self.links)
            if f.extra_loss_db is not None
        }
        keys: dict[str, Any] = {
            f"clusters.{i}.extra_loss_db": db for i, db in fitted.items() if i < clusters
        }
        if max(fitted, default=-1) >= clusters:
            each_db = [fitted.get(*own) for own in enumerate(scenario.extra_losses_db.tolist())]
            keys["base_stations.extra_loss_db"] = each_db[clusters:]
        flight, curve = self.flight, scenario.swarm.airframe.power_curve
        if flight and flight.hold_m is not None and self.result.model.links.fit_to_fly:
            keys["errors.hold_m"] = round(flight.hold_m, 3)
        if flight and flight.hover_w and curve:
            scale = flight.hover_w / curve[0].w
            rows = [attrs.asdict(point) | {"w": round(scale * point.w, 1)} for point in curve]
            keys["swarm.airframe.power_curve"] = rows
        elif flight and flight.hover_w:
            keys["swarm.airframe.hover_w"] = round(flight.hover_w, 1)
        return keys

    @property
    def document(self) -> Document:
        scenario = self.result.scenario
        written = as_written(to_document(scenario), scenario)
        if self.result.header.is_given:
            written["solver"].pop("label", None)
        return apply_overrides(written, self.overrides, warnings.warn)

    @property
    def scenario(self) -> Scenario:
        """The result's, with the fitted keys."""
        return load_scenario(self.document)

    def left_alone(self) -> Iterator[str]:
        """A line for each link, log or figure of which nothing is made."""
        yield from (f"{fit.name}: {fit.left_alone}" for fit in self.links if fit.left_alone)
        yield from self.flight.left_alone if self.flight else ()

    def table(self) -> Columns:
        """A row for each link."""
        return Columns.of(map(_link_row, self.links))

    def legs(self) -> Columns:
        """A row for each leg of each UAV that has a log."""
        each = self.flight.legs if self.flight else ()
        return Columns.of(leg._asdict() | {"late_s": leg.late_s} for leg in each)

    def to_json(self) -> dict[str, Any]:
        flight = {key: getattr(self.flight, key, None) for key in ("hold_m", "hover_w", "hover_s")}
        rest = {"left_alone": [*self.left_alone()], "overrides": self.overrides}
        return {"links": self.table().rows(), **flight, "legs": self.legs().rows(), **rest}

    def _shown(self) -> tuple[str, list[Columns]]:
        title = f"{self.result.scenario.name}: fitted {', '.join(self.overrides) or 'nothing'}"
        return title, [*filter(None, [self.table(), self.legs()])]

    def save(self, out: AnyPath, notify: Notify = warnings.warn) -> None:
        """Write the calibrated scenario. What the new values make invalid in it is a warning."""
        write_output(Path(out), tomli_w.dumps(self.document, indent=2).encode(), "toml")
        try:
            load_scenario(self.document)
        except InputError as error:
            for mistake in error.within(out).found:
                notify(f"with what was measured, {mistake}")

    def plot(self, out: AnyPath, notify: Notify = warnings.warn) -> None:
        """Draw the residuals, as PNG, SVG or PDF."""
        from uavcb.present.plots.calibration import residuals_plot
        from uavcb.present.plots.style import paper_style, save

        with paper_style():
            save(residuals_plot(self.links, self.result.scenario.name), Path(out), notify)


def calibrated(result: Result, row: int, paths: Iterable[Path], notify: Notify) -> Calibration:
    require_loaded(result.scenario, figures=False)
    model, plan, logs = result.model, result.plan(row), read_logs(paths, result.scenario, notify)
    return Calibration(
        result=result,
        links=tuple(link_fits(model, plan, logs.readings)),
        flight=fit_flight(FlightPlan.of(model, plan), logs.tracks) if logs.tracks else None,
    )


def check_out(out: Path) -> None:
    if out.suffix.lower() != ".toml":
        raise InputError(Mistake(f"--out {out}", "must end in .toml, as it is a scenario"))
    check_replaceable(out, "toml")


def calibrate(
    result: Result | AnyPath,
    logs: AnyPath | Iterable[AnyPath],
    out: AnyPath | None = None,
    *,
    plan: int | None = None,
) -> Calibration:
    """Fit the model to the logs of a flight of one plan, as ``uavcb calibrate`` does.

    Args:
        logs: Radio logs and flight logs.
        out: Where to write the calibrated scenario.
        plan: The row that was flown; by default the chosen one.

    Raises:
        InputError: for a log that cannot be read, or that names a link which there is not.
    """
    own = result if isinstance(result, Result) else read_result(result)
    if out is not None:
        check_out(Path(out))
    paths = map(Path, [logs] if isinstance(logs, str | os.PathLike) else logs)
    found = calibrated(own, own.row(plan), paths, warnings.warn)
    if out is not None:
        found.save(out)
    return found
