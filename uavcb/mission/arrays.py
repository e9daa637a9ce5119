"""The antenna arrays of a mission, and what they radiate."""

from typing import NamedTuple

import numpy as np

from uavcb.mission.plan import Plan
from uavcb.physics.array import Rays, Wave, main_power, power_toward, rays, total_power
from uavcb.physics.units import Floats, dot
from uavcb.scenario.model import Scenario


class Arrays(NamedTuple):
    """A batch of arrays with the same number of elements."""

    positions_m: Floats
    """``(3, element, batch)``"""
    weights: Floats
    """``(element, batch)``"""
    target_m: Floats
    """``(3, batch)``"""
    wave: Wave

    @property
    def centre_m(self) -> Floats:
        """The plain mean of the elements, ``(3, batch)``."""
        centre_m: Floats = self.positions_m.sum(axis=1) / len(self.weights)
        return centre_m

    def centred(self) -> tuple[Floats, Floats, Rays]:
        """The centre, the elements' offsets from it, and their rays to the target."""
        centre_m = self.centre_m
        offsets_m = self.positions_m - centre_m[:, None]
        return centre_m, offsets_m, rays(offsets_m, self.target_m - centre_m, self.wave.spherical)

    @property
    def steering_deg(self) -> Floats:
        """``(element, batch)``: the phase lead k (l_n - l_centre) that focuses a true wavefront."""
        _, _, target = self._replace(wave=Wave(self.wave.wavelength_m, True)).centred()
        return np.asarray(360 * (target.path_m / self.wave.wavelength_m % 1))

    @property
    def height_m(self) -> Floats:
        """The weighted mean height, so that silent UAVs cannot lift the array."""
        height_m: Floats = dot(self.weights, self.positions_m[2]) / self.weights.sum(axis=0)
        return height_m


class Radiation(NamedTuple):
    """What a batch of arrays radiates. The last axis of each field is the batch."""

    centre_m: Floats
    height_m: Floats
    target_m: Floats
    power_units: Floats
    """S = Σ I_n²: the power spent, in units of one element's at weight 1."""
    gain: Floats
    overheard: Floats
    """``(eavesdropper, batch)``: toward(e) / main, before the floor."""


def radiate(scenario: Scenario, arrays: Arrays) -> Radiation:
    """Gain toward the target and relative power toward each eavesdropper."""
    weights, wave = arrays.weights, arrays.wave
    centre_m, offsets_m, target = arrays.centred()
    main = main_power(weights, target, wave)
    gain = scenario.radio.efficiency * main / total_power(offsets_m, weights, target, wave)
    overheard = np.empty((len(scenario.eavesdroppers), len(main)))
    for row, eavesdropper in zip(overheard, scenario.eavesdroppers, strict=True):
        point_m = np.array(eavesdropper.position)[:, None] - centre_m
        row[:] = power_toward(offsets_m, weights, target, point_m, wave, eavesdropper.uncertainty_m)
    return Radiation(
        centre_m, arrays.height_m, arrays.target_m, dot(weights, weights), gain, overheard / main
    )


def link_array(scenario: Scenario, plan: Plan, link: int) -> Arrays:
    """One array of a plan, as a batch of one. Links count the clusters, then the stations."""
    station = link - len(scenario.clusters)
    if station < 0:
        positions_m = scenario.clusters[link].positions_m[plan.sensors[link]]
        weights = plan.sensor_weights[link]
        target_m = scenario.swarm.positions_m[plan.receivers[link]]
    else:
        positions_m, weights = plan.positions_m[station], plan.uav_weights[station]
        target_m = scenario.base_stations.positions_m[station]
    wave = scenario.wave(aloft=station >= 0)
    return Arrays(positions_m.T[:, :, None], weights[:, None], target_m[:, None], wave)


def link_names(scenario: Scenario) -> list[str]:
    """Each link's cluster or station."""
    return [*(cluster.name for cluster in scenario.clusters), *scenario.base_stations.names]
