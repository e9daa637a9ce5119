"""The antenna arrays of a mission. Links count the clusters, then the stations."""

from typing import NamedTuple

from uavcb.model.plan import Plan, collecting_m
from uavcb.physics.units import Floats, dot
from uavcb.scenario.schema import Scenario


class Arrays(NamedTuple):
    """A batch of arrays with the same number of elements."""

    positions_m: Floats
    """``(3, element, batch)``"""
    weights: Floats
    """``(element, batch)``"""
    target_m: Floats
    """``(3, batch)``"""
    aloft: bool
    """Whether the elements are UAVs, and not sensors."""

    @property
    def centre_m(self) -> Floats:
        """The plain mean of the elements, ``(3, batch)``."""
        centre_m: Floats = self.positions_m.sum(axis=1) / len(self.weights)
        return centre_m

    @property
    def height_m(self) -> Floats:
        """The weighted mean height, so that silent UAVs cannot lift the array."""
        height_m: Floats = dot(self.weights, self.positions_m[2]) / self.weights.sum(axis=0)
        return height_m


def link_array(scenario: Scenario, plan: Plan, link: int) -> Arrays:
    """One array of a plan, as a batch of one."""
    station = link - len(scenario.clusters)
    if station < 0:
        positions_m = scenario.clusters[link].positions_m[plan.sensors[link]]
        weights = plan.sensor_weights[link]
        target_m = collecting_m(scenario.swarm, plan)[plan.receivers[link]]
    else:
        positions_m, weights = plan.positions_m[station], plan.uav_weights[station]
        target_m = scenario.base_stations.positions_m[station]
    return Arrays(positions_m.T[:, :, None], weights[:, None], target_m[:, None], station >= 0)


def link_names(scenario: Scenario) -> list[str]:
    """Each link's cluster or station."""
    return [*(cluster.name for cluster in scenario.clusters), *scenario.base_stations.names]
