"""Where a valid scenario of the ray model may mislead."""

import math
from collections.abc import Iterator

import numpy as np

from uavcb.errors import Mistake, first_of
from uavcb.model.seams import Model
from uavcb.physics.units import Floats, to_db

COUPLING_WAVELENGTHS = 6
"""The least spacing at which leaving out coupling was checked against NEC-2."""
_LOW_M, _LOST_DB, _MOST_NAMED = 0.3, 3.0, 4


def _unused_keys(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    if scenario.radio.wavefront == "plane":
        yield Mistake("radio.wavefront", "is ignored, as rays have true wavefronts; remove it")
    if scenario.swarm.separation == "formation":
        yield Mistake("swarm.separation", "is ignored: with rays it holds all the way; remove it")


def _at_ground_level(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    sets = {"base_stations": scenario.base_stations.positions_m}
    sets |= {f"clusters.{i}": own.positions_m for i, own in enumerate(scenario.clusters)}
    sets |= {f"eavesdroppers.{i}": at_m[None] for i, at_m in enumerate(model.links.listeners_m)}
    for key, at_m in sets.items() if scenario.channel.ground else ():
        if low := np.count_nonzero(at_m[:, 2] < _LOW_M):
            yield Mistake(
                key,
                f"has {low} of {len(at_m)} at ground level, where the ground's ray cancels the "
                "direct one and over 10 dB may be lost; give each antenna's height",
            )


def _erased_beam(model: Model) -> Iterator[Mistake]:
    scenario, errors, radio = model.scenario, model.scenario.errors, model.scenario.radio
    arrays = {"jitter_m": ("the swarm", scenario.swarm.count)}
    arrays["survey_m"] = ("a cluster", max((c.select for c in scenario.clusters), default=1))
    for key, (name, count) in arrays.items():
        unknown_m = getattr(errors, key) * (radio.phasing == "positions")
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


def _crosses(model: Model, from_m: Floats, to_m: Floats, zone: int) -> bool:
    """Whether a beam passes over a zone. It is narrow in bearing, but seldom in elevation."""
    import shapely

    shape, way_m = model.links.zones[zone].shape, (to_m - from_m)[:2]
    if not (length_m := np.hypot(*way_m)):
        return False
    reach_m = shapely.hausdorff_distance(shape, shapely.Point(from_m[:2])) + 1
    return bool(
        shape.intersects(shapely.LineString([from_m[:2], from_m[:2] + way_m * reach_m / length_m]))
    )


def _in_the_beam(model: Model) -> Iterator[Mistake]:
    scenario, region = model.scenario, model.airspace.region
    swarm_m, stations = (region.low_m + region.high_m) / 2, scenario.base_stations
    beams = [(f"from {c.name}", c.positions_m.mean(axis=0), swarm_m) for c in scenario.clusters]
    beams += [
        (f"to {n}", swarm_m, m) for n, m in zip(stations.names, stations.positions_m, strict=True)
    ]
    for zone, listener in enumerate(scenario.listener_names):
        if names := [
            name for name, *ends_m in beams if _crosses(model, ends_m[0], ends_m[1], zone)
        ]:
            yield Mistake(
                f"eavesdroppers.{zone}",
                f"the main beam {', '.join(first_of(names, _MOST_NAMED))} crosses {listener}. "
                "intercept_chance is a mean over the zone, which hides that spot; bound "
                "worst_spot_chance in [goal] too",
            )


def _coupling(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    least_m = COUPLING_WAVELENGTHS * scenario.radio.wavelength_m
    why = f"{COUPLING_WAVELENGTHS} wavelengths ({least_m:.3g} m), where antennas may couple"
    if scenario.swarm.count > 1 and scenario.swarm.min_separation_m < least_m:
        yield Mistake("swarm.min_separation_m", f"lets UAVs come within {why}; raise it")
    for index, cluster in enumerate(scenario.clusters):
        from scipy.spatial import KDTree

        if (
            cluster.select > 1
            and KDTree(at_m := cluster.positions_m).query(at_m, [2])[0].min() < least_m
        ):
            yield Mistake(f"clusters.{index}", f"has sensors within {why}; avoid selecting both")


def _collusion(model: Model) -> Iterator[Mistake]:
    if model.scenario.radio.colluding and len(model.scenario.eavesdroppers) > 1:
        yield Mistake(
            "radio.colluding",
            "adds the eavesdroppers' SINRs, but receivers that combine their signals can cancel "
            "artificial noise and do far better; trust no link whose noise_share is above 0",
        )


RAY_CHECKS = (_unused_keys, _at_ground_level, _erased_beam, _in_the_beam, _coupling, _collusion)
