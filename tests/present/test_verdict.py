import attrs
import pytest

import uavcb
from tests.support import RAYS, SORTIE, TABLE, tiny
from uavcb.analysis.baselines.strategies import Outcome
from uavcb.analysis.stress.conditions import conditions_for
from uavcb.analysis.stress.monte_carlo import stress_plan
from uavcb.present import verdict
from uavcb.present.stress_tables import ladder


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (5e-5, "0.005%"),
        (0.0314, "3.1%"),
        (0.62, "62%"),
        (0.999, "over 99%"),
        (1, "100%"),
    ],
)
def test_a_chance_is_never_rounded_to_none_or_all(share, text):
    assert verdict.percent(share) == text


def words(result):
    return " ".join(verdict.verdict(result, result.shown_figures()))


def test_the_verdict_is_made_from_the_figures():
    scenario = tiny(RAYS | {"swarm.battery_wh": 100, "swarm.reserve": 0.5})
    result = uavcb.solve(scenario, algorithm="hover")
    figures, text = result.shown_figures(), words(result)
    assert f"5 UAVs deliver 6.25 MB to each of 2 stations in {figures['time_s']:.3g} s" in text
    assert f"{verdict.percent(figures['peak_uav_energy_j'] / 180e3)} of its battery above" in text
    assert f"in {verdict.percent(figures['intercept_chance'])} of 1,000 trials" in text
    assert "No plan for this swarm can take less than" in text and "paper" not in text


def test_the_papers_model_claims_no_chance():
    text = words(uavcb.solve(tiny(), algorithm="hover"))
    assert "the nulls will not be real" in text and "the scenario gives no battery" in text
    assert "trials" not in text and "can take less than" in text


def test_it_says_when_one_relay_does_as_well():
    near = {"radio.rates": TABLE[:1], "eavesdroppers": [], "swarm.power_w": 2}
    assert "One relay UAV does as well" in words(uavcb.solve(tiny(RAYS | near), algorithm="hover"))


@pytest.mark.parametrize(
    ("overrides", "rival", "says"),
    [
        ({}, {}, "does as well"),
        ({}, {"time_s": 260}, "2.6 times as long"),
        ({}, {"time_s": None}, "cannot deliver"),
        ({}, {"intercept_chance": 0.3}, "but it is overheard in 30%"),
        ({"radio.coding": "secret"}, {"intercept_chance": 0.3}, "does as well"),
        ({"goal.constraints.intercept_chance.max": 0.4}, {"intercept_chance": 0.3}, "as well"),
        ({"goal.constraints.worst_spot_chance.max": 0.4}, {}, "at the worst spot in 50%"),
        ({"swarm.battery_j": 9e3}, {}, "but it would run out of battery"),
    ],
)
def test_a_rival_does_as_well_only_if_it_is_as_fast_as_quiet_and_can_fly(overrides, rival, says):
    usual = dict.fromkeys(("speed_m_s", "energy_j", "peak_uav_energy_j", "worst_secrecy_bps"), 1e4)
    ferry = Outcome(
        mission="ferry",
        speed="top",
        time_s=104,
        intercept_chance=0.02,
        worst_spot_chance=0.5,
        **usual,
    )
    ours = {"time_s": 100, "intercept_chance": 0.02, "worst_spot_chance": 0.1}
    assert says in verdict._against(tiny(RAYS | overrides), ours, attrs.evolve(ferry, **rival))


def test_what_stops_a_sign_off():
    unmet = {"selection.limits.time_s.max": 1}
    result = uavcb.solve(tiny(RAYS | unmet), algorithm="hover")
    stressed = stress_plan(
        result.model, result.plan(), conditions_for(result.scenario, hold_m=9), 200
    )
    text = "\n".join(verdict.blockers(result, 0, result.report(), [stressed]))
    doubts = (
        "no flight limits",
        "not planned",
        "battery is not",
        "limit is not met",
        "nearer than",
    )
    assert [doubt for doubt in doubts if doubt not in text] == []
    sound = uavcb.solve(tiny(RAYS | SORTIE | {"swarm.battery_wh": 500}), algorithm="hover")
    text = "\n".join(verdict.blockers(sound, 0, sound.report()))
    assert [doubt for doubt in doubts if doubt in text] == []


def test_the_ladder_of_errors_starts_from_the_scenarios_own():
    rungs = ladder(tiny(RAYS | {"errors.phase_deg": 20, "errors.hold_m": 1.5}))
    assert {"phase 40°", "phase 80°", "hold 3 m", "jitter 0.02 m", "eavesdropper 40 m"} < {*rungs}
    assert min(conditions.phase_deg for conditions in rungs.values()) == 20
