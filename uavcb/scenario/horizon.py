"""How high a UAV must be for the Earth's bulge to leave its links clear."""

from collections.abc import Iterator

import numpy as np

from uavcb.errors import Mistake
from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import horizon_m, sighting_height_m
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.rules import has_current_rules
from uavcb.scenario.schema import Scenario


def link_ends_m(scenario: Scenario) -> Floats:
    """``(link, 3)``: the middle of each cluster, then each station."""
    middles_m = [cluster.positions_m.mean(axis=0) for cluster in scenario.clusters]
    return np.array([*middles_m, *scenario.base_stations.positions_m])


def clear_heights_m(scenario: Scenario) -> Floats:
    """``(link,)``: from this height, all of the region has that end within its radio horizon.

    It is 0 where the horizon is no constraint: in a region with no height, as in a plane study,
    and over terrain, whose diffraction loss holds the Earth's bulge.
    """
    region, ends_m = scenario.swarm.region, link_ends_m(scenario)
    farthest_m = np.maximum(abs(ends_m - region.low_m), abs(ends_m - region.high_m))
    heights_m = sighting_height_m(np.hypot(*farthest_m[:, :2].T), ends_m[:, 2])
    return np.where(
        has_current_rules(scenario) and region.z[1] > 0 and not scenario.terrain, heights_m, 0.0
    )


def horizon_binds(scenario: Scenario) -> bool:
    """Whether any part of the region is too low for some link."""
    return bool(clear_heights_m(scenario).max() > scenario.swarm.region.z[0] + TOLERANCE)


def horizon_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    """Ends that a mission needs and that no place in the region can see."""
    if not horizon_binds(scenario):
        return
    region, ends_m, stations = scenario.swarm.region, link_ends_m(scenario), scenario.base_stations
    ranges_m = np.hypot(*(ends_m - ends_m.clip(region.low_m, region.high_m))[:, :2].T)
    needed_m, first = sighting_height_m(ranges_m, ends_m[:, 2]), len(scenario.clusters)
    hidden = needed_m > region.z[1] + TOLERANCE
    if stations.serve == "any" and not hidden[first:].all():
        hidden[first:] = False
    for link in np.flatnonzero(hidden).tolist():
        reach_m = horizon_m(region.z[1]) + horizon_m(ends_m[link, 2])
        name = scenario.clusters[link].name if link < first else stations.names[link - first]
        yield Mistake.at(
            ("clusters", link) if link < first else ("base_stations", "positions", link - first),
            f"{name} is {ranges_m[link] / 1e3:.0f} km away, beyond the radio horizon "
            f"({reach_m / 1e3:.0f} km from the top of swarm.region); check its position and "
            f"height, or raise swarm.region.z to {np.ceil(needed_m[link]):.0f} m",
        )
