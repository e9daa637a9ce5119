"""The duty cycle as airtime in a sliding window, and the wait for the sensors' sharing."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uavcb
from tests import twins
from tests.support import CASES, PADS, hovering, tiny
from uavcb.analysis.baselines.strategies import simulate_baselines
from uavcb.model.bound.mission import time_bound_s
from uavcb.model.links.duty_cycle import AirtimeBudget, DutyCycle, transmit
from uavcb.model.mission_model import Model

FIXED = {
    "radio.rates": [{"snr_db": -20, "bps": 1e4}],
    "clusters.0.data_bits": 1e5,
    "clusters.1.data_bits": 2e5,
    "eavesdroppers": [],
}
"""Uplinks and broadcasts of 10 and 20 s, and three downlinks of 30 s."""


def evaluated(overrides, **changes):
    scenario = tiny(FIXED | overrides)
    return uavcb.evaluate(scenario, hovering(scenario, **changes))


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.sets(st.integers(0, 2), min_size=1), st.integers(0, 25), st.integers(1, 30)),
        min_size=1,
        max_size=6,
    ),
    st.integers(1, 19),
)
def test_transmissions_end_as_a_second_by_second_simulation_does(transmissions, allowance_s):
    radios = [AirtimeBudget(DutyCycle(allowance_s / 20, 20)) for _ in range(3)]
    ends_s = [0]
    for own, leg_s, airtime_s in transmissions:
        ends_s.append(transmit([radios[index] for index in own], ends_s[-1] + leg_s, airtime_s))
    assert ends_s[1:] == pytest.approx(twins.duty_cycled_ends_s(transmissions, allowance_s, 20))


def test_a_million_pauses_take_no_million_steps():
    duty = DutyCycle(1e-3, 1.0)
    end_s = transmit([AirtimeBudget(duty)], 0, 1e6)
    assert end_s == pytest.approx(1e6 + duty.wait_s(np.array(1e6)), abs=1e-3)


def test_links_run_at_their_full_rate_within_the_allowance():
    free, limited = evaluated({}), evaluated({"radio.duty_cycle": 120 / 3600})
    assert limited.figures == pytest.approx(free.figures)
    assert (limited.time_s, limited.peak_airtime_s) == pytest.approx((140, 120))


def test_the_busiest_radio_waits_and_the_swarm_hovers_meanwhile():
    free, limited = evaluated({}), evaluated({"radio.duty_cycle": 100 / 3600})
    assert (limited.time_s, limited.peak_airtime_s) == pytest.approx((20 + 3620, 100))
    assert limited.energy_j / free.energy_j == pytest.approx(3620 / 120)
    last = limited.timeline[-1]
    assert (last.start_s + last.duration_s, last.wait_s) == pytest.approx((3640, 3500))
    # With a receiver for each cluster, and that of the longer broadcast silent in one downlink:
    weights = np.ones((3, 5))
    weights[0, 1] = 0
    spread = evaluated({"radio.duty_cycle": 100 / 3600}, receivers=[0, 1], uav_weights=weights)
    assert (spread.time_s, spread.peak_airtime_s) == pytest.approx((140, 100))


def test_airtime_is_counted_in_one_window_of_a_long_mission():
    found = evaluated({"radio.duty_window_s": 100}, leg_s=[60, 90, 90])
    assert found.peak_airtime_s == pytest.approx(40)  # 30 s of broadcasts, 60 of flight, then 10


def test_sensors_wait_too_and_stress_and_the_rivals_keep_the_duty_cycle():
    scenario = tiny(FIXED | {"radio.duty_cycle": 0.15, "radio.duty_window_s": 100})
    report = uavcb.evaluate(scenario, plan := hovering(scenario))
    assert (report.uplink_s, report.time_s) == pytest.approx((105, 105 + 715))
    assert uavcb.stress(scenario, plan, trials=3)["time_s.p50"] == pytest.approx([report.time_s])
    relay = simulate_baselines(Model(scenario))[-1]
    assert relay.time_s == pytest.approx(105 + 515)  # with no broadcast


@pytest.mark.parametrize(
    ("overrides", "uplink_s"),
    [
        ({"clusters.sharing_s": 15}, 35),
        ({"clusters.0.sharing_s": 15}, 25),
        ({"clusters.1.sharing_s": 15, "radio.uplink": "in-turn"}, 35),
        ({"clusters.sharing_s": 15, "clusters.sharing": "wired"}, 20),
        (
            {"clusters.1": {"data_bits": 2e5, "select": 1, "sharing_s": 15, "positions": [[9, 9]]}},
            20,
        ),
    ],
)
def test_an_uplink_waits_for_its_sensors_to_share(overrides, uplink_s):
    assert evaluated(overrides).uplink_s == pytest.approx(uplink_s)


def test_a_launch_hides_the_sharing():
    plain = evaluated(PADS)
    assert evaluated(PADS | {"clusters.sharing_s": plain.launch_s}).time_s == plain.time_s
    late = evaluated(PADS | {"clusters.sharing_s": plain.launch_s + 7})
    assert late.time_s == pytest.approx(plain.time_s + 7)
    assert [step.phase for step in late.timeline[:3]] == ["launch", "sharing", "sharing"]


def test_one_per_cent_of_an_hour_is_enough_for_a_vineyard():
    attenuated = {"swarm.min_power_dbm": -60, "radio.trials": 1000}
    scenario = uavcb.load_scenario(CASES / "vineyard-job" / "duty1.toml", attenuated)
    result = uavcb.solve(scenario, evaluations=300)
    figures = result.figures_of()
    assert figures["time_s"] == pytest.approx(51, abs=3) and figures["peak_airtime_s"] <= 25.61
    assert time_bound_s(result.model) == pytest.approx(50.9)
    slow = attrs.evolve(scenario, radio=attrs.evolve(scenario.radio, duty_window_s=0))
    assert time_bound_s(Model(slow)) > 3800
