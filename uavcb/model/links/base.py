"""What every link model answers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.model.links.arrays import Arrays
from uavcb.model.links.lobes import Pattern, peak_sidelobe
from uavcb.model.links.radios import LinkFigures, Radios
from uavcb.model.links.spots import Beamwidth
from uavcb.model.own import Paths, call, is_absent
from uavcb.model.plan import Plan, Plans
from uavcb.model.zones import Zone
from uavcb.physics.channel import LOS_STEPS_M, excess_loss, los_probability, path_gain
from uavcb.physics.units import TOLERANCE, Bools, Complexes, Floats, Ints, from_db, norm, to_db
from uavcb.scenario.horizon import clear_heights_m
from uavcb.scenario.schema import Scenario
from uavcb.scenario.stored import keeps_off_steps
from uavcb.scenario.types import Antenna

_MOST_LOBES, _MOST_REMEMBERED = 2048, 5000
_PAST_STEP_M = 1e-6
"""The aerial formula holds only above its height."""


class Steering(NamedTuple):
    """What one array sends: √(P (1 - φ)) · ``weights`` · s + √(P φ) · ``noise_projection`` @ z.

    s is the signal and z white noise, each of power 1.

    Attributes:
        weights: ``(element,)``: I w, whose angle is the phase lead.
        noise_projection: ``(element, element)``: diag(I) (1 - u uᴴ), which misses the target.
        power_w: P, an amplifier's at weight 1, after the plan's share and the EIRP cap.
        noise_share: φ.
    """

    weights: Complexes
    noise_projection: Complexes
    power_w: float
    noise_share: float


class Listening(NamedTuple):
    """What one listener on the ground makes of one link, wherever it stands.

    Attributes:
        heard: At places ``(3, place)``: the chance of decoding with rays, else the mean SNR in dB.
        glimpse: A cheap score that ranks places much as ``heard`` does.
        terms: What a glimpse of one place costs, in one element's closed-form responses.
        worst_spots: For each eavesdropper, with its own antenna: the place, and what it hears.
    """

    beam: Beamwidth
    target_m: Floats
    heard: Callable[[Floats], Floats]
    glimpse: Callable[[Floats], Floats]
    terms: int
    worst_spots: list[tuple[Floats, float]]


class LinkModel(ABC):
    """Arrays in, link figures out.

    Attributes:
        radios: Each link's settings.
        zones: Where each eavesdropper may be.
        overhears_broadcasts: Whether a broadcast has an eavesdropper's figures too.
        seeks_lobes: Whether ``sidelobe_db`` is worked out.
    """

    overhears_broadcasts = seeks_lobes = False

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.radios = Radios.of(scenario)
        self.zones = [Zone.of(listener) for listener in scenario.eavesdroppers]
        self._lobes_db: dict[tuple[int, bytes], float] = {}

    @cached_property
    def listeners_m(self) -> Floats:
        """``(eavesdropper, 3)``: the middle of each zone."""
        return np.array([zone.middle_m for zone in self.zones]).reshape(-1, 3)

    def for_search(self) -> "LinkModel":
        """The model that a search may see."""
        return self

    def with_spots(self) -> "LinkModel":
        """The same, but it works out ``worst_spot_chance`` if it has that."""
        return self

    def with_lobes(self) -> Self:
        """The same, but it works out ``sidelobe_db``."""
        twin = copy.copy(self)
        twin.seeks_lobes = True
        return twin

    def _sidelobe(self, array: Arrays, link: int) -> float:
        pattern = self.pattern(array, link)
        return peak_sidelobe(array, self.scenario.radio.wavelength_m, pattern, pattern, _MOST_LOBES)

    def sidelobes_db(self, arrays: Arrays, link: int) -> Floats:
        """``(batch,)``, if they are sought. One element is no array, and has none."""
        found = np.full(arrays.weights.shape[1], np.nan)
        for index in range(len(found) * (self.seeks_lobes and len(arrays.weights) > 1)):
            array = arrays.column(index)
            if (key := array.beam_key(-1 if array.aloft else link)) not in self._lobes_db:
                if len(self._lobes_db) > _MOST_REMEMBERED:
                    self._lobes_db.clear()
                sound = array.weights.any() and np.isfinite(array.positions_m + array.weights).all()
                self._lobes_db[key] = (
                    float(to_db(np.array(self._sidelobe(array, link)))) if sound else np.nan
                )
            found[index] = self._lobes_db[key]
        return found

    def batch_of(self, cluster: int) -> int:
        """Clusters with the same number are scored as one batch."""
        return cluster

    @abstractmethod
    def score(self, arrays: Arrays, link: int) -> LinkFigures:
        """The figures ``(batch,)`` of arrays that all have this link's radio."""

    @abstractmethod
    def score_all(self, batches: Sequence[tuple[Ints, Arrays]]) -> LinkFigures:
        """The figures ``(link, plan)`` of batches ``plan × link``, each given with its links."""

    @abstractmethod
    def _broadcasts(self, formations_m: Floats, senders: Ints) -> LinkFigures:
        """As :meth:`broadcasts`, with the time of a downlink's data."""

    def broadcasts(
        self, formations_m: Floats, senders: Ints, bits: Floats, direct: Bools | None = None
    ) -> LinkFigures:
        """``(sender, plan)``, of UAVs ``(plan, sender)`` that each send ``bits`` to all the others.

        The formation is ``(uav, 3)``, or one for each plan. A lone UAV sends nothing, and nor does
        one whose uplink was ``direct``.
        """
        if formations_m.shape[-2] == 1 or not senders.size or (direct is not None and direct.all()):
            return LinkFigures.of_silence(senders.T.shape, len(self.zones))
        found = self._broadcasts(formations_m, senders)
        found = found._replace(time_s=found.time_s * (bits / self.scenario.data_bits))
        if direct is None:
            return found
        silence = LinkFigures.of_silence(senders.T.shape, len(self.zones))
        return LinkFigures._make(np.where(direct.T, *f) for f in zip(silence, found, strict=True))

    def sharing(self, cluster: int, senders: Ints) -> LinkFigures | None:
        """``(1,)``: the worst of a cluster's sensors, as each sends its data to these senders.

        None if nothing is sent, or the model leaves it out.
        """
        return None

    def sharing_of(self, plans: Plans) -> LinkFigures | None:
        """:meth:`sharing` as ``(cluster, plan)``; None if no cluster has any."""
        return None

    def element_gain(self, link: int) -> float:
        """One element's EIRP for a watt from its amplifier."""
        return self.radios.efficiency

    def hop(self, link: int, from_m: Floats, to_m: Floats) -> LinkFigures:
        """One antenna's link between two places, with a cluster's radio or (-1) a UAV's."""
        alone = Arrays(from_m[:, None, None], np.ones((1, 1)), to_m[:, None], aloft=bool(link < 0))
        return self.score(alone._replace(settings=self._lone_settings(alone, link)), link).take(0)

    def _lone_settings(self, alone: Arrays, link: int) -> dict[str, Floats]:
        return {}

    def central_uav(self, formation_m: Floats) -> int:
        """The UAV whose farthest neighbour is nearest."""
        gaps_m = np.linalg.norm(formation_m[:, None] - formation_m, axis=2)
        return int(gaps_m.max(axis=1).argmin())

    @abstractmethod
    def pattern(self, array: Arrays, link: int) -> Pattern:
        """One array's floored share of the target's power, along rays from its centre."""

    @abstractmethod
    def listening(self, array: Arrays, link: int, antenna: Antenna) -> Listening:
        """One array, to a listener who turns this antenna toward it."""

    @abstractmethod
    def listening_to_broadcast(self, formation_m: Floats, uav: int, antenna: Antenna) -> Listening:
        """The same for a broadcast."""

    def listening_to_sharing(self, plan: Plan, cluster: int, antenna: Antenna) -> Listening:
        """The same for the most exposed sensor of a cluster that has :meth:`sharing`."""
        raise NotImplementedError

    @abstractmethod
    def _steer(
        self, array: Arrays, link: int, channel: Complexes | None
    ) -> tuple[Complexes, Complexes, float]:
        """I w and I u, and the EIRP for a watt from each amplifier."""

    def steer(self, array: Arrays, link: int, channel: Complexes | None = None) -> Steering:
        """The weights of one array that knows its places, and perhaps its channel at weight 1."""
        signal, aim, eirp = self._steer(array, link, channel)
        radios, weights = self.radios.only(-1 if array.aloft else link), array.weights[:, 0]
        level = np.where(aim != 0, weights, 0)
        unit = np.divide(aim, level, out=np.zeros_like(aim), where=level > 0)
        power_w = min(radios.power_w[0] * array.setting("power_share")[0], radios.cap_w / eirp)
        projection = np.diag(level) - np.outer(aim, unit.conj())
        return Steering(signal, projection, float(power_w), float(array.setting("noise_share")[0]))

    def power_w(self, array: Arrays, link: int) -> float:
        """An amplifier's at weight 1, after the plan's share and the EIRP cap."""
        radios = self.radios.only(-1 if array.aloft else link)
        if radios.cap_w < np.inf:
            return self.steer(array, link).power_w
        return float(radios.power_w[0] * array.setting("power_share")[0])

    def broadcast_power_w(self, eirp_w: Floats) -> Floats:
        """The amplifier's, behind a broadcast of this EIRP."""
        return eirp_w

    @abstractmethod
    def leakage_limit_db(self, link: int) -> float:
        """The least leakage that the errors and the floor allow a link; NaN if none is known."""

    def _path(self, from_m: Floats, height_m: Floats, to_m: Floats) -> tuple[Floats, ...]:
        """The distance, P, and g_c = 1 / (K0 d^α (P μ_LoS + (1 - P) μ_NLoS))."""
        channel, ray_m = self.scenario.channel, to_m - from_m
        distance_m, higher_m = norm(ray_m), np.maximum(height_m, to_m[2])
        probability = self.sight(higher_m, norm(ray_m[:2]))
        if self.scenario.own.path_loss:
            gain = self.own_gain(distance_m, norm(ray_m[:2]), height_m, to_m[2], probability)
            return distance_m, probability * np.nan, gain
        ratios = from_db(channel.los_excess_db), from_db(channel.nlos_excess_db)
        return distance_m, probability, self.spread(distance_m) / excess_loss(probability, *ratios)

    def own_gain(self, *paths: Floats) -> Floats:
        """By the user's path loss, from the arrays of :class:`Paths`."""
        record = self.scenario.own.path_loss
        assert record
        distance_m, *others = (np.array(each) for each in np.broadcast_arrays(*paths))
        given = Paths._make([distance_m, *others, self.scenario.radio.carrier_hz])
        sound = np.isfinite(distance_m + given.from_height_m) & (distance_m > 0)
        loss_db = call(record, given, distance_m.shape)
        if not is_absent(record) and (bad := sound & ~(loss_db >= 0)).any():
            text = f"gave {loss_db[bad][0]:g} at {distance_m[bad][0]:.4g} m; return dB, 0 or more"
            raise InputError(Mistake(record.source, text))
        return np.asarray(10 ** (loss_db / -10))

    def guessed_bps(self, from_m: Floats, to_m: Floats, eirp_w: Floats) -> Floats:
        """A smooth guess at a downlink's rate, from points ``(3, ...)`` with this EIRP."""
        radios = self.radios.only(-1)
        received_w = eirp_w * self._path(from_m, from_m[2], to_m)[2] * radios.target_gain
        return radios.smooth_bps(radios.snr(received_w))

    def spread(self, distance_m: Floats) -> Floats:
        """1 / (K0 d^α)."""
        radio, channel = self.scenario.radio, self.scenario.channel
        return path_gain(distance_m, radio.wavelength_m, channel.path_loss_exponent)

    def sight(self, height_m: Floats, level_m: Floats) -> Floats:
        """The chance of line of sight at a height and a level distance."""
        return los_probability(self.scenario.channel.environment, height_m, level_m)

    @property
    def sight_steps_m(self) -> dict[float, float]:
        """Each height at which line of sight jumps, and the least height that is past the jump."""
        aerial_m, certain_m = LOS_STEPS_M[self.scenario.channel.environment]
        if guard_m := self.step_guard_m:
            return {step_m: step_m + guard_m for step_m in (aerial_m, certain_m)}
        return {aerial_m: aerial_m + _PAST_STEP_M, certain_m: certain_m}

    @property
    def step_guard_m(self) -> float:
        """How far past a jump a real mission must hover: three deviations, as all may sink."""
        stray_m = self.scenario.errors.stray_m
        return max(3 * stray_m, _PAST_STEP_M) if keeps_off_steps(self.scenario) else 0.0

    def sight_ceiling_m(self, planned_m: float) -> float:
        """The greatest height whose line of sight a UAV planned for this one may count on."""
        steps_m = self.sight_steps_m.items() if self.step_guard_m else ()
        unpassed_m = [step_m for step_m, past_m in steps_m if planned_m < past_m - TOLERANCE]
        return min(unpassed_m, default=np.inf) - 2 * TOLERANCE

    @property
    def useful_heights_m(self) -> list[float]:
        """Where a search should look: just past each jump, and clear of each link's horizon."""
        floor_m, top_m = self.scenario.swarm.region.z
        clear_m = {min(z, top_m) for z in clear_heights_m(self.scenario).tolist() if z > floor_m}
        return [*self.sight_steps_m.values(), *sorted(clear_m)]

    def floored(self, overheard: Floats) -> Floats:
        """Power ratios, none deeper than ``null_floor_db``."""
        return np.maximum(overheard, from_db(self.scenario.radio.null_floor_db))

    def leakage_db(self, overheard: Floats) -> Floats:
        """The floored level at the worst eavesdropper (the first axis); NaN if there is none."""
        if not len(overheard):
            return np.full(overheard.shape[1:], np.nan)
        return np.maximum(to_db(overheard.max(axis=0)), self.scenario.radio.null_floor_db)
