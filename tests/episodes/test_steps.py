"""One step: its flight, its score, and what a policy is shown."""

import attrs
import numpy as np
import pytest

import uavcb
from tests import terrain_twins, twins
from tests.support import RAYS, ROAD, SORTIE, document, hovering
from uavcb.episodes.simulation import Simulation
from uavcb.episodes.tasks import load_task
from uavcb.episodes.tracks import tracks_of

WALK = {"model": "gauss-markov", "speed_m_s": 5}
PAIR = {"swarm.positions": [[10, 20, 110], [20, 20, 110]], "swarm.min_separation_m": 2}


def begun(overrides=None, seeds=(0,), action="velocity"):
    simulation = Simulation(uavcb.load_scenario(document(overrides)), action)
    simulation.reset(seeds)
    return simulation


def random_actions(simulation, seed=0):
    rng = np.random.default_rng(seed)
    while not simulation.ended:
        yield rng.uniform(-1.2, 1.2, (len(simulation.seeds), simulation.actions.size))


@pytest.mark.parametrize(
    "task",
    [
        "MobileEavesdropper8-v0",
        "MobileUser16-v0",
        "RealMobileEavesdropper8-v0",
        "RealMobileUser8-v0",
    ],
)
def test_a_step_is_scored_as_evaluate_scores_it(task):
    simulation = Simulation(*load_task(task, {"episode.steps": 2}))
    simulation.reset([3, 4])
    for actions in random_actions(simulation):
        info = simulation.step(actions)[1]
        for row in range(2):
            places = {
                f"eavesdroppers.{i}.position": m for i, m in enumerate(info["eavesdroppers_m"][row])
            }
            still = uavcb.load_scenario(
                simulation.scenario, places | {"base_stations.positions": [info["target_m"][row]]}
            )
            formation = {
                "positions_m": info["positions_m"][row, None],
                "uav_weights": info["weights"][row, None],
            }
            [link] = uavcb.evaluate(still, hovering(still, **formation)).links
            assert info["rate_bps"][row] == pytest.approx(link.rate_bps, rel=1e-12)
            assert info["secrecy_rate_bps"][row] == pytest.approx(link.secrecy_rate_bps, rel=1e-9)
            heard_bps = 2e6 * np.log2(1 + 10 ** (link.eavesdropper_snr_db / 10)) if places else 0
            assert info["secrecy_margin_bps"][row] == pytest.approx(link.rate_bps - heard_bps)


def test_energy_is_that_of_eq_9_and_only_its_excess_is_never_a_gain():
    simulation = begun(PAIR | {"swarm.max_speed_m_s": 10})
    info = simulation.step([0, 1, 0, 1, 0, 0, 0, 1])[1]
    frame = simulation.scenario.swarm.airframe
    assert simulation.of_uavs["energy_j"][0] == pytest.approx(
        [twins.power_w(frame, v) for v in (10, 0)]
    )
    assert info["energy_j"] == pytest.approx(126 + 168.5, abs=0.5) and info["excess_energy_j"] == 0
    climbing = simulation.step([0, 0, 0.5, 1, 0, 0, -0.5, 1])[1]
    lift_j = twins.power_w(frame, 5) + frame.mass_kg * 9.8 * 5 - twins.power_w(frame, 0)
    assert climbing["excess_energy_j"] == pytest.approx(lift_j, rel=2e-3)


def test_uavs_that_would_collide_or_leave_are_stopped_short():
    simulation = begun(PAIR | {"swarm.max_speed_m_s": 10})
    info = simulation.step([1, 0, 0, 1, -1, 0, 0, 1])[1]  # they would change places
    assert info["positions_m"][0, :, 0].tolist() == [12.5, 17.5] and info["violations"] == 2
    for violations in 0, 1:
        info = simulation.step([-1, 0, 0, 1, 0, 0, 0, 1])[1]
        assert info["violations"] == violations
    assert info["positions_m"][0, 0].tolist() == [0, 20, 110]


@pytest.mark.parametrize("action", ["velocity", "position"])
def test_no_actions_break_a_limit(action):
    wind = {
        "wind": {"speed_m_s": 6, "from_deg": 270},
        "swarm.max_airspeed_m_s": 8,
        "swarm.airframe.power": "measured",
    }
    simulation = begun(SORTIE | wind | {"episode": {"steps": 60, "step_s": 2}}, range(6), action)
    infos = [simulation.step(actions)[1] for actions in random_actions(simulation)]
    at_m = np.array([info["positions_m"] for info in infos])
    assert sum(info["violations"].sum() for info in infos) > 10
    assert (at_m >= [-20, 0, 100]).all() and (at_m <= [60, 40, 120]).all()
    assert not ((at_m > [30, 10, 0]) & (at_m < [45, 30, 999])).all(axis=-1).any()
    for track_m in at_m.swapaxes(0, 1):
        assert min(map(twins.closest_m, track_m, track_m[1:])) >= 3 - 1e-9
    velocities_m_s = np.diff(at_m, axis=0) / 2
    assert np.linalg.norm(velocities_m_s - [6, 0, 0], axis=-1).max() <= 8 + 1e-9
    assert -1.5 - 1e-9 <= velocities_m_s[..., 2].min() < velocities_m_s[..., 2].max() <= 2.5 + 1e-9


def test_a_uav_accelerates_at_its_limit_and_stops_at_the_place_it_is_given():
    limits = PAIR | {"swarm.max_acceleration_m_s2": 2, "swarm.max_speed_m_s": 3}
    simulation = begun(limits)
    east_m = [
        simulation.step([0, 0, 0, 1, 1, 0, 0, 1])[1]["positions_m"][0, 1, 0] for _ in range(3)
    ]
    assert east_m == pytest.approx([21, 23.75, 26.75])
    simulation = begun(limits, action="position")
    infos = [simulation.step([-1, 1, 1, 1, 1, -1, -1, 1])[1] for _ in range(30)]
    assert infos[-1]["positions_m"][0] == pytest.approx(
        np.array([[0, 40, 120], [60, 0, 100]]), abs=1e-3
    )
    assert infos[-1]["violations"] == 0


def test_silence_and_weights_under_the_least_power_carry_nothing():
    simulation = begun(RAYS, action="weights")
    info = simulation.step([-0.95, 1, 1, 1, 1])[1]
    assert info["weights"].tolist() == [[0, 1, 1, 1, 1]] and info["rate_bps"] > 0
    info = simulation.step([-0.95] * 5)[1]
    assert info["rate_bps"] == info["secrecy_margin_bps"] == 0


def test_walks_have_their_speed_memory_and_turns():
    motion = WALK | {"memory": 0.8, "speed_sd_m_s": 0.5, "heading_sd_deg": 20}
    scenario = uavcb.load_scenario(
        document({"eavesdroppers.0.motion": motion, "episode.step_s": 2})
    )
    moves = np.diff(
        tracks_of(scenario, scenario.episode, range(300)).true_m[:, :, -1] @ [1, 1j, 0], axis=0
    )
    speeds_m_s, ways = np.abs(moves[20:]) / 2, moves[20:] / np.abs(moves[20:])
    assert (speeds_m_s.mean(), speeds_m_s.std()) == pytest.approx((5, 0.5), rel=0.03)
    assert np.corrcoef(speeds_m_s[1:].ravel(), speeds_m_s[:-1].ravel())[0, 1] == pytest.approx(
        0.8, abs=0.02
    )
    assert np.angle(ways[40:] / ways[:40], deg=True).std() == pytest.approx(20 * 2**0.5, rel=0.05)
    assert abs(ways.mean()) < 0.15  # each episode has its own way


def test_a_route_is_travelled_to_and_fro_and_stations_take_turns():
    route = {"model": "route", "line": [[1000, 0], [1030, 0], [1030, 10]], "speed_m_s": 20}
    simulation = begun(
        {"eavesdroppers": [{"position": [1010, -3, 2], "motion": route}], "episode.steps": 6}
    )
    infos = [simulation.step(actions)[1] for actions in random_actions(simulation)]
    assert [info["eavesdroppers_m"][0, 0].tolist() for info in infos[:4]] == [
        [1030, 0, 2], [1030, 0, 2], [1010, 0, 2], [1010, 0, 2]
    ]  # fmt: skip
    assert [info["target_m"][0, 0] for info in infos] == [5000, 5000, -3000, -3000, 200, 200]


def test_a_policy_sees_only_readings():
    sensing = {"sensing_interval_s": 3, "sensing_delay_s": 2, "steps": 9}
    moving = {"eavesdroppers.0.motion": WALK, "episode": sensing}
    simulation, truth_m, ages_s = begun(moving), [np.array([1500, 900, 0])], []
    for actions in random_actions(simulation):
        observations, info = simulation.step(actions)
        truth_m.append(info["eavesdroppers_m"][0, 0])
        seen = simulation.observations.decode(observations)
        ages_s.append(round(seen.age_s))
        assert seen.eavesdroppers_m.ravel() == pytest.approx(truth_m[-1 - ages_s[-1]], abs=1e-3)
        assert pytest.approx(info["positions_m"], abs=1e-4) == seen.positions_m.T
        assert np.abs(observations).max() <= 1.1
    assert ages_s == [1, 2, 3, 4, 2, 3, 4, 2, 3]
    blurred = begun({"episode.sensing_error_m": 7}, range(500))
    errors_m = blurred.observations.decode(blurred.observe()).eavesdroppers_m[0].T - [1500, 900, 0]
    assert errors_m.std(axis=0) == pytest.approx([7, 7, 0], abs=0.6)


def test_a_listener_with_a_zone_stands_in_it_and_a_random_start_keeps_the_rules():
    simulation = begun(RAYS | ROAD | SORTIE | {"episode.start": "random"}, range(20))
    info = simulation.step(np.zeros((20, 20)))[1]
    east_m, north_m, _ = info["eavesdroppers_m"][:, 0].T
    assert east_m == pytest.approx(np.interp(north_m, [-1500, 0, 900], [800, 1200, 1500]))
    at_m = info["positions_m"]
    assert not ((at_m > [30, 10, 0]) & (at_m < [45, 30, 999])).all(axis=-1).any()
    assert len(np.unique(at_m[:, 0, 0])) == len(np.unique(east_m)) == 20


def test_over_terrain_the_swarm_keeps_its_band_and_a_walker_the_ground():
    walker = [{"position": [-1500, 500], "motion": WALK}]
    keys = {"radio.trials": 100, "eavesdroppers": walker, "episode": {"steps": 6, "step_s": 10}}
    simulation = Simulation(scenario := uavcb.load_scenario(terrain_twins.RIDGE, keys))
    simulation.reset([0])
    infos = [simulation.step(np.tile([-1, 0, -1, 1], 6))[1] for _ in range(6)]
    assert min(scenario.ground.agl_m(info["positions_m"]).min() for info in infos) >= 30
    assert infos[-1]["violations"] > 0 and infos[-1]["eavesdroppers_m"][0, 0, 2] == 1.5


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"eavesdroppers.0.motion": {"model": "route"}}, r"motion\.line: is required for a route"),
        ({"base_stations.motion": WALK | {"line": [[0, 0], [1, 1]]}}, "goes with model"),
        (RAYS | ROAD | {"eavesdroppers.0.motion": WALK}, "needs a position to start from"),
        ({"episode.rewards": {"energy": -1}}, r"rewards\.energy: is no term; did you mean"),
        ({"episode.rewards": {"energy_j": 0}}, "weighs nothing"),
        ({"episode.steps": 10**6}, r"episode\.steps: "),
        ({"interferers": [{"position": [5, 5, 110]}]}, r"interferers\.0\.position: "),
    ],
)
def test_mistakes(overrides, message):
    with pytest.raises(uavcb.InputError, match=message):
        begun(overrides)


def test_solve_refuses_motion_and_is_blind_to_an_episode():
    with pytest.raises(uavcb.InputError, match=r"eavesdroppers\.0\.motion: .*uavcb rollout"):
        uavcb.solve(document({"eavesdroppers.0.motion": WALK}))
    plain = uavcb.solve(document(), evaluations=20)
    with pytest.raises(uavcb.InputError, match="stand still"):
        uavcb.store(document({"base_stations.motion": WALK}), plain.plan())
    keys = {"episode.steps": 5, "goal.reference": {"time_s": 400}}
    other = attrs.evolve(plain, scenario=uavcb.load_scenario(plain.scenario, keys))
    assert other.header.problem == plain.header.problem
