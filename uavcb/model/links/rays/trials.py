"""The trial engine: an array steers itself, and everyone listens. Scoring and stress run it."""

import math
from collections.abc import Hashable, Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.base import LinkModel
from uavcb.model.links.radios import Radios
from uavcb.model.links.rays.draws import Draws, Receivers, probes_m, stratified
from uavcb.model.links.rays.hearing import Heard, Sought, Spots
from uavcb.model.links.rays.sifting import worst_spots
from uavcb.model.links.spots import Beamwidth
from uavcb.physics.antennas import DIPOLE, Medium, Pattern
from uavcb.physics.fields import (
    NO_PROBES,
    Field,
    Probes,
    antenna_gain,
    fixed,
    joined,
    parted,
)
from uavcb.physics.threads import pulse
from uavcb.physics.units import Complexes, Floats, dot, from_db, norm
from uavcb.scenario.types import Antenna

_PUSH, _MOST_DECADES, _MOST_RECENT = 0.01, 10, 16
"""Where μN passes 1 over the first, the probes' tolerance tightens in step with it."""
_TOLERANCE, _ROUGH_TOLERANCE = 3e-4, 3e-3
"""The share of a probe's power that nulling may leave out, so as to work with fewer."""
_ROUGH_PROBES = 8
"""A wide array needs more, but nulls little with them either."""
_UNNEEDED = 1e200
"""A signal that is never the worst."""


def pattern_of(antenna: Antenna, toward_m: Floats) -> Pattern:
    """A pattern with no bearing of its own points along ``toward_m``."""
    if antenna.kind == "dipole":
        return DIPOLE
    bearing_deg = math.degrees(math.atan2(toward_m[0], toward_m[1]))
    bearing_deg = bearing_deg if antenna.bearing_deg is None else antenna.bearing_deg
    cuts_db = (np.array(cut, dtype=float) for cut in (antenna.horizontal_db, antenna.vertical_db))
    return Pattern(math.sqrt(from_db(antenna.gain_dbi)), False, bearing_deg / 360, *cuts_db)


class Audience(NamedTuple):
    """The UAVs that decode a direct uplink beside its receiver."""

    true_m: Floats
    """``(3, uav, trial)``"""
    awake: Floats
    """``(uav, trial)``: 0 for the silent ones, which need no data."""


class Sender(NamedTuple):
    """An array in one block of trials, steered."""

    field: Field
    true_m: Floats
    drives: Floats
    sums: Floats
    centre_m: Floats
    height_m: Floats
    receivers: Receivers
    """With the target's true place, not its offset."""
    air: Floats | None = None
    """For a broadcast, the path's gain to the UAV that hears it worst."""
    audience: Audience | None = None
    ceiling_m: float = math.inf
    """The target's line of sight is that of this height at most."""

    def first(self, count: int) -> "Sender":
        arrays = (np.ascontiguousarray(part[..., :count]) for part in self[1:6])
        receivers = Receivers._make(part[..., :count] for part in self.receivers)
        return Sender._make([self.field, *arrays, receivers, None, None, self.ceiling_m])


class Engine:
    """Runs trials of a scenario's links.

    Args:
        rough: Whether to cut corners, as a search's first look may.
    """

    def __init__(self, links: LinkModel, *, rough: bool) -> None:
        self.rough, self._recent = rough, dict[Hashable, Probes]()
        self._tolerance = _ROUGH_TOLERANCE if rough else _TOLERANCE
        scenario = self._scenario = links.scenario
        self._links, region = links, scenario.swarm.region
        wavelength_m, ground = scenario.radio.wavelength_m, scenario.channel.ground
        self._medium = Medium(wavelength_m)
        self._unevenness_m = ground.unevenness_m if ground else 0.0
        if ground:
            loss = -60 * wavelength_m * ground.conductivity_s_m
            self._medium = Medium(wavelength_m, True, float(ground.permittivity), float(loss))
        self._middle_m = (region.low_m + region.high_m) / 2
        self.uav_pattern = pattern_of(scenario.swarm.antenna, np.array([0.0, 1.0]))
        self.sensor_patterns = [
            pattern_of(cluster.antenna, self._middle_m - cluster.positions_m.mean(axis=0))
            for cluster in scenario.clusters
        ]

    @cached_property
    def _probes_m(self) -> list[Floats]:
        return probes_m(self._scenario)

    def field(self, array: Arrays, link: int) -> Field:
        return Field(self.uav_pattern if array.aloft else self.sensor_patterns[link], self._medium)

    def target_pattern(self, array: Arrays) -> Pattern:
        toward_m = self._middle_m - array.target_m[:, 0]
        stations = self._scenario.base_stations
        return pattern_of(stations.antenna, toward_m) if array.aloft else self.uav_pattern

    def _listener_patterns(self, centre_m: Floats) -> list[Pattern]:
        each = zip(self._scenario.eavesdroppers, self._links.listeners_m, strict=True)
        return [pattern_of(who.antenna, centre_m - at_m) for who, at_m in each]

    def _probes(self, array: Arrays, link: int, draws: Draws) -> Probes:
        nulling, count = array.setting("nulling")[0], len(array.weights)
        if not (nulling > 0 and self._probes_m and count > 1):
            return NO_PROBES
        # In whole decades, so that the links of one formation share their probes.
        decades = np.clip(np.ceil(np.log10(nulling * count * _PUSH)), 0, _MOST_DECADES)
        likely_m = array.positions_m + draws.likely_m(count) * array.aloft
        key = likely_m.tobytes(), array.weights.tobytes(), array.aloft or (link,), decades
        if (found := self._recent.get(key)) is None:
            if len(self._recent) > _MOST_RECENT:
                self._recent.clear()
            tolerance, steady = self._tolerance / 10**decades, not np.ptp(likely_m, axis=2).any()
            found = self._recent[key] = self.field(array, link).probes(
                self._probes_m,
                likely_m,
                array.weights[:, 0],
                tolerance,
                steady=steady,
                most=_ROUGH_PROBES if self.rough else None,
            )
        return found

    def steer(self, array: Arrays, link: int, channel: Complexes | None) -> tuple[Complexes, ...]:
        """I w and I u, ``(element,)``, of an array that is just where it believes."""
        field, at_m = self.field(array, link), fixed(array.positions_m[..., 0])
        nulling, weights = array.setting("nulling")[0], array.weights[:, 0]
        target_m = fixed(np.append(array.target_m, 0)[:, None])
        known = field.channels(at_m, target_m) if channel is None else parted(fixed(channel))[None]
        zones_m = self._probes_m if nulling > 0 else []
        probes = field.probes(zones_m, at_m, weights, 0, steady=True)
        errors = parted(fixed(np.ones(len(weights), dtype=complex)))
        drives, _ = field.drive(at_m, known, fixed(weights), errors, probes, nulling)
        return joined(drives[:, :2])[:, 0], joined(drives[:, 2:4])[:, 0]

    def senders(self, array: Arrays, link: int, draws: Draws) -> Iterator[Sender]:
        """One array, in each block of the draws."""
        field, probes = self.field(array, link), self._probes(array, link, draws)
        nulling, bits = array.setting("nulling")[0], draws.conditions.phase_bits
        ends_m = float(array.height_m[0]), float(array.target_m[2, 0])
        uav_m, ground_m = ends_m if array.aloft else ends_m[::-1]
        ceiling_m = max(self._links.sight_ceiling_m(uav_m), ground_m)
        for block in draws.blocks:
            drawn = draws.elements(block, link, len(array.weights), aloft=array.aloft)
            receivers = draws.receivers(block, link, to_uav=not array.aloft)
            points_m = receivers.points_m.copy()
            points_m[:3, 0] += array.target_m
            believed_m, true_m = (
                array.positions_m + drawn.believed_m,
                array.positions_m + drawn.true_m,
            )
            if self._scenario.radio.phasing == "feedback":
                channel = field.channels(true_m, points_m[:, :1])
            else:
                aim_m = np.zeros_like(points_m[:, :1])
                aim_m[:3, 0] = array.target_m + receivers.believed_m
                channel = field.channels(believed_m, aim_m)
            weights = np.broadcast_to(array.weights * drawn.speaking, true_m.shape[1:])
            drives, sums = field.drive(believed_m, channel, weights, drawn.errors, probes, nulling)
            if bits:
                _round_phases(drives, joined(drawn.errors), drawn.reference, 2**bits)
            height_m = dot(weights, true_m[2]) / (weights.sum(axis=0) + 1e-300)  # all may be silent
            placed = receivers._replace(points_m=points_m)
            sender = Sender(field, true_m, drives, sums, true_m.mean(axis=1), height_m, placed)
            audience = self._audience(array, link, draws, block)
            yield sender._replace(audience=audience, ceiling_m=ceiling_m)

    @staticmethod
    def _audience(array: Arrays, link: int, draws: Draws, block: int) -> Audience | None:
        if array.audience_m is None:
            return None
        others = (array.audience_m[..., 0] != array.target_m).any(axis=0)
        drawn = draws.elements(block, link, len(others), aloft=True)
        return Audience((array.audience_m + drawn.true_m)[:, others], drawn.speaking[others])

    def broadcasters(
        self, formation_m: Floats, uav: int, link: int, draws: Draws
    ) -> Iterator[Sender]:
        """One UAV of a formation ``(uav, 3)``, which sends to all the others."""
        field, count = Field(self.uav_pattern, self._medium), len(formation_m)
        for block in draws.blocks:
            drawn = draws.elements(block, link, count, aloft=True)
            true_m = formation_m.T[:, :, None] + drawn.true_m
            own_m, rays_m = true_m[:, uav], np.delete(true_m, uav, axis=1) - true_m[:, uav, None]
            gain = self.direct_ray_gain(self.uav_pattern, rays_m)
            air = np.where(np.delete(drawn.speaking, uav, axis=0), gain, 1.0).min(axis=0)
            speaking = np.broadcast_to(drawn.speaking[uav], air.shape)
            receivers = draws.receivers(block, link, to_uav=False)
            yield _lone_sender(field, own_m, speaking, receivers, air)

    def sharers(
        self, cluster: int, sensor: int, path_gain: float, draws: Draws, link: int = 0
    ) -> Iterator[Sender]:
        """One sensor, which sends to others of its cluster over this path."""
        field = Field(self.sensor_patterns[cluster], self._medium)
        own = self._scenario.clusters[cluster]
        for block in draws.blocks:
            offsets_m = draws.elements(block, link, own.select, aloft=False).true_m[:, 0]
            own_m = own.positions_m[sensor, :, None] + offsets_m
            ones, receivers = np.ones(own_m.shape[1]), draws.receivers(block, link, to_uav=False)
            yield _lone_sender(field, own_m, ones, receivers, path_gain * ones)

    def direct_ray_gain(self, pattern: Pattern, rays_m: Floats) -> Floats:
        """F² F² / (K0 d^α) between two like antennas, along rays ``(3, ..., trial)``."""
        gain = antenna_gain(pattern, rays_m) * antenna_gain(pattern, -rays_m)
        with np.errstate(divide="ignore"):
            return gain * self._links.spread(norm(rays_m))

    def _paths(
        self, sender: Sender, points_m: Floats, luck: Floats, patterns: list[Pattern], targets: int
    ) -> tuple[Floats, Floats, Floats]:
        """L, the squared range and the chance of line of sight, ``(point, trial)`` each.

        L = F_receiver² |p - c|^(2 - α) / (K0 μ). One pattern may serve all the points, of which
        the first ``targets`` are meant to hear.
        """
        rays_m, channel = sender.centre_m[:, None] - points_m[:3], self._scenario.channel
        squared_m2 = dot(rays_m, rays_m) + 1e-12
        height_m = np.maximum(sender.height_m, points_m[2])
        height_m[:targets] = np.minimum(height_m[:targets], sender.ceiling_m)
        chance = self._links.sight(height_m, norm(rays_m[:2]))
        if self._scenario.own.path_loss:
            ends = np.sqrt(squared_m2), norm(rays_m[:2]), sender.height_m, points_m[2]
            loss, chance = squared_m2 * self._links.own_gain(*ends, chance), chance * np.nan
        else:
            ratios = from_db(channel.los_excess_db), from_db(channel.nlos_excess_db)
            loss = (
                squared_m2
                * self._links.spread(np.sqrt(squared_m2))
                / np.where(luck < chance, *ratios)
            )
        if len(patterns) == 1:
            return loss * antenna_gain(patterns[0], rays_m), squared_m2, chance
        for row, pattern in enumerate(patterns):
            loss[row] *= antenna_gain(pattern, rays_m[:, row])
        return loss, squared_m2, chance

    @staticmethod
    def levels(sender: Sender, points_m: Floats) -> Floats:
        """The mean signal times the squared range, at points ``(3, point, trial)``."""
        ground_m = sender.receivers.points_m[3:, :1]
        shape = (points_m.shape[1], ground_m.shape[2])
        points_m = np.vstack([np.broadcast_to(m, (len(m), *shape)) for m in (points_m, ground_m)])
        rays_m = points_m[:3] - sender.centre_m[:, None]
        signal = sender.field.powers(sender.true_m, sender.drives, points_m)[0]
        return np.asarray((signal * dot(rays_m, rays_m)).mean(axis=1))

    def _listen(
        self, sender: Sender, patterns: list[Pattern], radios: Radios, spots: Spots | None
    ) -> Heard:
        points_m, _, luck = sender.receivers
        receivers = len(luck)
        if spots:
            rows = np.append(np.arange(receivers), 1 + spots.owners)
            points_m, luck, patterns = points_m[:, rows], luck[rows], [patterns[r] for r in rows]
            points_m[:3, receivers:] = spots.places_m[:, :, None]
        powers = sender.field.powers(sender.true_m, sender.drives, points_m)
        loss, squared_m2, chance = self._paths(sender, points_m, luck, patterns, 1)
        levels = (powers[0] * squared_m2)[:receivers]
        signal, jam = powers * (loss / radios.noise_w)
        peak, distance_m = sender.field.pattern.peak**2, math.sqrt(squared_m2[0].mean())
        if sender.air is not None:
            signal[0], levels[0], chance[0] = sender.air / radios.noise_w, peak, 1
        coherent, units, spent = sender.sums
        spent = spent / radios.efficiency
        return Heard(
            signal,
            jam,
            peak * coherent**2,
            peak * units,
            levels,
            spent,
            self._audience_powers(sender, radios),
            distance_m,
            chance[0].mean(),
        )

    def _audience_powers(self, sender: Sender, radios: Radios) -> Floats:
        """``(2, uav, trial)``. All UAVs have the receiver's ground and line of sight."""
        if sender.audience is None:
            return np.empty((2, 0, len(sender.height_m)))
        (true_m, awake), (targets_m, _, luck) = sender.audience, sender.receivers
        points_m = np.vstack([true_m, np.broadcast_to(targets_m[3, 0], true_m[:1].shape)])
        loss = self._paths(sender, points_m, luck[:1], [self.uav_pattern], len(awake))[0]
        loss /= radios.noise_w
        powers = sender.field.powers(sender.true_m, sender.drives, points_m) * loss
        powers[0] = np.where(awake, powers[0], _UNNEEDED)
        return powers

    def hear(
        self,
        senders: Iterator[Sender],
        target: Pattern,
        radios: Radios,
        draws: Draws,
        sought: Sought | None = None,
    ) -> Heard:
        """All the blocks of one link; with the spots that are worst for some settings, if asked."""
        parts, spots, patterns = [], None, [target]
        for block, sender in enumerate(senders):
            pulse()
            if not block:
                patterns += self._listener_patterns(sender.centre_m.mean(axis=1))
            if not block and sought and sought.zones:
                pilot = self._listen(sender, patterns, radios, None)
                spots = worst_spots(self, sender, patterns[1:], radios, pilot, sought)
            parts.append(self._listen(sender, patterns, radios, spots))
        if len(parts) == 1 and len(parts[0].spent) == draws.trials:
            return parts[0]._replace(spots=spots)
        *arrays, distance_m, chance, _, _ = zip(*parts, strict=True)
        whole = (np.concatenate(each, axis=-1)[..., : draws.trials] for each in arrays)
        return Heard._make([*whole, np.mean(distance_m), np.mean(chance), spots, 1.0])

    def hear_at(
        self, sender: Sender, pattern: Pattern, radios: Radios, pilot: Heard, at_m: Floats
    ) -> Heard:
        """A sender's trials with a spot at each place ``(3, place)``, and no other listener."""
        count = len(sender.height_m)
        ground, luck = _even_luck(count)
        points_m = fixed(np.vstack([at_m, np.zeros(at_m.shape[1])]), count)
        points_m[3] = self._unevenness_m * ground
        loss = self._paths(sender, points_m, luck, [pattern], 0)[0] / radios.noise_w
        signal, jam = sender.field.powers(sender.true_m, sender.drives, points_m) * loss
        # Every place takes the row of a spot, after a target that is none.
        return pilot._replace(
            signal=np.vstack([luck, signal]),
            jam=np.vstack([luck, jam]),
            levels=luck[None],
            coherent=np.resize(pilot.coherent, count),  # a block is padded to whole lanes
            units=np.resize(pilot.units, count),
            audience=np.empty((2, 0, count)),
            spots=None,
        )

    def beamwidth(self, sender: Sender) -> Beamwidth:
        return Beamwidth.of(sender.true_m.mean(axis=2), self._medium.wavelength_m)


def _lone_sender(
    field: Field, at_m: Floats, speaking: Floats, receivers: Receivers, air: Floats
) -> Sender:
    """One antenna at ``(3, trial)``, whose target has the path gain ``air``."""
    drives, sums = np.array([1, 0, 1, 0, 1.0])[None, :, None] * speaking, np.ones((3, len(air)))
    return Sender(field, at_m[:, None], drives, sums, at_m, at_m[2], receivers, air * speaking)


@cache
def _even_luck(count: int) -> tuple[Floats, Floats]:
    """The ground's height in deviations, and the luck of line of sight, that all places share."""
    ground, luck = stratified(np.random.default_rng(0), 2, count)
    return ndtri(ground), luck


def _round_phases(drives: Floats, errors: Complexes, reference: Floats, steps: int) -> None:
    """Round the steering of the signal and of the noise's projection alike, in place."""
    turns = np.angle(joined(drives[:, :2]) / errors) / (2 * np.pi) + reference
    slip = np.exp(2j * np.pi * (np.rint(turns * steps) / steps - turns))
    for parts in drives[:, :2], drives[:, 2:4]:
        parts[:] = parted(joined(parts) * slip)
