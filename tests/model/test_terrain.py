"""Links and flights over real ground."""

import json
import math

import attrs
import numpy as np
import pytest

import uavcb
from tests import terrain_twins as twins
from tests.support import GOLDEN, hovering
from uavcb.model.bound.mission import time_bound_s
from uavcb.model.itinerary import Itinerary
from uavcb.model.links.arrays import Arrays
from uavcb.model.mission_model import Model

DOWNLINKS = json.loads((GOLDEN / "checks" / "terrain.json").read_text("utf-8"))["downlinks"]
STILL = {"errors": dict.fromkeys(("phase_deg", "hold_m", "jitter_m", "survey_m"), 0)}
BARE = STILL | {"terrain.scatter": 0, "terrain.shadowing_db": 0}


def ridge(overrides=None):
    return uavcb.load_scenario(twins.RIDGE, {"radio.trials": 1000} | (overrides or {}))


def downlink(model, at_m, **settings):
    at_m, keys = (
        np.array(at_m, dtype=float),
        {k: np.array([v], dtype=float) for k, v in settings.items()},
    )
    target_m = model.scenario.base_stations.positions_m.T
    return Arrays(at_m.T[:, :, None], np.ones((len(at_m), 1)), target_m, True, keys)


def scored(model, at_m, **settings):
    return model.links.score(downlink(model, at_m, **settings), 1).take(0)


def db(ratio):
    return 10 * np.log10(ratio)


def plan_at(scenario, place_m, **changes):
    """It collects over the pads, and delivers from the ceiling over a place."""
    over_m = scenario.swarm.over_pads_m
    at_m = Model(scenario).airspace.shifted_inside(over_m + np.array([*place_m, 1e4]))
    return attrs.evolve(
        hovering(scenario),
        **{"collect_m": over_m, "positions_m": [at_m], "leg_s": [400.0]} | changes,
    )


@pytest.fixture(scope="module")
def whole():
    return Model(uavcb.load_scenario(twins.RIDGE))


@pytest.mark.parametrize("row", DOWNLINKS)
def test_downlinks_are_a_separate_implementations(whole, row):
    found = scored(
        whole, row["positions_m"], power_share=row["power_share"], nulling=row["nulling"]
    )
    expected_db = [row[key] for key in ("diffraction_db", "snr_db", "eavesdropper_snr_db")]
    assert [found.diffraction_db, db(found.snr), db(found.eavesdropper_snr)] == pytest.approx(
        expected_db, abs=0.3
    )
    assert found.intercept_chance == pytest.approx(row["intercept_chance"], abs=0.02)
    assert found.rate_bps == row["rate_bps"]


def test_one_antennas_snr_is_the_link_budget_worked_by_hand():
    model, at_m = (
        Model(ridge(STILL | {"terrain.scatter": 0, "radio.trials": 4000})),
        [-1980, -40, 380],
    )
    mast_m, wavelength_m = model.scenario.base_stations.positions_m[0], 299.792458 / 915
    loss_db = twins.path_loss_db(at_m, mast_m, wavelength_m)
    free_db = 20 * math.log10(4 * math.pi * math.dist(at_m, mast_m) / wavelength_m)
    expected_db = (
        20 + 2.15 + 8 - free_db - 1 - loss_db - 1.645 * (3 + loss_db / 4) - (-168 + db(4e6))
    )
    assert loss_db > 5 and db(scored(model, [at_m]).snr) == pytest.approx(expected_db, abs=0.1)


def test_a_tall_formation_cannot_part_a_station_from_a_listener_behind_the_same_ridge():
    listener = {"eavesdroppers": [{"position": [-2520, 16650, 2]}]}
    model = Model(ridge(BARE | listener))
    array = downlink(model, [[0, 0, 60 + 10 * n] for n in range(6)])
    points_m = np.hstack([array.target_m, model.links.eavesdroppers_m.T])
    true, seen = (
        (m - array.centre_m) / np.hypot(*points_m[:2])
        for m in (points_m, model.links.apparent_m(array, points_m))
    )
    assert abs(np.diff(true[2])) > 0.3276 / 50 / 3 > 10 * abs(np.diff(seen[2]))
    assert model.links.pattern(array, 1)(seen[:, 1:] * 15e3) == pytest.approx(1, abs=0.1)


def test_scatter_fills_a_null():
    listener, at_m = {"eavesdroppers": [{"position": [2500, 1500]}]}, DOWNLINKS[3]["positions_m"]
    clean, scattered = (
        scored(Model(ridge(BARE | listener | {"terrain.scatter": s})), at_m, nulling=100).leakage_db
        for s in (0, 0.05)
    )
    assert clean < -25 and -24 < scattered < -16


def test_a_listener_who_picks_a_spot_keeps_its_luck():
    model = Model(
        ridge(
            BARE
            | {
                "terrain.shadowing_db": 3,
                "terrain.max_shadow_db": 200,
                "eavesdroppers": [{"position": [2500, 1500]}],
            }
        )
    )
    array = downlink(
        model, [[-1500, 400, model.scenario.ground.lifted(np.array([-1500, 400, 60]))[2]]]
    )
    powers = model.links.with_worst_spots().trial_powers(
        array, 1, lambda _: (np.ones(1), np.zeros(1))
    )
    drawn_db, spot_db = db(powers.signal[1]), db(powers.signal[2])
    assert spot_db == pytest.approx(np.median(drawn_db) + 3, abs=0.05)
    assert drawn_db.max() == pytest.approx(np.median(drawn_db) + 6, abs=0.05)


def test_a_hill_between_two_uavs_or_two_sensors_costs_its_diffraction():
    sensors = {
        "clusters.0.positions": [[0, -20, 2], [-1980, -40, 2]],
        "clusters.0.sharing": "radio",
    }
    model = Model(ridge(STILL | sensors))
    ends_m = model.scenario.clusters[0].positions_m
    loss_db = twins.path_loss_db(*ends_m, model.scenario.radio.wavelength_m)
    broadcast = model.links.broadcasts(ends_m, np.zeros((1, 1), dtype=np.intp), 1.0).take(0, 0)
    shared = model.links.sharing(0, np.array([0]))
    free_db = 20 * math.log10(4 * math.pi * math.dist(*ends_m) * 915 / 299.792458)
    assert loss_db > 30 and broadcast.diffraction_db == pytest.approx(loss_db, abs=0.02)
    for found in broadcast, shared:
        assert db(found.snr) == pytest.approx(24.3 - free_db - loss_db + 168 - db(4e6), abs=0.5)


@pytest.mark.parametrize("seed", range(6))
def test_a_transit_keeps_the_band_at_every_moment(seed):
    scenario = ridge({"swarm.max_control_loss_db": math.inf, "swarm.battery_j": 1e7})
    model, place_m = (
        Model(scenario),
        np.random.default_rng(seed).uniform([-2500, -2000], [1000, 2000]),
    )
    plan = plan_at(scenario, place_m, leg_s=[2000.0])
    report, itinerary = uavcb.evaluate(scenario, plan), Itinerary.of(model, plan)
    assert {line.partition(":")[0] for line in report.violations} <= {"rates"}
    each_m = np.array(
        [twins.clearances_m(track_m, 0.5) for track_m in itinerary.positions_m[1:-1].swapaxes(0, 1)]
    )
    assert each_m[:, 0].min() >= 35 + 1.19 and each_m[:, 2].max() <= 120 - 1.19
    assert [report.min_agl_m, report.max_agl_m] == pytest.approx(
        [each_m[:, 1].min(), each_m[:, 2].max()], abs=0.2
    )
    assert itinerary.leg_s[: itinerary.working[-1]].sum() == pytest.approx(report.launch_s + 2000)
    assert 0 < itinerary.kinds.count("waypoint") < 30 and report.clearance_m == pytest.approx(10)


def test_a_plans_own_waypoints_are_flown_and_checked(tmp_path):
    scenario = ridge()
    plan = plan_at(scenario, [-1260, 120])
    routed = Model(scenario).router.with_waypoints(uavcb.Plans.of(plan))[0]
    assert set(routed.waypoint_transits) == {1, 2}
    assert uavcb.evaluate(scenario, routed).figures == uavcb.evaluate(scenario, plan).figures
    assert uavcb.evaluate(scenario, routed).feasible
    for lift_m, words in (-60, "under the floor"), (60, "over the ceiling"):
        moved = attrs.evolve(routed, waypoints_m=routed.waypoints_m + np.array([0, 0, lift_m]))
        assert words in " ".join(uavcb.evaluate(scenario, moved).violations)
    both = uavcb.Plans.of(plan, routed)
    assert both[0] == plan and both[1] == routed
    assert len(set(uavcb.evaluate_all(scenario, both).figures["energy_j"])) == 1


def test_a_formation_too_tall_for_the_way_takes_shape_when_it_arrives():
    scenario = ridge({"swarm.max_control_loss_db": math.inf, "swarm.battery_j": 1e7})
    flat = plan_at(scenario, [-1260, 120], leg_s=[600.0])
    floor_m = Model(scenario).airspace.height_limits_m(flat.positions_m[0])[0].max()
    tall_m = flat.positions_m[0].copy()
    tall_m[:3, 2] = floor_m
    assert np.ptp(tall_m[:, 2]) > 55
    assert not [
        v
        for v in uavcb.evaluate(scenario, attrs.evolve(flat, positions_m=[tall_m])).violations
        if "rates" not in v
    ]


def test_a_swarm_behind_a_crest_loses_its_pilot():
    plan = plan_at(ridge(), [-2400, -40])
    worst_db = max(
        twins.path_loss_db(at_m, [0, 0, 2], 299.792458 / 915) for at_m in plan.positions_m[0]
    )

    def control(overrides):
        return [
            line
            for line in uavcb.evaluate(ridge(overrides), plan).violations
            if line.startswith("control")
        ]

    said_db = float(control({})[0].split()[4])  # or a waypoint's, if that is worse
    assert worst_db > 30 and said_db == pytest.approx(worst_db + 1, abs=1.05)
    assert not control({"swarm.max_control_loss_db": math.inf})
    assert not control({"swarm.pilot": [-1500, 0, 300]})


def test_steering_by_positions_needs_the_target_in_sight():
    scenario = ridge({"radio.phasing": "positions"})
    hidden, seen = (
        " ".join(uavcb.evaluate(scenario, plan_at(scenario, m)).violations)
        for m in ([0, 0], [-1260, 120])
    )
    assert (
        "line_of_sight: the target of the downlink to mast" in hidden
        and "line_of_sight" not in seen
    )


def test_the_bound_allows_for_the_grounds_gain():
    keys = {"swarm.use": 1, "radio.rates": [], "radio.confidence": 0.5, "swarm.battery_j": 1e8}
    scenario = ridge(keys | {"base_stations.positions": [[3300, 0, 30]]})
    report = uavcb.evaluate(scenario, hovering(scenario))
    assert report.feasible and 0.3 * report.time_s < time_bound_s(Model(scenario)) < report.time_s


def test_an_eavesdropper_placed_off_the_ground_is_an_error():
    scenario = ridge({"eavesdroppers": [{"position": [3300, 0]}]})
    plan = plan_at(scenario, [-1260, 120])
    here = uavcb.evaluate_all(scenario, plan, eavesdroppers_m=[[2500, 1500, 1.5]])
    assert here.figures["intercept_chance"][0] > 0.5
    with pytest.raises(uavcb.InputError, match="does not reach"):
        uavcb.evaluate_all(scenario, plan, eavesdroppers_m=[[30e3, 0, 1.5]])
    with pytest.raises(uavcb.InputError, match="does not reach"):
        uavcb.stress(scenario, plan, trials=10, eavesdropper_m=9000)
