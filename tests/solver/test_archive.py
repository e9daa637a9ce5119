import numpy as np
import pytest

from uavcb.solver.archive import Grid, Neighbours, survivors

CROWDINGS = [Neighbours(), Grid(), Grid(28, 0.1, -4, 2)]


def kept(objectives, violation, capacity=9, crowding=CROWDINGS[0], seed=0):
    rng = np.random.default_rng(seed)
    return survivors(np.array(objectives, float), np.array(violation), capacity, crowding, rng)


def test_only_feasible_distinct_nondominated_rows_survive():
    objectives = [[1, 5], [1, 5], [2, 6], [0, 0], [3, 1], [np.nan, 0]]
    assert kept(objectives, [0, 0, 0, 0.1, 0, 0]).tolist() == [0, 4]


def test_the_least_violation_guides_while_none_is_feasible():
    assert kept([[0, 0], [9, 9]], [2, 1]).tolist() == [1]


@pytest.mark.parametrize("crowding", CROWDINGS)
def test_thinning_spares_the_extremes_and_favours_the_sparse(crowding):
    t = np.concatenate([np.linspace(0, 0.01, 40), np.linspace(0.1, 1, 10)])
    front = np.column_stack([t, 1 - t])
    runs = [kept(front, np.zeros(50), 15, crowding, seed) for seed in range(20)]
    assert all(len(rows) == 15 and {0, 49} <= set(rows) for rows in runs)
    assert np.mean([(rows >= 40).sum() for rows in runs]) > 8
    assert (crowding.guides(np.random.default_rng(0), front, 999) >= 40).mean() > 0.85


def test_neighbour_counts():
    assert Neighbours.counts(np.array([[0, 20], [0.5, 19.5], [20, 0]])).tolist() == [2, 2, 1]
    assert Neighbours.counts(np.array([[0.0, 1], [0, 1]])).tolist() == [1, 1]
