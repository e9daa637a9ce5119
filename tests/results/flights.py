"""Plans made by hand for the export tests, and what the tests expect of them."""

import functools
import json

import attrs
import numpy as np
import pymap3d
import pytest
from scipy.spatial.distance import pdist

import uavcb
from tests.support import AS_THE_PAPER, TINY, document, tiny
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.loading.scenarios import all_mistakes
from uavcb.model.flight.legs import Legs
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.results.exports.formats import make_export
from uavcb.results.exports.writing import write_export
from uavcb.scenario.resolve import resolve

LAT, LON = -37.81, 144.96
NAMES = ["=1+1", "../up", "Zoë", "zoë", "鷹"]
ORIGIN = AS_THE_PAPER | {"site.origin": {"lat": LAT, "lon": LON}, "errors.hold_m": 0}
SITE = ORIGIN | {"swarm.names": NAMES}
PADS_M = np.array([[-30, 0, 0], [-30, 12, 2], [-30, 24, 0]])
BARN_M = [[20, 50], [40, 50], [40, 70], [20, 70]]


@functools.cache
def unlimited():
    """No limits and no pads. UAV 0 never moves, UAV 1 barely does, and UAV 2 goes straight up."""
    scenario = tiny(SITE | {"swarm.separation": "formation"})
    plan = uavcb.solve(scenario).plan()
    positions_m, start_m = plan.positions_m.copy(), scenario.swarm.positions_m
    positions_m[:, :3] = start_m[:3]
    positions_m[:, 1, 0] += [0.03, 0.001, 0.2]
    positions_m[:, 2, 2] = [101, 119, 110]
    plan = attrs.evolve(plan, positions_m=positions_m, order=[2, 0, 1], leg_s=[6, 5, 8])
    return FlightPlan.of(Model(scenario), plan)


def _plan(count, stations_m, **decisions):
    return uavcb.Plan(
        receivers=[0, count - 1],
        sensors=[range(cluster["select"]) for cluster in TINY["clusters"]],
        sensor_weights=[[1] * cluster["select"] for cluster in TINY["clusters"]],
        positions_m=stations_m,
        uav_weights=np.ones((len(stations_m), count)),
        **decisions,
    )


@functools.cache
def sortie(autopilot="arducopter", **swarm):
    """From pads, one of them raised, in the least time. Nobody moves on the second leg."""
    source = document(ORIGIN | {"no_fly": [{"name": "barn", "area": BARN_M}]})
    source["swarm"] = {
        "region": {"x": [0, 60], "y": [0, 40], "z": [20, 40]},
        "pads": {"positions": PADS_M.tolist()},
        "autopilot": autopilot,
        "min_separation_m": 5,
        "max_speed_m_s": 8,
        "settle_s": 1.5,
    } | swarm
    model = Model(resolve(source, check=all_mistakes))
    first_m = [[50, 0, 21], [12, 15, 38], [5, 30, 25]]
    plan = _plan(
        3,
        [first_m, [[30, 2, 35], [10, 16, 22], [5, 30, 25]], first_m],
        order=[2, 0, 1],
        leg_s=[0, 0, 0],
        collect_m=[[5, 0, 22], [10, 14, 30], [15, 30, 25]],
    )
    leg_s = model.flight.least_leg_s(Legs.of(model.scenario.swarm, Plans.of(plan)).moves_m)
    return FlightPlan.of(model, attrs.evolve(plan, leg_s=leg_s))


def aloft(start_m, stations_m, leg_s, overrides=None):
    """No pads: a start, and the formations in the order flown."""
    count = len(stations_m)
    stations = {"base_stations.positions": TINY["base_stations"]["positions"][:count]}
    swarm = {"swarm.positions": start_m, "swarm.separation": "formation"}
    scenario = tiny(ORIGIN | swarm | stations | (overrides or {}))
    plan = _plan(len(start_m), stations_m, order=range(count), leg_s=[leg_s] * count)
    return FlightPlan.of(Model(scenario), plan)


def written(timetable, format, folder, autopilot=None):
    return write_export(make_export(timetable, format, autopilot), folder / "out")


def refusal(timetable, format, autopilot=None):
    with pytest.raises(uavcb.RunError, match="no mission is written") as caught:
        make_export(timetable, format, autopilot)
    return str(caught.value)


def warned(timetable, format, autopilot=None):
    return "\n".join(make_export(timetable, format, autopilot).warnings)


def features(timetable):
    return json.loads(make_export(timetable, "geojson").content)["features"]


def planned(timetable):
    """Where the radios work ``(stop, uav, 3)``, and from when to when, from the report."""
    scenario, plan = timetable.scenario, timetable.plan
    steps = uavcb.evaluate(scenario, plan).timeline
    first_s = [next(s.start_s for s in steps if s.phase == p) for p in ("uplink", "flight")]
    sends_s = [(s.start_s, s.start_s + s.duration_s) for s in steps if s.phase == "downlink"]
    collect_m = plan.collect_m if scenario.swarm.pads else scenario.swarm.positions_m
    return np.array([collect_m, *plan.positions_m[plan.order]]), np.array([first_s, *sends_s])


def local_m(lat, lon, height_m=0):
    return np.array([*pymap3d.geodetic2enu(lat, lon, 0, LAT, LON, 0)[:2], height_m])


def at(tracks, at_s):
    """``(time, uav, 3)``, from each UAV's rows of a time and a position."""
    return np.array([[np.interp(at_s, t[:, 0], t[:, k]) for t in tracks] for k in (1, 2, 3)]).T


def clearance_m(tracks):
    at_s = np.arange(0, max(track[-1, 0] for track in tracks), 0.05)
    return min(pdist(each_m).min() for each_m in at(tracks, at_s))
