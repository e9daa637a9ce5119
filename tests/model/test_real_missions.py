"""What a site brings, and the horizon, downwash, mass and measured power."""

import itertools

import attrs
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import uavcb
from tests.support import AS_THE_PAPER, CASES, PADS, RAYS, hovering, tiny
from uavcb.loading.scenarios import with_overrides
from uavcb.model.flight.dynamics import FlightModel
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.schema import Errors

SITE = {"site.origin": {"lat": 45, "lon": 7}}
MATRICE = {"mass_kg": 3.715, "rotors": 4, "rotor_diameter_m": 0.33, "hover_w": 477}
CURVE = [
    {"airspeed_m_s": 0, "w": 477},
    {"airspeed_m_s": 6, "w": 450},
    {"airspeed_m_s": 14, "w": 549},
]


def evaluated(name, plan):
    return uavcb.evaluate(CASES / f"{name}.toml", CASES / f"{plan}.plan.toml")


def test_a_site_is_a_real_mission_where_it_is_silent():
    real = tiny(SITE | {"errors.phase_deg": 3})
    assert (real.radio.model, real.radio.phasing, real.swarm.min_separation_m) == (
        "rays",
        "feedback",
        5,
    )
    assert real.errors == Errors(phase_deg=3, hold_m=0.3, jitter_m=0.02, survey_m=0.5)
    paper = tiny(SITE | {"radio.model": "paper"})
    assert (paper.errors, paper.swarm.min_separation_m) == (Errors(), 5)
    assert problem_hash(tiny(SITE | AS_THE_PAPER)) == problem_hash(tiny())


@pytest.mark.parametrize(
    ("first", "then"),
    [
        (SITE, {"radio.model": "paper"}),
        (SITE | {"radio.model": "paper"}, {"radio.model": "rays"}),
        ({}, SITE),
        (AS_THE_PAPER, SITE),
        ({"swarm.autopilot": "px4"}, {"swarm.autopilot": "arducopter"}),
        ({"swarm.airframe.mass_kg": 5}, {"swarm.airframe.mass_kg": 3}),
        ({"swarm.airframe.power": "paper"}, {"radio.model": "rays"}),
        ({}, {"swarm.airframe.power_curve": CURVE}),
    ],
)
def test_an_override_means_the_same_on_a_scenario_as_on_its_file(first, then):
    assert with_overrides(tiny(PADS | first), then) == tiny(PADS | first | then)


def test_an_autopilot_brings_its_top_speed():
    def top_m_s(**swarm):
        return tiny({f"swarm.{key}": own for key, own in swarm.items()}).swarm.max_speed_m_s

    assert [top_m_s(), top_m_s(autopilot="px4"), top_m_s(autopilot="arducopter")] == [30, 12, 20]
    assert [top_m_s(autopilot="px4", max_speed_m_s=own) for own in (8, 25)] == [8, 12]
    assert "a leg takes 91.4 s less" in evaluated("px4-speed", "px4").violations[0]


def test_power_follows_from_mass():
    report = evaluated("mass", "stay")
    assert report.energy_j == pytest.approx(80.7e3, abs=50) and not report.feasible
    stale = {"mass_kg": 10, "induced_w": 88.63, "induced_velocity_m_s": 4.03}
    assert FlightModel(tiny({"swarm.airframe": stale}).swarm).hover_w == pytest.approx(1042, abs=1)
    with pytest.raises(uavcb.InputError, match=r"induced_w: is 200 W, but no rotors .* lift 10 kg"):
        tiny({"swarm.airframe": {"mass_kg": 10, "induced_w": 200}})


@pytest.mark.parametrize("curve", [None, CURVE])
@pytest.mark.parametrize("move_m", [(0, 0, 0), (40, 0, 0), (90, 90, 0), (0, 0, 25), (30, 0, -15)])
def test_measured_power_is_its_formula(curve, move_m):
    frame = MATRICE | ({"power_curve": curve} if curve else {"power": "measured"})
    swarm, (east, north, up), weight_n = tiny({"swarm.airframe": frame}).swarm, move_m, 3.715 * 9.81
    airspeed_m_s = np.linalg.norm(move_m) / 10
    level_w = 477 * max(1, airspeed_m_s / (2 * swarm.airframe.induced_velocity_m_s))
    if curve:
        level_w = np.interp(airspeed_m_s, [0, 6, 14], [477, 450, 549])
    expected_j = 10 * level_w + weight_n * (max(up, 0) - 0.35 * max(-up, 0))
    spent_j = FlightModel(swarm).leg_energy_j(
        np.array([[east], [north], [up]], dtype=float), np.array(10.0)
    )
    assert spent_j == pytest.approx([expected_j], rel=1e-4)
    assert swarm.max_speed_m_s == (14 if curve else 30)


def test_power_follows_the_radios_model():
    assert [tiny(own).swarm.airframe.power for own in ({}, RAYS)] == ["paper", "measured"]


@pytest.mark.parametrize(
    "frame",
    [
        {"power_curve": CURVE[1:]},
        {"power_curve": CURVE[:1]},
        {"power_curve": CURVE, "power": "paper"},
    ],
)
def test_a_bad_power_curve_is_refused(frame):
    with pytest.raises(uavcb.InputError, match=r"swarm\.airframe\.power_curve"):
        tiny({"swarm.airframe": frame})


def test_only_the_papers_energy_leaves_out_the_uplink():
    assert evaluated("uplink-energy", "uplink-energy").energy_j == pytest.approx(27.1e3, abs=50)
    paper, real = (
        uavcb.evaluate(own, hovering(own))
        for own in (tiny(), tiny({"swarm.airframe.power": "measured"}))
    )
    assert real.energy_j - paper.energy_j == pytest.approx(5 * 168.49 * paper.figures["uplink_s"])


def test_the_solver_climbs_until_the_mast_is_over_the_horizon():
    result = uavcb.solve(CASES / "horizon-low.toml")
    needed_m = (45_000 - 20 - np.sqrt(8 / 3 * 6371e3 * 10)) ** 2 / (8 / 3 * 6371e3)
    assert result.plan().positions_m[0, 0, 2] == pytest.approx(needed_m + 0.1, abs=0.15)
    low = attrs.evolve(result.plan(), positions_m=[[[0, 0, 20]]], leg_s=[99])
    [broken] = uavcb.evaluate(result.scenario, low).violations
    assert "downlink to mast is beyond the radio horizon, unless the UAVs fly 40" in broken


def test_an_uplink_has_a_horizon_too():
    scenario = tiny({"clusters.0.scatter.center": [44e3, 0], "swarm.positions": [[0, 0, 101]]})
    assert (
        "horizon: the uplink of cluster-1"
        in uavcb.evaluate(scenario, hovering(scenario)).violations[0]
    )


@pytest.mark.parametrize(("height_m", "certain"), [(40, False), (40.85, False), (40.95, True)])
def test_a_real_mission_does_not_rest_on_the_step_of_line_of_sight(height_m, certain):
    keys = {"channel.environment": "rural-macro", "radio.trials": 400, "swarm.region.z": [30, 60]}
    scenario = tiny(SITE | keys | {"swarm.positions": [[0, 0, height_m]], "errors.hold_m": 0.3})
    chances = [link.los_probability for link in uavcb.evaluate(scenario, hovering(scenario)).links]
    assert min(chances[2:]) > 0.99 if certain else max(chances[2:]) < 0.8


@pytest.mark.parametrize("algorithm", ["structured", "emssa"])
def test_uavs_keep_out_of_each_others_downwash(algorithm):
    keys = {"swarm.min_separation_m": 4, "swarm.min_vertical_separation_m": 15}
    keys |= {"swarm.region": {"x": [0, 20], "y": [0, 20], "z": [100, 120]}}
    result = uavcb.solve(tiny(keys), algorithm=algorithm)
    start_m, shares = result.scenario.swarm.positions_m, np.linspace(0, 1, 60)[:, None, None]
    for plan in map(result.plan, range(len(result))):
        stops_m = [start_m, *plan.positions_m[plan.order]]
        ways_m = np.concatenate([a + shares * (b - a) for a, b in itertools.pairwise(stops_m)])
        assert min(pdist(at_m / [4, 4, 15]).min() for at_m in ways_m) > 1 - 1e-6


def test_a_stack_breaks_only_the_vertical_separation():
    pair = {"swarm.positions": [[0, 0, 100], [10, 0, 110]], "swarm.min_vertical_separation_m": 15}
    stacked = hovering(tiny(pair), positions_m=[[[0, 0, 100], [0, 0, 110]]] * 3, leg_s=[9] * 3)
    [broken] = uavcb.evaluate(tiny(pair), stacked).violations
    assert broken.startswith("min_vertical_separation_m") and "5 m more room" in broken
    with pytest.raises(uavcb.InputError, match="starts above or below UAV 0"):
        tiny(pair | {"swarm.positions": [[0, 0, 100], [0, 0, 110]]})
