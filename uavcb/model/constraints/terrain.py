"""The constraints of real ground: the band above it, the pilot's link, and line of sight."""

import numpy as np

from uavcb.model.constraints.base import Constraint
from uavcb.model.links.arrays import link_array
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario


def _has_terrain(scenario: Scenario) -> bool:
    return bool(scenario.swarm.band)


def _control_excess_db(inputs: MetricInputs) -> Floats:
    control = inputs.model.control
    assert control
    return inputs.worst_aloft(lambda legs: control.excess_db(legs.ends_m))


def _hidden_deg(inputs: MetricInputs) -> Floats:
    """``(link, plan)``: how far under the horizon each target is, if an array steers at it."""
    scenario, plans, paths = inputs.model.scenario, inputs.plans, inputs.model.links.terrain
    assert paths
    clusters = len(scenario.clusters)
    hidden = np.zeros((clusters + plans.order.shape[1], len(plans)))
    for link, row in np.ndindex(hidden.shape):
        array = link_array(scenario, plans[row], link)
        to_m = array.target_m.T
        if array.aloft and inputs.stations is not None:
            to_m = scenario.base_stations.positions_m[inputs.stations[row, link - clusters, None]]
        if np.count_nonzero(array.weights) > 1:
            horizon, own = paths.slopes(array.weighted_centre_m[:, 0], to_m)[:, 0]
            hidden[link, row] = np.degrees(np.arctan(horizon) - np.arctan(own))
    return hidden


FLOOR = Constraint(
    "region",
    "a UAV flies {:.3g} m under the floor of swarm.region.z, which follows the ground",
    lambda inputs: inputs.off_band_m[0],
    size=lambda scenario: scenario.swarm.region.size_m[2],
    applies=_has_terrain,
)
CEILING = Constraint(
    "region",
    "a UAV flies {:.3g} m over the ceiling of swarm.region.z, which follows the ground",
    lambda inputs: inputs.off_band_m[1],
    size=FLOOR.size,
    applies=_has_terrain,
)
CONTROL = Constraint(
    "control",
    "the ground takes {value:.3g} dB from a UAV's link to the pilot, "
    "and swarm.max_control_loss_db is {bound:g}",
    _control_excess_db,
    size=lambda _: 10.0,
    applies=lambda scenario: _has_terrain(scenario) and scenario.swarm.control_loss_db < np.inf,
    bound=lambda scenario: scenario.swarm.control_loss_db,
)
LINE_OF_SIGHT = Constraint(
    "line_of_sight",
    "the target of {link} is {:.2g}° under the horizon, "
    'where only radio.phasing = "feedback" can steer',
    _hidden_deg,
    applies=lambda scenario: _has_terrain(scenario) and scenario.radio.phasing == "positions",
    by_link=3,
)
