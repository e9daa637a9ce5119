"""Where a valid scenario strains the model, so that its figures may mislead."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from uavcb.analysis.warnings.checks import model_checks
from uavcb.errors import Mistake
from uavcb.model.mission_model import Model
from uavcb.physics.units import to_db
from uavcb.scenario.datasheets import Momentum

_DBM_LIKE = (5, 50)
_NOISIEST_DBM_PER_HZ = -130
_LEAST_HOVER_S = 3
_MOST_HOVER_H = 5


def scenario_warnings(model: Model, *, solving: bool = False) -> list[Mistake]:
    """Every warning, with the key to change.

    ``solving`` leaves out that of plane wavefronts, as each plan is shown with what they hide.
    """
    by_model = model_checks(model)
    checks = (
        *(() if solving else by_model.before_solving),
        *by_model.scenario,
        _idle_bounds,
        _other_units,
        _jammed_listeners,
    )
    return [warning for check in checks for warning in check(model)]


def _other_units(model: Model) -> Iterator[Mistake]:
    """Values that would be ordinary in the unit that datasheets use, or in the model's."""
    scenario, radio, swarm = model.scenario, model.scenario.radio, model.scenario.swarm
    senders: dict[str, Any] = {
        f"clusters.{i}": cluster for i, cluster in enumerate(scenario.clusters)
    }
    for at, sender in (senders | {"swarm": swarm}).items():
        power_w, power_dbm = sender.power_w, sender.power_dbm
        if power_dbm is None and _DBM_LIKE[0] <= power_w <= _DBM_LIKE[1]:
            yield Mistake(
                f"{at}.power_w",
                f"is {power_w:g} W, which is {to_db(power_w) + 30:.0f} dBm; if the datasheet says "
                f"{power_w:g} dBm, write power_dbm = {power_w:g}",
            )
        elif power_dbm is not None and 0 < power_dbm < 1:
            text = f"is {power_dbm:g} dBm, about 1 mW; if that is watts, write power_w"
            yield Mistake(f"{at}.power_dbm", text)
    frame, hover_w = swarm.airframe, model.flight.hover_w
    cap_dbm, battery_j = radio.max_eirp_dbm, swarm.battery_j or np.inf
    slips = {
        "swarm.airframe.power_curve": (
            bool(frame.power_curve) and hover_w < Momentum.of(frame).ideal_w,
            f"hovers on {hover_w:g} W, too little to lift {frame.mass_kg:g} kg; give watts for the "
            "whole aircraft, and its mass_kg",
        ),
        "swarm.airframe.hover_w": (
            not math.isclose(frame.hover_w or hover_w, hover_w, rel_tol=0.01),
            f"is not the {hover_w:g} W that other keys give, which count instead; remove one",
        ),
        "radio.max_eirp_dbm": (
            cap_dbm is not None and 0 < cap_dbm < _DBM_LIKE[0],
            "is only a few milliwatts; if that is watts, give 30 + 10 log10 of it",
        ),
        "radio.noise_dbm_per_hz": (
            radio.noise_figure_db is None and radio.noise_dbm_per_hz > _NOISIEST_DBM_PER_HZ,
            "looks like the whole band's noise, not a hertz's; give noise_figure_db instead",
        ),
        "radio.rates": (
            bool(radio.rates) and max(row.bps for row in radio.rates) < 1e-4 * radio.bandwidth_hz,
            "look like kb/s or Mb/s; bps is in bits a second",
        ),
        "swarm.battery_j": (
            not swarm.battery_wh and battery_j < _LEAST_HOVER_S * model.flight.hover_w,
            f"lasts under {_LEAST_HOVER_S} s; if that is watt-hours, write battery_wh",
        ),
        "swarm.battery_wh": (
            (swarm.battery_wh or 0) > _MOST_HOVER_H * model.flight.hover_w,
            f"lasts over {_MOST_HOVER_H} hours; for mAh, multiply by the volts and divide by 1,000",
        ),
    }
    yield from (Mistake(key, text) for key, (slipped, text) in slips.items() if slipped)


def _idle_bounds(model: Model) -> Iterator[Mistake]:
    for metric in model.goal.bounds:
        if why := metric.null_when(model.scenario):
            yield Mistake(
                f"goal.constraints.{metric.name}", f"every plan meets it, as {why}; remove it"
            )


def _jammed_listeners(model: Model) -> Iterator[Mistake]:
    if model.scenario.interferers and model.scenario.eavesdroppers and not model.scenario.terrain:
        yield Mistake(
            "interferers",
            "hinder the eavesdroppers too, so privacy may last only while they send; evaluate the "
            "plan without them as well",
        )
