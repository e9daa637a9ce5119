"""What radios can send: a least power, artificial noise, direct uplinks and sensors' sharing."""

import math

import attrs
import numpy as np
import pytest

import uavcb
from tests import twins
from tests.support import CASES, GOLDEN, RAYS, TABLE, hovering, random_plans, tiny
from uavcb.loading.plan_file import plan_toml, read_plan
from uavcb.model.mission_model import Model
from uavcb.runs.algorithms import BUILT_IN
from uavcb.solver.power_range import sendable_weights

STILL = RAYS | {"errors": {}, "channel": {"environment": "open"}, "radio.trials": 100}
STILL |= {"clusters.antenna": "isotropic", "swarm.antenna": "isotropic"}
MODELS = pytest.mark.parametrize("model", [{}, RAYS], ids=["paper", "rays"])


def evaluated(overrides, **changes):
    scenario = tiny(overrides)
    return uavcb.evaluate(scenario, hovering(scenario, **changes))


def case(name, plan=None, overrides=None):
    scenario = uavcb.load_scenario(CASES / f"{name}.toml", overrides)
    return uavcb.evaluate(scenario, CASES / f"{plan or name}.plan.toml")


def test_a_broadcast_goes_no_lower_than_the_radio_can():
    report = case("faint")
    [broadcast] = report.broadcasts
    assert broadcast.power_dbm == pytest.approx(-8)
    assert broadcast.eavesdropper_snr_db == pytest.approx(18.3, abs=0.1)
    assert report.intercept_chance == 1 and not report.feasible and not report.private
    attenuated = case("faint", overrides={"swarm.min_power_dbm": -60})
    assert attenuated.feasible and attenuated.broadcasts[0].power_dbm == pytest.approx(
        -49.7, abs=0.1
    )


def test_a_plan_that_turned_radios_down_by_69_db_is_overheard_a_third_of_the_time():
    stored = uavcb.read_result(GOLDEN / "frozen" / "roadside-format-2.parquet")
    assert stored.report().intercept_chance == stored.figures_of()["intercept_chance"] < 0.001
    today = uavcb.evaluate(GOLDEN / "checks" / "rays-roadside.scenario.toml", stored.plan())
    assert today.intercept_chance == pytest.approx(0.33, abs=0.02)


@MODELS
@pytest.mark.parametrize(
    ("weights", "share", "under_db"),
    [([1, 0.1, 0, 1, 1], 0.1, None), ([1, 0.1, 0, 1, 1], 0.05, "3.01"), ([1] * 5, 1e-4, "10")],
)
def test_every_element_that_sends_has_the_least_power(model, weights, share, under_db):
    scenario = tiny(model | {"swarm.min_power_dbm": -10})
    plan = hovering(scenario)
    plan.uav_weights[0], shares = weights, plan.filled("power_share")
    shares[len(scenario.clusters)] = share
    broken = uavcb.evaluate(scenario, attrs.evolve(plan, power_share=shares)).violations
    said = f"min_power_dbm: the downlink to station-0 has a radio send {under_db} dB under"
    assert [line.startswith(said) for line in broken] == ([True] if under_db else [])


@MODELS
def test_a_cap_that_would_take_a_link_below_it_is_infeasible_until_some_fall_silent(model):
    capped = model | {"swarm.min_power_dbm": 10, "radio.max_eirp_dbm": 20}
    everyone = np.ones_like(hovering(tiny(capped)).uav_weights)
    assert "min_power_dbm: the downlink" in evaluated(capped, uav_weights=everyone).violations[0]
    assert evaluated(capped).feasible and 1 < hovering(tiny(capped)).uav_weights[0].sum() < 5


def test_weights_are_raised_to_the_least_or_silenced():
    links = Model(tiny({"swarm.min_power_dbm": 0})).links
    found = sendable_weights(links, -1, np.array([1, 0.5, 0.07, 0.03, 0]))
    assert found == pytest.approx([1, 0.5, 0.1, 0, 0])


@MODELS
@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_algorithm_keeps_the_radios_limits(model, algorithm):
    limits = {"swarm.min_power_dbm": 12, "clusters.min_power_dbm": 10, "radio.direct_uplink": True}
    limits |= {"radio.artificial_noise": False, "radio.trials": 100} if model else {}
    result = uavcb.solve(tiny(model | limits), algorithm=algorithm, evaluations=40)
    plans, clusters = result.plans, len(result.scenario.clusters)
    shares = plans.filled("power_share")
    powers_mw = 100 * shares[:, clusters:, None] * plans.uav_weights**2
    assert powers_mw[powers_mw > 0].min() > 10**1.2 - 1e-6
    powers_mw = 100 * shares[:, :1] * plans.sensor_weights[0] ** 2
    assert powers_mw[powers_mw > 0].min() > 10 - 1e-6
    assert not plans.filled("noise_share").any()


def test_a_plan_cannot_use_what_the_radios_lack():
    noisy = evaluated(RAYS | {"radio.artificial_noise": False}, noise_share=[0, 0.5, 0])
    assert [line.partition(":")[0] for line in noisy.violations] == ["artificial_noise"]
    direct = evaluated({}, direct=[True, False])
    assert [line.partition(":")[0] for line in direct.violations] == ["direct_uplink"]


def test_noise_earns_nothing_against_colluders():
    two = RAYS | {"eavesdroppers": [{"position": [1500, 900]}, {"position": [-900, -800]}]}

    def heard_db(overrides, noise_share):
        return evaluated(overrides, noise_share=[0, noise_share, 0]).links[1].eavesdropper_snr_db

    colluding = two | {"radio.colluding": True}
    assert heard_db(colluding, 0.5) == pytest.approx(heard_db(colluding, 0) - 10 * math.log10(2))
    assert heard_db(two, 0.5) < heard_db(two, 0) - 8
    assert random_plans(tiny(colluding)).noise_share is None


def test_secret_coding_counts_the_paper_models_broadcast():
    assert case("broadcast").violations == (
        "secrecy: the broadcast of well's data lacks 46.2 dB over the eavesdroppers "
        "for any secrecy",
    )
    direct = attrs.evolve(
        read_plan(CASES / "broadcast.plan.toml", uavcb.load_scenario(CASES / "broadcast.toml")),
        direct=[True],
    )
    allowed = uavcb.load_scenario(CASES / "broadcast.toml", {"radio.direct_uplink": True})
    assert uavcb.evaluate(allowed, direct).private


def phasor_snr_db(scenario, plan, uav_m):
    """Of the first cluster's beam at one UAV, in free space."""
    cluster, radio = scenario.clusters[0], scenario.radio
    sensors_m = cluster.positions_m[plan.sensors[0]]
    target_m = scenario.swarm.positions_m[plan.receivers[0]]
    wavenumber, field = 2 * math.pi / radio.wavelength_m, 0
    for at_m in sensors_m:
        range_m = math.dist(at_m, uav_m)
        field += np.exp(1j * wavenumber * (math.dist(at_m, target_m) - range_m)) / range_m
    received_w = cluster.power_w * abs(field / (2 * wavenumber)) ** 2
    noise_dbm = radio.noise_dbm_per_hz + twins.db(cluster.bandwidth_hz)
    return twins.db(received_w) + 30 - scenario.channel.los_excess_db - noise_dbm


@pytest.mark.parametrize("model", [{"channel.environment": "open"}, STILL], ids=["paper", "rays"])
def test_a_direct_uplink_has_the_worst_uavs_snr_and_no_broadcast(model, tmp_path):
    scenario = tiny(model | {"radio.direct_uplink": True})
    relayed = hovering(scenario)
    plan = attrs.evolve(relayed, direct=np.arange(len(scenario.clusters)) == 0)
    (tmp_path / "plan.toml").write_text(plan_toml(plan))
    before, after = (uavcb.evaluate(scenario, own) for own in (relayed, tmp_path / "plan.toml"))
    each_db = [phasor_snr_db(scenario, plan, uav_m) for uav_m in scenario.swarm.positions_m]
    lost_db = each_db[plan.receivers[0]] - min(each_db)
    assert lost_db > 1 and before.links[0].snr_db - after.links[0].snr_db == pytest.approx(lost_db)
    assert after.links[0].direct and after.links[1:] == before.links[1:]
    assert after.broadcasts == before.broadcasts[1:]
    assert after.broadcast_s == pytest.approx(before.broadcast_s - before.broadcasts[0].time_s)
    stressed = uavcb.stress(scenario, plan, trials=16)
    assert stressed["time_s.p50"] == pytest.approx([after.time_s], rel=1e-6)


def test_noise_jams_the_other_uavs_of_a_direct_uplink():
    def snr_db(**changes):
        return evaluated(STILL | {"radio.direct_uplink": True}, **changes).links[0].snr_db

    noise = {"noise_share": [0.5, 0, 0]}
    assert snr_db(**noise) == pytest.approx(snr_db() - 10 * math.log10(2))
    assert snr_db(direct=[True], **noise) < min(snr_db(direct=[True]) - 6, 10)


@MODELS
def test_the_default_solver_goes_direct_where_that_pays(model):
    slow = model | {"radio.rates": [{"snr_db": -10, "bps": 2e5}], "eavesdroppers": []}
    relayed, direct = (
        uavcb.solve(
            tiny(slow | {"radio.direct_uplink": on}), algorithm="structured", evaluations=200
        )
        for on in (False, True)
    )
    saved_s = relayed.figures["time_s"][0] - direct.figures["time_s"][0]
    assert direct.plan(0).direct.all() and saved_s == pytest.approx(
        relayed.figures["broadcast_s"][0]
    )


LINE = STILL | {
    "radio.rates": TABLE,
    "clusters.positions": [[-500, 200, 1], [-500, 210, 1], [-500, 600, 1]],
    "clusters.select": 2,
}
"""The far sensor must reach 400 m."""


@pytest.mark.parametrize(("range_m", "chance"), [(390, 1), (410, 0)])
def test_sharing_is_overheard_as_far_off_as_it_has_to_reach(range_m, chance):
    """Its 1 dB to spare is the listener's 1 dB of excess loss."""
    listener = {"eavesdroppers": [{"position": [-500, 600 + range_m, 1]}]}
    report = evaluated(LINE | listener, power_share=[1e-3, 1e-3, 1e-3])
    assert report.links[0].sharing_intercept_chance == chance
    assert report.links[0].sharing_worst_spot_chance == chance


def test_the_missions_figures_count_the_sharing_unless_it_is_wired():
    near = LINE | {"eavesdroppers": [{"position": [-500, 700, 1], "antenna": {"gain_dbi": -10}}]}
    quiet = {"power_share": [0.05, 1, 1], "noise_share": [0, 0.5, 0.5]}
    by_radio, wired = (
        evaluated(near | {"clusters.sharing": w}, **quiet) for w in ("radio", "wired")
    )
    assert (by_radio.intercept_chance, by_radio.worst_secrecy_bps) == (1, 0)
    assert wired.intercept_chance == 0 and wired.links[0].sharing_intercept_chance is None
    assert len(by_radio.links) == len(wired.links)
    secret = evaluated(near | {"radio.coding": "secret"}, **quiet)
    assert "the sharing within cluster-1 lacks" in secret.violations[0]
    scenario = tiny(near)
    stressed = uavcb.stress(scenario, hovering(scenario, **quiet), trials=16)
    assert stressed["sharing.0.secrecy_lost_chance"] == stressed["secrecy_broken_chance"] == [1]


def test_the_worst_sensor_is_found_among_many():
    positions = [[-500 - 3 * step, 200, 1] for step in range(40)]
    scenario = tiny(RAYS | {"clusters.positions": positions, "eavesdroppers.position": [-640, 230]})
    links, senders = Model(scenario).links, np.arange(3)
    sharing = links.sharing_within(0)
    setting, chances = sharing.powers(senders), []
    for sensor, level, snr in zip(setting.sensors, setting.level, setting.snr, strict=True):
        chances.append(
            np.mean(level * sharing._eavesdropper_sinrs(sensor, False).eavesdroppers >= snr)
        )
    assert 0.1 < max(chances) == links.sharing(0, senders).intercept_chance[0]


def test_a_sensor_that_cannot_reach_the_senders_is_named():
    far = LINE | {"clusters.positions": [[-500, 200, 1], [-500, 210, 1], [-500, 9e4, 1]]}
    assert evaluated(far).violations[0].startswith("rates: the sharing within cluster-1 lacks")


@pytest.mark.parametrize("algorithm", ["structured", "emssa", "random-laa", "hover"])
def test_no_algorithm_selects_sensors_that_couple(algorithm):
    pairs = [[-500 + 20 * (step // 2), 200 + step % 2, 1] for step in range(6)]
    scenario = tiny(RAYS | {"clusters.positions": pairs, "radio.trials": 100})
    chosen = uavcb.solve(scenario, algorithm=algorithm).plans.sensors[0]
    assert (np.sort(chosen // 2) == [0, 1, 2]).all()
