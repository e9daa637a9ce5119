"""A plan as CSV: a timetable for each UAV, and the selected sensors."""

import numpy as np

from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.model.links.arrays import link_array
from uavcb.numerics.arrays import Floats
from uavcb.results.spreadsheet import csv_text
from uavcb.scenario.schema import Scenario


def _places(scenario: Scenario, positions_m: Floats) -> list[dict[str, float]]:
    """The columns of ``(point, 3)`` positions: metres, and degrees if the scenario has a site."""
    keys = ("x_m", "y_m", "z_m")
    places = [dict(zip(keys, row, strict=True)) for row in (positions_m.round(6) + 0.0).tolist()]
    if scenario.site:
        degrees = scenario.site.frame.to_degrees(positions_m).round(10).tolist()
        for place, (lat_deg, lon_deg) in zip(places, degrees, strict=True):
            place.update(lat=lat_deg, lon=lon_deg)
    if scenario.terrain:
        for place, agl_m in zip(
            places, (scenario.ground.agl_m(positions_m).round(6) + 0.0).tolist(), strict=True
        ):
            place["agl_m"] = agl_m
    return places


def _excitations(flight_plan: FlightPlan, link: int) -> list[dict[str, float]]:
    array = link_array(flight_plan.scenario, flight_plan.plan, link)
    steering, weights = flight_plan.model.links.steer(array, link), array.weights[:, 0]
    columns = {
        "weight": weights.round(9),
        "phase_deg": np.angle(steering.weights, deg=True).round(4) % 360,
    }
    if flight_plan.model.links.fit_to_fly or flight_plan.plan.settings:
        columns["amplitude"] = np.abs(steering.weights).round(9)
        columns["power_w"] = np.full(len(weights), steering.power_w)
        columns["noise_share"] = np.full(len(weights), steering.noise_share)
        columns["nulling"] = array.setting("nulling").repeat(len(weights))
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def uav_tables(flight_plan: FlightPlan) -> list[str]:
    """For each UAV, a row for each stop. Only at a station's does it send, and have a weight."""
    scenario, kinds = flight_plan.scenario, flight_plan.itinerary.kinds
    links = iter(len(scenario.clusters) + flight_plan.plan.order)
    silent: list[dict[str, float]] = [{}] * scenario.swarm.count
    beams = [_excitations(flight_plan, next(links)) if k == "station" else silent for k in kinds]
    places = [_places(scenario, positions_m) for positions_m in flight_plan.itinerary.positions_m]
    stops = [
        {"stop": stop}
        | ({"kind": kind} if scenario.swarm.pads else {})
        | {"station": name if kind == "station" else None, "arrive_s": arrive_s, "leave_s": leave_s}
        for stop, (kind, name, arrive_s, leave_s) in enumerate(
            zip(
                kinds,
                flight_plan.stop_names,
                flight_plan.itinerary.times().arrive_s.round(6).tolist(),
                flight_plan.itinerary.times().leave_s.round(6).tolist(),
                strict=True,
            )
        )
    ]
    return [
        csv_text(
            [
                {"uav": uav, "name": name, **stop, **place[uav], **beam[uav]}
                for stop, place, beam in zip(stops, places, beams, strict=True)
            ]
        )
        for uav, name in enumerate(scenario.swarm.names)
    ]


def sensor_table(flight_plan: FlightPlan) -> str:
    """A row for each sensor that transmits."""
    scenario, plan = flight_plan.scenario, flight_plan.plan
    rows = []
    for link, (cluster, chosen) in enumerate(zip(scenario.clusters, plan.sensors, strict=True)):
        receiver = int(plan.receivers[link])
        places = _places(scenario, cluster.positions_m[chosen])
        rows += [
            {"cluster": cluster.name, "sensor": sensor, "name": cluster.names[sensor]}
            | place
            | excitation
            | {"receiver_uav": receiver, "receiver": scenario.swarm.names[receiver]}
            | ({} if plan.direct is None else {"direct": bool(plan.direct[link])})
            for sensor, place, excitation in zip(
                chosen.tolist(), places, _excitations(flight_plan, link), strict=True
            )
        ]
    return csv_text(rows)
