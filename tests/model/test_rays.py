"""The ray model against a separate implementation, its slow twin, and the paper's closed forms."""

import json

import attrs
import numpy as np
import pytest

import uavcb
from tests import ray_twins as twins
from tests.support import (
    GOLDEN,
    RAYS,
    ROAD,
    TABLE,
    hovering,
    problem_of,
    random_plans,
    tiny,
)
from uavcb.loading.scenarios import with_overrides
from uavcb.model.evaluator import Evaluator
from uavcb.model.links.arrays import link_array
from uavcb.model.links.ground_grid import Beamwidth, places_m
from uavcb.model.links.rays import draws
from uavcb.model.links.rays.shadows import FLAT_PATHS
from uavcb.model.links.rays.sinr import trial_sinrs
from uavcb.model.links.rays.transmitter import Accuracy
from uavcb.model.links.zones import Zone
from uavcb.model.mission_model import Model
from uavcb.physics.radio.antennas import Pattern
from uavcb.physics.radio.field import antenna_gain, tile_trials

STILL = {"errors": {}, "channel.ground.unevenness_m": 0, "eavesdroppers.uncertainty_m": 0}


@pytest.mark.parametrize("name", ["secret", "roadside", "relief"])
def test_a_separate_implementation_agrees(name):
    check = GOLDEN / "checks" / f"rays-{name}"
    expected = json.loads(check.with_suffix(".expected.json").read_text())
    # That implementation has no least power, and leaves out the sensors' sharing.
    ideal = {
        "swarm.min_power_dbm": -200,
        "clusters.min_power_dbm": -200,
        "clusters.sharing": "wired",
    }
    scenario = uavcb.load_scenario(check.with_suffix(".scenario.toml"), ideal)
    report = uavcb.evaluate(scenario, check.with_suffix(".plan.toml")).to_json()
    for ours, theirs in zip(
        report["links"] + report["broadcasts"], expected.pop("links"), strict=True
    ):
        for key, value in theirs.items():
            decibels = 1 if ours["nulling"] else 0.5
            slack = {"db": decibels, "chance": 0.02, "bps": 0.04 * theirs["rate_bps"]}
            assert ours[key] == pytest.approx(value, abs=slack[key.rpartition("_")[2]]), key
    for key in ("launch_s", "flight_s", "return_s", "clearance_m"):
        assert report[key] == pytest.approx(expected[key], rel=1e-3)
    for key in ("time_s", "energy_j", "peak_uav_energy_j"):
        assert report[key] == pytest.approx(expected[key], rel=0.15 if name == "secret" else 1e-3)


@pytest.mark.parametrize("phasing", ["positions", "feedback"])
@pytest.mark.parametrize(
    ("link", "nulling", "uavs"), [(0, 2.0, 5), (1, 0.0, 5), (1, 3.0, 5), (2, 30.0, 40)]
)
def test_each_trial_is_the_twins(phasing, link, nulling, uavs):
    changes = {"radio.phasing": phasing, "swarm.scatter.count": uavs, "radio.max_eirp_dbm": 30}
    changes |= {
        "channel.path_loss_exponent": 2.2,
        "eavesdroppers.antenna": "dipole",
        "radio.efficiency": 0.8,
    }
    scenario = tiny(RAYS | changes)
    plan = attrs.evolve(random_plans(scenario, 1)[0], nulling=[nulling] * 3)
    plan.uav_weights[:, 1] = 0
    links, array = Model(scenario).links, link_array(scenario, plan, link)
    links.engine.transmitter.accuracy = Accuracy(1e-13)
    share, noise = 0.7, 0.25
    heard = links.trial_powers(array, link, None)
    played = trial_sinrs(heard, links.radios.of_link(link), np.array([share]), np.array([noise]))
    levels, antenna = array.weights[:, 0], scenario.swarm.antenna
    own = links.engine.draws.elements(0, link, len(levels), aloft=array.aloft)
    points_m, aimed_m, *_ = links.engine.draws.receivers(0, link, to_uav=not array.aloft)
    for t in (0, 17, 511):
        believed_m, true_m = ((array.positions_m + m)[..., t].T for m in own[:2])
        target_m, listener_m = array.target_m[:, 0] + points_m[:3, 0, t], points_m[:3, 1, t]
        a = [
            twins.channel(scenario, antenna, true_m, m, z)
            for m, z in zip((target_m, listener_m), points_m[3, :, t], strict=True)
        ]
        believed = twins.channel(
            scenario, antenna, believed_m, array.target_m[:, 0] + aimed_m[:, t], 0
        )
        h = levels * (a[0] if phasing == "feedback" else believed)
        w, u = twins.weights(
            scenario, antenna, believed_m, levels, h, nulling, draws.null_points_m(scenario)
        )
        bracket = 1.64 * ((1 - noise) * (levels @ np.abs(w)) ** 2 + noise * levels @ levels)
        power_w, errors = (
            min(0.08 * share, 1 / bracket),
            own.errors[:, 0, t] + 1j * own.errors[:, 1, t],
        )
        receivers = (
            scenario.base_stations if array.aloft else scenario.swarm,
            scenario.eavesdroppers[0],
        )
        for found, own_a, at_m, who in zip(
            played[:2], a, (target_m, listener_m), receivers, strict=True
        ):
            range_m = np.linalg.norm(ray_m := true_m.mean(axis=0) - at_m)
            gain = twins.amplitude(who.antenna, ray_m[2] / range_m) ** 2
            twin = twins.sinr(
                scenario, power_w, noise, errors * levels * own_a, w, u, range_m, gain
            )
            assert found[0, t] == pytest.approx(twin, rel=2e-3 if nulling else 1e-7)
        assert played.eirp_w[0, t] == pytest.approx(power_w * bracket, rel=1e-4)


@pytest.mark.parametrize("nulling", [0.3, 3, 300])
def test_the_few_null_points_stand_for_all(nulling):
    scenario = tiny(
        RAYS | {"swarm.scatter.count": 12, "swarm.region.x": [0, 15], "swarm.region.y": [0, 15]}
    )
    array = link_array(scenario, hovering(scenario, nulling=[nulling] * 3), 1)
    few, every = Model(scenario).links, Model(scenario).links
    every.engine.transmitter.accuracy = Accuracy(0)
    assert (
        few.engine.transmitter.null_points(array, 1, few.engine.draws, FLAT_PATHS).points_m.shape[1]
        < draws.NULL_POINTS / 2
    )
    ours, exact = few.score(array, 1), every.score(array, 1)
    assert ours.leakage_db == pytest.approx(exact.leakage_db, abs=0.1)
    assert ours.snr == pytest.approx(exact.snr, rel=0.02)


@pytest.mark.parametrize(
    ("errors", "uncertainty_m", "slack_db"),
    [({}, 0, 1e-5), ({"phase_deg": 20, "jitter_m": 0.01}, 10, 0.15)],
)
def test_with_nothing_added_leakage_is_the_papers(errors, uncertainty_m, slack_db):
    paper = tiny(
        {
            "errors": errors,
            "eavesdroppers": [{"position": [1500, 900, 0], "uncertainty_m": uncertainty_m}],
        }
    )
    rays, plan = with_overrides(paper, {"radio.model": "rays"}), random_plans(paper)[0]
    theirs, ours = ([x.leakage_db for x in uavcb.evaluate(s, plan).links] for s in (paper, rays))
    assert ours == pytest.approx(theirs, abs=slack_db)


def test_figures_repeat_whatever_the_seed_the_company_or_the_memory(monkeypatch):
    scenario = tiny(RAYS)
    plans = random_plans(scenario, 3)
    together = Evaluator(Model(scenario))(plans).objectives
    monkeypatch.setattr(draws, "_KEPT_BYTES", 0)
    alone = Evaluator(Model(with_overrides(scenario, {"solver.seed": 9})))(plans.take(slice(2, 3)))
    assert (alone.objectives == together[2:]).all()


def test_a_search_sees_other_draws_and_keeps_a_guard():
    scenario = tiny(RAYS | {"radio.trials": 20_000})
    plans = uavcb.Plans.of(hovering(scenario))
    true = Evaluator(Model(scenario))(plans).figures["time_s"]
    seeds = (with_overrides(scenario, {"solver.seed": seed}) for seed in range(12))
    seen = np.array([problem_of(each).evaluate(plans).figures["time_s"] for each in seeds])
    assert len(np.unique(seen)) == 12 and (seen > true).all()


def test_line_of_sight_is_drawn_and_not_averaged():
    def report(environment):
        scenario = tiny(
            RAYS | STILL | {"channel.environment": environment, "swarm.region.z": [60, 70]}
        )
        return uavcb.evaluate(scenario, hovering(scenario)).links[1]

    clear, city = report("open"), report("urban-macro")
    assert 0.05 < city.los_probability < 0.95
    assert city.snr_db == pytest.approx(clear.snr_db - 19)
    assert city.eavesdropper_snr_db == pytest.approx(clear.eavesdropper_snr_db)


def test_noise_misses_the_target_and_colluders_add_up():
    two = {"eavesdroppers": [{"position": [1500, 900]}] * 2}
    scenario = tiny(RAYS | STILL | two)
    plain, noisy = (
        uavcb.evaluate(scenario, hovering(scenario, noise_share=[x] * 3)).links[1] for x in (0, 0.5)
    )
    assert noisy.snr_db == pytest.approx(plain.snr_db - 3.0103, abs=1e-4)
    assert noisy.eavesdropper_snr_db < 7 < plain.eavesdropper_snr_db
    both = uavcb.evaluate(with_overrides(scenario, {"radio.colluding": True}), hovering(scenario))
    assert both.links[1].eavesdropper_snr_db == pytest.approx(
        plain.eavesdropper_snr_db + 3.0103, abs=1e-4
    )


def test_the_worst_spot_is_that_of_an_eavesdropper_put_there():
    line = np.array([[1500, 0], [1500, 600]])
    rules = RAYS | {"radio.rates": TABLE, "base_stations.positions": [[5000, 900, 30]]}
    scenario = tiny(rules | {"eavesdroppers": [{"line": line.tolist()}]})
    plan = hovering(scenario, noise_share=[0, 0.04])
    link = uavcb.evaluate(scenario, plan).links[1]

    chances = []
    for norths_m in np.arange(0, 600, 2).reshape(5, -1).tolist():
        own = tiny(rules | {"eavesdroppers": [{"position": [1500, y]} for y in norths_m]})
        links = Model(own).links
        heard = links.trial_powers(link_array(own, plan, 1), 1, None)
        sinr = 0.1 * 0.96 * heard.signal / (1 + 0.1 * 0.04 * heard.jamming)
        chances += list(
            (
                sinr[1:]
                >= links.radios.of_link(1).decoding_threshold(np.quantile(sinr[:1], 0.05, axis=1))
            ).mean(axis=1)
        )
    assert link.intercept_chance < 0.05 and max(chances) > 0.2
    assert link.worst_spot_chance == pytest.approx(max(chances), abs=0.03)


ZONES = {
    "line": [[0, 0], [300, 0], [300, 100]],
    "area": [[0, 0], [400, 0], [400, 100], [100, 100], [100, 300], [0, 300]],
    "sector": {"bearing_deg": [350, 20], "range_m": [100, 500], "origin": [50, 60]},
}


@pytest.mark.parametrize("kind", ZONES)
def test_a_zone_is_drawn_evenly_and_searched_finer_than_the_beam(kind):
    import shapely
    from scipy.spatial import KDTree

    zone = Zone.of(tiny(RAYS | {"eavesdroppers": [{kind: ZONES[kind]}]}).eavesdroppers[0])
    drawn_m = zone.level_m(np.random.default_rng(0).random((2, 40_000)))
    assert shapely.distance(zone.shape, shapely.points(drawn_m.T[:500])).max() < 0.05
    assert drawn_m.mean(axis=1) == pytest.approx(zone.shape.centroid.coords[0], abs=2)
    beam = Beamwidth(np.array([-900, -200, 100.0]), 80, 10, 0.33)
    sampled_m = places_m(zone, beam)
    assert set(sampled_m[2]) == {1.5}

    def lobes(at_m):
        east_m, north_m = at_m[:2] - beam.centre_m[:2, None]
        return np.c_[np.arctan2(east_m, north_m) * 80 / 0.33, np.log(np.hypot(east_m, north_m)) * 5]

    assert KDTree(lobes(sampled_m)).query(lobes(drawn_m))[0].max() < 0.25


def test_a_pattern_follows_its_cuts():
    level, upright = np.arange(360.0).clip(0, 40), np.zeros(360)
    upright[:180], upright[180] = np.arange(180) / 10, 40
    pattern = Pattern(2.0, False, 90 / 360, level, upright)

    def loss_db(bearing_deg, down_deg):
        b, d = np.radians([bearing_deg, down_deg])
        ray = np.array([np.sin(b) * np.cos(d), np.cos(b) * np.cos(d), -np.sin(d)])
        return 10 * np.log10(4 / antenna_gain(pattern, tile_trials(ray))[0])

    found = [loss_db(*way) for way in ((90, 0), (100.5, 0), (80, 0), (90, 20), (90, -20), (270, 0))]
    assert found == pytest.approx([0, 10.5, 40, 2, 0, 40], abs=1e-6)


def test_a_stations_pattern_faces_the_swarm_unless_it_has_a_bearing():
    narrow = {"gain_dbi": 12, "horizontal_db": [0, 30, 30, 30], "vertical_db": [0, 0, 30, 0]}

    def snr_db(antenna):
        scenario = tiny(RAYS | STILL | {"base_stations.antenna": antenna})
        return np.array([x.snr_db for x in uavcb.evaluate(scenario, hovering(scenario)).links[1:]])

    assert snr_db(narrow) - snr_db("isotropic") == pytest.approx([12, 12], abs=0.1)
    assert (snr_db(narrow | {"bearing_deg": 10}) < snr_db(narrow) - 29).all()


def test_the_edges():
    def report(overrides):
        return uavcb.evaluate(tiny(RAYS | overrides), hovering(tiny(RAYS | overrides)))

    deaf = report(ROAD | {"radio.rates": [{"snr_db": 70, "bps": 1e6}]})
    assert (deaf.time_s, deaf.intercept_chance, deaf.worst_spot_chance) == (None, 1, 1)
    [violation] = deaf.violations
    shortfall_db = 70 - deaf.links[1].snr_db
    assert f"the downlink to station-0 lacks {shortfall_db:.3g} dB" in violation
    private = report({"eavesdroppers": []})
    assert (private.intercept_chance, private.worst_spot_chance, private.leakage_db) == (None,) * 3
    assert private.worst_secrecy_bps == min(x.rate_bps for x in private.links + private.broadcasts)
    alone = report({"swarm.use": 1})
    assert alone.feasible and alone.broadcast_s == 0 and not alone.broadcasts
    carried = report({"swarm.data_bytes": 1e6})
    assert carried.links[1].time_s * carried.links[1].rate_bps == pytest.approx(5.8e7)


def test_plans_keep_three_deviations_apart_and_off_no_fly_areas():
    area = {"no_fly": [{"area": [[31, -50], [90, -50], [90, 50], [31, 50]]}]}
    start = {"swarm.positions": [[0, 0, 100], [10, 0, 100]], "swarm.separation": "formation"}
    scenario = tiny(RAYS | area | start | {"errors": {"hold_m": 0.4, "jitter_m": 0.3}})

    def broken(first_m, second_m):
        at_m = [[[first_m, 0, 100], [second_m, 0, 100]]] * 2
        plan = hovering(scenario, positions_m=at_m, leg_s=[9, 9])
        return [line.partition(":")[0] for line in uavcb.evaluate(scenario, plan).violations]

    least_m = 2 + 1.5 * 2**0.5
    assert broken(0, least_m + 1e-6) == broken(0, 29.49) == []
    assert broken(0, least_m - 1e-6) == broken(20, 5) == ["min_separation_m"]
    assert broken(0, 29.51) == ["no_fly"]


def test_steer_is_the_rule_that_the_trials_follow():
    scenario = tiny(RAYS | {"radio.max_eirp_dbm": 25})
    plan = hovering(scenario, nulling=[0, 5, 0], noise_share=[0, 0.3, 0], power_share=[1, 0.9, 1])
    plan.uav_weights[0] = levels = np.array([1, 0.5, 0, 1, 0.8])
    at_m, antenna = (
        plan.positions_m[0] + np.random.default_rng(0).normal(0, 0.3, (5, 3)),
        scenario.swarm.antenna,
    )
    station_m = scenario.base_stations.positions_m[0]
    for ground_m, measured in ((0, False), (0.7, True)):
        a = twins.channel(scenario, antenna, at_m, station_m, ground_m)
        sent = uavcb.steer(scenario, plan, "station-0", at_m, 7 * a if measured else None)
        w, _ = twins.weights(
            scenario, antenna, at_m, levels, levels * a, 5, draws.null_points_m(scenario)
        )
        assert sent.weights == pytest.approx(levels * w, abs=1e-7)
        assert np.abs(a @ sent.noise_projection).max() < 1e-8 * np.abs(a).max()
        assert np.linalg.matrix_rank(sent.noise_projection, 1e-9) == 3
        eirp_w = (
            sent.power_w * 1.64 * (0.7 * np.abs(sent.weights).sum() ** 2 + 0.3 * levels @ levels)
        )
        assert eirp_w == pytest.approx(10**-0.5)
    for arguments, text in {
        ("nobody",): "is no cluster or station",
        (1, ((0, 0, 0),)): r"positions_m: must be finite numbers of shape \(5, 3\)",
        (1, None, (0,) * 5): "channel: is 0",
    }.items():
        with pytest.raises(uavcb.InputError, match=text):
            uavcb.steer(scenario, plan, *arguments)


@pytest.mark.parametrize("bits", [1, 2])
def test_phase_shifters_of_few_bits_lose_what_theory_says(bits):
    scenario = tiny(RAYS | {"errors": {}, "channel.ground": None, "eavesdroppers": []})
    kept = uavcb.stress(scenario, hovering(scenario), phase_bits=bits)["links.1.power_kept"][0]
    coherence = np.sinc(1 / 2**bits) ** 2
    assert kept == pytest.approx(coherence + (1 - coherence) / 5, abs=0.08)


def test_a_colluder_adds_its_signal_at_the_worst_spot():
    """Each has 59% of the station's SNR: a mast, and a listener at the near end of a road."""
    mast = {"position": [6500, 1170, 1.5]}
    plain = RAYS | {"errors": {}, "channel.ground": None, "clusters": [], "swarm.data_bits": 1e6}
    plain = {k: v for k, v in plain.items() if k != "clusters.antenna"}
    plain |= {"base_stations.positions": [[5000, 900, 1.5]], "swarm.use": 1}

    def worst(colluding):
        far = {"line": [[6500, 1170], [30_000, 5400]]}
        scenario = tiny(plain | {"eavesdroppers": [far, mast], "radio.colluding": colluding})
        return uavcb.evaluate(scenario, hovering(scenario)).worst_spot_chance

    assert (worst(False), worst(True)) == (0, 1)
