"""The kernels that work along a population."""

import numpy as np
import pytest

from tests.twins import closest_m
from uavcb.numerics.rows import extremes, index_faults, largest_columns, least_first
from uavcb.physics.flight.separation import least_distance_m, near_pairs


def test_extremes_are_numpys():
    values = np.random.default_rng(0).normal(size=(3, 4, 5))
    values[0, 0, 0] = values[1, 1, 2] = np.nan
    np.testing.assert_array_equal(extremes(values), [values.min(axis=2), values.max(axis=2)])


@pytest.mark.parametrize("count", [1, 4, 9])
def test_the_largest_columns_are_those_of_a_stable_sort(count):
    rows = np.random.default_rng(count).integers(0, 4, (50, 9)) / 3
    slow = np.sort((-rows).argsort(axis=1, kind="stable")[:, :count], axis=1)
    assert largest_columns(rows, count).tolist() == slow.tolist()


def test_an_index_is_outside_or_twice():
    rows = np.array([[0, 1, 2], [2, 1, 0], [0, 3, 1], [1, 0, 1], [-1, 2, 2]])
    assert index_faults(rows, 3).tolist() == [[0, 0, 1, 0, 1], [0, 0, 0, 1, 1]]


@pytest.mark.parametrize(("count", "batch"), [(2, 1), (5, 37), (9, 64), (70, 3)])
@pytest.mark.parametrize("moving", [False, True])
def test_approaches_match_their_twin_at_any_size(count, batch, moving):
    start_m, end_m = np.random.default_rng(count).uniform(0, 30, (2, 3, count, batch))
    tracks = zip((start_m if moving else end_m).T, end_m.T, strict=True)
    slow_m, given = (
        np.array([closest_m(*own) for own in tracks]),
        (end_m, start_m if moving else None),
    )
    assert least_distance_m(*given) == pytest.approx(slow_m)
    within_m = 1.01 * np.median(slow_m)
    assert set(near_pairs(*given, within_m)[0]) == set(np.flatnonzero(slow_m < within_m))


@pytest.mark.parametrize("count", [1, 7, 45, 60])
def test_the_least_first_are_those_of_a_stable_sort(count):
    values = np.random.default_rng(0).choice([0, 1, 2, 3, np.inf, np.nan], 50)
    assert least_first(values, count).tolist() == values.argsort(kind="stable")[:count].tolist()
