"""The ground that a scenario needs: under every flight, and under every path of a signal."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from uavcb.errors import Mistake
from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.physics.terrain.elevation import ElevationModel
from uavcb.scenario.episode_keys import Episode, Motion
from uavcb.scenario.schema import Eavesdropper, Scenario

_DEVIATIONS = 4
_ARC_POINTS = 73
_EDGE_POINTS = 400
_SQUARE = np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]])


def _outline_m(listener: Eavesdropper) -> Floats:
    if listener.position:
        return np.asarray(listener.position[:2] + _DEVIATIONS * listener.uncertainty_m * _SQUARE)
    if sector := listener.sector:
        turns_rad = np.radians(sector.bearing_deg[0] + np.linspace(0, sector.turn_deg, _ARC_POINTS))
        arcs_m = np.multiply.outer(sector.range_m, np.c_[np.sin(turns_rad), np.cos(turns_rad)])
        return np.asarray(arcs_m.reshape(-1, 2) + sector.origin[:2])
    return np.vstack([listener.line or listener.area or (), *(listener.branches or ())])[:, :2]


def _roamed_m(scenario: Scenario, outline_m: Floats, motion: Motion | None) -> Floats:
    """An outline ``(corner, 2)``, with all that its owner may reach in an episode."""
    if not motion:
        return outline_m
    if motion.line:
        return np.vstack([outline_m, np.array(motion.line)[:, :2]])
    reach_m = motion.reach_m((scenario.episode or Episode()).duration_s)
    return np.asarray(outline_m[:, None] + reach_m * _SQUARE).reshape(-1, 2)


def needed_ground(scenario: Scenario) -> list[tuple[str, Any]]:
    """Convex shapes, each with words for what needs it."""
    swarm, stations = scenario.swarm, scenario.base_stations
    corners_m = np.array([(x, y) for x in swarm.region.x for y in swarm.region.y])
    flown_m = np.vstack([corners_m, swarm.positions_m[:, :2], swarm.pilot_m[:2]])
    flown_m = (flown_m[:, None] + (1 + scenario.berth_m) * _SQUARE).reshape(-1, 2)
    senders_m = np.vstack([flown_m, *(c.positions_m[:, :2] for c in scenario.clusters)])
    ends: list[tuple[str, Floats]] = [
        (name, _roamed_m(scenario, at_m[None, :2], stations.motion))
        for name, at_m in zip(stations.names, stations.positions_m, strict=True)
    ]
    ends += [
        (name, _roamed_m(scenario, _outline_m(own), own.motion))
        for name, own in zip(scenario.listener_names, scenario.eavesdroppers, strict=True)
    ]
    if scenario.interferers:  # which reach every receiver
        senders_m = np.vstack([senders_m, [own.position[:2] for own in scenario.interferers]])
    points_m = [
        ("at site.origin", _SQUARE),
        ("under swarm.region and the pads", flown_m),
        (
            f"on the paths from the sensors{' and interferers' * bool(scenario.interferers)}",
            senders_m,
        ),
        *((f"on the paths to {name}", np.vstack([senders_m, at_m])) for name, at_m in ends),
    ]
    return [(what, shapely.MultiPoint(each_m).convex_hull) for what, each_m in points_m]


def _edge_m(shape: Any) -> Floats:
    return np.asarray(
        shapely.get_coordinates(shapely.segmentize(shape, shape.length / _EDGE_POINTS))
    )


def touched(ground: ElevationModel, shape: Any, cells: Bools) -> Bools:
    """Which of these cells ``(row, column)`` a height within the shape is interpolated from."""
    rows, columns = np.nonzero(cells)
    reach = shapely.MultiPoint(ground.cells(_edge_m(shape)).T).convex_hull
    reach = shapely.MultiPoint((shapely.get_coordinates(reach)[:, None] + _SQUARE).reshape(-1, 2))
    found = np.zeros_like(cells)
    found[rows, columns] = shapely.contains_xy(reach.convex_hull, columns, rows)
    return found


def _place_m(ground: ElevationModel, cell: Ints) -> Floats:
    """The inverse of ``ground.cells``, by Newton's method with the origin's slopes."""
    at_m, origin = np.zeros(2), ground.cells(np.zeros(2))
    slopes = ground.cells(np.eye(2)) - origin[:, None]
    for _ in range(4):
        at_m += np.linalg.solve(slopes, cell - ground.cells(at_m))
    return at_m


def unknown_ground(scenario: Scenario, ground: ElevationModel) -> Iterator[Mistake]:
    """The first place at which the scenario needs ground that the model lacks."""
    assert scenario.site
    unknown = np.isnan(ground.elevations_m)
    for what, shape in needed_ground(scenario):
        edge_m = _edge_m(shape)
        cells = ground.cells(edge_m).T
        beyond = np.maximum(-cells, cells + 1 - unknown.shape[::-1]).max(axis=1)
        if beyond.max() > 0:
            at_m, fault = edge_m[beyond.argmax()], "does not reach"
            cure = "add the tile that does to terrain.file, or check the position"
        elif len(voids := np.argwhere(touched(ground, shape, unknown))):
            at_m, fault = _place_m(ground, voids[len(voids) // 2, ::-1]), "has no heights at"
            cure = "add the missing tile, or use a model without voids, such as Copernicus GLO-30"
        else:
            continue
        lat_deg, lon_deg = scenario.site.frame.to_degrees(at_m)
        where = f"lat {lat_deg:.5f}, lon {lon_deg:.5f} (x = {at_m[0]:z.0f}, y = {at_m[1]:z.0f})"
        yield Mistake("terrain.file", f"the elevation model {fault} {where}, {what}; {cure}")
        return
