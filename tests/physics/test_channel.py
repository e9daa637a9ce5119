import numpy as np
import pytest

from uavcb.physics.radio.channel import los_probability


def chance(environment, height_m, distance_m):
    return los_probability(environment, np.array([height_m]), np.array([distance_m], float))[0]


@pytest.mark.parametrize(
    ("environment", "height_m", "distance_m", "expected"),
    [
        ("urban-macro", 50, 500, 0.888749),
        ("urban-macro", 80, 5000, 0.343468),
        ("urban-macro", 1.5, 200, 0.128048),
        ("urban-macro", 0, 200, 0.128048),
        ("rural-macro", 25, 800, 0.904100),
        ("rural-macro", 1.5, 500, 0.612626),
        ("urban-micro", 100, 300, 0.771170),
        ("urban-micro", 1.5, 100, 0.230985),
        ("rural-macro", 1.5, 0, 1),
        ("urban-macro", 22, 10, 1),
    ],
)
def test_line_of_sight(environment, height_m, distance_m, expected):
    assert chance(environment, height_m, distance_m) == pytest.approx(expected, abs=5e-7)


def test_a_height_within_rounding_of_a_threshold_is_on_it():
    assert chance("urban-macro", 100 - 1e-10, 8000) == 1
    assert chance("urban-macro", 100 - 1e-6, 8000) < 0.5
    on_it = chance("urban-macro", 22.5, 500)
    assert chance("urban-macro", 22.5 + 1e-10, 500) == pytest.approx(on_it)
    assert chance("urban-macro", 22.5 + 1e-6, 500) > 2 * on_it
