import numpy as np
import pytest

from tests.twins import CRAFT
from uavcb.physics.flight import separation
from uavcb.physics.flight.separation import least_distance_m


def test_the_default_airframe():
    slowest = CRAFT.least_power_speed_m_s(30)
    powers_w = CRAFT.power_w(np.array([0, slowest]))
    assert powers_w == pytest.approx([168.49, 126.01], abs=0.005)
    assert slowest == pytest.approx(10.21, abs=0.005)
    assert CRAFT.least_energy_speed_m_s(30) == pytest.approx(18.30, abs=0.005)
    assert CRAFT.least_power_speed_m_s(4) == 4


def test_leg_energy():
    distance_m, climb_m = np.array([0, 0, 20, 20, 5.0]), np.array([0, 0, 20, -20, 0.0])
    energy_j = CRAFT.leg_energy_j(distance_m, climb_m, np.array([0, 2, 2, 1, 0.0]))
    climbing_j = 2 * CRAFT.power_w(np.array(10.0)) + 2.04 * 9.80665 * 20
    assert energy_j == pytest.approx([0, 2 * 168.49, climbing_j, 0, np.inf])


def test_closest_approach_matches_sampling():
    start_m, end_m = np.random.default_rng(0).uniform(0, 30, (2, 3, 6, 4))
    end_m[:, :2] = start_m[:, :2] + 5  # two fly in parallel
    at_m = start_m + np.linspace(0, 1, 5001)[:, None, None, None] * (end_m - start_m)
    first, second = np.triu_indices(6, 1)
    sampled_m = np.linalg.norm(at_m[:, :, first] - at_m[:, :, second], axis=1)
    assert least_distance_m(end_m, start_m) == pytest.approx(sampled_m.min(axis=(0, 1)), abs=1e-4)
    assert least_distance_m(end_m) == pytest.approx(sampled_m[-1].min(axis=0))


@pytest.mark.parametrize("count", [2, 9, 150])
@pytest.mark.parametrize("move_m", [0, 3, 60])
def test_near_pairs_are_those_of_all_pairs(count, move_m, monkeypatch):
    monkeypatch.setattr(separation, "_LIKELY_PAIRS", 5)
    rng = np.random.default_rng(count)
    start_m = 60 * rng.random((3, count, 3))
    end_m = start_m + move_m * rng.standard_normal(start_m.shape) + 20
    first, second = np.triu_indices(count, 1)
    gap_m, last_m = (m[:, first] - m[:, second] for m in (start_m, end_m))
    gaps_m = np.linalg.norm(separation.nearest_gap_m(gap_m, last_m - gap_m)[0], axis=0)
    assert least_distance_m(end_m, start_m) == pytest.approx(gaps_m.min(axis=0))
    found = {(c, min(a, b), max(a, b)) for c, a, b in separation.near_pairs(end_m, start_m, 4).T}
    assert found == {(c, first[p], second[p]) for p, c in np.argwhere(gaps_m < 4)}


@pytest.mark.parametrize("legs", [1, 4])
def test_the_mean_power_is_each_nodes_share_of_it(legs):
    rng = np.random.default_rng(0)
    distance_m, (rates, shares) = 20 * rng.random((3, 4)), rng.random((2, 5, legs))
    twin_w = (CRAFT.power_w(distance_m * rates[:, None]) * shares[:, None]).sum(axis=0)
    assert CRAFT.mean_power_w(distance_m, rates, shares) == pytest.approx(twin_w)
