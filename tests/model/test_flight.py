"""Legs against Ruckig, and whole sorties against the slow twin."""

import attrs
import numpy as np
import pytest

import uavcb
from tests import twins
from tests.support import PADS, SORTIE, random_plans, tiny
from uavcb.loading.plan_file import plan_toml
from uavcb.model.flight.dynamics import FlightModel
from uavcb.scenario.datasheets import LIMIT_KEYS


def random_leg(seed):
    """A swarm with some limits, and moves from millimetres to kilometres."""
    rng = np.random.default_rng(seed)
    limits = {key: 10 ** rng.uniform(-0.5, 1) for key in LIMIT_KEYS if rng.random() < 0.8}
    swarm = attrs.evolve(SWARM, max_speed_m_s=rng.uniform(2, 20), settle_s=rng.choice([0, 1.5]))
    ends_m = rng.normal(size=(3, 3)) * 10 ** rng.uniform(-3, 3) * rng.choice([0.02, 1], 3)
    return attrs.evolve(swarm, **limits), ends_m


SWARM, START_M, UP_M = tiny().swarm, np.zeros((3, 3)), np.array([0, 0, 1])


def test_least_times_and_places_match_ruckig():
    for seed in range(1000):
        swarm, ends_m = random_leg(seed)
        flight, (fastest_s, state) = FlightModel(swarm), twins.progress(swarm, START_M, ends_m)
        assert flight.least_leg_s(ends_m.T) == pytest.approx(fastest_s + swarm.settle_s, rel=1e-7)
        shares = np.array([0.03, 0.2, 0.45, 0.7, 0.99])
        leg_s = np.array(2 * fastest_s + swarm.settle_s)  # stretched evenly
        at_m = flight.positions_m(0, ends_m.T[:, :, None], leg_s, 2 * fastest_s * shares)
        expected = [state(share * fastest_s)[0] for share in shares]
        assert at_m[0, 0] / ends_m[0, 0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_a_legs_energy_is_its_integral(seed):
    swarm, ends_m = random_leg(seed)
    flight = FlightModel(swarm)
    leg_s = flight.least_leg_s(ends_m.T) * (1 + seed % 2)
    expected_j = twins.leg_energies_j(swarm, START_M, ends_m, leg_s)
    assert flight.leg_energy_j(ends_m.T, leg_s) == pytest.approx(expected_j, rel=2e-4, abs=0.01)


def test_staying_takes_no_time_and_a_centimetre_takes_seconds():
    flight, still_m = FlightModel(tiny(SORTIE).swarm), np.full((3, 2), 1e-10)
    assert flight.least_leg_s(still_m) == 0
    assert flight.leg_energy_j(still_m, np.array(0.0)) == pytest.approx(0, abs=1e-6)
    assert flight.leg_energy_j(still_m, np.array(2.0)) == pytest.approx(2 * flight.hover_w)
    assert flight.least_leg_s(np.array([[0.01], [0], [0]])) == pytest.approx(1 + 0.32 ** (1 / 3))


@pytest.mark.parametrize("overrides", [PADS, SORTIE, {"swarm.autopilot": "px4"}])
def test_a_whole_sortie_matches_the_twin(overrides):
    scenario = tiny(overrides)
    plan = random_plans(scenario)[1]
    report = uavcb.evaluate(scenario, plan)
    figures = {k: v for k, v in report.figures.items() if v is not None and k != "sidelobe_db"}
    assert figures == pytest.approx(twins.mission(scenario, plan)[0], rel=1e-5)
    last = report.timeline[-1]
    assert last.start_s + last.duration_s == pytest.approx(report.time_s + report.return_s)
    assert (report.timeline[0].phase == "launch") == bool(scenario.swarm.pads)


def broken(scenario, plan, **changes):
    lines = uavcb.evaluate(scenario, attrs.evolve(plan, **changes)).violations
    return [line.partition(":")[0] for line in lines]


def test_each_rule_of_a_sortie_is_flagged():
    scenario = tiny(SORTIE)
    plan = uavcb.solve(scenario, algorithm="hover").plan()
    at_m = plan.positions_m
    assert broken(scenario, plan) == []
    assert broken(scenario, plan, positions_m=at_m + UP_M, leg_s=[3, 3, 3]) == ["leg_s"]
    assert broken(scenario, plan, positions_m=at_m + UP_M, leg_s=[5, 0, 0]) == []
    slow = {"leg_s": [99, 99, 99]}
    assert broken(scenario, plan, collect_m=plan.collect_m - UP_M, **slow) == ["region"]
    swapped_m = plan.collect_m[[2, 1, 0, 3, 4]]  # which tangles only the launch and the return
    tangled = {"collect_m": swapped_m, "positions_m": [swapped_m] * 3}
    assert broken(scenario, plan, **tangled) == ["min_separation_m"]
    assert broken(tiny(SORTIE | {"swarm.separation": "formation"}), plan, **tangled) == []


@pytest.mark.parametrize(
    ("place_m", "enters"),
    [
        ([35, 20], True),
        ([55, 20], False),
        ([30, 20], False),
        ([58, 0], False),
        ([30.001, 20], True),
    ],
)
def test_no_formation_enters_an_area_but_it_may_touch_it_or_lie_beyond(place_m, enters):
    scenario = tiny({"no_fly": SORTIE["no_fly"], "swarm.positions": [[10, 12, 110]]})
    plan = uavcb.solve(scenario, algorithm="hover").plan()
    moved = attrs.evolve(plan, positions_m=[[[*place_m, 110]]] * 3, leg_s=[9, 9, 9])
    assert uavcb.evaluate(scenario, moved).violations == ("no_fly: a UAV enters barn {0}",) * enters


def test_collect_m_is_needed_exactly_with_pads(tmp_path):
    scenario, path = tiny(SORTIE), tmp_path / "plan.toml"
    result = uavcb.read_result(uavcb.solve(scenario, out=tmp_path).path)
    path.write_text(plan_toml(result.plan()))
    assert uavcb.evaluate(scenario, path).figures == pytest.approx(result.figures_of())
    with pytest.raises(uavcb.InputError, match=r"plan\.toml: collect_m: goes only with swarm.pads"):
        uavcb.evaluate(tiny(), path)
    with pytest.raises(uavcb.InputError, match="collect_m: is required"):
        uavcb.evaluate(scenario, random_plans(tiny())[0])


def test_the_collecting_formation_comes_last_in_the_unit_box():
    plain, padded = (uavcb.Problem(tiny(o), np.random.default_rng(0)) for o in ({}, PADS))
    assert padded.n_variables == plain.n_variables + 15
    x = np.random.default_rng(0).random((4, padded.n_variables))
    plans = padded.encoding.decode(x)
    assert attrs.evolve(plans, collect_m=None) == plain.encoding.decode(x[:, :-15])
    assert padded.encode(plans)[:, -15:] == pytest.approx(x[:, -15:])
