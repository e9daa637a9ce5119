"""The receiving side of a trial: the power at the target, at eavesdroppers and at any point."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from uavcb.model.links.base import LinkModel
from uavcb.model.links.patterns import pattern_of
from uavcb.model.links.radios import Radios
from uavcb.model.links.rays.draws import stratified
from uavcb.model.links.rays.shadows import Arrivals, Places
from uavcb.model.links.rays.sinr import Spots, TrialPowers
from uavcb.model.links.rays.transmission import Transmission
from uavcb.numerics.arrays import Floats, dot, mean
from uavcb.physics.radio.antennas import Pattern
from uavcb.physics.radio.field import antenna_gain, tile_trials

_NEVER_THE_WORST = 1e200


class Receiver:
    """Applies the field, the path loss and each receiver's antenna to a transmission."""

    def __init__(self, links: LinkModel, uav_pattern: Pattern) -> None:
        self._links, self._uav_pattern = links, uav_pattern
        self.ground, ground = links.scenario.ground, links.scenario.channel.ground
        self._unevenness_m = ground.unevenness_m if ground else 0.0

    def eavesdropper_patterns(self, centres_m: Floats) -> list[Pattern]:
        """Each one's antenna, turned toward an array ``(3, trial)`` unless it has a bearing."""
        centre_m = centres_m.sum(axis=1) / centres_m.shape[1]
        each = zip(self._links.scenario.eavesdroppers, self._links.eavesdroppers_m, strict=True)
        return [pattern_of(who.antenna, centre_m - at_m) for who, at_m in each]

    def _paths(
        self,
        transmission: Transmission,
        arrivals: Arrivals,
        los_uniform: Floats,
        patterns: list[Pattern],
        radios: Radios,
        targets: int,
    ) -> tuple[Floats, Floats, Floats]:
        """L, the squared range d², and the probability of line of sight: ``(point, trial)`` each.

        L = F_receiver² d² g over the interferers' noise rise, as the field already falls as 1 / d.
        One pattern may serve all the points, of which the first ``targets`` are meant to receive.
        """
        centre_m, to_m = transmission.centre_m[:, None], arrivals.points_m[:3]
        ceiling_m = None
        if transmission.los_ceiling_m < np.inf:
            ceiling_m = np.full((to_m.shape[1], 1), np.inf)
            ceiling_m[:targets] = transmission.los_ceiling_m
        path = self._links.path_loss.between(
            centre_m,
            transmission.height_m - transmission.paths.ground_m,
            to_m,
            to_height_m=arrivals.agl_m,
            los_uniform=los_uniform,
            los_ceiling_m=ceiling_m,
        )
        rays_m, squared_m2 = centre_m - to_m, path.distance_m**2
        loss = squared_m2 * path.gain
        if transmission.extra_gains != (1, 1):
            loss[:targets] *= transmission.extra_gains[0]
            loss[targets:] *= transmission.extra_gains[1]
        if arrivals.shadowing is not None:
            loss *= arrivals.shadowing
        if all(pattern is patterns[0] for pattern in patterns):
            loss *= antenna_gain(patterns[0], rays_m)
        else:
            for row, pattern in enumerate(patterns):
                loss[row] *= antenna_gain(pattern, rays_m[:, row])
        for row in range(len(loss)) if self._links.scenario.interferers else ():
            loss[row] /= self._links.interference.noise_rise(
                radios, to_m[:, row], patterns[row % len(patterns)], wanted=row < targets
            )
        return loss, squared_m2, path.los_probability

    @staticmethod
    def levels(transmission: Transmission, points_m: Floats) -> Floats:
        """The mean signal times the squared range, at points ``(3, point, trial)``."""
        ground_m = transmission.receivers.points_m[3:, :1]
        shape = (points_m.shape[1], ground_m.shape[2])
        points_m = np.vstack([np.broadcast_to(m, (len(m), *shape)) for m in (points_m, ground_m)])
        rays_m = points_m[:3] - transmission.centre_m[:, None]
        signal = transmission.field.powers(transmission.true_m, transmission.excitations, points_m)[
            0
        ]
        return np.asarray((signal * dot(rays_m, rays_m)).mean(axis=1))

    def powers(
        self,
        transmission: Transmission,
        patterns: list[Pattern],
        radios: Radios,
        spots: Spots | None,
    ) -> TrialPowers:
        """At the target, the eavesdroppers and any spots. ``patterns`` has the first two."""
        points_m, _, los_uniform, *_ = drawn = transmission.receivers
        receivers = len(los_uniform)
        if spots:
            rows = np.append(np.arange(receivers), 1 + spots.owners)
            points_m, los_uniform, patterns = (
                points_m[:, rows],
                los_uniform[rows],
                [patterns[r] for r in rows],
            )
            points_m[:3, receivers:] = spots.places.at_m[:, :, None]
        arrivals = transmission.paths.to_receivers(points_m, drawn, spots.places if spots else None)
        powers = transmission.powers(arrivals)
        loss, squared_m2, chance = self._paths(
            transmission, arrivals, los_uniform, patterns, radios, 1
        )
        levels = (powers[0] * squared_m2)[:receivers]
        signal, jamming = powers * (loss / radios.noise_w)
        peak, distance_m = transmission.field.pattern.peak**2, math.sqrt(mean(squared_m2[0]))
        if transmission.target_gain is not None:
            signal[0], levels[0], chance[0] = transmission.target_gain / radios.noise_w, peak, 1
        coherent, units, spent = transmission.sums
        spent = spent / radios.efficiency
        return TrialPowers(
            signal,
            jamming,
            peak * coherent**2,
            peak * units,
            levels,
            spent,
            self._decoder_powers(transmission, radios),
            distance_m,
            float(mean(chance[0])),
        )

    def element_gain(self, transmission: Transmission, pattern: Pattern, radios: Radios) -> Floats:
        """``(trial,)``: the path gain from one element to the target; the mean of those sending."""
        drawn = transmission.receivers.of_target()
        arrivals = transmission.paths.to_receivers(drawn.points_m, drawn, None)
        channel = transmission.field.channels(
            transmission.true_m, arrivals.points_m, arrivals.fading
        )
        sending = transmission.excitations[:, 4] > 0
        total = ((channel[0] ** 2).sum(axis=1) * sending).sum(axis=0)
        loss = self._paths(transmission, arrivals, drawn.los_uniform, [pattern], radios, 1)[0][0]
        return np.asarray(loss * total / np.maximum(sending.sum(axis=0), 1))

    def _decoder_powers(self, transmission: Transmission, radios: Radios) -> Floats:
        """``(2, uav, trial)``. All UAVs have the receiver's ground and line of sight."""
        if transmission.decoders is None:
            return np.empty((2, 0, len(transmission.height_m)))
        (true_m, active), (targets_m, _, los_uniform, *_) = (
            transmission.decoders,
            transmission.receivers,
        )
        points_m = np.vstack([true_m, np.broadcast_to(targets_m[3, 0], true_m[:1].shape)])
        arrivals = transmission.paths.to_decoders(points_m, transmission.receivers)
        loss = self._paths(
            transmission, arrivals, los_uniform[:1], [self._uav_pattern], radios, len(active)
        )[0]
        loss /= radios.noise_w
        powers = transmission.powers(arrivals) * loss
        powers[0] = np.where(active, powers[0], _NEVER_THE_WORST)
        return powers

    def powers_at(
        self,
        transmission: Transmission,
        pattern: Pattern,
        radios: Radios,
        pilot: TrialPowers,
        places: Places,
    ) -> TrialPowers:
        """Trials with a spot at each place, and no other receiver."""
        count, at_m = len(transmission.height_m), places.at_m
        ground, los_uniform = _shared_draws(count)
        points_m = tile_trials(np.vstack([at_m, np.zeros(at_m.shape[1])]), count)
        points_m[3] = self._unevenness_m * ground
        arrivals = transmission.paths.to_places(points_m, transmission.receivers, places)
        loss = (
            self._paths(transmission, arrivals, los_uniform, [pattern], radios, 0)[0]
            / radios.noise_w
        )
        signal, jamming = transmission.powers(arrivals) * loss
        # Every place takes the row of a spot, after a target that is none.
        return pilot._replace(
            signal=np.vstack([los_uniform, signal]),
            jamming=np.vstack([los_uniform, jamming]),
            levels=los_uniform[None],
            coherent=np.resize(pilot.coherent, count),  # a block is padded to whole lanes
            units=np.resize(pilot.units, count),
            decoders=np.empty((2, 0, count)),
            spots=None,
        )


@cache
def _shared_draws(count: int) -> tuple[Floats, Floats]:
    """The ground's height in deviations, and the draw for line of sight, that all spots share."""
    ground, los_uniform = stratified(np.random.default_rng(0), 2, count)
    return ndtri(ground), los_uniform
