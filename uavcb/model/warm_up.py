"""Loading the model's kernels ahead of work that is timed."""

from functools import cache

import numpy as np

from uavcb.model.flight.legs import Legs
from uavcb.model.flight.terrain_airspace import TerrainAirspace
from uavcb.model.flight.terrain_following import TerrainFollowing
from uavcb.model.links.arrays import Arrays
from uavcb.model.mission_model import Model
from uavcb.numerics.lbfgs import minimise_lbfgs
from uavcb.numerics.points import enclosing_centre, pushed_apart
from uavcb.numerics.rows import extremes, index_faults, largest_columns, normalise_peak
from uavcb.physics.flight.separation import least_distance_m
from uavcb.scenario.resolve import resolve
from uavcb.scenario.schema import Scenario


def warm_up_model(scenario: Scenario) -> None:
    """Use each kernel of its link model once, which compiles it or reads it from the cache."""
    _warm_up(rays=scenario.rays)
    if scenario.terrain:
        model, over_m = Model(scenario), scenario.swarm.over_pads_m[:1]
        assert model.links.terrain and isinstance(model.airspace, TerrainAirspace)
        model.links.terrain.loss_db(over_m, over_m)
        model.links.terrain.slopes(over_m[0], over_m)
        TerrainFollowing(model.airspace, model.flight, None).quickest_m(
            over_m, over_m + 1, mind_control=False
        )


@cache
def _warm_up(*, rays: bool) -> None:
    swarm = {"region": {axis: [0, 9] for axis in "xyz"}, "positions": [[0, 0, 5], [0, 3, 5]]}
    radio, antenna = ({"model": "rays", "trials": 100}, "dipole") if rays else ({}, "isotropic")
    scenario = resolve(
        {
            "name": "warm-up",
            "radio": radio,
            "swarm": swarm | {"data_bits": 1, "antenna": antenna},
            "eavesdroppers": [{"position": [0, 99]}] * rays,
            "base_stations": {"positions": [[99, 0]], "antenna": antenna},
        }
    )
    model, target_m = Model(scenario), scenario.base_stations.positions_m.T
    at_m = scenario.swarm.positions_m
    array = Arrays(at_m.T[:, :, None], np.ones((2, 1)), target_m, aloft=True)
    model.links.with_sidelobes().score(array, 0)
    for columns in 1, 99:
        least_distance_m(array.positions_m.repeat(columns, axis=2))
    legs = Legs.through(at_m, at_m[None, None], np.zeros((1, 1), dtype=np.intp), np.ones((1, 1)))
    model.flight.fly(legs, None)
    extremes(at_m)
    normalise_peak(at_m)
    index_faults(largest_columns(at_m, 1), 3)
    model.flight.with_limits({"max_acceleration_m_s2": 1}).fly(legs, None)
    minimise_lbfgs(lambda x: (x[0], x), np.ones((1, 1)), np.zeros(1), np.ones(1), 2)
    if not rays:
        model.closed_form.gradients(array, [])
        return
    enclosing_centre(at_m[:, :2])
    pushed_apart(at_m, 1)
    for links in model.links, model.links.for_search():  # in doubles, and in singles
        links.score(array._replace(settings={"nulling": np.ones(1)}), 0)
