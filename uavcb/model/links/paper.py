"""The paper's link model (Eqs. 1-8 and 12): isotropic elements, and means over the errors."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.model.links.arrays import Arrays, by_link
from uavcb.model.links.base import Coverage
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.closed_form import ArrayGradients, ClosedForm, PerturbedArray, Radiation
from uavcb.model.links.conditions import RAY_LEVELS, Conditions
from uavcb.model.links.ground_grid import Beamwidth, places_m
from uavcb.model.links.radios import SWARM, Radios
from uavcb.model.links.sidelobes import PowerPattern
from uavcb.numerics.arrays import Complexes, Floats, Ints, dot, norm
from uavcb.physics.radio import array_factor as beams
from uavcb.physics.radio.array_factor import Wave
from uavcb.physics.radio.gradients import beam_gradients
from uavcb.physics.units import from_db, to_db
from uavcb.scenario.rules import has_current_rules
from uavcb.scenario.schema import Scenario
from uavcb.scenario.types import Antenna


class PaperLinks(ClosedForm):
    """Links of isotropic elements, whose means over the errors have closed forms."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        errors, wavelength_m = scenario.errors, scenario.radio.wavelength_m
        self._error_free = Wave(wavelength_m, scenario.radio.wavefront == "spherical")
        self._waves = {
            aloft: self._error_free._replace(
                coherence=beams.coherence(
                    math.radians(errors.phase_deg), errors.jitter_m * aloft, wavelength_m
                )
            )
            for aloft in (False, True)  # only UAVs jitter
        }
        self._sigmas_m = np.array([0.0, *(e.uncertainty_m for e in scenario.eavesdroppers)])
        self._eavesdropper_gains = np.array(
            [from_db(e.antenna.gain_dbi) for e in scenario.eavesdroppers]
        )
        self._placed_m = self.eavesdroppers_m[:, :, None]
        self._has_min_power = bool(self.radios.min_power_w.any())
        self._has_extra_loss = bool(scenario.extra_losses_db.any())
        self.overhears_broadcasts = (
            self.radios.secret and bool(self.zones) and has_current_rules(scenario)
        )

    def facing(self, eavesdroppers_m: Floats) -> Self:
        model = copy.copy(self)
        model._placed_m = eavesdroppers_m
        vars(model).pop("_from_the_start", None)
        return model

    def useful_settings(self, *, eirp_matters: bool) -> list[str]:
        """Less power helps only with a table of rates, or a goal on EIRP."""
        return ["power_share"] if eirp_matters or self.radios.has_table.any() else []

    def check_conditions(self, conditions: Conditions) -> None:
        for key in RAY_LEVELS:
            if getattr(conditions, key):
                raise InputError(Mistake(key, 'needs a result of radio.model = "rays"'))

    def batch_of(self, cluster: int) -> int:
        return self.scenario.clusters[cluster].select

    def score(self, arrays: Arrays, link: int) -> LinkBudget:
        found = self.link_budget(
            self.radiate(arrays), self.radios.of_link(SWARM if arrays.aloft else link)
        )
        return found._replace(sidelobe_db=self.sidelobes_db(arrays, link))

    def score_all(self, batches: Sequence[tuple[Ints, Arrays]]) -> LinkBudget:
        radiated = [(rows, self.radiate(arrays)) for rows, arrays in batches]
        found = self.link_budget(Radiation._make(by_link(radiated)), self.radios)
        if not self.finds_sidelobes:
            return found
        lobes = [(rows, [self.sidelobes_db(arrays, 0)]) for rows, arrays in batches]
        return found._replace(sidelobe_db=next(by_link(lobes)))

    def _points_m(self, target_m: Floats) -> Floats:
        """``(point, 3, batch)``: the target, then the eavesdroppers."""
        points_m = np.empty((len(self._sigmas_m), *target_m.shape))
        links = target_m.shape[1] // self._placed_m.shape[2]
        points_m[0], points_m[1:] = target_m, self._placed_m.repeat(links, axis=2)
        return points_m

    def _gain(self, main: Floats, total: Floats) -> Floats:
        return self.scenario.radio.efficiency * main / total

    def radiate(self, arrays: Arrays) -> Radiation:
        weights, centre_m = arrays.weights, arrays.centre_m
        array, points_m = (arrays.positions_m, weights, centre_m), self._points_m(arrays.target_m)
        wave = self._waves[arrays.aloft]
        total, toward = beams.powers(array, points_m, self._sigmas_m, wave)
        main, heard, gain = toward[0], toward[1:], self._gain(toward[0], total)
        units = dot(weights, weights) * arrays.setting("power_share")
        shares = self._least_share(arrays), self._decoder_share(arrays, array, wave)
        where = centre_m, arrays.height_m, arrays.target_m
        return Radiation(*where, units, gain, main, heard, *shares)

    def _least_share(self, arrays: Arrays) -> Floats:
        if not self._has_min_power:
            return np.ones(arrays.weights.shape[1])
        return arrays.least_weight**2 * arrays.setting("power_share")

    def _decoder_share(
        self, planned: Arrays, array: beams.Array, wave: Wave, *delay_turns: Floats
    ) -> Floats:
        """``(batch,)``: the least, over the UAVs, of the pattern times g_c, over the target's."""
        if planned.decoders_m is None:
            return np.ones(array[1].shape[1])
        points_m = np.concatenate([planned.target_m[:, None], planned.decoders_m], axis=1)
        exact_m = np.zeros(points_m.shape[1])
        toward = beams.powers(array, points_m.swapaxes(0, 1), exact_m, wave, *delay_turns)[1]
        received = (
            toward
            * self.path_loss.between(planned.centre_m[:, None], planned.height_m, points_m).gain
        )
        # The worst under any cluster's noise, as this knows no radio.
        clusters = range(len(self.scenario.clusters) if self.scenario.interferers else 1)
        each = (
            received / self.interference.noise_rise(self.radios.of_link(link), points_m, 1.0)
            for link in clusters
        )
        return np.asarray(np.min([own.min(axis=0) / (own[0] + 1e-300) for own in each], axis=0))

    def radiate_drawn(self, planned: Arrays, drawn: PerturbedArray) -> Radiation:
        wave, centre_m, weights = self._error_free, planned.centre_m, drawn.weights
        shape = (3, weights.shape[1])
        points_m = self._points_m(np.broadcast_to(planned.target_m, shape))
        array = drawn.positions_m, weights, centre_m
        total, powers = beams.powers(
            array, points_m, np.zeros_like(self._sigmas_m), wave, drawn.delay_turns
        )
        # An array left with only zero weights has no gain, and its link never ends.
        main, total = powers[0] + 1e-300, total + 1e-150
        return Radiation(
            np.broadcast_to(centre_m, shape),
            np.nan_to_num(planned._replace(weights=weights).height_m),
            np.broadcast_to(planned.target_m, shape),
            dot(weights, weights) * planned.setting("power_share"),
            self._gain(main, total),
            main,
            powers[1:],
            np.broadcast_to(self._least_share(planned), shape[1:]),
            self._decoder_share(planned, array, wave, drawn.delay_turns),
        )

    def link_budget(self, radiation: Radiation, radios: Radios) -> LinkBudget:
        """SNR = power · S · gain · g_c / noise; an eavesdropper's has its own ratio and g_c."""
        eavesdroppers_m = self._placed_m if radiation.gain.ndim == 1 else self._placed_m[:, :, None]
        # One call serves the target and all eavesdroppers, since its cost is mostly fixed.
        points_m = np.empty((3, 1 + len(eavesdroppers_m), *radiation.gain.shape))
        points_m[:, 0], points_m[:, 1:] = radiation.target_m, eavesdroppers_m.swapaxes(0, 1)
        distance_m, probability, channel_gain = self.path_loss.between(
            radiation.centre_m[:, None], radiation.height_m, points_m
        )
        uncapped_w = radios.power_w * (radiation.power_units * radiation.gain)
        eirp_w = np.minimum(uncapped_w, radios.cap_w)
        below_db = np.full(eirp_w.shape, -np.inf)
        if self._has_min_power:
            least_w = radios.power_w * radiation.least_share * eirp_w / (uncapped_w + 1e-300)
            below_db = radios.below_min_power_db(least_w)
        snr = radios.snr(eirp_w * channel_gain)
        heard = (snr[1:].T * self._eavesdropper_gains).T
        target_snr = snr[0] * radios.target_gain * radiation.decoder_share
        if self.scenario.interferers:
            target_snr = target_snr / self.interference.noise_rise(
                radios, points_m[:, 0], radios.target_gain
            )
            heard = heard / self._eavesdropper_rise(radios, points_m[:, 1:])
        if self._has_extra_loss:
            to_target, elsewhere = self.extra_gains(radios, radiation.target_m)
            target_snr, heard = to_target * target_snr, elsewhere * heard
        unknown = np.full(eirp_w.shape, np.nan)
        leakage_ratio = self.floored(radiation.eavesdropper_power / radiation.target_power)
        return LinkBudget(
            distance_m=distance_m[0],
            los_probability=probability[0],
            gain=radiation.gain,
            eirp_w=eirp_w,
            leakage_ratio=leakage_ratio,
            leakage_db=self.leakage_db(leakage_ratio),
            intercept_chance=unknown,
            worst_spot_chance=unknown,
            sidelobe_db=unknown,
            diffraction_db=unknown,
            airtime_share=np.ones(eirp_w.shape),
            sync_shortfall_db=unknown,
            below_min_power_db=below_db,
            **radios.rates_from_sinr(
                target_snr, radios.combine_eavesdroppers(heard * leakage_ratio)
            ),
        )

    def _eavesdropper_rise(self, radios: Radios, at_m: Floats) -> Floats | float:
        """The noise rise at ``(3, eavesdropper, ...)``."""
        gains = self._eavesdropper_gains.reshape(-1, *[1] * (at_m.ndim - 2))
        return self.interference.noise_rise(radios, at_m, gains)

    def gradients(self, arrays: Arrays, eavesdroppers: Sequence[int]) -> ArrayGradients:
        rows = [0, *(1 + index for index in eavesdroppers)]
        heard = self._points_m(arrays.target_m)[rows], self._sigmas_m[rows]
        return ArrayGradients(*beam_gradients(*arrays[:2], *heard, self._waves[arrays.aloft]))

    def pattern(self, array: Arrays, link: int) -> PowerPattern:
        shares = beams.pattern(
            (*array[:2], array.centre_m), array.target_m, self._waves[array.aloft]
        )
        return lambda rays_m: self.floored(shares(rays_m))

    def coverage(self, array: Arrays, link: int, antenna: Antenna) -> Coverage:
        radios = self.radios.of_link(SWARM if array.aloft else link)
        eirp_w = self.score(array, link).eirp_w * self.extra_gains(radios, array.target_m)[1]
        return self._coverage(array, link, antenna, eirp_w)

    def _coverage(self, array: Arrays, link: int, antenna: Antenna, eirp_w: Floats) -> Coverage:
        centre_m, radios = array.centre_m, self.radios.of_link(SWARM if array.aloft else link)
        pattern = self.pattern(array, link)

        def snr_db(at_m: Floats, gain_dbi: float = antenna.gain_dbi) -> Floats:
            path = self.path_loss.between(centre_m, array.height_m, at_m).gain
            path = path / self.interference.noise_rise(radios, at_m, from_db(gain_dbi))
            return to_db(radios.snr(eirp_w * pattern(at_m - centre_m) * path)) + gain_dbi

        beam = Beamwidth.of(array.positions_m[..., 0], self.scenario.radio.wavelength_m)
        spots = []
        for zone, listener in zip(self.zones, self.scenario.eavesdroppers, strict=True):
            each_db = snr_db(at_m := places_m(zone, beam), listener.antenna.gain_dbi)
            spots.append((at_m[:, each_db.argmax()], float(each_db.max())))
        return Coverage(beam, array.target_m[:, 0], snr_db, snr_db, len(array.weights), spots)

    def broadcast_coverage(self, formation_m: Floats, uav: int, antenna: Antenna) -> Coverage:
        own_m = formation_m[uav]
        farthest_m = formation_m[norm((formation_m - own_m).T).argmax()]
        alone = Arrays(own_m[:, None, None], np.ones((1, 1)), farthest_m[:, None], aloft=True)
        return self._coverage(alone, SWARM, antenna, self._broadcast_eirp_w)

    def delay_turns(self, planned: Arrays, believed_m: Floats) -> Floats:
        array = believed_m, np.ones(believed_m.shape[1:]), planned.centre_m
        return beams.steering_turns(array, planned.target_m, self._error_free)

    def _steer(
        self, array: Arrays, link: int, channel: Complexes | None
    ) -> tuple[Complexes, Complexes, float]:
        """Phases for true wavefronts, even where the scenario's are plane."""
        weights, centre_m = array.weights[:, 0], array.centre_m
        if channel is None:
            true = self._error_free._replace(spherical=True)
            turns = beams.steering_turns((*array[:2], centre_m), array.target_m, true)
            channel = np.exp(-2j * np.pi * turns[:, 0])
        known = weights * channel
        signal = np.where(channel != 0, weights * np.exp(-1j * np.angle(channel)), 0)
        eirp = self.radiate(array).gain[0] * (weights @ weights)
        return signal, weights * known.conj() / np.linalg.norm(known), float(eirp)

    @cached_property
    def broadcast_radios(self) -> Radios:
        """As in the paper, nobody overhears the broadcast, unless the coding is secret."""
        return attrs.evolve(self.radios.of_link(SWARM), secret=self.overhears_broadcasts)

    @property
    def _broadcast_eirp_w(self) -> Floats:
        return np.minimum(self.broadcast_radios.power_w, self.broadcast_radios.cap_w)

    def _broadcast_budget(self, distance_m: Floats, gain: Floats, from_m: Floats) -> LinkBudget:
        """Eq. 8: clear air, with no excess loss. ``from_m`` is ``(3, sender, plan)``."""
        radios, ones = self.broadcast_radios, np.ones(distance_m.shape)
        eirp_w, unknown = self._broadcast_eirp_w * ones, np.nan * ones
        eavesdropper_snr = unknown
        if self.overhears_broadcasts:
            to_m = self._placed_m.swapaxes(0, 1)[:, :, None]
            paths = self.path_loss.between(from_m[:, None], from_m[2], to_m).gain
            gains = self._eavesdropper_gains[:, None, None] / self._eavesdropper_rise(radios, to_m)
            eavesdropper_snr = radios.combine_eavesdroppers(radios.snr(eirp_w * paths * gains))
        carried = radios.rates_from_sinr(radios.snr(eirp_w * gain), eavesdropper_snr)
        heard = np.full((len(self.zones), *ones.shape), np.nan)
        rest = dict.fromkeys(
            ("intercept_chance", "worst_spot_chance", "sidelobe_db", "diffraction_db"), unknown
        )
        rest |= {"airtime_share": ones, "sync_shortfall_db": unknown}
        rest["below_min_power_db"] = radios.below_min_power_db(eirp_w)
        return LinkBudget(distance_m, ones, ones, eirp_w, heard, unknown, **rest, **carried)

    def _broadcasts(self, formations_m: Floats, senders: Ints) -> LinkBudget:
        """Each must reach the worst-placed UAV: without interferers, the farthest."""
        if formations_m is self.scenario.swarm.positions_m and self._placed_m.shape[2] == 1:
            return LinkBudget._make(f.take(senders.T, axis=-1) for f in self._from_the_start)
        formations_m = np.broadcast_to(formations_m, (len(senders), *formations_m.shape[-2:]))
        own_m = np.take_along_axis(formations_m, senders[..., None], axis=1)
        ranges_m = norm((formations_m[:, None] - own_m[:, :, None]).T)
        farthest_m = ranges_m.max(axis=0)
        with np.errstate(divide="ignore"):  # no distance takes no time
            gain = self.path_loss.distance_gain(farthest_m)
            if self.scenario.interferers:
                rise = self.interference.noise_rise(
                    self.broadcast_radios, formations_m.T[:, :, None], 1.0
                )
                gain = (self.path_loss.distance_gain(ranges_m) / rise).min(axis=0)
        return self._broadcast_budget(farthest_m, gain, own_m.T)

    @cached_property
    def _from_the_start(self) -> LinkBudget:
        start_m = self.scenario.swarm.positions_m.copy()
        return self._broadcasts(start_m, np.arange(len(start_m))[None]).take(slice(None), 0)

    def coherent_share(self, *, aloft: bool) -> float:
        return self._waves[aloft].coherence

    def leakage_limit_db(self, link: int) -> float:
        clusters = self.scenario.clusters
        aloft = not 0 <= link < len(clusters)
        count = self.scenario.swarm.count if aloft else clusters[link].select
        bound = beams.leakage_bound(count, self.coherent_share(aloft=aloft)) if count > 1 else 1.0
        return float(to_db(self.floored(np.asarray(bound))))
