"""A job of several sorties, against the same plan flown once with a part of the data."""

import math

import numpy as np
import pytest

import uavcb
from tests import twins
from tests.support import PADS, RAYS, SCENARIOS, TABLE, hovering, random_plans, tiny
from uavcb.analysis.baselines.strategies import fastest_baselines
from uavcb.model.bound.mission import time_bound_s
from uavcb.model.mission_model import Model

JOB = PADS | {
    "clusters.data_bits": 7e9,
    "swarm.battery_j": 150e3,
    "swarm.turnaround_s": 120,
    "swarm.max_sorties": 40,
}
RAY_JOB = (
    RAYS
    | JOB
    | {"radio.rates": TABLE, "swarm.battery_j": 120e3, "base_stations.antenna": {"gain_dbi": 9}}
)


def one_of(count, overrides):
    """The scenario of one sortie among so many."""
    single = {
        key: value
        for key, value in overrides.items()
        if not key.endswith(("turnaround_s", "sorties"))
    }
    return tiny(single | {"clusters.data_bits": overrides["clusters.data_bits"] / count})


@pytest.mark.parametrize("more", [{}, {"radio.uplink": "in-turn"}, {"clusters.sharing_s": 400}])
def test_a_job_is_the_fewest_sorties_that_fit(more):
    scenario = tiny(JOB | more)
    plan = hovering(scenario)
    job = uavcb.evaluate(scenario, plan)
    count = int(job.sorties)
    one, fewer = (uavcb.evaluate(one_of(n, JOB | more), plan) for n in (count, count - 1))
    assert job.feasible and one.feasible and one.sorties == 1
    assert [line.partition(":")[0] for line in fewer.violations] == ["battery_j"]
    whole = {
        "time_s": count * one.time_s + (count - 1) * (one.return_s + 120),
        "energy_j": count * one.energy_j,
        "flight_energy_j": count * one.flight_energy_j,
        "sorties": count,
    }
    assert job.figures == pytest.approx(one.figures | whole)
    for ours, theirs in zip(job.links + job.broadcasts, one.links + one.broadcasts, strict=True):
        assert ours.time_s == pytest.approx(theirs.time_s)
    *flown, turnaround = job.timeline
    assert [step.start_s for step in flown] == pytest.approx([s.start_s for s in one.timeline])
    assert (turnaround.phase, turnaround.duration_s) == ("turnaround", 120)


def test_each_plan_of_a_population_has_its_own_count():
    scenario = tiny(JOB | {"swarm.battery_j": 50e3})
    plans = random_plans(scenario, 12)
    together = uavcb.evaluate_all(scenario, plans)
    alone = [uavcb.evaluate(scenario, plan) for plan in plans]
    assert len(set(together.figures["sorties"])) > 1
    assert together.figures["time_s"] == pytest.approx([report.time_s for report in alone])
    assert together.links.time_s[:, -1] == pytest.approx([r.links[-1].time_s for r in alone])


def test_a_job_that_needs_more_sorties_says_which_key_allows_them():
    plan = hovering(tiny(JOB))
    capped = uavcb.evaluate(tiny(JOB | {"swarm.max_sorties": 2}), plan)
    assert capped.sorties == 2 and "swarm.max_sorties" in capped.violations[0]
    assert "swarm.turnaround_s" in uavcb.evaluate(one_of(1, JOB), plan).violations[0]


@pytest.mark.parametrize("duty", [0.1, 0.2, 0.3, 0.9])
def test_a_duty_cycle_holds_from_one_sortie_to_the_next(duty):
    scenario = tiny(JOB | {"radio.duty_cycle": duty, "radio.duty_window_s": 6000})
    job = uavcb.evaluate(scenario, hovering(scenario))
    rest = job.timeline[-1]
    period_s, count = rest.start_s + rest.duration_s, int(job.sorties)
    assert job.feasible and not any(step.wait_s for step in job.timeline[:-1])

    def peak_s(period_s):
        sent = [
            ("uav", n * period_s + step.start_s, n * period_s + step.start_s + step.duration_s)
            for n in range(count)
            for step in job.timeline
            if step.phase == "downlink"
        ]
        return twins.peak_airtime_s(sent, 6000)

    assert peak_s(period_s) <= duty * 6000
    assert (rest.wait_s > 0) == (duty < 0.9) == (peak_s(period_s - rest.wait_s) > duty * 6000)
    assert job.time_s == pytest.approx((count - 1) * period_s + rest.start_s - job.return_s)


@pytest.mark.parametrize(
    ("overrides", "text"),
    [
        ({"swarm.turnaround_s": 60, "swarm.battery_j": 1e5}, r"turnaround_s: .*swarm\.pads"),
        (PADS | {"swarm.turnaround_s": 60}, r"turnaround_s: .*swarm\.battery_wh"),
        (PADS | {"swarm.max_sorties": 3}, r"max_sorties: needs swarm\.turnaround_s"),
        (JOB | {"swarm.max_sorties": 0}, "max_sorties"),
    ],
)
def test_keys_that_cannot_give_sorties(overrides, text):
    with pytest.raises(uavcb.InputError, match=text):
        tiny(overrides)


def test_rivals_change_their_batteries_too():
    for ours in fastest_baselines(Model(tiny(JOB | {"swarm.battery_j": 300e3}))):
        assert ours.sorties > 1 and ours.peak_uav_energy_j <= 300e3
        fewer, one = (
            next(
                r
                for r in fastest_baselines(Model(one_of(n, JOB | {"swarm.battery_j": 300e3})))
                if r.mission == ours.mission
            )
            for n in (ours.sorties - 1, ours.sorties)
        )
        assert fewer.peak_uav_energy_j > 300e3
        assert ours.time_s > ours.sorties * one.time_s + (ours.sorties - 1) * 120


def test_the_bound_counts_the_sorties_that_any_plan_needs():
    scenario = tiny(RAY_JOB)
    bound_s, report = time_bound_s(Model(scenario)), uavcb.evaluate(scenario, hovering(scenario))
    assert report.feasible and report.sorties > 1
    assert time_bound_s(Model(one_of(1, RAY_JOB))) + 120 < bound_s <= report.time_s


def test_a_bad_day_takes_more_sorties_and_then_fails():
    scenario = tiny(RAY_JOB)
    plan, planned = hovering(scenario), uavcb.evaluate(scenario, hovering(scenario))
    rows = uavcb.stress(scenario, plan, phase_deg=[5, 100], trials=500)
    assert rows["sorties.p50"][0] == planned.sorties < rows["sorties.p95"][1]
    assert rows["battery_broken_chance"][0] == 0
    capped = tiny(RAY_JOB | {"swarm.max_sorties": int(planned.sorties)})
    assert (
        uavcb.stress(capped, plan, phase_deg=100, trials=500)["delivered_chance"][0]
        < rows["delivered_chance"][1] - 0.05
    )


@pytest.mark.slow
def test_the_flood_with_11_gb(tmp_path):
    result = uavcb.solve(SCENARIOS / "flood.toml", overrides={"clusters.0.data_bytes": 11e9})
    figures = result.figures_of()
    assert figures["sorties"] <= 6 and figures["time_s"] <= 6400
    assert figures["peak_uav_energy_j"] <= 74 * 3600 * 0.75
    assert math.isclose(figures["uplink_s"] * figures["sorties"], 88e9 / 42e6)
    assert np.all(result.figures["sorties"] >= 1) and uavcb.export(result, tmp_path, "wpl")
