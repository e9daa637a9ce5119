"""The sending side of a trial: an array perturbed by its errors steers itself."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.base import LinkModel
from uavcb.model.links.frames import NO_FRAME, Frame
from uavcb.model.links.ground_grid import Beamwidth
from uavcb.model.links.patterns import pattern_of
from uavcb.model.links.radios import SWARM, Radios
from uavcb.model.links.rays.draws import Draws, ReceiverDraws, null_points_m
from uavcb.model.links.rays.shadows import FLAT_PATHS, Arrivals, FlatPaths, ShadowedPaths
from uavcb.numerics.arrays import Bools, Complexes, Floats, Ints, dot, norm
from uavcb.numerics.memo import memoiser
from uavcb.numerics.simd import LANES
from uavcb.physics.radio.antennas import Medium, Pattern
from uavcb.physics.radio.field import (
    NO_NULL_POINTS,
    Field,
    antenna_gain,
    tile_trials,
    to_complex,
    to_re_im,
)
from uavcb.physics.radio.nulling import NullPoints

_CACHE_SIZE = 16
_TIGHTEN_ABOVE = 100.0
"""Where μN passes this, the tolerance of the null points tightens in step with it."""
_MOST_DECADES = 10
# The share of a null point's power that nulling may leave out, so as to work with fewer.
_TOLERANCE = 3e-4
_ROUGH_TOLERANCE = 3e-3
_ROUGH_NULL_POINTS = 8
"""A wide array needs more, but nulls little with them either."""


class Decoders(NamedTuple):
    """The UAVs that decode a direct uplink beside its receiver."""

    true_m: Floats
    """``(3, uav, trial)``"""
    active: Floats
    """``(uav, trial)``: 0 for the silent ones, which need no data."""


class Transmission(NamedTuple):
    """A steered array in one block of trials, which are the last axis.

    Attributes:
        true_m: ``(3, element, trial)``, where the elements really are.
        excitations, sums: From :meth:`Field.excite`.
        centre_m, height_m: The elements' plain mean, and their weighted mean height.
        receivers: With the target's true position, not its offset.
        paths: What the ground does to its signal.
        target_gain: For a broadcast or sharing, the path gain to the worst-placed receiver.
        los_ceiling_m: The target's line of sight is that of this height at most.
        extra_gains: From ``extra_loss_db``: toward the target, and toward anyone else.
    """

    field: Field
    true_m: Floats
    excitations: Floats
    sums: Floats
    centre_m: Floats
    height_m: Floats
    receivers: ReceiverDraws
    paths: FlatPaths
    target_gain: Floats | None = None
    decoders: Decoders | None = None
    los_ceiling_m: float = math.inf
    extra_gains: tuple[float, float] = (1.0, 1.0)

    def first(self, count: int) -> "Transmission":
        """Its first trials, for listeners other than the target."""
        arrays = (np.ascontiguousarray(part[..., :count]) for part in self[1:6])
        receivers = ReceiverDraws._make(part[..., :count] for part in self.receivers)
        return Transmission._make(
            [self.field, *arrays, receivers, self.paths, None, None, *self[-2:]]
        )

    def powers(self, arrivals: Arrivals) -> Floats:
        """``(2, point, trial)``: the signal and the artificial noise, in 1/m²."""
        return self.field.powers(self.true_m, self.excitations, arrivals.points_m, arrivals.fading)

    @property
    def beamwidth(self) -> Beamwidth:
        return Beamwidth.of(self.true_m.mean(axis=2), self.field.medium.wavelength_m)


class Source(NamedTuple):
    """One link over a set of draws: its transmission in each block, and its target's antenna."""

    block: Callable[[int], Transmission]
    target_pattern: Pattern
    radios: Radios
    draws: Draws
    diffraction_db: float = math.nan
    frame: Frame = NO_FRAME


class Transmitter:
    """Makes the sources of a scenario's links. ``rough`` cuts corners, as a first search may."""

    def __init__(self, links: LinkModel, *, rough: bool) -> None:
        self._links, self._rough, self._remember = links, rough, memoiser(LRUCache(_CACHE_SIZE))
        self._tolerance = _ROUGH_TOLERANCE if rough else _TOLERANCE
        scenario = self._scenario = links.scenario
        wavelength_m, region = scenario.radio.wavelength_m, scenario.swarm.region
        self._medium = Medium(wavelength_m)
        if ground := scenario.channel.ground:
            loss = -60 * wavelength_m * ground.conductivity_s_m
            self._medium = Medium(wavelength_m, True, float(ground.permittivity), float(loss))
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
            receivers_m = np.hstack([receivers_m, swarm_m[:, _beside_target(array), 0]])
        sites_m = draws.sites_m if draws else np.empty((0, 3))
        given = array.positions_m[..., 0].T, array.weights[:, 0], receivers_m.T, sites_m
        return ShadowedPaths(
            terrain, *given, aloft=array.aloft, spare=self._links.spares_height_error
        )

    def null_points(self, array: Arrays, link: int, draws: Draws, paths: FlatPaths) -> NullPoints:
        """The points that an array nulls toward, which stand for all the eavesdroppers' zones."""
        nulling, count = array.setting("nulling")[0], len(array.weights)
        if not (nulling > 0 and self._null_points_m and count > 1):
            return NO_NULL_POINTS
        # In whole decades, so that the links of one formation share their points.
        decades = np.clip(np.ceil(np.log10(nulling * count / _TIGHTEN_ABOVE)), 0, _MOST_DECADES)
        likely_m = array.positions_m + (draws.likely_m(count) if array.aloft else np.zeros(LANES))
        key = likely_m.tobytes(), array.weights.tobytes(), array.aloft or (link,), decades

        def find() -> NullPoints:
            zones_m, amplitudes = paths.to_null_points(self._null_points_m)
            return self.field(array, link).null_points(
                zones_m,
                likely_m,
                array.weights[:, 0],
                self._tolerance / 10**decades,
                steady=not np.ptp(likely_m, axis=2).any(),
                most=_ROUGH_NULL_POINTS if self._rough else None,
                amplitudes=amplitudes,
            )

        return self._remember(key, find)

    def steer(self, array: Arrays, link: int, channel: Complexes | None) -> tuple[Complexes, ...]:
        """I w and I u, ``(element,)``, of an array that is just where it believes."""
        field, at_m = self.field(array, link), tile_trials(array.positions_m[..., 0])
        nulling, weights = array.setting("nulling")[0], array.weights[:, 0]
        paths = self.paths(array)
        aim = paths.to_target(tile_trials(np.append(array.target_m, 0)[:, None]))
        known = field.channels(at_m, aim.points_m, aim.fading)
        errors = to_re_im(tile_trials(np.ones(len(weights), dtype=complex)))
        if channel is not None:
            believed, known = known, to_re_im(tile_trials(channel))[None]
            if self._scenario.radio.sync:
                known, errors = _turned_by_clocks(known, believed, errors)
        zones_m, amplitudes = paths.to_null_points(self._null_points_m if nulling > 0 else [])
        null_points = field.null_points(
            zones_m, at_m, weights, 0, steady=True, amplitudes=amplitudes
        )
        excitations, _ = field.excite(
            at_m, known, tile_trials(weights), errors, null_points, nulling
        )
        return to_complex(excitations[:, :2])[:, 0], to_complex(excitations[:, 2:4])[:, 0]

    def array(self, array: Arrays, link: int, draws: Draws, frame: Frame = NO_FRAME) -> Source:
        """A cluster's uplink, or a downlink."""
        pattern, station = self.uav_pattern, self._scenario.base_stations.antenna
        if array.aloft:
            pattern = pattern_of(station, self._middle_m - array.target_m[:, 0])
        paths, path_loss = self.paths(array, draws), self._links.path_loss
        ends_m = (
            float(array.height_m[0]) - paths.ground_m,
            float(array.target_m[2, 0] - paths.target_ground_m),
        )
        uav_m, ground_m = ends_m if array.aloft else ends_m[::-1]
        los_ceiling_m = max(path_loss.los_ceiling_m(uav_m), ground_m)
        null_points = self.null_points(array, link, draws, paths)
        steered = partial(
            self._steered, array, link, draws, paths, null_points, los_ceiling_m, frame
        )
        radios = self._links.radios.of_link(SWARM if array.aloft else link)
        to_target, elsewhere = (g.item() for g in self._links.extra_gains(radios, array.target_m))

        def block(index: int) -> Transmission:
            return steered(index)._replace(extra_gains=(to_target, elsewhere))

        return Source(block, pattern, radios, draws, paths.diffraction_db, frame)

    def _steered(
        self,
        array: Arrays,
        link: int,
        draws: Draws,
        paths: FlatPaths,
        null_points: NullPoints,
        los_ceiling_m: float,
        frame: Frame,
        block: int,
    ) -> Transmission:
        field, nulling = self.field(array, link), array.setting("nulling")[0]
        drawn = draws.elements(block, link, len(array.weights), aloft=array.aloft)
        target_m, receivers = _at_their_targets(
            array, draws.receivers(block, link, to_uav=not array.aloft), draws, block
        )
        believed_m, true_m = array.positions_m + drawn.believed_m, array.positions_m + drawn.true_m

        def believed_channel() -> Floats:
            aim_m = np.zeros_like(receivers.points_m[:, :1])
            aim_m[:3, 0] = target_m + receivers.believed_m
            aim = paths.to_target(aim_m, receivers, believed=True)
            return field.channels(believed_m, aim.points_m, aim.fading)

        if self._scenario.radio.phasing == "feedback":
            aim = paths.to_target(receivers.points_m[:, :1], receivers)
            channel = field.channels(true_m, aim.points_m, aim.fading)
        else:
            channel = believed_channel()
        errors = drawn.errors
        if frame.drift_rad:
            drift_rad = frame.drift_rad * draws.drift(block, link, len(errors))
            errors = to_re_im(to_complex(errors) * np.exp(1j * drift_rad))
        unsteered = errors
        if self._scenario.radio.sync and len(null_points.ends):
            channel, errors = _turned_by_clocks(channel, believed_channel(), errors)
        weights = np.broadcast_to(array.weights * drawn.active, true_m.shape[1:])
        excitations, sums = field.excite(believed_m, channel, weights, errors, null_points, nulling)
        if bits := draws.conditions.phase_bits:
            _quantise_phases(excitations, to_complex(unsteered), drawn.reference, 2**bits)
        return Transmission(
            field,
            true_m,
            excitations,
            sums,
            centre_m=true_m.mean(axis=1),
            height_m=dot(weights, true_m[2]) / (weights.sum(axis=0) + 1e-300),  # all may be silent
            receivers=receivers,
            paths=paths,
            decoders=self._decoders(array, link, draws, block),
            los_ceiling_m=los_ceiling_m,
        )

    @staticmethod
    def _decoders(array: Arrays, link: int, draws: Draws, block: int) -> Decoders | None:
        if array.decoders_m is None:
            return None
        others = _beside_target(array)
        drawn = draws.elements(block, link, len(others), aloft=True)
        return Decoders((array.decoders_m + drawn.true_m)[:, others], drawn.active[others])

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
            senders = _nearest_active(formation_m.T, at_m[:, None], drawn.active)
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


def _beside_target(array: Arrays) -> Bools:
    """``(uav,)``: all but an uplink's receiver."""
    assert array.swarm_m is not None
    return np.asarray((array.swarm_m[..., 0] != array.target_m).any(axis=0))


def _nearest_active(swarm_m: Floats, at_m: Floats, active: Floats) -> Ints:
    """``(trial,)``: of UAVs ``(3, uav)``, the nearest to ``(3, 1)`` that is not silent."""
    by_distance = norm(swarm_m - at_m).argsort(kind="stable")
    return np.asarray(by_distance[active[by_distance].argmax(axis=0)])


def _at_their_targets(
    array: Arrays, drawn: ReceiverDraws, draws: Draws, block: int
) -> tuple[Floats, ReceiverDraws]:
    """The target's planned place ``(3, trial)``, and the draws with its true one."""
    target_m, points_m, sites = array.target_m, drawn.points_m.copy(), drawn.sites
    if array.standby_m is not None:
        swarm_m, others = array.standby_m[..., 0], _beside_target(array)
        uavs = _nearest_active(swarm_m, target_m, draws.active(block, len(others)))
        target_m, sites = swarm_m[:, uavs], sites.copy()
        sites[0] = (others.cumsum() * others)[uavs]
    points_m[:3, 0] += target_m
    return target_m, drawn._replace(points_m=points_m, sites=sites)


def _turned_by_clocks(measured: Floats, believed: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The channel and the errors with which nulling takes each g_n as turned by θ_n.

    θ_n is the phase of measured h_n / believed h_n. Feedback cannot tell a displacement from a
    clock's phase, which would turn every path alike. Nulling with g e^{jθ} for h gives the weights
    of nulling with g for h e^{-jθ}, times e^{-jθ}.
    """
    channel = to_complex(measured)
    back = np.exp(-1j * np.angle(channel * to_complex(believed).conj()))
    return to_re_im(channel * back), to_re_im(to_complex(errors) * back[0])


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


def _quantise_phases(excitations: Floats, errors: Complexes, reference: Floats, steps: int) -> None:
    """Round the steering of the signal and of the noise's projection alike, in place."""
    turns = np.angle(to_complex(excitations[:, :2]) / errors) / (2 * np.pi) + reference
    slip = np.exp(2j * np.pi * (np.rint(turns * steps) / steps - turns))
    for parts in excitations[:, :2], excitations[:, 2:4]:
        parts[:] = to_re_im(to_complex(parts) * slip)
