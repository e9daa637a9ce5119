"""Missions small enough to work out on paper."""

import itertools
import json

import numpy as np
import pytest

from tests import twins
from tests.support import SORTIE, tiny, write_tiny
from uavcb.analysis.baselines.strategies import simulate_baselines
from uavcb.model.mission_model import Model

HOVER_W, BITS = 168.49, 1e8


def power(speed_m_s):
    return twins.CRAFT.power_w(np.array(speed_m_s, float))


def hop_s(distance_m, excess_db=1):
    loss = (4 * np.pi * 0.9e9 / 299_792_458 * distance_m) ** 2 * 10 ** (excess_db / 10)
    return BITS / (2e6 * np.log2(1 + 0.1 / loss / (10**-18.7 * 2e6)))


def outcomes(uavs_x, stations_x, clusters=1):
    scenario = tiny(
        {
            "clusters": [{"data_bits": BITS, "select": 1, "positions": [[0, 0]]}] * clusters,
            "swarm.positions": [[x, 0, 100] for x in uavs_x],
            "base_stations.positions": [[x, 0] for x in stations_x],
        }
    )
    return {(row.mission, row.speed): row for row in simulate_baselines(Model(scenario))}


def test_a_relay_of_two():
    row = outcomes([10, 0], [3000])["multi-hop", "top"]
    leg_s, ground_s = 1990 / 30, hop_s(np.hypot(1000, 100))
    relay_s = hop_s(1000, 0) + ground_s
    assert row.time_s == pytest.approx(leg_s + ground_s + relay_s)
    assert row.energy_j == pytest.approx(
        (power(30) + power(1000 / leg_s)) * leg_s + 2 * HOVER_W * relay_s
    )


def test_a_string_saves_energy_by_flying_faster_than_a_lone_uav_would():
    rows = outcomes([0, 10, 20, 30], [6000, -6000])
    top, thrifty = rows["multi-hop", "top"], rows["multi-hop", "least-energy"]
    assert 19 < thrifty.speed_m_s < 30 and thrifty.energy_j < top.energy_j


def test_a_lone_relay_takes_the_near_station_first_and_clusters_in_turn():
    near_s, far_s = hop_s(np.hypot(1000, 100)), hop_s(np.hypot(3000, 100))
    once_s = 3000 / 30 + 2 * near_s + far_s
    assert outcomes([0], [6000, 2000])["multi-hop", "top"].time_s == pytest.approx(once_s)
    twice_s = outcomes([0], [6000, 2000], clusters=2)["multi-hop", "top"].time_s
    assert twice_s == pytest.approx(once_s + 2000 / 30 + 2 * far_s + near_s)


@pytest.mark.parametrize(("speed", "speed_m_s"), [("top", 30), ("least-energy", 18.2953)])
def test_a_ferry_for_each_station_and_one_to_spare(speed, speed_m_s):
    row = outcomes([0, 30, 60], [3000, -1500])["ferry", speed]
    assert row.time_s == pytest.approx(3000 / speed_m_s + 2 * hop_s(100), rel=1e-4)
    flown_j = power(speed_m_s) / speed_m_s * (3000 + 30 + 1500)
    assert row.energy_j == pytest.approx(flown_j + 2 * HOVER_W * hop_s(100), rel=1e-4)


def test_a_lone_ferry_collects_from_every_cluster_before_it_sets_out():
    row = outcomes([0], [3000], clusters=2)["ferry", "top"]
    assert row.time_s == pytest.approx(3000 / 30 + 4 * hop_s(100))
    assert row.peak_uav_energy_j == pytest.approx(power(30) * 100 + 4 * HOVER_W * hop_s(100))


@pytest.mark.parametrize(("uavs_x", "flown_m", "stops"), [([0], 4990 + 9990, 7), ([0, 1], 5000, 4)])
def test_too_few_ferries_do_rounds_and_never_zigzag(uavs_x, flown_m, stops):
    row = outcomes(uavs_x, [5000, -4990, 4980, -4970, 4960, -4950])["ferry", "top"]
    assert row.time_s == pytest.approx(flown_m / 30 + stops * hop_s(100), abs=0.05)


def test_the_command_sets_them_beside_beamforming(cli, tmp_path):
    rows = json.loads(cli("strategies", write_tiny(tmp_path), "--json").out)
    names = ["beamforming", *["multi-hop"] * 2, *["ferry"] * 2, "relay"]
    assert [row["strategy"] for row in rows] == names
    assert "least-energy, 18.3 m/s" in cli("strategies", write_tiny(tmp_path)).out


ALONE = {
    "clusters": [{"data_bits": 1e6, "select": 1, "positions": [[1000, 0]]}],
    "base_stations.positions": [[3000, 0]],
    "swarm.pads.positions": [[0, 0]],
    "swarm.autopilot": "arducopter",
    "swarm.max_speed_m_s": 10,
}


def ferry_of(overrides):
    return simulate_baselines(Model(tiny(overrides)))[2]


def test_a_ferry_launches_keeps_its_limits_and_lands():
    swarm, ferry = tiny(ALONE).swarm, ferry_of(ALONE)
    stops_m = np.array([[0, 0, 0], *([x, 0, 100] for x in (0, 1000, 3000, 0)), [0, 0, 0]])[:, None]
    legs = [(a, b, twins.least_leg_s(swarm, a, b)) for a, b in itertools.pairwise(stops_m)]
    radio_s = ferry.time_s - sum(leg_s for *_, leg_s in legs[:3])
    assert 0 < radio_s < 0.2
    flown_j = sum(twins.leg_energies_j(swarm, *leg)[0] for leg in legs)
    assert ferry.energy_j == pytest.approx(flown_j + 168.49 * radio_s, rel=1e-4)


def test_rival_missions_go_round_an_area_and_stop_short_of_one():
    wall = {"area": [[1500, -400], [1600, -400], [1600, 900], [1500, 900]]}
    no_limits = {key: value for key, value in ALONE.items() if key != "swarm.autopilot"}
    extra_s = ferry_of(no_limits | {"no_fly": [wall]}).time_s - ferry_of(no_limits).time_s
    assert 10 * extra_s == pytest.approx(np.hypot(499, 401) + 102 + np.hypot(1399, 401) - 2000)
    mast = {"area": [[2900, -500], [3500, -500], [3500, 500], [2900, 500]]}
    saved_s = ferry_of(no_limits).time_s - ferry_of(no_limits | {"no_fly": [mast]}).time_s
    assert saved_s == pytest.approx(10.1, abs=0.05)
    free, walled = (
        simulate_baselines(Model(tiny(SORTIE | {"no_fly": a})))[0] for a in ([], [wall])
    )
    assert walled.time_s > free.time_s
    ring_m, hole_m = (
        half_m * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) for half_m in (1400, 1200)
    )
    moat = {"area": ring_m.tolist(), "holes": [hole_m.tolist()]}
    assert ferry_of(no_limits | {"no_fly": [moat]}).time_s is None
