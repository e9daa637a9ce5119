"""The short cuts of nulling: shared work, single precision, and fewer steerings of large arrays."""

import attrs
import numpy as np
import pytest

from tests import ray_twins as twins
from tests.support import RAYS, hovering, tiny
from uavcb.model.links.arrays import link_array
from uavcb.model.links.rays import draws, formation
from uavcb.model.links.rays.transmitter import Accuracy
from uavcb.model.mission_model import Model
from uavcb.physics.radio import null_steering
from uavcb.physics.radio.field import tile_trials, to_complex, to_re_im
from uavcb.solver.structured.shared.objectives import SubproblemObjectives


def beams(uavs, nullings, overrides=None):
    scenario = tiny(RAYS | {"swarm.scatter.count": uavs} | (overrides or {}))
    plan = hovering(scenario, nulling=[0, *nullings])
    return scenario, [link_array(scenario, plan, link) for link in (1, 2)]


def signals(scenario, arrays, accuracy):
    links = Model(scenario).links
    links.engine.transmitter.accuracy = accuracy
    found = dict(links.trial_powers_of(arrays, -1, [None] * len(arrays)))
    return np.array([found[index].signal for index in range(len(arrays))])


@pytest.mark.parametrize("uavs", [5, 30])
def test_beams_steered_together_are_those_steered_alone(uavs):
    scenario, arrays = beams(uavs, [0.3, 2])
    alone = np.concatenate([signals(scenario, [array], Accuracy()) for array in arrays])
    assert signals(scenario, arrays, Accuracy()) == pytest.approx(alone, rel=1e-7)


@pytest.mark.parametrize(("uavs", "nulling"), [(5, 1), (30, 30)])
def test_singles_keep_each_trials_power_to_a_fiftieth_of_a_decibel(uavs, nulling):
    scenario, arrays = beams(uavs, [nulling] * 2)
    exact, quick = (signals(scenario, arrays, Accuracy(singles=each)) for each in (False, True))
    errors = np.abs(quick - exact) / exact.mean(axis=2, keepdims=True)
    assert 1e-9 < np.quantile(errors, 0.99) < 0.005


@pytest.mark.parametrize(
    ("nulling", "overrides"),
    [(1e4, {}), (1, {"swarm.region.x": [0, 4000], "eavesdroppers.0.position": [1500, 9000]})],
)
def test_deep_nulls_and_wide_arrays_stay_in_doubles(nulling, overrides):
    scenario, arrays = beams(5, [nulling] * 2, overrides)
    exact, quick = (signals(scenario, arrays, Accuracy(singles=each)) for each in (False, True))
    assert (exact == quick).all()


@pytest.mark.parametrize("uavs", [70, 150])
def test_an_array_of_several_tiles_has_the_twins_weights_without_a_deaf_element(uavs):
    scenario, (array, _) = beams(uavs, [3, 3], {"swarm.region.x": [0, 200]})
    field, at_m = Model(scenario).links.engine.transmitter.field(array, -1), array.positions_m
    zones_m, levels = draws.null_points_m(scenario), np.linspace(0.5, 1, uavs)
    each = [
        twins.channel(scenario, scenario.swarm.antenna, at_m[..., 0].T, station_m, 0)
        for station_m in scenario.base_stations.positions_m
    ]
    each[1][3] = 0
    points = null_steering.find_null_points(field, zones_m, at_m, levels, 0)
    given = tile_trials(at_m[..., 0]), to_re_im(tile_trials(np.array(each))), tile_trials(levels)
    found = to_complex(null_steering.null_weights(field, *given, points, np.array([3.0, 3.0])))
    for w, a in zip(found[..., 0], each, strict=True):
        twin = twins.weights(
            scenario, scenario.swarm.antenna, at_m[..., 0].T, levels, levels * a, 3, zones_m
        )
        assert w == pytest.approx(twin[0], abs=1e-6)


def test_a_large_array_is_steered_in_fewer_trials_to_the_same_figures(monkeypatch):
    narrow = {"swarm.region": {"x": [0, 30], "y": [0, 30], "z": [100, 120]}, "radio.trials": 4096}
    narrow |= {"eavesdroppers.0.uncertainty_m": 2}
    scenario, (array, _) = beams(128, [0.3, 0.3], narrow)
    steered, weights = [], formation.null_weights
    monkeypatch.setattr(
        formation, "null_weights", lambda *a, **k: steered.append(1) or weights(*a, **k)
    )
    few = Model(scenario).links.score(array, -1)
    assert len(steered) == 2
    every = Model(attrs.evolve(scenario, solved_format=2)).links.score(array, -1)
    assert len(steered) == 2 + 8
    for key, slack_db in ("snr", 0.1), ("eavesdropper_snr", 0.4):
        assert abs(10 * np.log10(getattr(few, key) / getattr(every, key))) < slack_db


def test_a_swarm_of_any_size_may_null():
    wide = {"swarm.region.x": [0, 300], "swarm.region.y": [0, 300], "radio.coding": "secret"}
    scenario = tiny(RAYS | wide | {"swarm.scatter.count": 300, "goal.objectives": ["time_s"]})
    assert SubproblemObjectives(Model(scenario)).nulls(1)
