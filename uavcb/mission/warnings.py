"""Where a valid scenario strains the model, so that its figures may mislead."""

from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.mission.arrays import link_names
from uavcb.mission.evaluator import Evaluator
from uavcb.mission.plan import Plan, Plans
from uavcb.physics.array import leakage_bound
from uavcb.physics.channel import LOS_STEPS_M
from uavcb.physics.geodesy import horizon_m
from uavcb.physics.units import TOLERANCE, to_db
from uavcb.scenario.model import Scenario

UNCERTAINTY_SHARE = 0.05
GAIN_LOSS_DB = 1.0
WAVEFRONT_LOSS_DB = 3.0


def scenario_warnings(scenario: Scenario) -> list[str]:
    """Every warning, as 'key: what is wrong; what to do'."""
    checks = (_near_field, _lost_gain, _vague_eavesdroppers, _los_steps, _coupling, _horizon)
    return [warning for check in checks for warning in check(scenario)]


def _near_field(scenario: Scenario) -> Iterator[str]:
    if scenario.radio.wavefront != "plane":
        return
    swarm, region = scenario.swarm, scenario.swarm.region
    listeners_m = np.array([e.position for e in scenario.eavesdroppers]).reshape(-1, 3)
    arrays = []
    if swarm.count > 1:
        points_m = np.concatenate([scenario.base_stations.positions_m, listeners_m])
        arrays.append(("the swarm", region.diagonal_m, region.distance_m(points_m).min()))
    for cluster in scenario.clusters:
        if cluster.select > 1:
            rays_m = np.concatenate([swarm.positions_m, listeners_m]) - cluster.positions_m.mean(0)
            aperture_m = float(np.linalg.norm(np.ptp(cluster.positions_m, axis=0)))
            arrays.append((cluster.name, aperture_m, np.linalg.norm(rays_m, axis=1).min()))
    for name, aperture_m, range_m in arrays:
        far_field_m = 2 * aperture_m**2 / scenario.radio.wavelength_m
        if range_m < far_field_m:
            yield (
                f'radio.wavefront: "plane" holds beyond {far_field_m / 1e3:,.1f} km of {name}, but '
                f"it is heard from {range_m / 1e3:,.1f} km, so the nulls will not be real; "
                'use "spherical" for a plan to fly'
            )
            return


def _lost_gain(scenario: Scenario) -> Iterator[str]:
    arrays = [("the swarm", scenario.swarm.count, True)]
    arrays += [(cluster.name, cluster.select, False) for cluster in scenario.clusters]
    losses = []
    for name, count, aloft in arrays:
        coherence = scenario.wave(aloft=aloft).coherence
        losses.append((-float(to_db(coherence + (1 - coherence) / count)), name, count, coherence))
    loss_db, name, count, coherence = max(losses)
    if loss_db > GAIN_LOSS_DB:
        yield (
            f"errors: cost {name} {loss_db:.1f} dB of its {to_db(count):.1f} dB gain, and no null "
            f"can be deeper than {to_db(leakage_bound(count, coherence)):.1f} dB; hold positions "
            f"to a small part of the wavelength ({scenario.radio.wavelength_m:.3g} m) and phases "
            "to a few degrees, or use a lower carrier"
        )


def _vague_eavesdroppers(scenario: Scenario) -> Iterator[str]:
    centres_m = np.array([cluster.positions_m.mean(axis=0) for cluster in scenario.clusters])
    for index, eavesdropper in enumerate(scenario.eavesdroppers):
        position_m = np.array(eavesdropper.position)
        range_m = min(
            float(scenario.swarm.region.distance_m(position_m)),
            float(np.linalg.norm(centres_m - position_m, axis=1).min()),
        )
        if eavesdropper.uncertainty_m > UNCERTAINTY_SHARE * range_m:
            yield (
                f"eavesdroppers.{index}.uncertainty_m: {eavesdropper.uncertainty_m:g} m is over "
                f"{UNCERTAINTY_SHARE:.0%} of the {range_m:.0f} m to the nearest array, so its "
                "leakage is only approximate; place several eavesdroppers over that area instead"
            )


def _los_steps(scenario: Scenario) -> Iterator[str]:
    low_m, high_m = scenario.swarm.region.z
    aerial_m, certain_m = LOS_STEPS_M[scenario.channel.environment]
    for step_m, edge_m in ((aerial_m, aerial_m + TOLERANCE), (certain_m, certain_m - TOLERANCE)):
        if low_m < edge_m < high_m:
            yield (
                f"swarm.region.z: spans {step_m:g} m, where the {scenario.channel.environment} "
                "chance of line of sight jumps, so a plan may gain more from crossing that height "
                "than it would in the air; keep the region to one side"
            )


def _coupling(scenario: Scenario) -> Iterator[str]:
    half_wave_m = scenario.radio.wavelength_m / 2
    if scenario.swarm.count > 1 and scenario.swarm.min_separation_m < half_wave_m:
        yield (
            f"swarm.min_separation_m: lets UAVs come within half a wavelength "
            f"({half_wave_m:.3g} m), where antennas couple and the model overstates the gain; "
            "raise it"
        )


def _horizon(scenario: Scenario) -> Iterator[str]:
    region, stations = scenario.swarm.region, scenario.base_stations
    ranges_m = region.distance_m(stations.positions_m)
    reach_m = horizon_m(region.z[1]) + horizon_m(stations.positions_m[:, 2])
    worst = int(np.argmax(ranges_m - reach_m))
    if ranges_m[worst] > reach_m[worst] > 0:
        yield (
            f"base_stations: {stations.names[worst]} is {ranges_m[worst] / 1e3:.0f} km away, "
            f"beyond the radio horizon ({reach_m[worst] / 1e3:.0f} km), which the model's flat "
            "ground does not have; check its position and height"
        )


def wavefront_warning(scenario: Scenario, plan: Plan) -> str | None:
    """A line if a plan made for plane wavefronts leaks much more under true ones."""
    if scenario.radio.wavefront != "plane" or not scenario.eavesdroppers:
        return None
    true = attrs.evolve(scenario, radio=attrs.evolve(scenario.radio, wavefront="spherical"))
    planned_db, true_db = (
        Evaluator(s)(Plans.of(plan)).figures["leakage_db"][0] for s in (scenario, true)
    )
    each_db = (true_db - planned_db) / len(link_names(scenario))
    if each_db <= WAVEFRONT_LOSS_DB:
        return None
    return (
        f"Under true (spherical) wavefronts this plan leaks {true_db:.1f} dB, "
        f"{each_db:.1f} dB a link more; see `uavcb stress`."
    )
