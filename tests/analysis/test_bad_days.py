"""Under stress a fade spends the margin, and then the rate."""

import numpy as np
import pytest

import uavcb
from tests.support import RAYS, hovering, tiny

STEPS = [{"snr_db": db, "bps": 1e5 * 2 ** (db / 4)} for db in range(-12, 26, 3)]
ONE_LINK = {key: value for key, value in RAYS.items() if key != "clusters.antenna"} | {
    "clusters": [],
    "swarm.data_bits": 1e8,
    "base_stations.positions": [[5000, 900, 30]],
    "radio.trials": 4000,
    "errors.phase_deg": 40,
    "errors.hold_m": 0,
    "errors.jitter_m": 0,
}


def day(overrides, **levels):
    scenario = tiny(ONE_LINK | overrides)
    plan = hovering(scenario)
    return uavcb.evaluate(scenario, plan), uavcb.stress(
        scenario, plan, trials=4000, **levels
    ).rows()[0]


def snr_at_db(share, **overrides):
    """The SINR that all but this share of trials reach."""
    scenario = tiny(ONE_LINK | {"radio.confidence": 1 - share} | overrides)
    return uavcb.evaluate(scenario, hovering(scenario)).links[0].snr_db


def test_a_fade_may_spend_the_margin():
    margin_db = snr_at_db(0.05) - snr_at_db(0.01)
    for given_db, lost in (0, 0.05), (margin_db, 0.01):
        row = day({"radio.margin_db": given_db})[1]
        assert row["rate_broken_chance"] == pytest.approx(lost, rel=0.4)


def test_a_deeper_fade_falls_down_the_table_and_no_day_beats_the_plan():
    report, row = day({"radio.rates": STEPS, "radio.margin_db": 1}, phase_deg=90)
    faded_db = snr_at_db(0.05, **{"errors.phase_deg": 90})
    slower_bps = max(step["bps"] for step in STEPS if step["snr_db"] <= faded_db)
    assert row["time_s.p5"] == pytest.approx(report.time_s)
    assert row["time_95_s"] == row["time_s.p95"] == pytest.approx(1e8 / slower_bps)
    assert row["energy_j.p95"] / report.energy_j == pytest.approx(row["time_95_s"] / report.time_s)
    assert row["delivered_chance"] == pytest.approx(1 - row["link_broken_chance"])
    assert row["rate_broken_chance"] > 0.3 > 0.05 > row["link_broken_chance"]


def test_a_slower_rate_is_easier_to_overhear():
    far = {"eavesdroppers": [{"position": [-9000, 900, 30]}]}
    report, row = day(far | {"radio.rates": STEPS}, phase_deg=90)
    used = [step for step in STEPS if step["bps"] == report.links[0].rate_bps]
    fixed = day(far | {"radio.rates": used}, phase_deg=90)[1]
    assert row["secrecy_broken_chance"] > 2 * fixed["secrecy_broken_chance"] + 0.02
    assert fixed["link_broken_chance"] == row["rate_broken_chance"]
    assert fixed["time_95_s"] is None


def test_a_day_that_outlasts_the_battery_is_not_delivered():
    peak_j = day({"radio.rates": STEPS})[0].peak_uav_energy_j
    row = day({"radio.rates": STEPS, "swarm.battery_j": 1.01 * peak_j}, phase_deg=90)[1]
    assert row["delivered_chance"] == pytest.approx(1 - row["rate_broken_chance"])
    assert row["time_95_s"] is None and np.isfinite(row["time_s.p95"])
    assert row["peak_uav_energy_j.p95"] > 1.5 * peak_j


def test_a_secrecy_code_stays_as_planned():
    report, row = day({"radio.coding": "secret", "eavesdroppers.position": [-20000, 0, 30]})
    assert report.feasible and row["time_s.p5"] == row["time_s.p50"] == pytest.approx(report.time_s)


def test_a_silent_uav_is_planned_for():
    scenario = tiny(RAYS | {"radio.trials": 4000})
    rows = [
        uavcb.stress(own, hovering(own), silent_uavs=1).rows()[0]
        for own in (scenario, tiny(RAYS | {"radio.trials": 4000, "errors.silent_uavs": 1}))
    ]
    assert rows[0]["link_broken_chance"] == 0
    assert rows[0]["links.1.rate_lost_chance"] > 0.1
    assert rows[1]["links.1.rate_lost_chance"] == pytest.approx(0.05, abs=0.02)
