"""Where a valid scenario strains the model, so that its figures may mislead."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from uavcb.analysis.ray_warnings import RAY_CHECKS
from uavcb.errors import Mistake
from uavcb.model.seams import Model
from uavcb.physics.units import to_db
from uavcb.scenario.datasheets import Momentum

UNCERTAINTY_SHARE = 0.05
GAIN_LOSS_DB = 1.0
_DBM_LIKE, _NOISIEST_DBM_PER_HZ = (5, 50), -130
_LEAST_HOVER_S, _MOST_HOVER_H = 3, 5


def scenario_warnings(model: Model, *, solving: bool = False) -> list[Mistake]:
    """Every warning, with the key to change.

    ``solving`` leaves out that of plane wavefronts, as each plan is shown with what they hide.
    """
    paper = (_lost_gain, _vague_eavesdroppers, _coupling)
    own = RAY_CHECKS if model.scenario.rays else paper if solving else (_near_field, *paper)
    checks = (*own, _idle_bounds, _other_units)
    return [warning for check in checks for warning in check(model)]


def _other_units(model: Model) -> Iterator[Mistake]:
    """Values that would be ordinary in the unit that datasheets use, or in the model's."""
    scenario, radio, swarm = model.scenario, model.scenario.radio, model.scenario.swarm
    senders: dict[str, Any] = {f"clusters.{i}": own for i, own in enumerate(scenario.clusters)}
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


def _near_field(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    if scenario.radio.wavefront != "plane":
        return
    swarm, region = scenario.swarm, scenario.swarm.region
    listeners_m = model.links.listeners_m
    arrays, collecting_m = [], swarm.positions_m.clip(region.low_m, region.high_m)
    if swarm.count > 1:
        points_m = np.concatenate([scenario.base_stations.positions_m, listeners_m])
        arrays.append(("the swarm", region.diagonal_m, region.distance_m(points_m).min()))
    for cluster in scenario.clusters:
        if cluster.select > 1:
            rays_m = np.concatenate([collecting_m, listeners_m]) - cluster.positions_m.mean(0)
            aperture_m = float(np.linalg.norm(np.ptp(cluster.positions_m, axis=0)))
            arrays.append((cluster.name, aperture_m, np.linalg.norm(rays_m, axis=1).min()))
    for name, aperture_m, range_m in arrays:
        far_field_m = 2 * aperture_m**2 / scenario.radio.wavelength_m
        if range_m < far_field_m:
            yield Mistake(
                "radio.wavefront",
                f'"plane" holds beyond {far_field_m / 1e3:,.1f} km of {name}, but '
                f"it is heard from {range_m / 1e3:,.1f} km, so the nulls will not be real; "
                'use "spherical" for a plan to fly',
            )
            return


def _lost_gain(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    arrays = [("the swarm", scenario.swarm.count, len(scenario.clusters))]
    arrays += [(c.name, c.select, link) for link, c in enumerate(scenario.clusters)]
    losses = []
    for name, count, link in arrays:
        coherence = model.closed_form.coherent_share(aloft=link == len(scenario.clusters))
        losses.append((-float(to_db(coherence + (1 - coherence) / count)), name, count, link))
    loss_db, name, count, link = max(losses)
    if loss_db > GAIN_LOSS_DB:
        yield Mistake(
            "errors",
            f"cost {name} {loss_db:.1f} dB of its {to_db(count):.1f} dB gain, and no null "
            f"can be deeper than {model.links.leakage_limit_db(link):.1f} dB; hold positions "
            f"to a small part of the wavelength ({scenario.radio.wavelength_m:.3g} m) and phases "
            "to a few degrees, or use a lower carrier",
        )


def _vague_eavesdroppers(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    centres_m = [cluster.positions_m.mean(axis=0) for cluster in scenario.clusters]
    for index, eavesdropper in enumerate(scenario.eavesdroppers):
        position_m = np.array(eavesdropper.position)
        ranges_m = [math.dist(centre_m, position_m) for centre_m in centres_m]
        range_m = min([float(scenario.swarm.region.distance_m(position_m)), *ranges_m])
        if eavesdropper.uncertainty_m > UNCERTAINTY_SHARE * range_m:
            yield Mistake(
                f"eavesdroppers.{index}.uncertainty_m",
                f"{eavesdropper.uncertainty_m:g} m is over "
                f"{UNCERTAINTY_SHARE:.0%} of the {range_m:.0f} m to the nearest array, so its "
                "leakage is only approximate; place several eavesdroppers over that area instead",
            )


def _coupling(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    half_wave_m = scenario.radio.wavelength_m / 2
    if scenario.swarm.count > 1 and scenario.swarm.min_separation_m < half_wave_m:
        yield Mistake(
            "swarm.min_separation_m",
            f"lets UAVs come within half a wavelength "
            f"({half_wave_m:.3g} m), where antennas couple and the model overstates the gain; "
            "raise it",
        )
