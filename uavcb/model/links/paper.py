"""The paper's link model (Eqs. 1-8 and 12): isotropic elements, and means over the errors."""

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from uavcb.model.links.arrays import Arrays, by_link
from uavcb.model.links.base import Listening
from uavcb.model.links.closed_form import ClosedForm, Drawn, Radiation, Slopes
from uavcb.model.links.lobes import Pattern
from uavcb.model.links.radios import LinkFigures, Radios
from uavcb.model.links.spots import Beamwidth, places_m
from uavcb.physics import array as beams
from uavcb.physics.array import Wave
from uavcb.physics.gradients import beam_gradients
from uavcb.physics.units import Complexes, Floats, Ints, dot, from_db, norm, to_db
from uavcb.scenario.schema import Scenario
from uavcb.scenario.stored import has_current_rules
from uavcb.scenario.types import Antenna


class PaperLinks(ClosedForm):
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
        self._sigmas_m = np.array([0.0, *(e.uncertainty_m for e in scenario.eavesdroppers)])
        self._listener_gains = np.array(
            [from_db(e.antenna.gain_dbi) for e in scenario.eavesdroppers]
        )
        self._has_min_power = bool(self.radios.min_power_w.any())
        self.overhears_broadcasts = (
            self.radios.secret and bool(self.zones) and has_current_rules(scenario)
        )

    def batch_of(self, cluster: int) -> int:
        return self.scenario.clusters[cluster].select

    def score(self, arrays: Arrays, link: int) -> LinkFigures:
        found = self.figures(self.radiate(arrays), self.radios.only(-1 if arrays.aloft else link))
        return found._replace(sidelobe_db=self.sidelobes_db(arrays, link))

    def score_all(self, batches: Sequence[tuple[Ints, Arrays]]) -> LinkFigures:
        radiated = [(rows, self.radiate(arrays)) for rows, arrays in batches]
        found = self.figures(Radiation._make(by_link(radiated)), self.radios)
        if not self.seeks_lobes:
            return found
        lobes = [(rows, [self.sidelobes_db(arrays, 0)]) for rows, arrays in batches]
        return found._replace(sidelobe_db=next(by_link(lobes)))

    def _points_m(self, target_m: Floats) -> Floats:
        """``(point, 3, batch)``: the target, then the eavesdroppers."""
        points_m = np.empty((len(self._sigmas_m), *target_m.shape))
        points_m[0], points_m[1:] = target_m, self.listeners_m[:, :, None]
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
        shares = self._least_share(arrays), self._audience_share(arrays, array, wave)
        where = centre_m, arrays.height_m, arrays.target_m
        return Radiation(*where, units, gain, main, heard, *shares)

    def _least_share(self, arrays: Arrays) -> Floats:
        if not self._has_min_power:
            return np.ones(arrays.weights.shape[1])
        return arrays.least_weight**2 * arrays.setting("power_share")

    def _audience_share(
        self, planned: Arrays, array: beams.Array, wave: Wave, *delay_turns: Floats
    ) -> Floats:
        """``(batch,)``: the least, over the UAVs, of the pattern times g_c, over the target's."""
        if planned.audience_m is None:
            return np.ones(array[1].shape[1])
        points_m = np.concatenate([planned.target_m[:, None], planned.audience_m], axis=1)
        exact_m = np.zeros(points_m.shape[1])
        toward = beams.powers(array, points_m.swapaxes(0, 1), exact_m, wave, *delay_turns)[1]
        received = toward * self._path(planned.centre_m[:, None], planned.height_m, points_m)[2]
        return np.asarray(received.min(axis=0) / (received[0] + 1e-300))

    def radiate_drawn(self, planned: Arrays, drawn: Drawn) -> Radiation:
        wave, centre_m, weights = self._flawless, planned.centre_m, drawn.weights
        shape = (3, weights.shape[1])
        points_m = np.array(
            [np.broadcast_to(m, shape) for m in (planned.target_m, *drawn.listeners_m)]
        )
        array = drawn.positions_m, weights, centre_m
        total, powers = beams.powers(array, points_m, 0 * self._sigmas_m, wave, drawn.delay_turns)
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
            self._audience_share(planned, array, wave, drawn.delay_turns),
        )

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
        uncapped_w = radios.power_w * (radiation.power_units * radiation.gain)
        eirp_w = np.minimum(uncapped_w, radios.cap_w)
        below_db = np.full(eirp_w.shape, -np.inf)
        if self._has_min_power:
            least_w = radios.power_w * radiation.least_share * eirp_w / (uncapped_w + 1e-300)
            below_db = radios.below_min_power_db(least_w)
        snr = radios.snr(eirp_w * channel_gain)
        heard = (snr[1:].T * self._listener_gains).T
        target_snr = snr[0] * radios.target_gain * radiation.audience_share
        unknown = np.full(eirp_w.shape, np.nan)
        overheard = self.floored(radiation.heard / radiation.main)
        return LinkFigures(
            distance_m=distance_m[0],
            los_probability=probability[0],
            gain=radiation.gain,
            eirp_w=eirp_w,
            overheard=overheard,
            leakage_db=self.leakage_db(overheard),
            intercept_chance=unknown,
            worst_spot_chance=unknown,
            sidelobe_db=unknown,
            below_min_power_db=below_db,
            **radios.carry(target_snr, radios.together(heard * overheard)),
        )

    def slopes(self, arrays: Arrays, listeners: Sequence[int]) -> Slopes:
        rows = [0, *(1 + index for index in listeners)]
        heard = self._points_m(arrays.target_m)[rows], self._sigmas_m[rows]
        return Slopes(*beam_gradients(*arrays[:2], *heard, self._waves[arrays.aloft]))

    def pattern(self, array: Arrays, link: int) -> Pattern:
        shares = beams.pattern(
            (*array[:2], array.centre_m), array.target_m, self._waves[array.aloft]
        )
        return lambda rays_m: self.floored(shares(rays_m))

    def listening(self, array: Arrays, link: int, antenna: Antenna) -> Listening:
        return self._listening(array, link, antenna, self.score(array, link).eirp_w)

    def _listening(self, array: Arrays, link: int, antenna: Antenna, eirp_w: Floats) -> Listening:
        centre_m, radios = array.centre_m, self.radios.only(-1 if array.aloft else link)
        pattern = self.pattern(array, link)

        def snr_db(at_m: Floats, gain_dbi: float = antenna.gain_dbi) -> Floats:
            path = self._path(centre_m, array.height_m, at_m)[2]
            return to_db(radios.snr(eirp_w * pattern(at_m - centre_m) * path)) + gain_dbi

        beam = Beamwidth.of(array.positions_m[..., 0], self.scenario.radio.wavelength_m)
        spots = []
        for zone, listener in zip(self.zones, self.scenario.eavesdroppers, strict=True):
            each_db = snr_db(at_m := places_m(zone, beam), listener.antenna.gain_dbi)
            spots.append((at_m[:, each_db.argmax()], float(each_db.max())))
        return Listening(beam, array.target_m[:, 0], snr_db, snr_db, len(array.weights), spots)

    def listening_to_broadcast(self, formation_m: Floats, uav: int, antenna: Antenna) -> Listening:
        own_m = formation_m[uav]
        farthest_m = formation_m[norm((formation_m - own_m).T).argmax()]
        alone = Arrays(own_m[:, None, None], np.ones((1, 1)), farthest_m[:, None], aloft=True)
        return self._listening(alone, -1, antenna, self._broadcast_eirp_w)

    def delay_turns(self, planned: Arrays, believed_m: Floats) -> Floats:
        array = believed_m, np.ones(believed_m.shape[1:]), planned.centre_m
        return beams.steering_turns(array, planned.target_m, self._flawless)

    def _steer(
        self, array: Arrays, link: int, channel: Complexes | None
    ) -> tuple[Complexes, Complexes, float]:
        """Phases for true wavefronts, even where the scenario's are plane."""
        weights, centre_m = array.weights[:, 0], array.centre_m
        if channel is None:
            true = self._flawless._replace(spherical=True)
            turns = beams.steering_turns((*array[:2], centre_m), array.target_m, true)
            channel = np.exp(-2j * np.pi * turns[:, 0])
        known = weights * channel
        signal = np.where(channel != 0, weights * np.exp(-1j * np.angle(channel)), 0)
        eirp = self.radiate(array).gain[0] * (weights @ weights)
        return signal, weights * known.conj() / np.linalg.norm(known), float(eirp)

    @cached_property
    def _air_radios(self) -> Radios:
        """As in the paper, nobody overhears the broadcast, unless the coding is secret."""
        return attrs.evolve(self.radios.only(-1), secret=self.overhears_broadcasts)

    @property
    def _broadcast_eirp_w(self) -> Floats:
        return np.minimum(self._air_radios.power_w, self._air_radios.cap_w)

    def _over(self, distance_m: Floats, from_m: Floats) -> LinkFigures:
        """Eq. 8: clear air, with no excess loss. ``from_m`` is ``(3, sender, plan)``."""
        radios, ones = self._air_radios, np.ones(distance_m.shape)
        eirp_w, unknown = self._broadcast_eirp_w * ones, np.nan * ones
        eavesdropper_snr = unknown
        if self.overhears_broadcasts:
            to_m = self.listeners_m.T[:, :, None, None]
            paths = self._path(from_m[:, None], from_m[2], to_m)[2]
            gains = self._listener_gains[:, None, None]
            eavesdropper_snr = radios.together(radios.snr(eirp_w * paths * gains))
        with np.errstate(divide="ignore"):  # no distance takes no time
            carried = radios.carry(radios.snr(eirp_w * self.spread(distance_m)), eavesdropper_snr)
        heard = np.full((len(self.zones), *ones.shape), np.nan)
        rest = dict.fromkeys(("intercept_chance", "worst_spot_chance", "sidelobe_db"), unknown)
        rest["below_min_power_db"] = radios.below_min_power_db(eirp_w)
        return LinkFigures(distance_m, ones, ones, eirp_w, heard, unknown, **rest, **carried)

    def _broadcasts(self, formations_m: Floats, senders: Ints) -> LinkFigures:
        """Each must reach the farthest UAV."""
        if formations_m is self.scenario.swarm.positions_m:
            return LinkFigures._make(f.take(senders.T, axis=-1) for f in self._from_the_start)
        formations_m = np.broadcast_to(formations_m, (len(senders), *formations_m.shape[-2:]))
        own_m = np.take_along_axis(formations_m, senders[..., None], axis=1)
        farthest_m = norm((formations_m[:, None] - own_m[:, :, None]).T).max(axis=0)
        return self._over(farthest_m, own_m.T)

    @cached_property
    def _from_the_start(self) -> LinkFigures:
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
