"""Where a valid scenario of the ray model may mislead."""

import math
from collections.abc import Iterator

import numpy as np

from uavcb.errors import Mistake
from uavcb.model.links.coupling import COUPLING_WAVELENGTHS
from uavcb.model.mission_model import Model
from uavcb.physics.units import to_db
from uavcb.scenario.schema import PointSet

_LOW_M = 0.3
_LOST_DB = 3.0


def unused_keys(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    if scenario.radio.wavefront == "plane":
        yield Mistake("radio.wavefront", "is ignored, as rays have true wavefronts; remove it")
    if scenario.swarm.separation == "formation":
        yield Mistake("swarm.separation", "is ignored: with rays it holds all the way; remove it")


def at_ground_level(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    sets = {"base_stations": scenario.base_stations.positions_m}
    sets |= {f"clusters.{i}": c.positions_m for i, c in enumerate(scenario.clusters)}
    sets |= {f"eavesdroppers.{i}": at_m[None] for i, at_m in enumerate(model.links.eavesdroppers_m)}
    for key, at_m in sets.items() if scenario.channel.ground else ():
        if low := np.count_nonzero(at_m[:, 2] < _LOW_M):
            yield Mistake(
                key,
                f"has {low} of {len(at_m)} at ground level, where the ground's ray cancels the "
                "direct one and over 10 dB may be lost; give each antenna's height",
            )


def in_clutter(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    sets: dict[str, PointSet] = {"base_stations": scenario.base_stations}
    sets |= {f"clusters.{index}": cluster for index, cluster in enumerate(scenario.clusters)}
    clutter_m = scenario.terrain.clutter_m if scenario.terrain else 0
    for key, points in sets.items() if clutter_m else ():
        if low := sum(z_m < clutter_m for _, _, z_m in points.positions):
            yield Mistake(
                key,
                f"has {low} of {points.count} under terrain.clutter_m ({clutter_m:g} m), and the "
                "loss through foliage about an antenna is not modelled; allow for it in "
                "radio.margin_db, or raise the antenna",
            )


def erased_beam(model: Model) -> Iterator[Mistake]:
    scenario, errors, radio = model.scenario, model.scenario.errors, model.scenario.radio
    arrays = {"jitter_m": ("the swarm", scenario.swarm.count)}
    arrays["survey_m"] = ("a cluster", max((c.select for c in scenario.clusters), default=1))
    for key, (name, count) in arrays.items():
        unknown_m = getattr(errors, key) if radio.phasing == "positions" else 0
        blur_rad = math.radians(errors.phase_deg), 2 * math.pi * unknown_m / radio.wavelength_m
        coherence = math.exp(-(math.hypot(*blur_rad) ** 2))
        loss_db = -float(to_db(coherence + (1 - coherence) / count))
        if loss_db > min(_LOST_DB, 8 * math.log10(count)) > 0:
            by_place = blur_rad[1] > blur_rad[0]
            fix = 'set radio.phasing = "feedback", or know places to a small part of the wavelength'
            yield Mistake(
                f"errors.{key if by_place else 'phase_deg'}",
                f"costs {name} {loss_db:.1f} dB of its {to_db(count):.1f} dB gain, so there is "
                f"hardly a beam; {fix if by_place else 'hold phases to a few degrees'}",
            )


def coupling(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    least_m = COUPLING_WAVELENGTHS * scenario.radio.wavelength_m
    why = f"{COUPLING_WAVELENGTHS} wavelengths ({least_m:.3g} m), where antennas may couple"
    if scenario.swarm.count > 1 and scenario.swarm.min_separation_m < least_m:
        yield Mistake("swarm.min_separation_m", f"lets UAVs come within {why}; raise it")
    for index, spacing in model.sensor_spacings.items():
        if not spacing.is_possible:
            text = f"is so many that some of the sensors lie within {why}; lower it"
            yield Mistake(f"clusters.{index}.select", text)
