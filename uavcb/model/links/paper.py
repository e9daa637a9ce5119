"""The paper's link model (Eqs. 1-8 and 12): isotropic elements, and means over the errors."""

import math
from collections.abc import Sequence

import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.base import Drawn, LinkModel, Radiation, Slopes
from uavcb.model.links.radios import LinkFigures, Radios
from uavcb.physics import array as beams
from uavcb.physics.array import Rays, Wave
from uavcb.physics.channel import LOS_STEPS_M, excess_loss, los_probability, path_gain
from uavcb.physics.gradients import beam_gradients
from uavcb.physics.units import Floats, dot, from_db, norm, to_db
from uavcb.scenario.schema import Scenario

_PAST_STEP_M = 1e-6
"""The aerial formula holds only above its height."""


class PaperLinks(LinkModel):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        errors, wavelength_m = scenario.errors, scenario.radio.wavelength_m
        self._flawless = Wave(wavelength_m, scenario.radio.wavefront == "spherical")
        self._waves = {
            aloft: self._flawless._replace(
                coherence=beams.coherence(
                    math.radians(errors.phase_deg), errors.jitter_m * aloft, wavelength_m
                )
            )
            for aloft in (False, True)  # only UAVs jitter
        }

    def _centred(self, arrays: Arrays) -> tuple[Floats, Floats, Rays]:
        """The centre, the elements' offsets from it, and their rays to the target."""
        centre_m = arrays.centre_m
        offsets_m = arrays.positions_m - centre_m[:, None]
        target = beams.rays(offsets_m, arrays.target_m - centre_m, self._flawless.spherical)
        return centre_m, offsets_m, target

    def _gain(self, main: Floats, total: Floats) -> Floats:
        return self.scenario.radio.efficiency * main / total

    def radiate(self, arrays: Arrays) -> Radiation:
        weights, wave = arrays.weights, self._waves[arrays.aloft]
        centre_m, offsets_m, target = self._centred(arrays)
        main = beams.main_power(weights, target, wave)
        gain = self._gain(main, beams.total_power(offsets_m, weights, target, wave))
        heard = np.empty((len(self.listeners_m), len(main)))
        for row, at_m, who in zip(
            heard, self.listeners_m, self.scenario.eavesdroppers, strict=True
        ):
            point_m = at_m[:, None] - centre_m
            row[:] = beams.power_toward(
                offsets_m, weights, target, point_m, wave, who.uncertainty_m
            )
        units = dot(weights, weights)
        return Radiation(centre_m, arrays.height_m, arrays.target_m, units, gain, main, heard)

    def radiate_drawn(self, planned: Arrays, drawn: Drawn) -> Radiation:
        wave, centre_m, weights = self._flawless, planned.centre_m, drawn.weights
        shape = (3, weights.shape[1])
        offsets_m = np.broadcast_to(drawn.positions_m - centre_m[:, None], (3, *weights.shape))
        steering = Rays(drawn.delay_turns * wave.wavelength_m, np.ones(1))
        powers = np.array(
            [
                beams.power_toward(offsets_m, weights, steering, point_m - centre_m, wave)
                for point_m in (planned.target_m, *drawn.listeners_m)
            ]
        )
        # An array left with only zero weights has no gain, and its link never ends.
        main = powers[0] + 1e-300
        total = beams.total_power(offsets_m, weights, steering, wave) + 1e-150
        return Radiation(
            np.broadcast_to(centre_m, shape),
            np.nan_to_num(planned._replace(weights=weights).height_m),
            np.broadcast_to(planned.target_m, shape),
            dot(weights, weights),
            self._gain(main, total),
            main,
            powers[1:],
        )

    def _path(self, from_m: Floats, height_m: Floats, to_m: Floats) -> tuple[Floats, ...]:
        """The distance, P, and g_c = 1 / (K0 d^α (P μ_LoS + (1 - P) μ_NLoS))."""
        channel, ray_m = self.scenario.channel, to_m - from_m
        distance_m, higher_m = norm(ray_m), np.maximum(height_m, to_m[2])
        probability = los_probability(channel.environment, higher_m, norm(ray_m[:2]))
        ratios = from_db(channel.los_excess_db), from_db(channel.nlos_excess_db)
        return distance_m, probability, self._spread(distance_m) / excess_loss(probability, *ratios)

    def _spread(self, distance_m: Floats) -> Floats:
        exponent = self.scenario.channel.path_loss_exponent
        return path_gain(distance_m, self._flawless.wavelength_m, exponent)

    def figures(
        self, radiation: Radiation, radios: Radios, listeners_m: Floats | None = None
    ) -> LinkFigures:
        """SNR = power · S · gain · g_c / noise; an eavesdropper's has its own ratio and g_c."""
        if listeners_m is None:
            listeners_m = self.listeners_m.reshape(-1, 3, *[1] * radiation.gain.ndim)
        # One call serves the target and all listeners, since its cost is mostly fixed.
        points_m = np.empty((3, 1 + len(listeners_m), *radiation.gain.shape))
        points_m[:, 0], points_m[:, 1:] = radiation.target_m, listeners_m.swapaxes(0, 1)
        distance_m, probability, channel_gain = self._path(
            radiation.centre_m[:, None], radiation.height_m, points_m
        )
        eirp_w = radios.power_w * (radiation.power_units * radiation.gain)
        snr = radios.snr(eirp_w * channel_gain)
        overheard = self.floored(radiation.heard / radiation.main)
        return LinkFigures(
            distance_m=distance_m[0],
            los_probability=probability[0],
            gain=radiation.gain,
            eirp_w=eirp_w,
            overheard=overheard,
            leakage_db=self.leakage_db(overheard),
            **radios.carry(snr[0], (snr[1:] * overheard).max(axis=0, initial=0)),
        )

    def slopes(self, arrays: Arrays, listeners: Sequence[int]) -> Slopes:
        heard = [
            (self.listeners_m[index, :, None], self.scenario.eavesdroppers[index].uncertainty_m)
            for index in listeners
        ]
        return Slopes(*beam_gradients(*arrays[:3], heard, self._waves[arrays.aloft]))

    def pattern(self, array: Arrays, rays_m: Floats) -> Floats:
        weights, wave = array.weights, self._waves[array.aloft]
        _, offsets_m, target = self._centred(array)
        power = beams.power_toward(offsets_m, weights, target, rays_m, wave)
        return self.floored(power / beams.main_power(weights, target, wave))

    def delay_turns(self, planned: Arrays, believed_m: Floats) -> Floats:
        """(l_n - l_centre) / λ."""
        wave, centre_m = self._flawless, planned.centre_m
        offsets_m, target_m = believed_m - centre_m[:, None], planned.target_m - centre_m
        return beams.rays(offsets_m, target_m, wave.spherical).path_m / wave.wavelength_m

    def point_rate_bps(
        self, link: int, from_m: Floats, to_m: Floats, eirp_w: Floats | None = None
    ) -> Floats:
        radios = self.radios.only(link)
        if eirp_w is None:
            eirp_w = radios.power_w * self.scenario.radio.efficiency
        return radios.rate_bps(radios.snr(eirp_w * self._path(from_m, from_m[2], to_m)[2]))

    def air_s_per_bit(self, distance_m: Floats) -> Floats:
        """Eq. 8: clear air, with no excess loss."""
        radios = self.radios.only(-1)
        with np.errstate(divide="ignore"):  # no distance takes no time
            return 1 / radios.rate_bps(radios.snr(radios.power_w * self._spread(distance_m)))

    def coherent_share(self, *, aloft: bool) -> float:
        return self._waves[aloft].coherence

    def leakage_limit_db(self, link: int) -> float:
        clusters = self.scenario.clusters
        aloft = not 0 <= link < len(clusters)
        count = self.scenario.swarm.count if aloft else clusters[link].select
        bound = beams.leakage_bound(count, self.coherent_share(aloft=aloft)) if count > 1 else 1.0
        return float(to_db(self.floored(np.asarray(bound))))

    @property
    def sight_steps_m(self) -> dict[float, float]:
        aerial_m, certain_m = LOS_STEPS_M[self.scenario.channel.environment]
        return {aerial_m: aerial_m + _PAST_STEP_M, certain_m: certain_m}
