"""Real radios in the paper's model, whose links are plain numbers to check them on."""

import attrs
import numpy as np
import pytest

import uavcb
from tests.support import TABLE, hovering, random_plans, tiny
from uavcb.loading.plan_file import plan_toml
from uavcb.runs.algorithms import BUILT_IN

PLAN = random_plans(tiny())[0]
PLAIN = uavcb.evaluate(tiny(), PLAN)


def report(overrides, **changes):
    return uavcb.evaluate(tiny(overrides), attrs.evolve(PLAN, **changes))


def column(of, key):
    return np.array([getattr(link, key) for link in of.links])


def shannon_bps(snr_db):
    return 2e6 * np.log2(1 + 10 ** (snr_db / 10))


def test_a_margin_and_a_duty_cycle_with_no_window_slow_every_link():
    slow = report({"radio.margin_db": 4, "radio.duty_cycle": 0.1, "radio.duty_window_s": 0})
    for links in ("links", "broadcasts"):
        for ours, plain in zip(getattr(slow, links), getattr(PLAIN, links), strict=True):
            assert ours.snr_db == plain.snr_db
            assert ours.rate_bps == pytest.approx(shannon_bps(plain.snr_db - 4))
            assert ours.time_s == pytest.approx(10 * plain.time_s * plain.rate_bps / ours.rate_bps)


@pytest.mark.parametrize(("over_db", "bps"), [(-1e-6, 5e4), (0.5e-9, 5e4), (2e-9, 1e4)])
def test_a_table_gives_the_fastest_row_that_is_met(over_db, bps):
    snr_db = PLAIN.links[2].snr_db
    rows = [(snr_db - 2 + over_db, 5e4), (-20, 1e4), (-10, 2e3), (90, 1e7)]
    rates = [{"snr_db": needs, "bps": gives} for needs, gives in rows]
    found = report({"radio.rates": rates, "radio.margin_db": 2, "clusters.0.rates": []})
    assert found.links[2].rate_bps == bps
    assert found.links[0].rate_bps == pytest.approx(shannon_bps(PLAIN.links[0].snr_db - 2))


def test_a_link_that_carries_nothing_is_named_with_what_it_lacks():
    shortfall_db = 80 - PLAIN.links[1].snr_db
    dead = report({"clusters.1.rates": [{"snr_db": 80, "bps": 1e6}], "swarm.battery_j": 1e5})
    assert dead.violations == (
        f"rates: the uplink of cluster-2 lacks {shortfall_db:.3g} dB for its slowest rate",
    )
    overheard = report({"radio.coding": "secret", "eavesdroppers.antenna.gain_dbi": 40})
    shortfall_db = (column(overheard, "eavesdropper_snr_db") - column(overheard, "snr_db")).max()
    assert overheard.violations[0].startswith("secrecy: the ")
    assert f"lacks {shortfall_db:.3g} dB" in overheard.violations[0]


def test_power_is_turned_down_by_the_plan_or_the_cap():
    shares = np.array([0.5, 1, 0.1, 1, 0.01])
    turned = report({"radio.max_eirp_dbm": 25}, power_share=shares)
    eirp_dbm = np.minimum(column(PLAIN, "eirp_dbm") + 10 * np.log10(shares), 25)
    assert column(turned, "eirp_dbm") == pytest.approx(eirp_dbm)
    assert turned.peak_eirp_dbm == pytest.approx(25)
    for key in ("snr_db", "eavesdropper_snr_db"):
        assert column(turned, key) - column(PLAIN, key) == pytest.approx(
            eirp_dbm - column(PLAIN, "eirp_dbm")
        )
    assert (
        report({}, power_share=0 * shares)
        .violations[0]
        .startswith("shares: each power_share must be above 0")
    )
    with pytest.raises(uavcb.InputError, match=r"noise_share: needs radio\.model"):
        report({}, noise_share=shares / 2)


def test_receivers_gains_collusion_and_secret_coding():
    twice = [{"position": [1500, 900], "antenna": {"gain_dbi": -25}}] * 2
    rules = {"radio.colluding": True, "radio.coding": "secret", "base_stations.antenna.gain_dbi": 8}
    found = report(rules | {"eavesdroppers": twice})
    assert column(found, "snr_db") - column(PLAIN, "snr_db") == pytest.approx([0, 0, 8, 8, 8])
    heard_db = column(PLAIN, "eavesdropper_snr_db") - 25 + 10 * np.log10(2)
    secrecy_bps = shannon_bps(column(found, "snr_db")) - shannon_bps(heard_db)
    assert column(found, "time_s") == pytest.approx(np.array([5e7, 8e7, *[13e7] * 3]) / secrecy_bps)
    for own, plain, bits in zip(found.broadcasts, PLAIN.broadcasts, (5e7, 8e7), strict=True):
        assert plain.secrecy_rate_bps is None
        assert own.time_s == pytest.approx(
            bits / (plain.rate_bps - shannon_bps(own.eavesdropper_snr_db))
        )


def test_uplinks_in_turn_add_up():
    found, (first_s, second_s) = report({"radio.uplink": "in-turn"}), column(PLAIN, "time_s")[:2]
    assert found.uplink_s == pytest.approx(first_s + second_s)
    assert [step.start_s for step in found.timeline[:3]] == pytest.approx(
        [0, first_s, found.uplink_s]
    )


def test_any_station_leaves_the_others_rows_unscored(tmp_path):
    scenario = tiny({"base_stations.serve": "any"})
    plan = hovering(scenario, order=[2], power_share=[1, 1, 0, -1, 1])
    plan.positions_m[:2], plan.uav_weights[:2], plan.leg_s[:2] = 1e4, 0, -5
    (tmp_path / "plan.toml").write_text(plan_toml(plan))
    found, every = (
        uavcb.evaluate(scenario, tmp_path / "plan.toml"),
        uavcb.evaluate(tiny(), hovering(tiny())),
    )
    assert found.feasible and found.links == (*every.links[:2], every.links[4])
    assert found.time_s == pytest.approx(
        every.time_s - every.links[2].time_s - every.links[3].time_s
    )


@pytest.mark.parametrize("algorithm", BUILT_IN)
@pytest.mark.parametrize(
    "carried", [{}, {"clusters": [], "swarm.data_bits": 1e8}], ids=["clusters", "none"]
)
def test_every_algorithm_plans_for_real_radios(algorithm, carried, tmp_path):
    rules = {"radio.rates": TABLE, "radio.uplink": "in-turn", "base_stations.serve": "any"}
    scenario = tiny(rules | carried | {"radio.max_eirp_dbm": 32})
    result = uavcb.read_result(uavcb.solve(scenario, algorithm=algorithm, out=tmp_path).path)
    assert (
        result.plans.order.shape == (len(result), 1)
        and result.figures["peak_eirp_dbm"].max() < 32.001
    )
    assert uavcb.evaluate(scenario, result.plan()).figures == pytest.approx(result.figures_of())
    assert set(np.round(scenario.data_bits / result.figures["downlink_s"])) <= {1e6, 4e6, 9e6}
