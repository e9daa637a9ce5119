"""The sending side of a trial: the sources of a scenario's beams, broadcasts and sharing."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.base import LinkModel
from uavcb.model.links.frames import NO_FRAME, Frame
from uavcb.model.links.patterns import medium_of, pattern_of
from uavcb.model.links.radios import SWARM
from uavcb.model.links.rays.draws import Draws, ReceiverDraws, null_points_m
from uavcb.model.links.rays.formation import (
    Beam,
    Formation,
    beside_target,
    nearest_active,
    turned_by_clocks,
)
from uavcb.model.links.rays.shadows import FLAT_PATHS, FlatPaths, ShadowedPaths
from uavcb.model.links.rays.transmission import Source, Transmission
from uavcb.numerics.arrays import Complexes, Floats, norm
from uavcb.numerics.memo import memoiser
from uavcb.numerics.simd import LANES
from uavcb.physics.radio.antennas import Pattern
from uavcb.physics.radio.field import (
    Field,
    antenna_gain,
    excite,
    tile_trials,
    to_complex,
    to_re_im,
)
from uavcb.physics.radio.null_steering import find_null_points, null_weights
from uavcb.physics.radio.nulling import NullPoints

_CACHE_SIZE = 16
_TIGHTEN_ABOVE = 100.0
"""Where μN passes this, the tolerance of the null points tightens in step with it."""
_MOST_DECADES = 10


class Accuracy(NamedTuple):
    """The corners that nulling may cut.

    Attributes:
        tolerance: The share of a null point's power that it may leave out, to work with fewer.
        most_points: Of each zone. A wide array needs more, but nulls little with them either.
        samples: Of elements' likely places, from which those points are chosen.
        singles: Whether it may work in single precision, whose last digits depend on the CPU.
    """

    tolerance: float = 3e-4
    most_points: int | None = None
    samples: float = math.inf
    singles: bool = False


FULL = Accuracy()
FINE = Accuracy(samples=192, singles=True)
ROUGH = Accuracy(3e-3, 8, 48, singles=True)


class Transmitter:
    """Makes the sources of a scenario's links."""

    def __init__(self, links: LinkModel, accuracy: Accuracy) -> None:
        self._links, self.accuracy = links, accuracy
        self._remember = memoiser(LRUCache(_CACHE_SIZE))
        scenario = self._scenario = links.scenario
        self._medium, region = medium_of(scenario), scenario.swarm.region
        self._middle_m = (region.low_m + region.high_m) / 2
        self.uav_pattern = pattern_of(scenario.swarm.antenna, np.array([0.0, 1.0]))
        self.sensor_patterns = [
            pattern_of(cluster.antenna, self._middle_m - cluster.positions_m.mean(axis=0))
            for cluster in scenario.clusters
        ]

    @cached_property
    def _null_points_m(self) -> list[Floats]:
        return null_points_m(self._scenario)

    def field(self, array: Arrays, link: int) -> Field:
        return Field(self.uav_pattern if array.aloft else self.sensor_patterns[link], self._medium)

    def paths(self, array: Arrays, draws: Draws | None = None) -> FlatPaths:
        """One array's, to its receivers and to the sites of some draws."""
        if not (terrain := self._links.terrain):
            return FLAT_PATHS
        receivers_m = array.target_m
        if (swarm_m := array.swarm_m) is not None:
            receivers_m = np.hstack([receivers_m, swarm_m[:, beside_target(array), 0]])
        sites_m = draws.sites_m if draws else np.empty((0, 3))
        given = array.positions_m[..., 0].T, array.weights[:, 0], receivers_m.T, sites_m
        return ShadowedPaths(
            terrain, *given, aloft=array.aloft, spare=self._links.spares_height_error
        )

    def _decades(self, array: Arrays) -> int | None:
        """By which the null points' tolerance tightens; None if the array does not null."""
        nulling, count = array.setting("nulling")[0], len(array.weights)
        if not (nulling > 0 and self._null_points_m and count > 1):
            return None
        # In whole decades, so that the links of one formation share their points.
        return math.ceil(min(max(math.log10(nulling * count / _TIGHTEN_ABOVE), 0), _MOST_DECADES))

    def formation_key(self, array: Arrays) -> tuple[Hashable, ...]:
        """What is the same for the arrays of one link that may be steered together."""
        return array.positions_m.tobytes(), array.weights.tobytes(), self._decades(array)

    def null_points(
        self, array: Arrays, link: int, draws: Draws, paths: FlatPaths
    ) -> NullPoints | None:
        """The points that an array nulls toward, which stand for all the eavesdroppers' zones."""
        if (decades := self._decades(array)) is None:
            return None
        accuracy, count, likely_m = self.accuracy, len(array.weights), array.positions_m
        if array.aloft:
            samples = math.ceil(min(accuracy.samples / count, LANES))
            likely_m = likely_m + draws.likely_m(count)[..., : max(samples, 2)]

        def find() -> NullPoints:
            zones_m, amplitudes = paths.to_null_points(self._null_points_m)
            return find_null_points(
                self.field(array, link),
                zones_m,
                likely_m,
                array.weights[:, 0],
                accuracy.tolerance / 10**decades,
                most=accuracy.most_points,
                amplitudes=amplitudes,
            )

        key = likely_m.tobytes(), array.weights.tobytes(), array.aloft or (link,), decades
        return self._remember(key, find)

    def steer(self, array: Arrays, link: int, channel: Complexes | None) -> tuple[Complexes, ...]:
        """I w and I u, ``(element,)``, of an array that is just where it believes."""
        field, at_m = self.field(array, link), tile_trials(array.positions_m[..., 0])
        weights, paths = array.weights[:, 0], self.paths(array)
        aim = paths.to_target(tile_trials(np.append(array.target_m, 0)[:, None]))
        known = field.channels(at_m, aim.points_m, aim.fading)
        errors = to_re_im(tile_trials(np.ones(len(weights), dtype=complex)))
        if channel is not None:
            believed, known = known, to_re_im(tile_trials(channel))[None]
            if self._scenario.radio.sync:
                known, errors = turned_by_clocks(known, believed, errors)
        nulled, levels = None, tile_trials(weights)
        if self._decades(array) is not None:
            zones_m, amplitudes = paths.to_null_points(self._null_points_m)
            points = find_null_points(
                field, zones_m, array.positions_m, weights, 0, amplitudes=amplitudes
            )
            nulled = null_weights(field, at_m, known, levels, points, array.setting("nulling"))[0]
        excitations, _ = excite(known, levels, errors, nulled)
        return to_complex(excitations[:, :2])[:, 0], to_complex(excitations[:, 2:4])[:, 0]

    def array(self, array: Arrays, link: int, draws: Draws, frame: Frame = NO_FRAME) -> Source:
        """A cluster's uplink, or a downlink."""
        return self.arrays([array], link, draws, [frame])[0]

    def arrays(
        self, arrays: Sequence[Arrays], link: int, draws: Draws, frames: Sequence[Frame]
    ) -> list[Source]:
        """Those of one :meth:`formation_key`. They share the work of a block read in turn."""
        beams = [self._beam(*each, link, draws) for each in zip(arrays, frames, strict=True)]
        formation = Formation(
            self._scenario,
            self.field(arrays[0], link),
            beams,
            link,
            draws,
            self.null_points(arrays[0], link, draws, beams[0].paths),
            singles=self.accuracy.singles,
        )
        radios = self._links.radios.of_link(SWARM if arrays[0].aloft else link)
        return [
            Source(
                partial(formation.transmission, index),
                self._target_pattern(beam.array),
                radios,
                draws,
                beam.paths.diffraction_db,
                beam.frame,
            )
            for index, beam in enumerate(beams)
        ]

    def _target_pattern(self, array: Arrays) -> Pattern:
        if not array.aloft:
            return self.uav_pattern
        station = self._scenario.base_stations.antenna
        return pattern_of(station, self._middle_m - array.target_m[:, 0])

    def _beam(self, array: Arrays, frame: Frame, link: int, draws: Draws) -> Beam:
        paths, links = self.paths(array, draws), self._links
        ends_m = (
            float(array.height_m[0]) - paths.ground_m,
            float(array.target_m[2, 0] - paths.target_ground_m),
        )
        uav_m, ground_m = ends_m if array.aloft else ends_m[::-1]
        radios = links.radios.of_link(SWARM if array.aloft else link)
        to_target, elsewhere = (gain.item() for gain in links.extra_gains(radios, array.target_m))
        los_ceiling_m = max(links.path_loss.los_ceiling_m(uav_m), ground_m)
        return Beam(array, paths, frame, los_ceiling_m, (to_target, elsewhere))

    def broadcast(self, formation_m: Floats, uav: int, draws: Draws, link: int = 0) -> Source:
        """One UAV of a formation ``(uav, 3)``, which sends to all the others.

        If it is silent, the nearest that is not sends in its place.
        """
        field, at_m = Field(self.uav_pattern, self._medium), formation_m[uav]
        paths, everyone = self.paths(_alone(at_m, aloft=True), draws), np.arange(len(formation_m))
        loss_db = np.zeros((len(everyone), len(everyone)))
        for sender in norm((formation_m - at_m).T).argsort(kind="stable")[
            : 1 + draws.conditions.silent_uavs
        ]:
            others = everyone != sender
            loss_db[others, sender] = self.direct_ray_loss_db(
                formation_m[sender], formation_m[others]
            )
        left, radios = 10 ** (np.nan_to_num(loss_db) / -10), self._links.broadcast_radios

        def transmission(block: int) -> Transmission:
            drawn = draws.elements(block, link, len(formation_m), aloft=True)
            true_m = formation_m.T[:, :, None] + drawn.true_m
            senders = nearest_active(formation_m.T, at_m[:, None], drawn.active)
            from_m = np.take_along_axis(true_m, senders[None, None], axis=1)
            with np.errstate(invalid="ignore"):  # from the sender to itself
                gains = self.direct_ray_gain(self.uav_pattern, true_m - from_m) * left[:, senders]
            gains /= self._links.interference.noise_rise(radios, true_m, self.uav_pattern)
            listening = (drawn.active > 0) & (everyone[:, None] != senders)
            gain = np.where(listening, gains, np.inf).min(axis=0)
            gain[~np.broadcast_to(listening.any(axis=0), gain.shape)] = 1.0
            receivers = draws.receivers(block, link, to_uav=False)
            return _single_antenna(field, from_m[:, 0], receivers, paths, gain)

        return Source(
            transmission,
            self.uav_pattern,
            self._links.broadcast_radios,
            draws,
            np.delete(loss_db[:, uav], uav).max(),
        )

    def sharing(
        self, cluster: int, sensor: int, path_gain: float, draws: Draws, link: int = 0
    ) -> Source:
        """One sensor, which sends to others of its cluster over a path of this gain."""
        pattern, sensors = self.sensor_patterns[cluster], self._scenario.clusters[cluster]
        paths = self.paths(_alone(sensors.positions_m[sensor], aloft=False), draws)

        def transmission(block: int) -> Transmission:
            offsets_m = draws.elements(block, link, sensors.select, aloft=False).true_m[:, 0]
            at_m = sensors.positions_m[sensor, :, None] + offsets_m
            ones, receivers = np.ones(at_m.shape[1]), draws.receivers(block, link, to_uav=False)
            field = Field(pattern, self._medium)
            return _single_antenna(field, at_m, receivers, paths, path_gain * ones)

        return Source(transmission, pattern, self._links.radios.of_link(cluster), draws)

    def direct_ray_loss_db(self, from_m: Floats, to_m: Floats) -> Floats:
        """``(receiver,)``: Ld from one antenna to others ``(receiver, 3)``; NaN on flat ground."""
        terrain = self._links.terrain
        return terrain.loss_db(from_m[None], to_m)[:, 0] if terrain else np.full(len(to_m), np.nan)

    def direct_ray_gain(self, pattern: Pattern, rays_m: Floats) -> Floats:
        """F² F² / (K0 d^α) between two like antennas, along rays ``(3, ..., trial)``."""
        gain = antenna_gain(pattern, rays_m) * antenna_gain(pattern, -rays_m)
        with np.errstate(divide="ignore"):
            return gain * self._links.path_loss.distance_gain(norm(rays_m))


def _alone(at_m: Floats, *, aloft: bool) -> Arrays:
    """One antenna, whose own receivers are accounted for apart."""
    return Arrays(at_m[:, None, None], np.ones((1, 1)), at_m[:, None], aloft)


def _single_antenna(
    field: Field,
    at_m: Floats,
    receivers: ReceiverDraws,
    paths: FlatPaths,
    target_gain: Floats,
) -> Transmission:
    """One antenna at ``(3, trial)``, and the path gain to its target."""
    excitations = tile_trials(np.array([[1, 0, 1, 0, 1.0]]), len(target_gain))
    sums = np.ones((3, len(target_gain)))
    return Transmission(
        field,
        at_m[:, None],
        excitations,
        sums,
        at_m,
        at_m[2],
        receivers,
        paths,
        target_gain,
    )
