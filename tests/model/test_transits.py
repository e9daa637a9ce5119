"""Wind, and waypoints round no-fly areas on flat ground."""

import math
import warnings

import attrs
import numpy as np
import pytest
import shapely
import tomli_w

import uavcb
from tests.support import PADS, hovering, tiny
from uavcb.model.itinerary import Itinerary
from uavcb.model.mission_model import Model

WINDY = {
    "wind": {"speed_m_s": 8, "from_deg": 270},
    "swarm.max_airspeed_m_s": 15,
    "swarm.max_speed_m_s": 12,
    "swarm.airframe.power_curve": [{"airspeed_m_s": 0, "w": 200}, {"airspeed_m_s": 20, "w": 400}],
}
WALL = [[50, -60], [130, -60], [130, 70], [50, 70]]
BEYOND = PADS | {
    "swarm.region": {"x": [200, 300], "y": [-150, 150], "z": [20, 60]},
    "swarm.autopilot": "arducopter",
    "swarm.min_separation_m": 5,
    "no_fly": [{"name": "wall", "area": WALL}],
}


@pytest.mark.parametrize(
    ("move_m", "speed_m_s"),
    [([900, 0, 0], 12), ([-900, 0, 0], 7), ([0, 900, 0], 12), ([0, 0, 0], 1)],
)
def test_a_head_wind_slows_a_leg_and_power_follows_the_airspeed(move_m, speed_m_s):
    flight, moves_m = Model(tiny(WINDY)).flight, np.array(move_m, dtype=float)[:, None]
    leg_s = flight.least_leg_s(moves_m)
    assert leg_s == pytest.approx(np.linalg.norm(move_m) / speed_m_s)
    airspeed_m_s = math.dist(moves_m[:, 0] / (leg_s + 10), [8, 0, 0])
    assert flight.leg_energy_j(moves_m, leg_s + 10) == pytest.approx(
        (200 + 10 * airspeed_m_s) * (leg_s + 10)
    )
    assert flight.hover_w == 280


def test_under_limits_no_uav_passes_its_airspeed_and_the_energy_is_the_integral():
    flight = Model(tiny(WINDY | {"swarm.autopilot": "px4", "swarm.settle_s": 2})).flight
    moves_m = np.array([[-300, 200, 20], [100, 350, -10], [0, 0, 0.0]]).T
    leg_s = flight.least_leg_s(moves_m)
    at_s = np.linspace(0, leg_s, 20_001)
    track_m = flight.positions_m(np.zeros((3, 3, 1)), moves_m[..., None], leg_s, at_s)
    airspeeds_m_s = np.linalg.norm(np.diff(track_m).T / at_s[1] - [8, 0, 0], axis=-1)
    assert airspeeds_m_s.max() == pytest.approx(15, abs=1e-3)
    lift_j = 2.04 * 9.81 * np.array([20, -3.5, 0])
    slow_j = (200 + 10 * airspeeds_m_s).mean(axis=0) * leg_s + lift_j
    assert flight.leg_energy_j(moves_m, leg_s) == pytest.approx(slow_j, rel=2e-4)


def test_no_mission_commands_more_than_the_airspeed_allows(tmp_path):
    site = {"site.origin": {"lat": 47, "lon": 8}, "radio.model": "paper", "errors.jitter_m": 0}
    windy = WINDY | {"wind.from_deg": 90, "no_fly": []}
    result = uavcb.solve(tiny(BEYOND | site | windy), algorithm="structured", evaluations=150)
    with warnings.catch_warnings(action="ignore"):
        first, *_ = uavcb.export(result, tmp_path, "wpl", plan=0)
    items = np.loadtxt(first, skiprows=1)
    out_m_s, *_, home_m_s = items[(items[:, 3] == 178) & (items[:, 4] == 1), 5]
    assert 6.5 < out_m_s < 7.1 and home_m_s > 8


def test_wind_needs_a_limit_on_airspeed():
    with pytest.raises(uavcb.InputError, match=r"swarm\.max_airspeed_m_s: is required with"):
        tiny({key: value for key, value in WINDY.items() if "airspeed" not in key})


@pytest.mark.parametrize(
    "shape", [{"area": WALL}, {"circle": {"center": [110, 0], "radius_m": 60}}]
)
def test_a_swarm_goes_round_an_area_in_formation_and_by_few_stops(shape):
    scenario = tiny(BEYOND | {"no_fly": [{"name": "wall"} | shape]})
    plan = hovering(
        scenario,
        collect_m=(at_m := scenario.swarm.over_pads_m + np.array([250, 0, 10])),
        positions_m=[at_m] * 3,
    )
    report, itinerary = uavcb.evaluate(scenario, plan), Itinerary.of(Model(scenario), plan)
    assert report.feasible and report.clearance_m == pytest.approx(10)
    tracks = shapely.MultiLineString([*itinerary.positions_m[..., :2].swapaxes(0, 1)])
    assert 0 < tracks.distance(shapely.Polygon(scenario.no_fly[0].area)) < 15
    assert 2 <= itinerary.kinds.count("waypoint") <= 4
    straight = uavcb.evaluate(tiny(BEYOND | {"no_fly": []}), plan)
    assert straight.launch_s + 5 < report.launch_s < straight.launch_s + 30
    assert report.energy_j > straight.energy_j


def test_a_clear_leg_stays_straight_and_a_closed_way_is_infeasible():
    aside = tiny(BEYOND | {"no_fly": [{"name": "wall", "area": np.add(WALL, [0, 200]).tolist()}]})
    plan = hovering(aside)
    assert "waypoint" not in Itinerary.of(Model(aside), plan).kinds
    across = tiny(
        BEYOND | {"no_fly": [{"name": "wall", "area": np.multiply(WALL, [1, 5]).tolist()}]}
    )
    assert uavcb.evaluate(across, plan).violations == ("no_fly: a UAV enters wall",)
    # Nor may a plan's own waypoints leave the region to get round.
    corners_m = [[plan.collect_m + np.array([x - 200, 400, 0])] for x in (20, 180, 180, 20)]
    outside = attrs.evolve(
        plan, waypoints_m=np.concatenate(corners_m), waypoint_transits=[0, 0, 4, 4]
    )
    assert [line.partition(":")[0] for line in uavcb.evaluate(across, outside).violations] == [
        "region"
    ]


@pytest.mark.parametrize("algorithm", ["structured", "emssa", "random-laa"])
def test_a_region_behind_a_wall_gets_plans_that_keep_their_waypoints(tmp_path, algorithm):
    result = uavcb.solve(tiny(BEYOND), algorithm=algorithm, evaluations=150, out=tmp_path)
    stored = uavcb.read_result(result.path)
    assert stored.plans == result.plans and {0, 4} <= {*stored.plan().waypoint_transits}
    assert stored.report().feasible and stored.report().time_s == pytest.approx(
        stored.figures_of()["time_s"]
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"waypoint_transits": [0]}, "waypoints_m: is required"),
        ({"waypoint_transits": [9], "waypoints_m": np.zeros((1, 5, 3))}, "must be from 0 to 4"),
        (
            {"waypoint_transits": [0, 1], "waypoints_m": np.zeros((1, 5, 3))},
            "needs 2, one for each",
        ),
    ],
)
def test_a_plan_files_waypoints_must_fit(tmp_path, keys, words):
    scenario = tiny(BEYOND)
    lists = hovering(scenario).to_lists() | {
        key: np.array(value).tolist() for key, value in keys.items()
    }
    (tmp_path / "plan.toml").write_text(tomli_w.dumps(lists))
    with pytest.raises(uavcb.InputError, match=words):
        uavcb.evaluate(scenario, tmp_path / "plan.toml")
