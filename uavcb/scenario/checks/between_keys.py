"""Mistakes that involve more than one key of a scenario."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.errors import Mistake, Steps
from uavcb.labels import counted
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.checks.environment import terrain_mistakes, wind_mistakes
from uavcb.scenario.checks.episodes import episode_mistakes
from uavcb.scenario.checks.radio import radio_mistakes
from uavcb.scenario.datasheets import airframe_mistakes
from uavcb.scenario.parsing.converter import is_finite_tree
from uavcb.scenario.rules import has_current_rules
from uavcb.scenario.schema import PointSet, Scenario, Swarm
from uavcb.scenario.site_defaults import GPS_SEPARATION_M

KEEP_OUT_M = 1.0


def find_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    """Every mistake that lies between keys."""
    if not scenario.data_bits:
        yield Mistake(
            "clusters", "needs at least one cluster; add a [[clusters]] table, or swarm.data_bits"
        )
    sets: dict[str, PointSet] = {
        ".".join(scenario.swarm.points_key): scenario.swarm,
        "base_stations": scenario.base_stations,
    }
    for index, cluster in enumerate(scenario.clusters):
        sets[f"clusters.{index}"] = cluster
        if cluster.select > cluster.count:
            yield Mistake(
                f"clusters.{index}.select",
                f"is {cluster.select}, but the cluster has only "
                f"{counted(cluster.count, 'sensor')}; lower it or add sensors",
            )
        # UAVs with pads listen from the air.
        low = scenario.swarm.positions_m[:, 2] <= cluster.positions_m[:, 2].max()
        for uav in np.flatnonzero(low & (not scenario.swarm.pads)):
            if (cluster.positions_m == scenario.swarm.positions_m[uav]).all(axis=1).any():
                yield Mistake.at(
                    ("swarm", "positions", int(uav)),
                    f"is exactly on a sensor of {cluster.name}; raise it",
                )
    for key, points in sets.items():
        if len(points.names) != points.count:
            yield Mistake(
                f"{key}.names",
                f"has {len(points.names)} names for {points.count} positions; "
                "give one name each, or leave names out",
            )
    stations = scenario.base_stations
    if len(stations.extra_loss_db) not in (1, stations.count):
        yield Mistake(
            "base_stations.extra_loss_db",
            f"has {len(stations.extra_loss_db)} numbers for {counted(stations.count, 'station')}; "
            "give one for all, or one for each",
        )
    yield from _swarm_mistakes(scenario)
    yield from _turnaround_mistakes(scenario.swarm)
    yield from radio_mistakes(scenario)
    yield from terrain_mistakes(scenario)
    yield from wind_mistakes(scenario)
    yield from episode_mistakes(scenario)
    if has_current_rules(scenario):
        yield from airframe_mistakes(scenario.swarm.airframe)
    for index, position_m in enumerate(scenario.base_stations.positions_m):
        yield from _keep_out_mistakes(scenario, ("base_stations", "positions", index), position_m)
    for index, source in enumerate(scenario.interferers):
        at_m = np.array(source.position)
        yield from _keep_out_mistakes(scenario, ("interferers", index, "position"), at_m)
    for index, eavesdropper in enumerate(scenario.eavesdroppers):
        if eavesdropper.position:
            steps = ("eavesdroppers", index, "position")
            yield from _keep_out_mistakes(scenario, steps, np.array(eavesdropper.position))
    if not is_finite_tree(scenario.solver.options):
        yield Mistake(
            "solver.options", "may hold only finite numbers, text, true, false, lists and tables"
        )


def _separation_words(scenario: Scenario) -> str:
    asked = f"swarm.min_separation_m ({scenario.swarm.min_separation_m:g})"
    if scenario.site and scenario.swarm.min_separation_m == GPS_SEPARATION_M:
        asked = f"{asked[:-1]}, the default with a [site])"
    more = f" and three deviations of errors.hold_m and jitter_m, {scenario.separation_m:.3g} m"
    return asked + more * (scenario.separation_m > scenario.swarm.min_separation_m)


def _swarm_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    swarm, region, separation_m = scenario.swarm, scenario.swarm.region, scenario.separation_m
    if region.z[0] < 0:
        yield Mistake(
            "swarm.region.z", f"starts below the ground, at {region.z[0]:g} m; start at 0 or above"
        )
    # Balls of half the separation do not overlap, and lie in the region grown by as much.
    room = np.prod(region.size_m / separation_m + 1) / (math.pi / 6)
    if swarm.count > 1 and (swarm.count > room or region.diagonal_m < separation_m - TOLERANCE):
        yield Mistake(
            "swarm.region",
            f"is too small for {swarm.count} UAVs {separation_m:g} m apart; "
            "enlarge it or lower swarm.min_separation_m",
        )
    if swarm.pads:
        yield from _pad_mistakes(scenario)
        return
    for index in np.flatnonzero(region.distance_m(swarm.positions_m) > TOLERANCE).tolist():
        position = list(swarm.positions[index])
        fix = (
            "a UAV starts in the air, so give it a height within swarm.region.z, "
            "or use [swarm.pads]"
            if position[2] == 0 < region.z[0]
            else "move the UAV or widen the region"
        )
        yield Mistake.at(
            ("swarm", "positions", index), f"{position} is outside swarm.region; {fix}"
        )
    scale = scenario.downwash_scale
    for index, position_m in enumerate(swarm.positions_m[1:], start=1):
        gaps_m = np.linalg.norm(swarm.positions_m[:index] - position_m, axis=1)
        scaled_m = np.linalg.norm((swarm.positions_m[:index] - position_m) * scale, axis=1)
        if gaps_m.min() < separation_m - TOLERANCE or gaps_m.min() == 0:
            yield Mistake.at(
                ("swarm", "positions", index),
                f"starts {gaps_m.min():.3g} m from UAV {gaps_m.argmin()}, "
                f"nearer than {_separation_words(scenario)}; move them apart",
            )
        elif scaled_m.min() < separation_m - TOLERANCE:
            yield Mistake.at(
                ("swarm", "positions", index),
                f"starts above or below UAV {scaled_m.argmin()}, nearer than "
                "swarm.min_vertical_separation_m allows; move one aside",
            )


def _turnaround_mistakes(swarm: Swarm) -> Iterator[Mistake]:
    if swarm.turnaround_s is None:
        if swarm.max_sorties not in (1, attrs.fields(Swarm).max_sorties.default):
            text = "needs swarm.turnaround_s, the time to change batteries; add it"
            yield Mistake("swarm.max_sorties", text)
    elif not swarm.pads:
        text = "needs somewhere to land and change batteries; add [swarm.pads], or remove this"
        yield Mistake("swarm.turnaround_s", text)
    elif not swarm.battery_j:
        text = "needs a battery to count sorties by; add swarm.battery_wh, or remove this"
        yield Mistake("swarm.turnaround_s", text)


def _pad_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    swarm, floor_m, separation_m = scenario.swarm, scenario.swarm.region.z[0], scenario.separation_m
    if floor_m <= (highest_m := swarm.positions_m[:, 2].max()):
        yield Mistake(
            "swarm.region.z",
            f"starts at {floor_m:g} m, not above the pads (up to {highest_m:g} m); raise it",
        )
    for index, over_m in enumerate(swarm.over_pads_m[1:], start=1):
        gaps_m = np.linalg.norm(swarm.over_pads_m[:index] - over_m, axis=1)
        if gaps_m.min() < separation_m - TOLERANCE or gaps_m.min() == 0:
            yield Mistake.at(
                ("swarm", "pads", "positions", index),
                f"is {gaps_m.min():.3g} m from pad {gaps_m.argmin()}, seen from above, and nearer "
                f"than {_separation_words(scenario)}; move them apart",
            )


def _keep_out_mistakes(scenario: Scenario, steps: Steps, position_m: Floats) -> Iterator[Mistake]:
    near = []
    if scenario.swarm.region.distance_m(position_m) < KEEP_OUT_M:
        near.append("swarm.region")
    for cluster in scenario.clusters:
        gaps_m = np.linalg.norm(cluster.positions_m - position_m, axis=1)
        if gaps_m.min() < KEEP_OUT_M:
            near.append(f"sensor {gaps_m.argmin()} of {cluster.name}")
        elif np.linalg.norm(cluster.positions_m.mean(axis=0) - position_m) < KEEP_OUT_M:
            near.append(f"the centre of {cluster.name}")
    for what in near:
        yield Mistake.at(
            steps, f"is within {KEEP_OUT_M:g} m of {what}, where the model fails; move it away"
        )
