import numpy as np
import pytest
from scipy.signal.windows import chebwin
from scipy.special import j1

from uavcb.physics import array, pairs
from uavcb.physics.array import Wave
from uavcb.physics.trig import sin_turns, taylor_sin

PLANE = Wave(1.0, spherical=False)


def gain(offsets_m, weights, target_m, wave):
    offsets_m, weights = offsets_m[:, :, None], weights[:, None]
    target = array.rays(offsets_m, np.array(target_m, float)[:, None], wave.spherical)
    main = array.main_power(weights, target, wave)
    return (main / array.total_power(offsets_m, weights, target, wave))[0]


def line(spacing):
    return np.outer([1, 0, 0], (np.arange(10) - 4.5) * spacing)


@pytest.mark.parametrize(
    ("spacing", "target_m", "expected"),
    [(0.5, [0, 1e4, 0], 10), (0.25, [0, 1e4, 0], 5.16601), (0.25, [1e4, 0, 0], 10)],
)
def test_gain_of_a_line(spacing, target_m, expected):
    assert gain(line(spacing), np.ones(10), target_m, PLANE) == pytest.approx(expected, abs=5e-6)


@pytest.mark.filterwarnings("ignore:This window is not suitable")
def test_gain_of_dolph_chebyshev_weights():
    weights = chebwin(10, 20 * np.log10(20))
    assert gain(line(0.5), weights, [0, 1e4, 0], PLANE) == pytest.approx(8.92514, abs=5e-6)


def test_elements_that_share_a_position_act_as_one():
    assert gain(np.zeros((3, 4)), np.ones(4), [0, 1e4, 0], PLANE) == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("spherical", [False, True])
@pytest.mark.parametrize("count", [1, 2, 5, 6])
def test_total_power_is_the_integral_over_the_sphere(count, spherical):
    rng = np.random.default_rng(count)
    offsets_m, weights = rng.uniform(-1, 1, (3, count, 1)), rng.random((count, 1))
    wave = Wave(1.0, spherical, 0.8)
    target = array.rays(offsets_m, np.array([[9.0], [4.0], [-2.0]]), spherical)
    z, quadrature = np.polynomial.legendre.leggauss(60)
    azimuth = np.linspace(0, 2 * np.pi, 120, endpoint=False)[:, None]
    ring = np.sqrt(1 - z * z)
    directions = np.stack([ring * np.cos(azimuth), ring * np.sin(azimuth), z + 0 * azimuth], -1)
    phases = 2 * np.pi * (-directions @ offsets_m[..., 0] - target.path_m[:, 0])
    pattern = 0.8 * np.abs(np.exp(1j * phases) @ weights[:, 0]) ** 2 + 0.2 * (weights**2).sum()
    integral = pattern.mean(axis=0) @ quadrature / 2
    assert array.total_power(offsets_m, weights, target, wave)[0] == pytest.approx(integral, 1e-10)


def test_mean_pattern_of_a_disc_is_ochiais():
    rng = np.random.default_rng(0)
    count, radius, trials = 8, 2.0, 20_000
    distance, angle = radius * np.sqrt(rng.random((count, trials))), rng.random((count, trials))
    offsets_m = distance * np.array(
        [np.cos(2 * np.pi * angle), np.sin(2 * np.pi * angle), 0 * angle]
    )
    weights = np.ones((count, trials))
    target = array.rays(offsets_m, np.array([[1e4], [0], [0]]), False)
    for phi in (0.05, 0.15, 0.4, 2.0):
        point_m = 1e4 * np.array([[np.cos(phi)], [np.sin(phi)], [0]])
        mean = array.power_toward(offsets_m, weights, target, point_m, PLANE).mean() / count**2
        a = 4 * np.pi * radius * np.sin(phi / 2)
        assert mean == pytest.approx(1 / count + (1 - 1 / count) * (2 * j1(a) / a) ** 2, rel=0.02)


@pytest.mark.parametrize("spherical", [False, True])
@pytest.mark.parametrize("uncertainty_m", [0, 4, 25])
def test_expected_power_matches_drawn_errors(spherical, uncertainty_m):
    rng = np.random.default_rng(1)
    k, phase_rad, jitter_m, trials = 2 * np.pi / 0.333, 0.3, 0.01, 100_000
    offsets_m, weights = rng.uniform(-20, 20, (6, 3)), rng.uniform(0.3, 1, 6)
    target_m, listener_m = np.array([7e3, 1e3, -110]), np.array([1500, 900, -110.0])

    def path_and_amplitude(elements_m, point_m):
        range_m = np.linalg.norm(point_m, axis=-1)
        if not spherical:
            return -(elements_m * point_m).sum(axis=-1) / range_m, weights
        distance_m = np.linalg.norm(point_m - elements_m, axis=-1)
        return distance_m, weights * range_m / distance_m

    moved_m = listener_m + rng.normal(0, uncertainty_m, (trials, 1, 3)) * [1, 1, 0]
    path_m, amplitude = path_and_amplitude(
        offsets_m + rng.normal(0, jitter_m, (trials, 6, 3)), moved_m
    )
    phases = k * (path_m - path_and_amplitude(offsets_m, target_m)[0])
    field = amplitude * np.exp(1j * (phases + rng.normal(0, phase_rad, (trials, 6))))

    wave = Wave(0.333, spherical, array.coherence(phase_rad, jitter_m, 0.333))
    elements_m = offsets_m.T[:, :, None]
    target = array.rays(elements_m, target_m[:, None], spherical)
    closed = array.power_toward(
        elements_m, weights[:, None], target, listener_m[:, None], wave, uncertainty_m
    )
    assert closed[0] == pytest.approx((np.abs(field.sum(axis=1)) ** 2).mean(), rel=0.015)


@pytest.mark.parametrize("count", range(1, 9))
def test_pair_sum_meets_every_ordered_pair_once(count, monkeypatch):
    monkeypatch.setattr(pairs, "BLOCK_VALUES", 40)
    values = np.random.default_rng(0).random((1, count, 3))
    total = pairs.pair_sum(values, lambda own, other: own[0] * other[0])
    assert total == pytest.approx(values[0].sum(axis=0) ** 2 - (values[0] ** 2).sum(axis=0))


def test_sines_are_right_to_rounding():
    turns = np.linspace(-0.5, 0.5, 4097)
    assert sin_turns(turns + 300) == pytest.approx(np.sin(2 * np.pi * turns), abs=1e-15)
    assert taylor_sin(np.pi * turns) == pytest.approx(np.sin(np.pi * turns), abs=1e-15)
    assert sin_turns(np.array([1e-30]))[0] == pytest.approx(2e-30 * np.pi, rel=1e-14, abs=0)
