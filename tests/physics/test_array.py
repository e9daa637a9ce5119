import numpy as np
import pytest
from scipy.signal.windows import chebwin
from scipy.special import j1

from uavcb.numerics import threads
from uavcb.numerics.portable_sin import taylor_sin
from uavcb.physics.radio import array_factor
from uavcb.physics.radio.array_factor import Wave

PLANE = Wave(1.0, spherical=False)


def powers(offsets_m, weights, points_m, wave, sigma_m=0):
    """The total, then the power at each point, of arrays about the origin."""
    points_m, sigmas_m = (
        np.array(points_m, float)[..., None],
        np.r_[0, [sigma_m] * (len(points_m) - 1)],
    )
    total, toward = array_factor.powers(
        (offsets_m, weights, np.zeros((3, 1))), points_m, sigmas_m, wave
    )
    return total, *toward


def gain(offsets_m, weights, target_m, wave):
    total, main = powers(offsets_m[:, :, None], weights[:, None], [target_m], wave)
    return (main / total)[0]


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
@pytest.mark.parametrize("count", [1, 2, 9, 17, 40])
def test_total_power_is_the_integral_over_the_sphere(count, spherical):
    rng = np.random.default_rng(count)
    offsets_m, weights = rng.uniform(-1, 1, (3, count, 1)), rng.random((count, 1))
    wave = Wave(1.0, spherical, 0.8)
    target_m = np.array([[9.0], [4.0], [-2.0]])
    delays = array_factor.steering_turns((offsets_m, weights, 0 * target_m), target_m, wave)
    z, quadrature = np.polynomial.legendre.leggauss(60)
    azimuth = np.linspace(0, 2 * np.pi, 120, endpoint=False)[:, None]
    ring = np.sqrt(1 - z * z)
    directions = np.stack([ring * np.cos(azimuth), ring * np.sin(azimuth), z + 0 * azimuth], -1)
    phases = 2 * np.pi * (-directions @ offsets_m[..., 0] - delays[:, 0])
    pattern = 0.8 * np.abs(np.exp(1j * phases) @ weights[:, 0]) ** 2 + 0.2 * (weights**2).sum()
    integral = pattern.mean(axis=0) @ quadrature / 2
    assert powers(offsets_m, weights, target_m.T, wave)[0][0] == pytest.approx(integral, 1e-10)


def test_mean_pattern_of_a_disc_is_ochiais():
    rng = np.random.default_rng(0)
    count, radius, trials = 8, 2.0, 20_000
    distance, angle = radius * np.sqrt(rng.random((count, trials))), rng.random((count, trials))
    offsets_m = distance * np.array(
        [np.cos(2 * np.pi * angle), np.sin(2 * np.pi * angle), 0 * angle]
    )
    weights = np.ones((count, trials))
    for phi in (0.05, 0.15, 0.4, 2.0):
        point_m = 1e4 * np.array([np.cos(phi), np.sin(phi), 0])
        mean = powers(offsets_m, weights, [[1e4, 0, 0], point_m], PLANE)[2].mean() / count**2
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

    wave = Wave(0.333, spherical, array_factor.coherence(phase_rad, jitter_m, 0.333))
    elements_m = offsets_m.T[:, :, None]
    closed = powers(elements_m, weights[:, None], [target_m, listener_m], wave, uncertainty_m)[2]
    assert closed[0] == pytest.approx((np.abs(field.sum(axis=1)) ** 2).mean(), rel=0.015)


def test_the_blur_holds_where_its_determinant_turns_negative():
    """Quadrature of the pair's mean phasor, with the phases expanded as the model expands them."""
    offsets_m = np.array([[0, 25], [0, 14], [0, 3.0]])[..., None]
    points_m, sigmas_m = np.array([[900, 0, 0], [40, 20, -9.0]])[..., None], np.array([0, 3.0])
    whole, wave = (offsets_m, np.ones((2, 1)), np.zeros((3, 1))), Wave(0.3, True)
    seen = array_factor.element_paths(whole, points_m, sigmas_m, wave)[1, ..., 0]
    turns, bx, by, xx, xy, yy = seen[1:7, 0] - seen[1:7, 1]
    x, y = np.meshgrid(*[np.linspace(-7, 7, 1501)] * 2)
    phases = 2 * np.pi * turns + bx * x + by * y + (xx * x * x + 2 * xy * x * y + yy * y * y) / 2
    mean = np.average(np.cos(phases), weights=np.exp(-(x * x + y * y) / 2))
    assert xx * yy - xy * xy > 1
    found = array_factor.powers(whole, points_m, sigmas_m, wave)[1][1, 0]
    assert found == pytest.approx(seen[0] @ seen[0] + 2 * seen[0].prod() * mean, abs=1e-8)


def test_threads_change_nothing_and_a_pulse_comes_between_parts(monkeypatch):
    monkeypatch.setattr(threads, "_LEAST_TERMS", 100)
    monkeypatch.setattr(threads, "_MOST_TERMS", 20_000)
    rng, beats = np.random.default_rng(0), []
    given = 9 * rng.random((3, 30, 21)), rng.random((30, 21)), [[900, 0, 0], [0, 700, 0]], PLANE, 5
    with threads.kernel_threads(3, lambda: beats.append(1)):
        shared = powers(*given)
    assert np.array_equal(shared, powers(*given)) and len(beats) > 1


def test_emssas_sine_is_right_to_rounding():
    angles_rad = np.linspace(-np.pi / 2, np.pi / 2, 4097)
    assert taylor_sin(angles_rad) == pytest.approx(np.sin(angles_rad), abs=1e-15)
