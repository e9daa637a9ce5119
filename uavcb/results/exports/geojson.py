"""A plan as GeoJSON (RFC 7946): sites, links, tracks and no-fly areas.

A third coordinate would mean height above the ellipsoid, which is not known, so positions have
two and heights above ground are properties.
"""

import itertools
import json
import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import shapely
from shapely.affinity import translate

from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.model.links.arrays import link_array, served_links
from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import Frame
from uavcb.physics.terrain.elevation import FlatGround

Shape = tuple[Floats, dict[str, Any]]
"""A point ``(3,)`` or a line ``(point, 3)``, and its properties."""


def _sites(flight_plan: FlightPlan) -> Iterator[Shape]:
    scenario, plan = flight_plan.scenario, flight_plan.plan
    for cluster, chosen, weights in zip(
        scenario.clusters, plan.sensors, plan.sensor_weights, strict=True
    ):
        weight_of = dict(zip(chosen.tolist(), weights.tolist(), strict=True))
        for sensor, name in enumerate(cluster.names):
            use = {"selected": sensor in weight_of, "weight": weight_of.get(sensor)}
            whose = {"kind": "sensor", "name": name, "cluster": cluster.name}
            yield cluster.positions_m[sensor], whose | use
    for stop in sorted({0, flight_plan.itinerary.working[0]}):
        kind = flight_plan.itinerary.kinds[stop]
        for name, position_m in zip(
            scenario.swarm.names, flight_plan.itinerary.positions_m[stop], strict=True
        ):
            yield position_m, {"kind": kind, "name": name}
    stations, order = scenario.base_stations, plan.order.tolist()
    stops = dict(zip(order, flight_plan.itinerary.working[1:], strict=True))
    for station, name in enumerate(stations.names):
        whose = {"kind": "station", "name": name}
        yield stations.positions_m[station], whose | {"stop": stops.get(station)}
    for called, source in zip(scenario.interferer_names, scenario.interferers, strict=True):
        yield (
            scenario.ground.lifted(np.array(source.position)),
            {"kind": "interferer", "name": called},
        )
    for called, listener in zip(scenario.listener_names, scenario.eavesdroppers, strict=True):
        whose = {"kind": "eavesdropper", "name": called}
        if listener.position:
            yield (
                scenario.ground.lifted(np.array(listener.position)),
                whose | {"uncertainty_m": listener.uncertainty_m},
            )
        for line in (listener.line, *(listener.branches or ())) if listener.line else ():
            yield scenario.ground.lifted(np.add(line, [0, 0, listener.zone_height_m])), whose


def _areas(flight_plan: FlightPlan) -> Iterator[tuple[shapely.Polygon, dict[str, Any]]]:
    model, scenario = flight_plan.model, flight_plan.scenario
    for area in model.airspace.areas:
        limits = [*zip(("floor_m", "ceiling_m"), area.heights_m, strict=True)]
        what = {"kind": "fence" if area.inclusion else "no_fly", "name": area.name}
        for part in shapely.get_parts(area.shape):
            yield part, what | {key: z for key, z in limits if np.isfinite(z)}
    each = zip(scenario.listener_names, scenario.eavesdroppers, model.links.zones, strict=True)
    for name, listener, zone in each:
        if listener.area or listener.sector:
            yield zone.shape, {"kind": "eavesdropper", "name": name, "height_m": zone.height_m}


def _lines(flight_plan: FlightPlan) -> Iterator[Shape]:
    used = served_links(flight_plan.scenario, flight_plan.plan)
    for index, link in zip(used, flight_plan.report.links, strict=True):
        array = link_array(flight_plan.scenario, flight_plan.plan, index)
        budget = attrs.asdict(link, filter=lambda field, _: field.name != "eavesdropper_db")
        yield np.hstack([array.centre_m, array.target_m]).T, budget
    times = {
        key: at_s.round(6).tolist() for key, at_s in flight_plan.itinerary.times()._asdict().items()
    }
    for uav, name in enumerate(flight_plan.scenario.swarm.names):
        whose = {"kind": "track", "name": name, "uav": uav, "stops": flight_plan.stop_names}
        yield flight_plan.itinerary.positions_m[:, uav], whose | times


def _line_geometry(positions: list[list[float]]) -> dict[str, Any]:
    """A LineString, or its parts if it crosses the antimeridian."""
    parts = [[positions[0]]]
    for (lon, lat), (next_lon, next_lat) in itertools.pairwise(positions):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            share = (edge - lon) / ((next_lon + 2 * edge - lon) or 1)
            crossing = lat + share * (next_lat - lat)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": positions}
    return {"type": "MultiLineString", "coordinates": parts}


def _area_feature(shape: Any, properties: dict[str, Any], frame: Frame) -> dict[str, Any]:
    """A Polygon, anticlockwise, or its parts if it crosses the antimeridian."""
    area = shapely.transform(shape, lambda at_m: frame.to_degrees(at_m)[:, ::-1].round(9))
    if area.bounds[2] - area.bounds[0] > 180:
        area = shapely.transform(area, lambda at: np.column_stack([at[:, 0] % 360, at[:, 1]]))
        sides = [shapely.box(lon, -90, lon + 180, 90) for lon in (0, 180)]
        west, east = shapely.intersection(area, sides)
        area = shapely.union(west, translate(east, -360))
    geometry = shapely.orient_polygons(area).__geo_interface__
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _feature(
    points_m: Floats, properties: dict[str, Any], degrees: Floats, ground: FlatGround
) -> dict[str, Any]:
    positions = degrees[:, ::-1].round(9).tolist()
    heights_m = (ground.agl_m(points_m).round(4) + 0.0).tolist()
    if points_m.ndim == 1:
        geometry, heights = {"type": "Point", "coordinates": positions[0]}, {"height_m": heights_m}
    else:
        geometry, heights = _line_geometry(positions), {"heights_m": heights_m}
    return {"type": "Feature", "properties": properties | heights, "geometry": geometry}


def geojson_text(flight_plan: FlightPlan, frame: Frame) -> str:
    """A FeatureCollection with a feature a line."""
    shapes = [*_sites(flight_plan), *_lines(flight_plan)]
    # One conversion for all, as each call has a high fixed cost.
    points_m = [np.atleast_2d(points_m) for points_m, _ in shapes]
    ends = np.cumsum([len(each) for each in points_m])
    degrees = np.split(frame.to_degrees(np.concatenate(points_m)), ends[:-1])
    features = [
        *(
            _feature(*shape, own, flight_plan.scenario.ground)
            for shape, own in zip(shapes, degrees, strict=True)
        ),
        *(_area_feature(*area, frame) for area in _areas(flight_plan)),
    ]
    head = '{"type": "FeatureCollection", "generator": "uavcb", "features": [\n'
    return head + ",\n".join(json.dumps(each, allow_nan=False) for each in features) + "\n]}\n"
