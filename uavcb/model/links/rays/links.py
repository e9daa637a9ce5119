"""The ray model behind the link seam."""

import copy
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from uavcb.model.links.arrays import Arrays, by_link
from uavcb.model.links.base import LinkModel, Listening
from uavcb.model.links.conditions import own_conditions
from uavcb.model.links.lobes import Pattern, peak_sidelobe
from uavcb.model.links.radios import LinkFigures
from uavcb.model.links.rays.hearing import Heard, Settings, Sought, Tails, bracket, play, price
from uavcb.model.plan import Plan, Plans
from uavcb.physics.antennas import DIPOLE_GAIN
from uavcb.physics.units import Complexes, Floats, Ints, from_db, norm
from uavcb.scenario.schema import Scenario
from uavcb.scenario.types import Antenna

if TYPE_CHECKING:
    from uavcb.model.links.rays.draws import Draws
    from uavcb.model.links.rays.sharing import Sharing
    from uavcb.model.links.rays.trials import Engine

RESULTS, SEARCH, STRESS = range(3)
"""The first part of the key of each kind of draws."""
CHANCES = ("intercept_chance", "worst_spot_chance")
_MOST_REMEMBERED = 20_000
_CUT_TRIALS, _SCANNING_TRIALS, _MOST_LOBES, _VALUES_AT_ONCE = 128, 16, 24, 100_000
_LOBE_GUARD_DB = 0.1
"""For each standard error of a search's guard."""
_SEARCH_TRIALS, _IN_TAIL, _UNDER_BOUND = 256, 12, 12
"""A search has at least that many trials, so many in each tail, and so many in a chance's max."""


def peak_gain(antenna: Antenna) -> float:
    """F_peak²."""
    return DIPOLE_GAIN if antenna.kind == "dipole" else from_db(antenna.gain_dbi)


class RayLinks(LinkModel):
    """Scores links by one set of trials: at first, that of a result's figures.

    Attributes:
        seeks_spots: Whether ``worst_spot_chance`` is worked out.
    """

    overhears_broadcasts = True

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.trials, self._key = scenario.radio.trials, (RESULTS, 0, 0)
        self.tails = Tails(scenario.radio.confidence, from_db(scenario.radio.null_floor_db))
        self.seeks_spots = self._rough = False
        self._known: dict[Hashable, LinkFigures] = {}
        self._sharings: dict[int, Sharing] = {}

    @cached_property
    def engine(self) -> "Engine":
        from uavcb.model.links.rays.trials import Engine  # only now, as Numba is slow to import

        return Engine(self, rough=self._rough)

    @cached_property
    def draws(self) -> "Draws":
        from uavcb.model.links.rays.draws import Draws

        return Draws(self.scenario, own_conditions(self.scenario), self.trials, self._key)

    def with_spots(self) -> "RayLinks":
        twin = copy.copy(self)
        twin.seeks_spots = True
        return twin

    def for_search(
        self, effort: int = 1, guard: float = 2.0, *, smooth: bool = False
    ) -> "RayLinks":
        """On fewer, other draws, with every figure ``guard`` standard errors to the bad."""
        scenario, twin = self.scenario, RayLinks(self.scenario)
        limits = [scenario.goal.constraints.get(name) for name in CHANCES]
        most = min((own.max for own in limits if own and own.max is not None), default=np.inf)
        least = max(_IN_TAIL / (1 - self.tails.confidence), _UNDER_BOUND / max(most, 1e-9))
        twin.trials = int(min(effort * max(_SEARCH_TRIALS, least), scenario.radio.trials))
        unseen = min(guard**2 / twin.trials, max(most, 0) / 2) if most < 1 else 0.0
        twin.tails = self.tails._replace(guard=guard, least_chance=unseen, smooth=smooth)
        twin._key, twin.seeks_spots = (SEARCH, scenario.solver.seed, effort), self.seeks_spots
        twin._rough, twin.seeks_lobes = effort == 1, self.seeks_lobes
        return twin

    def hear(self, array: Arrays, link: int, settings: Settings) -> Heard:
        """One array's trials. Its worst spots, if sought, are those of these settings."""
        engine, radios = self.engine, self.radios.only(link)
        senders = engine.senders(array, link, self.draws)
        target = engine.target_pattern(array)
        heard = engine.hear(senders, target, radios, self.draws, self._sought(settings))
        return heard._replace(least_weight=float(array.least_weight[0]))

    def _sought(self, settings: Settings) -> Sought | None:
        return Sought(settings, self.tails, self.zones) if self.seeks_spots else None

    def price(self, heard: Heard, link: int, power: Floats, noise: Floats) -> LinkFigures:
        return price(heard, self.radios.only(link), self.tails, power, noise)

    def _remembered(self, key: Hashable, work: Callable[[], LinkFigures]) -> LinkFigures:
        """Plans of a front share most of their links."""
        found = self._known.get((key, True)) or self._known.get((key, self.seeks_spots))
        if found is None:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            found = self._known[key, self.seeks_spots] = work()
        return found if self.seeks_spots else found._replace(worst_spot_chance=found.snr * np.nan)

    def score(self, arrays: Arrays, link: int) -> LinkFigures:
        link = -1 if arrays.aloft else link
        each = [arrays.column(index) for index in range(arrays.weights.shape[1])]
        beams = [array.beam_key(link) for array in each]
        found: dict[int, LinkFigures] = {}
        heard: dict[Hashable, Heard] = {}
        # Arrays that differ only in power and noise come in a row, and share their trials.
        for index in sorted(range(len(each)), key=beams.__getitem__):
            array, beam = each[index], beams[index]
            shares = array.setting("power_share"), array.setting("noise_share")

            def work() -> LinkFigures:
                if self.seeks_spots or beam not in heard:  # noqa: B023  (it is called at once)
                    heard.clear()
                    heard[beam] = self.hear(array, link, lambda _: shares)  # noqa: B023
                return self.price(heard[beam], link, *shares)  # noqa: B023

            found[index] = self._remembered((beam, *np.ravel(shares).tolist()), work)
        joined = LinkFigures.join([found[index] for index in range(len(each))])
        return joined._replace(sidelobe_db=self.sidelobes_db(arrays, link))

    def score_all(self, batches: Sequence[tuple[Ints, Arrays]]) -> LinkFigures:
        parts = [(rows, self.score(arrays, int(rows[0]))) for rows, arrays in batches]
        return LinkFigures._make(by_link(parts))

    def lone_shares(self, heard: Heard, link: int = -1) -> tuple[Floats, Floats]:
        """One antenna sends at full power; or, with rates, the least that keeps its row."""
        radios, full, quiet = self.radios.only(link), np.ones(1), np.zeros(1)
        if not radios.tabled.any():
            return full, quiet
        snr = self.tails.low(play(heard, radios, full, quiet).target)
        capped = radios.cap_w / (bracket(heard, quiet).max() * radios.power_w * radios.efficiency)
        share = radios.lone_power_share(snr) * np.minimum(capped, 1)
        return np.maximum(share, radios.min_power_share), quiet

    def _lone_settings(self, alone: Arrays, link: int) -> dict[str, Floats]:
        if not self.radios.only(link).tabled.any():
            return {}
        heard = self.hear(alone, link, lambda pilot: self.lone_shares(pilot, link))
        return {"power_share": self.lone_shares(heard, link)[0]}

    def hear_broadcast(self, formation_m: Floats, uav: int, draws: "Draws", link: int = 0) -> Heard:
        engine, radios = self.engine, self.radios.only(-1)
        senders = engine.broadcasters(formation_m, uav, link, draws)
        sought = self._sought(self.lone_shares)
        heard = engine.hear(senders, engine.uav_pattern, radios, draws, sought)
        return heard._replace(distance_m=float(norm((formation_m - formation_m[uav]).T).max()))

    def _broadcasts(self, formations_m: Floats, senders: Ints) -> LinkFigures:
        def one(formation_m: Floats, uav: int) -> LinkFigures:
            def work() -> LinkFigures:
                heard = self.hear_broadcast(formation_m, uav, self.draws)
                figures = self.price(heard, -1, *self.lone_shares(heard))
                return figures._replace(leakage_db=figures.leakage_db * np.nan)

            return self._remembered((formation_m.tobytes(), uav), work)

        formations_m = np.broadcast_to(formations_m, (len(senders), *formations_m.shape[-2:]))
        each = [
            one(at_m, uav) for at_m, uavs in zip(formations_m, senders, strict=True) for uav in uavs
        ]
        return LinkFigures.join(each).take(np.arange(senders.size).reshape(senders.shape).T)

    def broadcast_power_w(self, eirp_w: Floats) -> Floats:
        return eirp_w / self.element_gain(-1)

    def element_gain(self, link: int) -> float:
        clusters = self.scenario.clusters
        sender = clusters[link] if 0 <= link < len(clusters) else self.scenario.swarm
        return self.radios.efficiency * peak_gain(sender.antenna)

    def sharing_within(self, cluster: int) -> "Sharing":
        from uavcb.model.links.rays.sharing import Sharing

        if cluster not in self._sharings:
            self._sharings[cluster] = Sharing(self, cluster)
        return self._sharings[cluster]

    def sharing(self, cluster: int, senders: Ints) -> LinkFigures | None:
        if not (self.scenario.clusters[cluster].shares_by_radio and len(senders)):
            return None
        return self._remembered(
            ("sharing", cluster, frozenset(senders.tolist())),
            lambda: self.sharing_within(cluster).figures(senders, spots=self.seeks_spots),
        )

    def sharing_of(self, plans: Plans) -> LinkFigures | None:
        if not any(cluster.shares_by_radio for cluster in self.scenario.clusters):
            return None
        silence = LinkFigures.of_silence((1,), len(self.zones))
        each = [
            self.sharing(cluster, sensors[weights > 0]) or silence
            for cluster, chosen in enumerate(plans.sensors)
            for sensors, weights in zip(chosen, plans.sensor_weights[cluster], strict=True)
        ]
        return LinkFigures.join(each).take(np.arange(len(each)).reshape(-1, len(plans)))

    def _patterns(self, array: Arrays, link: int, *counts: int) -> list[Pattern]:
        """Means over so many trials, with the target's ground."""
        engine = self.engine
        whole = next(engine.senders(array, link, self._cut_draws))

        def over(count: int) -> Pattern:
            sender, step = whole.first(count), _VALUES_AT_ONCE // count
            level = engine.levels(sender, sender.receivers.points_m[:3, :1])[0]

            def pattern(rays_m: Floats) -> Floats:
                points_m = (array.centre_m + rays_m)[:, :, None]
                firsts = range(0, points_m.shape[1], step)
                parts = [engine.levels(sender, points_m[:, i : i + step]) for i in firsts]
                return self.floored(np.concatenate([[], *parts]) / level)

            return pattern

        return [*map(over, counts)]

    @cached_property
    def _cut_draws(self) -> "Draws":
        from uavcb.model.links.rays.draws import Draws

        return Draws(self.scenario, own_conditions(self.scenario), _CUT_TRIALS, self._key)

    def pattern(self, array: Arrays, link: int) -> Pattern:
        return self._patterns(array, link, _CUT_TRIALS)[0]

    def _sidelobe(self, array: Arrays, link: int) -> float:
        fine, rough = self._patterns(array, link, _CUT_TRIALS, _SCANNING_TRIALS)
        level = peak_sidelobe(array, self.scenario.radio.wavelength_m, fine, rough, _MOST_LOBES)
        return level * from_db(_LOBE_GUARD_DB * self.tails.guard)

    def listening(self, array: Arrays, link: int, antenna: Antenna) -> Listening:
        from uavcb.model.links.rays.listening import to_array

        return to_array(self, array, -1 if array.aloft else link, antenna)

    def listening_to_broadcast(self, formation_m: Floats, uav: int, antenna: Antenna) -> Listening:
        from uavcb.model.links.rays.listening import to_broadcast

        return to_broadcast(self, formation_m, uav, antenna)

    def listening_to_sharing(self, plan: Plan, cluster: int, antenna: Antenna) -> Listening:
        from uavcb.model.links.rays.listening import to_sharing

        return to_sharing(self, cluster, plan.senders(cluster), antenna)

    def _steer(
        self, array: Arrays, link: int, channel: Complexes | None
    ) -> tuple[Complexes, Complexes, float]:
        signal, aim = self.engine.steer(array, link, channel)
        noise, peak = array.setting("noise_share")[0], self.engine.field(array, link).pattern.peak
        units = (array.weights[:, 0] ** 2)[aim != 0].sum()
        eirp = peak**2 * ((1 - noise) * np.abs(signal).sum() ** 2 + noise * units)
        return signal, aim, float(eirp * self.radios.efficiency)

    def leakage_limit_db(self, link: int) -> float:
        return np.nan
