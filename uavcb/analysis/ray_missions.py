"""Missions in the ray model: its own trial engine, at other levels and on fresh draws."""

from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.analysis.missions import Flown, Missions
from uavcb.model.links.arrays import broadcasting, sharing_by_radio
from uavcb.model.links.conditions import Conditions
from uavcb.model.links.radios import LinkFigures, Radios
from uavcb.model.links.rays.draws import Draws
from uavcb.model.links.rays.hearing import Heard, each_trial, play
from uavcb.model.links.rays.links import STRESS, RayLinks
from uavcb.model.plan import Plan, collecting_m
from uavcb.model.seams import Model
from uavcb.physics.units import TOLERANCE, Floats

_CHUNK = 2048


class _Sent(NamedTuple):
    """One row of :meth:`Workings.all_sent`, and the SINR that its rate was chosen for."""

    row: int
    heard: Heard
    radios: Radios
    shares: tuple[Floats, Floats]
    planned_snr: Floats


class RayMissions(Missions):
    """Each link keeps its planned power. Its radios take the rate that each trial allows."""

    def __init__(self, model: Model, plan: Plan, conditions: Conditions, seed: int) -> None:
        super().__init__(model, plan, conditions, seed)
        self._links, self._chunks = RayLinks(model.scenario), 0
        self.chunk = min(_CHUNK, 4 * self.chunk)
        self._flawless: Floats | None = None
        shared = self._planned.sharing
        self._sharers = {
            cluster: self._links.sharing_within(cluster).most_exposed(plan.senders(cluster))
            for cluster in sharing_by_radio(model.scenario)
            if shared and shared.eirp_w[cluster, 0]
        }

    def _draws(self, conditions: Conditions, count: int) -> Draws:
        key = (STRESS, self._seed, self._chunks)
        return Draws(self._scenario, conditions, count, key, linked=False)

    def _heard(self, draws: Draws) -> Iterator[Heard]:
        engine, swarm = self._links.engine, self._scenario.swarm
        awake = [draws.speaking(block, swarm.count) for block in draws.blocks]
        for link, array in enumerate(self._arrays):
            senders, radios = engine.senders(array, link, draws), self._links.radios.only(link)
            heard = engine.hear(senders, engine.target_pattern(array), radios, draws)
            if not array.aloft and draws.conditions.silent_uavs:
                heard.signal[0] *= np.hstack(awake)[self._plan.receivers[link], : draws.trials]
            yield heard

    def _sent(self, draws: Draws) -> Iterator[_Sent]:
        """The links, the broadcasts and the most exposed sensor's sharing in each cluster."""
        links, plan, scenario = self._links, self._plan, self._scenario
        planned_snr = self._planned.all_sent("snr")
        for row, (array, heard) in enumerate(zip(self._arrays, self._heard(draws), strict=True)):
            shares = array.setting("power_share"), array.setting("noise_share")
            yield _Sent(row, heard, links.radios.only(row), shares, planned_snr[row])
        at_m, radios = collecting_m(scenario.swarm, plan), links.radios.only(-1)
        for cluster in broadcasting(scenario, plan):
            row = len(self._arrays) + cluster
            heard = links.hear_broadcast(at_m, plan.receivers[cluster], draws, row)
            full_w = heard.coherent[0] * radios.power_w * radios.efficiency
            share = self._planned.broadcasts.eirp_w[cluster] / full_w
            own = attrs.evolve(radios, data_bits=links.radios.data_bits[cluster])
            yield _Sent(row, heard, own, (share, np.zeros(1)), planned_snr[row])
        for cluster, (sensor, path_gain, shares) in self._sharers.items():
            row, radios = len(planned_snr) - len(plan.sensors) + cluster, links.radios.only(cluster)
            senders = links.sharing_within(cluster).senders(sensor, path_gain, draws, row)
            heard = links.engine.hear(senders, links.engine.sensor_patterns[cluster], radios, draws)
            yield _Sent(row, heard, radios, shares, play(heard, radios, *shares).target[:, 0])

    def draw(self, count: int) -> Flown:
        links, arrays, clusters = self._links, len(self._arrays), len(self._plan.sensors)
        overheard_snr = self._planned.all_sent("eavesdropper_snr")
        figures = [LinkFigures.of_silence((1, count), len(links.zones))] * len(overheard_snr)
        levels, lapses = [], np.zeros((2, len(figures), count), dtype=bool)
        for row, heard, radios, shares, snr in self._sent(self._draws(self._conditions, count)):
            played, needed = play(heard, radios, *shares), radios.needed(snr)
            each = each_trial(heard, radios, links.tails.floor, played)
            figures[row] = each.take(None, slice(None))
            levels.append(heard.levels)
            # A secrecy code holds up to the SINR that it was made for, and no further.
            too_loud = overheard_snr[row] * (1 + TOLERANCE) if radios.secret else needed
            lost = played.target[0] < needed * radios.margin * (1 - TOLERANCE)
            lapses[0, row] = lost | (needed <= 0)
            lapses[1, row] = (played.listeners[0] >= too_loud) & bool(links.zones)
        if self._flawless is None:  # on the same ground, which the errors' levels do not change
            none = Conditions(phase_deg=0, jitter_m=0, wavefront="spherical")
            self._flawless = np.array(
                [h.levels[0].mean() for h in self._heard(self._draws(none, count))]
            )
        self._chunks += 1
        own, broadcasts = LinkFigures.join(figures[:arrays], -2), self._broadcasts_as_planned(count)
        if broadcasting(self._scenario, self._plan):
            broadcasts = LinkFigures.join(figures[arrays : arrays + clusters], -2)
        sharing = LinkFigures.join(figures[-clusters:], -2) if self._sharers else None
        main, *overheard = np.stack(levels[:arrays], axis=1)
        return Flown(
            self._workings(own, broadcasts, self._formations_m(count), sharing),
            np.nan_to_num(own.gain),
            main / self._flawless[:, None],
            main,
            np.reshape(overheard, (-1, *main.shape)),
            dict(zip(("rate", "secrecy"), lapses, strict=True)),
        )
