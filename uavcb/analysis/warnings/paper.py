"""Where the paper's model may mislead."""

import math
from collections.abc import Iterator

import numpy as np

from uavcb.errors import Mistake
from uavcb.model.evaluator import Evaluator
from uavcb.model.links.arrays import link_array, link_names, served_links
from uavcb.model.metrics.exposure import LEAKAGE_DB, WORST_LEAKAGE_DB
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans
from uavcb.physics.units import TOLERANCE, to_db

UNCERTAINTY_SHARE = 0.05
GAIN_LOSS_DB = 1.0
WAVEFRONT_LOSS_DB = 3.0
_JUST_PAST_M = 1.0


def near_field(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    if scenario.radio.wavefront != "plane":
        return
    swarm, region = scenario.swarm, model.airspace.bounds
    eavesdroppers_m = model.links.eavesdroppers_m
    arrays, collecting_m = [], model.airspace.clip(swarm.positions_m)
    if swarm.count > 1:
        points_m = np.concatenate([scenario.base_stations.positions_m, eavesdroppers_m])
        arrays.append(("the swarm", region.diagonal_m, region.distance_m(points_m).min()))
    for cluster in scenario.clusters:
        if cluster.select > 1:
            rays_m = np.concatenate([collecting_m, eavesdroppers_m]) - cluster.positions_m.mean(0)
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


def lost_gain(model: Model) -> Iterator[Mistake]:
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


def vague_eavesdroppers(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    centres_m = [cluster.positions_m.mean(axis=0) for cluster in scenario.clusters]
    for index, eavesdropper in enumerate(scenario.eavesdroppers):
        position_m = np.array(eavesdropper.position)
        ranges_m = [math.dist(centre_m, position_m) for centre_m in centres_m]
        range_m = min([float(model.airspace.bounds.distance_m(position_m)), *ranges_m])
        if eavesdropper.uncertainty_m > UNCERTAINTY_SHARE * range_m:
            yield Mistake(
                f"eavesdroppers.{index}.uncertainty_m",
                f"{eavesdropper.uncertainty_m:g} m is over "
                f"{UNCERTAINTY_SHARE:.0%} of the {range_m:.0f} m to the nearest array, so its "
                "leakage is only approximate; place several eavesdroppers over that area instead",
            )


def coupling(model: Model) -> Iterator[Mistake]:
    scenario = model.scenario
    half_wave_m = scenario.radio.wavelength_m / 2
    if scenario.swarm.count > 1 and scenario.swarm.min_separation_m < half_wave_m:
        yield Mistake(
            "swarm.min_separation_m",
            f"lets UAVs come within half a wavelength "
            f"({half_wave_m:.3g} m), where antennas couple and the model overstates the gain; "
            "raise it",
        )


def true_wavefronts(model: Model, plan: Plan) -> Iterator[str]:
    """A line if a plan made for plane wavefronts leaks much more under true ones."""
    scenario = model.scenario
    if scenario.radio.wavefront != "plane" or not scenario.eavesdroppers:
        return
    planned, true = (Evaluator(each).simulate(Plans.of(plan)) for each in (model, model.spherical))
    planned_db, true_db = LEAKAGE_DB(planned)[0], LEAKAGE_DB(true)[0]
    each_db = (true_db - planned_db) / len(link_names(scenario))
    if each_db <= WAVEFRONT_LOSS_DB:
        return
    yield (
        f"Under true (spherical) wavefronts this plan leaks {true_db:.1f} dB, "
        f"{each_db:.1f} dB a link more, and its worst link {WORST_LEAKAGE_DB(true)[0]:.1f} dB; "
        'solve with radio.wavefront = "spherical" for a plan to fly.'
    )


def near_breakpoint(model: Model, plan: Plan) -> Iterator[str]:
    """The ray model draws each array's height, so only the paper's can rest on a step."""
    scenario, floor_m = model.scenario, model.airspace.bounds.z[0]
    arrays = [link_array(scenario, plan, link) for link in served_links(scenario, plan)]
    heights_m = [(a.height_m if a.aloft else a.target_m[2])[0] for a in arrays if a.weights.any()]
    for jump_m, past_m in model.links.path_loss.los_breakpoints_m.items():
        sits = any(-TOLERANCE <= height_m - past_m < _JUST_PAST_M for height_m in heights_m)
        if sits and floor_m < past_m - TOLERANCE:
            yield (
                f"the plan hovers just past {jump_m:g} m, where the "
                f"{scenario.channel.environment} chance of line of sight jumps, and a real swarm "
                'would drift below; raise the floor of swarm.region, or set radio.model = "rays"'
            )
