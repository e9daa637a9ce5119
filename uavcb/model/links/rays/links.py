"""The ray model as a link model."""

import copy
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, cast

import attrs
import numpy as np
from cachetools import LRUCache

from uavcb.errors import InputError, Mistake
from uavcb.model.links.arrays import Arrays, by_link
from uavcb.model.links.base import Coverage, LinkModel
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.conditions import Conditions, scenario_conditions
from uavcb.model.links.frames import NO_FRAME, Frame
from uavcb.model.links.radios import SWARM
from uavcb.model.links.rays.sinr import (
    OutageEstimator,
    Settings,
    TrialPowers,
    WorstSpotQuery,
    eirp_per_watt,
    link_budget,
    trial_sinrs,
)
from uavcb.model.links.sidelobes import PowerPattern, peak_sidelobe
from uavcb.model.plan import SETTINGS, Plan, Plans
from uavcb.numerics.arrays import Complexes, Floats, Ints, norm
from uavcb.numerics.memo import memoiser
from uavcb.physics.radio.antennas import DIPOLE_GAIN
from uavcb.physics.units import from_db, to_db
from uavcb.scenario.schema import Eavesdropper, Scenario
from uavcb.scenario.types import Antenna, Point

if TYPE_CHECKING:
    from uavcb.model.links.rays.draws import Draws
    from uavcb.model.links.rays.sharing import Sharing
    from uavcb.model.links.rays.transmission import Source
    from uavcb.model.links.rays.trials import TrialEngine

# The first part of the key of each kind of draws.
RESULTS = 0
SEARCH = 1
STRESS = 2
CHANCES = ("intercept_chance", "worst_spot_chance")
_CACHE_SIZE = 20_000
_MOST_BEAMS = 12
"""Of one formation that are steered together."""
_CUT_TRIALS = 128
_SCANNING_TRIALS = 16
_MOST_LOBES = 24
_VALUES_PER_CUT = 100_000
_SIDELOBE_MARGIN_DB = 0.1
"""For each standard error of a search's margin."""
# A search has at least that many trials, so many in each tail, and so many in a chance's max.
_SEARCH_TRIALS = 256
_IN_TAIL = 12
_UNDER_BOUND = 12


def peak_gain(antenna: Antenna) -> float:
    """F_peak². A dipole's ``gain_dbi`` is 0 in any file, and else adds to its own."""
    return (DIPOLE_GAIN if antenna.kind == "dipole" else 1) * from_db(antenna.gain_dbi)


def _fixed(shares: tuple[Floats, Floats], pilot: TrialPowers) -> tuple[Floats, Floats]:
    return shares


class RayLinks(LinkModel):
    """Scores links by one set of trials: at first, that of a result's figures.

    Attributes:
        finds_worst_spots: Whether ``worst_spot_chance`` is worked out.
    """

    settings = tuple(SETTINGS)
    coverage_unit = "chance"
    plain_antenna = Antenna(kind="dipole")
    pattern_cost = 40
    fit_to_fly = True
    overhears_broadcasts = True

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.trials, self._key = scenario.radio.trials, (RESULTS, 0, 0)
        self.estimator = OutageEstimator(
            scenario.radio.confidence, from_db(scenario.radio.null_floor_db)
        )
        self.finds_worst_spots, self._effort = False, cast(int | None, None)
        self._known: LRUCache[Hashable, Any] = LRUCache(_CACHE_SIZE)
        self._remember = memoiser(self._known)
        self._sharings: dict[int, Sharing] = {}

    @cached_property
    def engine(self) -> "TrialEngine":
        from uavcb.model.links.rays.trials import (
            TrialEngine,  # only now, as Numba is slow to import
        )

        return TrialEngine(self, self._draws(self.trials), self.estimator, self._effort)

    def _draws(self, trials: int) -> "Draws":
        from uavcb.model.links.rays.draws import Draws

        return Draws(self.scenario, scenario_conditions(self.scenario), trials, self._key)

    def _with_eavesdroppers(self, eavesdroppers: tuple[Eavesdropper, ...]) -> Scenario:
        """Raises InputError if the paths to them leave the ground that the scenario holds."""
        scenario = attrs.evolve(self.scenario, eavesdroppers=eavesdroppers)
        if self.terrain:
            from uavcb.scenario.terrain.extent import unknown_ground  # Shapely is slow to import

            if mistakes := list(unknown_ground(scenario, self.terrain.ground)):
                raise InputError(*mistakes)
        return scenario

    def facing(self, eavesdroppers_m: Floats) -> Self:
        zone: dict[str, Any] = dict.fromkeys(("line", "branches", "area", "holes", "sector"))
        each = zip(self.scenario.eavesdroppers, eavesdroppers_m.squeeze(2).tolist(), strict=True)
        placed = tuple(attrs.evolve(who, position=Point(at_m), **zone) for who, at_m in each)
        model = type(self)(self._with_eavesdroppers(placed))
        for name in (
            "trials",
            "estimator",
            "finds_worst_spots",
            "finds_sidelobes",
            "spares_height_error",
            "_key",
            "_effort",
        ):
            setattr(model, name, getattr(self, name))
        return model

    def useful_settings(self, *, eirp_matters: bool) -> list[str]:
        useful = {"power_share": True, "noise_share": self.noise_helps, "nulling": self.zones}
        return [key for key in SETTINGS if useful[key]]

    def check_conditions(self, conditions: Conditions) -> None:
        if conditions.wavefront == "plane":
            raise InputError(Mistake("wavefront", "is always spherical in the ray model"))
        if deviation_m := conditions.eavesdropper_m:
            self._with_eavesdroppers(
                tuple(
                    attrs.evolve(e, uncertainty_m=deviation_m) for e in self.scenario.eavesdroppers
                )
            )

    def with_worst_spots(self) -> "RayLinks":
        model = copy.copy(self)
        model.finds_worst_spots = True
        return model

    def with_trials(self, trials: int) -> "RayLinks":
        model = RayLinks(self.scenario)
        model.trials = trials
        return model

    def for_search(
        self, effort: int = 1, margin_sigmas: float = 2.0, *, smooth: bool = False
    ) -> "RayLinks":
        """On fewer, other draws, with every figure ``margin_sigmas`` standard errors to the bad."""
        scenario, model = self.scenario, RayLinks(self.scenario)
        limits = [scenario.goal.constraints.get(name) for name in CHANCES]
        most = min(
            (limit.max for limit in limits if limit and limit.max is not None), default=np.inf
        )
        least = max(_IN_TAIL / (1 - self.estimator.confidence), _UNDER_BOUND / max(most, 1e-9))
        model.trials = int(min(effort * max(_SEARCH_TRIALS, least), scenario.radio.trials))
        unseen = min(margin_sigmas**2 / model.trials, max(most, 0) / 2) if most < 1 else 0.0
        model.estimator = self.estimator._replace(
            margin_sigmas=margin_sigmas, least_chance=unseen, smooth=smooth
        )
        model._key, model.finds_worst_spots = (
            (SEARCH, scenario.solver.seed, effort),
            self.finds_worst_spots,
        )
        model.spares_height_error = True
        model._effort, model.finds_sidelobes = effort, self.finds_sidelobes
        return model

    def frame(self, array: Arrays, link: int) -> Frame:
        if not self.scenario.radio.sync:
            return NO_FRAME
        link = SWARM if array.aloft else link
        key = "frame", array._replace(settings=None, decoders_m=None).beam_key(link)
        found: Frame = self._remember(key, lambda: self.engine.frame(array, link))
        return found

    def _source(self, array: Arrays, link: int, draws: "Draws") -> "Source":
        return self.engine.transmitter.array(array, link, draws, self.frame(array, link))

    def trial_powers(self, array: Arrays, link: int, settings: Settings) -> TrialPowers:
        """One array's trials. Its worst spots, if they are wanted, are those of these settings."""
        return next(self.trial_powers_of([array], link, [settings]))[1]

    def trial_powers_of(
        self, arrays: Sequence[Arrays], link: int, settings: Sequence[Settings]
    ) -> Iterator[tuple[int, TrialPowers]]:
        """The same of several, each with its index. Those of one formation are run together."""
        engine, groups = self.engine, defaultdict(list)
        for index, array in enumerate(arrays):
            apart = array.decoders_m is not None and index + 1  # their trials are large
            groups[apart, engine.transmitter.formation_key(array)].append(index)
        for group in groups.values():
            for first in range(0, len(group), _MOST_BEAMS):
                beams = [arrays[index] for index in group[first : first + _MOST_BEAMS]]
                frames = [self.frame(array, link) for array in beams]
                queries = [self._worst_spot_query(settings[i]) for i in group[first:][: len(beams)]]
                sources = engine.transmitter.arrays(beams, link, engine.draws, frames)
                found = engine.run_together(sources, queries)
                for index, array, powers in zip(group[first:], beams, found, strict=False):
                    yield index, powers._replace(least_weight=float(array.least_weight[0]))

    def median_snr_db(self, array: Arrays, link: int) -> Callable[[float], float]:
        """Artificial noise fades with the signal, so the SINR may fall by less than the loss."""
        link, shares = SWARM if array.aloft else link, ("power_share", "noise_share")
        powers = self.engine.run(self._source(array, link, self.engine.draws))

        def with_loss(loss_db: float) -> float:
            left = from_db(-loss_db)
            weaker = {key: left * getattr(powers, key) for key in ("signal", "jamming", "decoders")}
            radios = self.radios.of_link(link)
            sinrs = trial_sinrs(powers._replace(**weaker), radios, *map(array.setting, shares))
            return float(to_db(np.median(sinrs.target)))

        return with_loss

    def _worst_spot_query(self, settings: Settings) -> WorstSpotQuery | None:
        return (
            WorstSpotQuery(settings, self.estimator, self.zones) if self.finds_worst_spots else None
        )

    def link_budget(
        self, powers: TrialPowers, link: int, power: Floats, noise: Floats
    ) -> LinkBudget:
        return link_budget(powers, self.radios.of_link(link), self.estimator, power, noise)

    def _remembered(self, key: Hashable, work: Callable[[], LinkBudget]) -> LinkBudget:
        """Plans of a front share most of their links."""
        found: LinkBudget = self._remember((key, self.finds_worst_spots), work)
        return found

    def score(self, arrays: Arrays, link: int) -> LinkBudget:
        link, spots = SWARM if arrays.aloft else link, self.finds_worst_spots
        each = [arrays.column(index) for index in range(arrays.weights.shape[1])]
        shares = [(array.setting("power_share"), array.setting("noise_share")) for array in each]
        keys = [
            (array.beam_key(link), np.concatenate(own).tobytes(), spots)
            for array, own in zip(each, shares, strict=True)
        ]
        # Plans of a front share most of their links; and beams that differ only in power and noise
        # share their trials, but not their worst spots.
        found, unknown = {key: self._known.get(key) for key in keys}, defaultdict(list)
        for key, index in {key: index for index, key in enumerate(keys)}.items():
            if found[key] is None:
                unknown[key if spots else key[0]].append(index)
        firsts = [indices[0] for indices in unknown.values()]
        settings = [partial(_fixed, shares[index]) for index in firsts]
        alike = [*unknown.values()]
        for beam, powers in self.trial_powers_of([each[i] for i in firsts], link, settings):
            for index in alike[beam]:
                budget = partial(self.link_budget, powers, link, *shares[index])
                found[keys[index]] = self._remember(keys[index], budget)
        joined = LinkBudget.join([cast(LinkBudget, found[key]) for key in keys])
        return joined._replace(sidelobe_db=self.sidelobes_db(arrays, link))

    def score_all(self, batches: Sequence[tuple[Ints, Arrays]]) -> LinkBudget:
        parts = [(rows, self.score(arrays, int(rows[0]))) for rows, arrays in batches]
        return LinkBudget._make(by_link(parts))

    def single_antenna_shares(
        self, powers: TrialPowers, link: int = SWARM
    ) -> tuple[Floats, Floats]:
        """One antenna sends at full power; or, with rates, the least that keeps its row."""
        radios, full, quiet = self.radios.of_link(link), np.ones(1), np.zeros(1)
        if not radios.has_table.any():
            return full, quiet
        snr = self.estimator.low(trial_sinrs(powers, radios, full, quiet).target)
        capped = radios.cap_w / (
            eirp_per_watt(powers, quiet).max() * radios.power_w * radios.efficiency
        )
        share = radios.single_antenna_power_share(snr) * np.minimum(capped, 1)
        return np.maximum(share, radios.min_power_share), quiet

    def _single_antenna_settings(self, alone: Arrays, link: int) -> dict[str, Floats]:
        if not self.radios.of_link(link).has_table.any():
            return {}
        powers = self.trial_powers(
            alone, link, lambda pilot: self.single_antenna_shares(pilot, link)
        )
        return {"power_share": self.single_antenna_shares(powers, link)[0]}

    def broadcast_powers(
        self, formation_m: Floats, uav: int, draws: "Draws", link: int = 0
    ) -> TrialPowers:
        """The trials of one UAV that sends to all the others of a formation ``(uav, 3)``."""
        source = self.engine.transmitter.broadcast(formation_m, uav, draws, link)
        powers = self.engine.run(source, self._worst_spot_query(self.single_antenna_shares))
        return powers._replace(distance_m=float(norm((formation_m - formation_m[uav]).T).max()))

    def _broadcasts(self, formations_m: Floats, senders: Ints) -> LinkBudget:
        def one(formation_m: Floats, uav: int) -> LinkBudget:
            def work() -> LinkBudget:
                powers = self.broadcast_powers(formation_m, uav, self.engine.draws)
                figures = self.link_budget(powers, SWARM, *self.single_antenna_shares(powers))
                return figures._replace(leakage_db=figures.leakage_db * np.nan)

            return self._remembered((formation_m.tobytes(), uav), work)

        formations_m = np.broadcast_to(formations_m, (len(senders), *formations_m.shape[-2:]))
        each = [
            one(at_m, uav) for at_m, uavs in zip(formations_m, senders, strict=True) for uav in uavs
        ]
        return LinkBudget.join(each).take(np.arange(senders.size).reshape(senders.shape).T)

    def broadcast_power_w(self, eirp_w: Floats) -> Floats:
        return eirp_w / self.element_gain(SWARM)

    def element_gain(self, link: int) -> float:
        clusters = self.scenario.clusters
        transmission = clusters[link] if 0 <= link < len(clusters) else self.scenario.swarm
        return self.radios.efficiency * peak_gain(transmission.antenna)

    def sharing_within(self, cluster: int) -> "Sharing":
        from uavcb.model.links.rays.sharing import Sharing

        if cluster not in self._sharings:
            self._sharings[cluster] = Sharing(self.engine, cluster)
        return self._sharings[cluster]

    def sharing(self, cluster: int, senders: Ints) -> LinkBudget | None:
        if not (self.scenario.clusters[cluster].shares_by_radio and len(senders)):
            return None
        return self._remembered(
            ("sharing", cluster, frozenset(senders.tolist())),
            lambda: self.sharing_within(cluster).link_budget(senders, spots=self.finds_worst_spots),
        )

    def sharing_of(self, plans: Plans) -> LinkBudget | None:
        if not any(cluster.shares_by_radio for cluster in self.scenario.clusters):
            return None
        silence = LinkBudget.of_no_transmission((1,), len(self.zones))
        each = [
            self.sharing(cluster, sensors[weights > 0]) or silence
            for cluster, chosen in enumerate(plans.sensors)
            for sensors, weights in zip(chosen, plans.sensor_weights[cluster], strict=True)
        ]
        return LinkBudget.join(each).take(np.arange(len(each)).reshape(-1, len(plans)))

    def _patterns(self, array: Arrays, link: int, *counts: int) -> list[PowerPattern]:
        """Means over so many trials, with the target's ground ray, and before any terrain."""
        receiver = self.engine.receiver
        whole = self._source(array, link, self._cut_draws).block(0)

        def over(count: int) -> PowerPattern:
            transmission, step = whole.first(count), _VALUES_PER_CUT // count
            aim = whole.paths.to_target(transmission.receivers.points_m[:, :1])
            level = receiver.levels(transmission, aim.points_m[:3])[0]

            def pattern(rays_m: Floats) -> Floats:
                points_m = (array.centre_m + rays_m)[:, :, None]
                firsts = range(0, points_m.shape[1], step)
                parts = [receiver.levels(transmission, points_m[:, i : i + step]) for i in firsts]
                return self.floored(np.concatenate([[], *parts]) / level)

            return pattern

        return [*map(over, counts)]

    @cached_property
    def _cut_draws(self) -> "Draws":
        return self._draws(_CUT_TRIALS)

    def pattern(self, array: Arrays, link: int) -> PowerPattern:
        return self._patterns(array, link, _CUT_TRIALS)[0]

    def apparent_m(self, array: Arrays, points_m: Floats) -> Floats:
        return self.engine.transmitter.paths(array).apparent_m(points_m)

    def _sidelobe(self, array: Arrays, link: int) -> float:
        fine, rough = self._patterns(array, link, _CUT_TRIALS, _SCANNING_TRIALS)
        seen = array._replace(target_m=self.apparent_m(array, array.target_m))
        level = peak_sidelobe(seen, self.scenario.radio.wavelength_m, fine, rough, _MOST_LOBES)
        return level * from_db(_SIDELOBE_MARGIN_DB * self.estimator.margin_sigmas)

    def coverage(self, array: Arrays, link: int, antenna: Antenna) -> Coverage:
        engine, shares = self.engine, (array.setting("power_share"), array.setting("noise_share"))
        source = self._source(array, SWARM if array.aloft else link, engine.draws)
        return engine.coverage(source, array.target_m[:, 0], lambda _: shares, antenna)

    def broadcast_coverage(self, formation_m: Floats, uav: int, antenna: Antenna) -> Coverage:
        engine = self.engine
        source = engine.transmitter.broadcast(formation_m, uav, engine.draws)
        return engine.coverage(
            source, formation_m.mean(axis=0), self.single_antenna_shares, antenna
        )

    def sharing_coverage(self, plan: Plan, cluster: int, antenna: Antenna) -> Coverage:
        engine, senders = self.engine, plan.senders(cluster)
        sensor, path_gain, shares = self.sharing_within(cluster).most_exposed(senders)
        source = engine.transmitter.sharing(cluster, sensor, path_gain, engine.draws)
        target_m = self.scenario.clusters[cluster].positions_m[senders].mean(axis=0)
        return engine.coverage(source, target_m, lambda _: shares, antenna)

    def _steer(
        self, array: Arrays, link: int, channel: Complexes | None
    ) -> tuple[Complexes, Complexes, float]:
        signal, aim = self.engine.transmitter.steer(array, link, channel)
        noise, peak = (
            array.setting("noise_share")[0],
            self.engine.transmitter.field(array, link).pattern.peak,
        )
        units = (array.weights[:, 0] ** 2)[aim != 0].sum()
        eirp = peak**2 * ((1 - noise) * np.abs(signal).sum() ** 2 + noise * units)
        return signal, aim, float(eirp * self.radios.efficiency)

    def leakage_limit_db(self, link: int) -> float:
        return np.nan
