"""Interferers, and line of sight by elevation."""

import math

import numpy as np
import pytest

import uavcb
from tests import terrain_twins, twins
from tests.support import RAYS, hovering, random_plans, tiny

CLEAR = {"channel": {"environment": "open", "los_excess_db": 0}}
STILL = RAYS | CLEAR | {"errors": {}, "clusters.antenna": "isotropic", "swarm.antenna": "isotropic"}
STILL |= {"eavesdroppers": [{"position": [1500, 900, 2]}]}
SOURCE = {"position": [900, -400, 20], "power_dbm": 40, "antenna": {"gain_dbi": 3}}


def rise_db(scenario, at_m, gain_dbi=0):
    """By Friis, from SOURCE."""
    radio = scenario.radio
    loss_db = 20 * math.log10(
        4 * math.pi * math.dist(at_m, SOURCE["position"]) / radio.wavelength_m
    )
    noise_dbm = radio.noise_dbm_per_hz + twins.db(radio.bandwidth_hz)
    return twins.db(1 + 10 ** ((43 + gain_dbi - loss_db - noise_dbm) / 10))


@pytest.mark.parametrize(
    "model", [CLEAR | {"radio.coding": "secret"}, STILL], ids=["paper", "rays"]
)
def test_every_receiver_has_its_own_noise_rise(model):
    quiet = tiny(model | {"base_stations.antenna.gain_dbi": 6, "eavesdroppers.antenna.gain_dbi": 2})
    loud, plan = uavcb.load_scenario(quiet, {"interferers": [SOURCE]}), hovering(quiet)
    before, after = (uavcb.evaluate(scenario, plan) for scenario in (quiet, loud))
    starts_m = quiet.swarm.positions_m
    rises_db = [rise_db(quiet, starts_m[uav]) for uav in plan.receivers]
    rises_db += [rise_db(quiet, at_m, 6) for at_m in quiet.base_stations.positions_m]
    theirs_db = rise_db(quiet, quiet.eavesdroppers[0].position, 2)
    for was, now, own_db in zip(before.links, after.links, rises_db, strict=True):
        assert was.snr_db - now.snr_db == pytest.approx(own_db, abs=1e-6) and own_db > 3
        assert was.eavesdropper_snr_db - now.eavesdropper_snr_db == pytest.approx(theirs_db)
    for was, now, uav in zip(before.broadcasts, after.broadcasts, plan.receivers, strict=True):
        costs_db = [
            (20 * math.log10(math.dist(at_m, starts_m[uav])), rise_db(quiet, at_m))
            for at_m in np.delete(starts_m, uav, axis=0)
        ]
        lost_db = max(map(sum, costs_db)) - max(costs_db)[0]
        assert was.snr_db - now.snr_db == pytest.approx(lost_db, abs=1e-6)


def test_antennas_point_at_an_interferer_or_away():
    sector = {"gain_dbi": 10, "beamwidth_deg": {"horizontal": 30}}
    east = {"base_stations.positions": [[5000, 0, 30]], "base_stations.antenna": sector}

    def snr_db(x_m, **source):
        sources = [{"position": [x_m, 0, 30], "power_w": 100} | source]
        scenario = tiny(STILL | east | {"interferers": sources})
        return uavcb.evaluate(scenario, hovering(scenario)).links[-1].snr_db

    assert snr_db(5100) - snr_db(4900) == pytest.approx(30, abs=0.3)
    turned = [snr_db(4900, antenna=sector | {"bearing_deg": to}) for to in (270, 90)]
    assert turned[0] - turned[1] == pytest.approx(30, abs=0.3)


def test_terrain_shelters_a_receiver_and_no_eavesdropper_is_counted_as_jammed():
    quiet = uavcb.load_scenario(terrain_twins.RIDGE, {"radio.trials": 200})
    plan, mast_m = hovering(quiet), quiet.base_stations.positions[0]
    before = uavcb.evaluate(quiet, plan).links[-1]
    lost_db = []
    for at_m in ([0, 0, 2], [mast_m[0] + 20, mast_m[1], 30]):
        source = {"interferers": [{"position": at_m, "power_w": 0.01}], "swarm.region.z": [30, 120]}
        loud = uavcb.load_scenario(terrain_twins.RIDGE, {"radio.trials": 200} | source)
        after = uavcb.evaluate(loud, plan).links[-1]
        assert after.eavesdropper_snr_db == before.eavesdropper_snr_db
        lost_db.append(before.snr_db - after.snr_db)
    assert lost_db[0] < 0.01 and lost_db[1] > 30


@pytest.mark.parametrize("model", [{}, RAYS], ids=["paper", "rays"])
def test_a_solve_counts_them_and_stores_them(model, tmp_path):
    settings = {"algorithm": "structured", "evaluations": 60, "out": tmp_path}
    quiet, loud = (
        uavcb.solve(tiny(model | more), **settings) for more in ({}, {"interferers": [SOURCE]})
    )
    assert loud.figures["time_s"][0] > 1.2 * quiet.figures["time_s"][0]
    stored = uavcb.read_result(loud.path)
    assert stored.scenario == loud.scenario and stored.header.problem != quiet.header.problem
    weaker = uavcb.load_scenario(stored.scenario, {"interferers.0.power_dbm": 30})
    assert weaker.interferers[0].power_w == pytest.approx(1)


def test_line_of_sight_by_elevation():
    scenario = tiny({"channel.environment": {"a": 9.61, "b": 0.16}})
    plan = random_plans(scenario)[0]
    figures = uavcb.evaluate(scenario, plan).figures
    assert figures["time_s"] == pytest.approx(twins.mission(scenario, plan)[0]["time_s"])
    assert uavcb.solve(scenario, algorithm="structured").figures["time_s"][0] < figures["time_s"]
    assert uavcb.load_scenario(scenario, {"name": "again"}).channel == scenario.channel
    with pytest.raises(uavcb.InputError, match=r"channel\.environment: needs an a over 0"):
        tiny({"channel.environment": {"a": -1, "b": 0.16}})
