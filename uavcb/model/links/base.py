"""The interface of a link model, and what all of them share."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import Literal, NamedTuple, Self

import numpy as np
from cachetools import LRUCache

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.conditions import Conditions
from uavcb.model.links.frames import NO_FRAME, Frame
from uavcb.model.links.ground_grid import Beamwidth
from uavcb.model.links.interference import Interference
from uavcb.model.links.path_loss import path_loss_model
from uavcb.model.links.radios import SWARM, Radios
from uavcb.model.links.sidelobes import PowerPattern, peak_sidelobe
from uavcb.model.links.zones import Zone
from uavcb.model.plan import Plan, Plans
from uavcb.model.terrain_paths import TerrainPaths
from uavcb.numerics.arrays import Bools, Complexes, Floats, Ints
from uavcb.numerics.memo import memoiser
from uavcb.physics.units import from_db, to_db
from uavcb.scenario.horizon import clear_heights_m
from uavcb.scenario.schema import Scenario
from uavcb.scenario.types import Antenna

_MOST_LOBES = 2048
_CACHE_SIZE = 5000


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


class Coverage(NamedTuple):
    """How well an eavesdropper on the ground receives one link, wherever it stands.

    Attributes:
        level: At points ``(3, point)``, in the link model's ``coverage_unit``.
        screen: A fast approximation of ``level``, used only to rank points.
        screen_cost: Its cost for one point, in closed-form responses of one element.
        worst_spots: For each eavesdropper, with its own antenna: the point, and the level there.
    """

    beam: Beamwidth
    target_m: Floats
    level: Callable[[Floats], Floats]
    screen: Callable[[Floats], Floats]
    screen_cost: int
    worst_spots: list[tuple[Floats, float]]


class LinkModel(ABC):
    """Turns arrays into link budgets.

    Attributes:
        radios: Each link's settings.
        terrain: The paths over real ground, if there is any.
        zones: Where each eavesdropper may be.
        trials: How many Monte Carlo trials a figure rests on; 0 if it has no sampling error.
        settings: The plan's ``SETTINGS`` that it can score.
        coverage_unit: What :class:`Coverage` gives: a chance of decoding, or a mean SNR.
        plain_antenna: That of a listener of whom nothing is known.
        pattern_cost: Of one element toward one direction, in closed-form responses.
        fit_to_fly: Whether its arrays steer from where they really are, as aircraft must.
        overhears_broadcasts: Whether a broadcast has an eavesdropper's figures too.
        spares_height_error: Whether arrays allow for higher terrain toward their targets.
        finds_sidelobes: Whether ``sidelobe_db`` is worked out.
    """

    trials = 0
    settings: tuple[str, ...] = ("power_share",)
    coverage_unit: Literal["chance", "snr_db"] = "snr_db"
    plain_antenna = Antenna()
    pattern_cost = 1
    fit_to_fly = False
    overhears_broadcasts = False
    spares_height_error = False
    finds_sidelobes = False

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.radios = Radios.of(scenario)
        self.path_loss, self.terrain = path_loss_model(scenario), TerrainPaths.of(scenario)
        self.interference = Interference(scenario, self.path_loss, self.terrain)
        self.zones = [Zone.of(listener) for listener in scenario.eavesdroppers]
        self._sidelobes = memoiser(LRUCache(_CACHE_SIZE))

    @cached_property
    def eavesdroppers_m(self) -> Floats:
        """``(eavesdropper, 3)``: the middle of each zone."""
        return self.scenario.ground.lifted(
            np.reshape([zone.middle_m for zone in self.zones], (-1, 3))
        )

    def extra_gains(self, radios: Radios, target_m: Floats) -> tuple[Floats, Floats]:
        """What ``extra_loss_db`` multiplies the power by: at targets ``(3, ...)``, and elsewhere.

        With a loss L those are 10^(-L/10) and 10^(max(-L, 0)/10). A gain may be the sender's own,
        so eavesdroppers get it too; a loss may lie on the target's path alone.
        """
        stations, loss_db = self.scenario.base_stations, radios.extra_loss_db
        if any(stations.extra_loss_db):
            there = (np.moveaxis(target_m, 0, -1)[..., None, :] == stations.positions_m).all(
                axis=-1
            )
            each_db = self.scenario.extra_losses_db[-stations.count :]
            loss_db = loss_db + there @ each_db / np.maximum(there.sum(axis=-1), 1)
        gain = 10 ** (loss_db / -10)
        return gain, np.maximum(gain, 1)

    def median_snr_db(self, array: Arrays, link: int) -> Callable[[float], float]:
        """One array's median SINR as planned, if its target's path loses so many more decibels."""
        planned_db = float(to_db(self.score(array, link).median_snr[0]))
        return lambda loss_db: planned_db - loss_db

    def for_search(self) -> "LinkModel":
        """The model that a search may see."""
        return self

    def with_trials(self, trials: int) -> "LinkModel":
        """The same, on this many trials if it has any."""
        return self

    @abstractmethod
    def facing(self, eavesdroppers_m: Floats) -> Self:
        """The same, with the eavesdroppers at ``(eavesdropper, 3, plan)``.

        Each keeps its antenna and its ``uncertainty_m``. Only a closed form takes several plans.
        """

    def score_facing(self, arrays: Arrays, eavesdroppers_m: Floats) -> LinkBudget:
        """Downlinks ``(batch,)``, each with its own eavesdroppers ``(eavesdropper, 3, batch)``."""
        if not len(eavesdroppers_m):
            return self.score(arrays, SWARM)
        if not self.trials:
            return self.facing(eavesdroppers_m).score(arrays, SWARM)
        facing = lru_cache(1)(lambda at: self.facing(np.frombuffer(at).reshape(-1, 3, 1)))
        return LinkBudget.join(
            [
                facing(eavesdroppers_m[..., row].tobytes()).score(arrays.column(row), SWARM)
                for row in range(eavesdroppers_m.shape[2])
            ]
        )

    @property
    def noise_helps(self) -> bool:
        """Whether the radios can send artificial noise, and any eavesdropper is hindered by it."""
        possible = "noise_share" in self.settings and self.scenario.radio.artificial_noise
        return possible and bool(self.zones) and not self.radios.cancels_noise

    @abstractmethod
    def useful_settings(self, *, eirp_matters: bool) -> list[str]:
        """The ``SETTINGS`` that a search can gain from."""

    @abstractmethod
    def check_conditions(self, conditions: Conditions) -> None:
        """Raise InputError for levels of error that it cannot draw."""

    @property
    def broadcast_radios(self) -> Radios:
        return self.radios.of_link(SWARM)

    def with_worst_spots(self) -> "LinkModel":
        """A copy that also works out ``worst_spot_chance``, if it has that figure."""
        return self

    def with_sidelobes(self) -> Self:
        """A copy that also works out ``sidelobe_db``."""
        model = copy.copy(self)
        model.finds_sidelobes = True
        return model

    def apparent_m(self, array: Arrays, points_m: Floats) -> Floats:
        """Where one array sees points ``(3, point)``: over terrain, perhaps on its horizon."""
        return points_m

    def _sidelobe(self, array: Arrays, link: int) -> float:
        pattern = self.pattern(array, link)
        return peak_sidelobe(array, self.scenario.radio.wavelength_m, pattern, pattern, _MOST_LOBES)

    def sidelobes_db(self, arrays: Arrays, link: int) -> Floats:
        """``(batch,)``, or NaN if they are not wanted. One element is no array, and has none."""
        batch = arrays.weights.shape[1]
        if not self.finds_sidelobes or len(arrays.weights) == 1:
            return np.full(batch, np.nan)

        def level_db(array: Arrays) -> float:
            valid = array.weights.any() and np.isfinite(array.positions_m + array.weights).all()
            return float(to_db(self._sidelobe(array, link))) if valid else np.nan

        radio, columns = SWARM if arrays.aloft else link, map(arrays.column, range(batch))
        return np.array([self._sidelobes(a.beam_key(radio), partial(level_db, a)) for a in columns])

    def batch_of(self, cluster: int) -> int:
        """Clusters with the same number are scored as one batch."""
        return cluster

    @abstractmethod
    def score(self, arrays: Arrays, link: int) -> LinkBudget:
        """The figures ``(batch,)`` of arrays that all have this link's radio."""

    @abstractmethod
    def score_all(self, batches: Sequence[tuple[Ints, Arrays]]) -> LinkBudget:
        """The figures ``(link, plan)`` of batches ``plan × link``, each given with its links."""

    @abstractmethod
    def _broadcasts(self, formations_m: Floats, senders: Ints) -> LinkBudget:
        """As :meth:`broadcasts`, but for the time."""

    def broadcasts(
        self, formations_m: Floats, senders: Ints, bits: Floats | float, direct: Bools | None = None
    ) -> LinkBudget:
        """``(sender, plan)``, of UAVs ``(plan, sender)`` that each send ``bits`` to all the others.

        The formation is ``(uav, 3)``, or one for each plan. A lone UAV sends nothing, and nor does
        one whose uplink was ``direct``. ``bits`` is one number, or ``(sender, 1)``.
        """
        if formations_m.shape[-2] == 1 or not senders.size or (direct is not None and direct.all()):
            return LinkBudget.of_no_transmission(senders.T.shape, len(self.zones))
        found = self._broadcasts(formations_m, senders)
        radios = self.broadcast_radios
        time_s = radios.airtime_s(radios.carried_bps(found), bits)
        found = found._replace(time_s=time_s)
        if direct is None:
            return found
        silence = LinkBudget.of_no_transmission(senders.T.shape, len(self.zones))
        return LinkBudget._make(np.where(direct.T, *f) for f in zip(silence, found, strict=True))

    def sharing(self, cluster: int, senders: Ints) -> LinkBudget | None:
        """``(1,)``: the worst of a cluster's sensors, as each sends its data to these senders.

        None if nothing is sent, or the model leaves it out.
        """
        return None

    def sharing_of(self, plans: Plans) -> LinkBudget | None:
        """:meth:`sharing` as ``(cluster, plan)``; None if no cluster has any."""
        return None

    def frame(self, array: Arrays, link: int) -> Frame:
        """How one array keeps in phase, if the model works that out."""
        return NO_FRAME

    def element_gain(self, link: int) -> float:
        """One element's EIRP for a watt from its amplifier."""
        return self.radios.efficiency

    def hop(self, link: int, from_m: Floats, to_m: Floats) -> LinkBudget:
        """One antenna's link between two places, with a cluster's radio or the swarm's."""
        alone = Arrays(
            from_m[:, None, None], np.ones((1, 1)), to_m[:, None], aloft=bool(link == SWARM)
        )
        return self.score(
            alone._replace(settings=self._single_antenna_settings(alone, link)), link
        ).take(0)

    def _single_antenna_settings(self, alone: Arrays, link: int) -> dict[str, Floats]:
        return {}

    def central_uav(self, formation_m: Floats) -> int:
        """The UAV whose farthest neighbour is nearest."""
        gaps_m = np.linalg.norm(formation_m[:, None] - formation_m, axis=2)
        return int(gaps_m.max(axis=1).argmin())

    @abstractmethod
    def pattern(self, array: Arrays, link: int) -> PowerPattern:
        """One array's floored share of the target's power, along rays from its centre."""

    @abstractmethod
    def coverage(self, array: Arrays, link: int, antenna: Antenna) -> Coverage:
        """The coverage of one array, for an eavesdropper who turns this antenna toward it."""

    @abstractmethod
    def broadcast_coverage(self, formation_m: Floats, uav: int, antenna: Antenna) -> Coverage:
        """The coverage of one UAV's broadcast."""

    def sharing_coverage(self, plan: Plan, cluster: int, antenna: Antenna) -> Coverage:
        """The coverage of the most exposed sensor of a cluster that has :meth:`sharing`."""
        raise NotImplementedError

    @abstractmethod
    def _steer(
        self, array: Arrays, link: int, channel: Complexes | None
    ) -> tuple[Complexes, Complexes, float]:
        """I w and I u, and the EIRP for a watt from each amplifier."""

    def steer(self, array: Arrays, link: int, channel: Complexes | None = None) -> Steering:
        """The weights of one array that knows its places, and perhaps its channel at weight 1."""
        signal, aim, eirp = self._steer(array, link, channel)
        radios, weights = self.radios.of_link(SWARM if array.aloft else link), array.weights[:, 0]
        level = np.where(aim != 0, weights, 0)
        unit = np.divide(aim, level, out=np.zeros_like(aim), where=level > 0)
        power_w = min(radios.power_w[0] * array.setting("power_share")[0], radios.cap_w / eirp)
        projection = np.diag(level) - np.outer(aim, unit.conj())
        return Steering(signal, projection, float(power_w), float(array.setting("noise_share")[0]))

    def power_w(self, array: Arrays, link: int) -> float:
        """An amplifier's at weight 1, after the plan's share and the EIRP cap."""
        radios = self.radios.of_link(SWARM if array.aloft else link)
        if radios.cap_w < np.inf:
            return self.steer(array, link).power_w
        return float(radios.power_w[0] * array.setting("power_share")[0])

    def broadcast_power_w(self, eirp_w: Floats) -> Floats:
        """The amplifier's, behind a broadcast of this EIRP."""
        return eirp_w

    @abstractmethod
    def leakage_limit_db(self, link: int) -> float:
        """The least leakage that the errors and the floor allow a link; NaN if none is known."""

    def estimated_airtime_s(
        self, from_m: Floats, to_m: Floats, eirp_w: Floats, bits: Floats | None = None
    ) -> Floats:
        """A smooth estimate of a downlink's time, from points ``(3, ...)`` with this EIRP."""
        radios, path = self.radios.of_link(SWARM), self.path_loss.between(from_m, from_m[2], to_m)
        gain = path.gain * radios.target_gain * self.extra_gains(radios, to_m)[0]
        rise = self.interference.noise_rise(radios, to_m[..., None], radios.target_gain)
        snr = radios.snr(eirp_w * gain) / (rise if isinstance(rise, float) else rise[..., 0])
        return radios.airtime_s(radios.smooth_bps(snr), bits)

    @property
    def useful_heights_m(self) -> list[float]:
        """Where a search should look: just past each jump, and clear of each link's horizon."""
        floor_m, top_m = self.scenario.swarm.region.z
        clear_m = {min(z, top_m) for z in clear_heights_m(self.scenario).tolist() if z > floor_m}
        return [*self.path_loss.los_breakpoints_m.values(), *sorted(clear_m)]

    def floored(self, leakage_ratio: Floats) -> Floats:
        """Power ratios, none deeper than ``null_floor_db``."""
        return np.maximum(leakage_ratio, from_db(self.scenario.radio.null_floor_db))

    def leakage_db(self, leakage_ratio: Floats) -> Floats:
        """The floored level at the worst eavesdropper (the first axis); NaN if there is none."""
        if not len(leakage_ratio):
            return np.full(leakage_ratio.shape[1:], np.nan)
        return np.maximum(to_db(leakage_ratio.max(axis=0)), self.scenario.radio.null_floor_db)
