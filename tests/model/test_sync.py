"""``[radio.sync]`` in the ray model, and silent UAVs."""

import math

import attrs
import numpy as np
import pytest

import uavcb
from tests import ray_twins as twins
from tests import terrain_twins
from tests.support import RAYS, TABLE, hovering, tiny
from uavcb.model.links.rays import draws
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.serialise import from_toml, to_toml

SYNC = RAYS | {"radio.sync": {}}
FREE_SPACE = {"channel": {"environment": "open"}, "errors": {}, "swarm.antenna": "isotropic"}


def links_of(overrides, **plan):
    scenario = tiny(overrides)
    return uavcb.evaluate(scenario, hovering(scenario, **plan)).links


@pytest.mark.parametrize(("cap_dbm", "pilot_dbm"), [(60, 20), (14, 14)])
def test_a_pilot_is_one_element_at_full_power_within_the_cap(cap_dbm, pilot_dbm):
    overrides = SYNC | FREE_SPACE | {"radio.max_eirp_dbm": cap_dbm}
    link = links_of(overrides, power_share=[1, 0.002, 1])[1]
    loss_db = 20 * math.log10(4 * math.pi * link.distance_m * 0.9e9 / 299_792_458) + 1
    assert link.element_snr_db == pytest.approx(pilot_dbm - loss_db + 157 - 63.01, abs=0.02)
    assert link.eirp_dbm == pytest.approx(pilot_dbm)  # louder than the beam


def test_a_link_is_scored_at_the_frames_end_and_pays_for_its_pilots():
    overrides = RAYS | {"radio.trials": 8000, "radio.sync": {"frame_s": 0.2, "pilot_s": 0.02}}
    link = links_of(overrides)[1]
    assert link.airtime_share == pytest.approx(
        1 - (0.02 + 400e-6 + 2 * link.distance_m / 299_792_458 + 94 / 2e5) / 0.2, abs=1e-6
    )
    assert link.time_s == pytest.approx(5e7 / (link.rate_bps * link.airtime_share))
    assert link.phase_error_deg > 20
    same = links_of(RAYS | {"radio.trials": 8000, "errors.phase_deg": link.phase_error_deg})[1]
    assert link.gain_dbi == pytest.approx(same.gain_dbi, abs=0.03)
    assert link.gain_dbi < links_of(RAYS | {"radio.trials": 8000})[1].gain_dbi - 0.4


def test_feedback_runs_at_the_slowest_rate_and_an_uplink_drifts_less():
    fixed = {"radio.sync": {"frame_s": 0.1, "pilot_s": 0.01, "drift_m_s": 0.5}}
    up, down, _ = links_of(RAYS | fixed | {"radio.rates": TABLE})
    assert up.airtime_share == pytest.approx(1 - (0.01 + 400e-6 + 82 / 1e6) / 0.1, abs=1e-4)
    assert up.phase_error_deg < down.phase_error_deg / 2


def test_an_array_of_one_has_no_frame():
    weights = np.array([[0, 1, 0, 0, 0], [1, 1, 0, 0, 0]])
    _, one, two = links_of(SYNC, uav_weights=weights)
    assert (one.frame_s, one.phase_error_deg, one.airtime_share) == (None, None, 1)
    assert one == links_of(RAYS, uav_weights=weights)[1]
    assert two.airtime_share < 1


@pytest.mark.parametrize(
    "sync",
    [
        {"pilot_s": 1e-7},
        {"frame_s": 2.0},
        {"frame_s": 0.01, "feedback_bps": 100},
        {"drift_m_s": 100, "feedback_bps": 1e3},
    ],
)
def test_a_link_that_cannot_keep_in_phase_is_infeasible(sync):
    scenario = tiny(RAYS | {"radio.sync": sync})
    report = uavcb.evaluate(scenario, hovering(scenario))
    assert [line.partition(":")[0] for line in report.violations] == ["sync"]
    assert report.time_s > 0


def test_nulls_take_a_measured_phase_for_a_clocks():
    scenario = tiny(SYNC)
    plan, antenna = hovering(scenario, nulling=[0, 5, 0]), scenario.swarm.antenna
    at_m, station_m = plan.positions_m[0], scenario.base_stations.positions_m[0]
    believed = twins.channel(scenario, antenna, at_m, station_m, 0)
    turns = np.exp(1j * np.random.default_rng(0).normal(0, 1, 5))
    sent = uavcb.steer(scenario, plan, "station-0", at_m, believed * turns)
    probes_m = draws.null_points_m(scenario)
    w, u = twins.weights(scenario, antenna, at_m, np.ones(5), believed * turns, 5, probes_m, turns)
    assert sent.weights == pytest.approx(w, abs=1e-7)
    assert sent.noise_projection == pytest.approx(np.eye(5) - np.outer(u, u.conj()), abs=1e-7)


def test_a_displacement_taken_for_a_clock_fills_the_null():
    exact = {"radio.sync": {"oscillator": "ocxo", "drift_m_s": 0}}
    behind = {"eavesdroppers": [{"position": [-1500, -300, 2]}], "errors": {"jitter_m": 0.01}}
    synced = links_of(RAYS | behind | exact, nulling=[0, 100, 0])[1]
    assert synced.phase_error_deg < 4
    blurred = {"errors": {"jitter_m": 0.01, "phase_deg": synced.phase_error_deg}}
    assert (
        synced.leakage_db > links_of(RAYS | behind | blurred, nulling=[0, 100, 0])[1].leakage_db + 3
    )


@pytest.mark.parametrize(
    ("overrides", "text"),
    [
        ({"radio.sync": {}}, 'radio.sync: needs radio.model = "rays"'),
        (SYNC | {"radio.phasing": "positions"}, 'radio.sync: needs radio.phasing = "feedback"'),
        (SYNC | {"radio.sync.oscillator": "atomic"}, 'oscillator: .*"ocxo"'),
        (SYNC | {"radio.sync.oscillator": {"q1_s": 1e-21}}, "oscillator.q2_per_s: is required"),
        (RAYS | {"radio.sync": {"frame_s": 0.01, "pilot_s": 0.02}}, "frame_s: leaves no time"),
        ({"errors.silent_uavs": 1}, 'silent_uavs: needs radio.model = "rays"'),
        (RAYS | {"errors.silent_uavs": 5}, "silent_uavs: must leave one UAV"),
    ],
)
def test_mistakes(overrides, text):
    with pytest.raises(uavcb.InputError, match=text):
        tiny(overrides)


def test_an_oscillator_by_name_is_its_numbers_and_is_stored():
    named = tiny(SYNC | {"radio.sync.oscillator": " OCXO"})
    assert named == tiny(SYNC | {"radio.sync.oscillator": {"q1_s": 1e-25, "q2_per_s": 1.2e-23}})
    assert from_toml(to_toml(named)) == named
    assert len({problem_hash(each) for each in (named, tiny(SYNC), tiny(RAYS))}) == 3


@pytest.mark.slow
@pytest.mark.parametrize(("range_m", "least", "most"), [(600, 1, 1), (9000, 4, 10)])
def test_the_solver_stops_adding_elements_that_do_not_pay(range_m, least, most):
    """Against every number of senders in its own formation."""
    overrides = RAYS | {
        "swarm.scatter.count": 16,
        "base_stations.positions": [[range_m, 0, 30]],
        "eavesdroppers": [],
        "goal.objectives": ["time_s"],
        "selection": {},
        "solver": {"algorithm": "structured", "evaluations": 4000},
    }
    result = uavcb.solve(tiny(overrides | {"radio.sync": {"feedback_bps": 10e3, "frame_s": 0.02}}))
    plan = result.plan()
    ranks = (-plan.uav_weights).argsort().argsort()
    others = [attrs.evolve(plan, uav_weights=1.0 * (ranks < count)) for count in range(1, 17)]
    downlinks_s = uavcb.evaluate_all(result.scenario, others).figures["downlink_s"]
    assert result.figures["downlink_s"][0] < 1.02 * downlinks_s.min() < 0.8 * downlinks_s[-1]
    assert least <= np.count_nonzero(plan.uav_weights) <= most


def test_silent_uavs_leave_a_smaller_array():
    whole, less = (links_of(RAYS | FREE_SPACE | {"errors.silent_uavs": n})[1] for n in (0, 2))
    assert less.snr_db - whole.snr_db == pytest.approx(20 * math.log10(3 / 5), abs=0.1)


@pytest.mark.parametrize("phasing", ["feedback", "positions"])
def test_the_nearest_uav_takes_over_from_a_silent_receiver(phasing):
    line = {
        "positions": [[x, 0, 100] for x in (0, 300, 900)],
        "region": {"x": [0, 900], "y": [0, 9], "z": [90, 110]},
    }
    overrides = RAYS | FREE_SPACE | {"swarm": line, "radio.phasing": phasing}

    def report(receiver, silent):
        scenario = tiny(overrides | {"errors.silent_uavs": silent})
        return uavcb.evaluate(scenario, hovering(scenario, receivers=[receiver]))

    ours, theirs = report(0, 1), report(1, 0)
    assert ours.links[0].snr_db == pytest.approx(theirs.links[0].snr_db, abs=1e-6)
    assert ours.links[0].snr_db < report(0, 0).links[0].snr_db - 2
    # The middle UAV's stand-in is at one end, and must reach the other.
    assert report(1, 1).broadcasts[0].snr_db == pytest.approx(report(0, 0).broadcasts[0].snr_db)
    assert report(1, 1).broadcasts[0].snr_db < theirs.broadcasts[0].snr_db - 3


def test_a_stand_in_has_its_own_path_over_terrain():
    overrides = {
        "radio.trials": 4000,
        "swarm.use": 2,
        "radio.rates": [],
        "radio.direct_uplink": False,
    }

    def snr_db(receiver, silent, confidence):
        changes = {"errors.silent_uavs": silent, "radio.confidence": confidence}
        scenario = uavcb.load_scenario(terrain_twins.RIDGE, overrides | changes)
        plan = hovering(scenario, receivers=[receiver] * len(scenario.clusters))
        far_m = scenario.ground.lifted(np.array([-1500.0, 1500, 45]))
        plan = attrs.evolve(plan, collect_m=np.array([scenario.swarm.over_pads_m[0], far_m]))
        return uavcb.evaluate_all(scenario, plan).links.snr_db[0, 0]

    assert snr_db(0, 1, 0.95) == pytest.approx(snr_db(1, 0, 0.9), abs=1)
    assert snr_db(0, 1, 0.95) < snr_db(0, 0, 0.95) - 10
