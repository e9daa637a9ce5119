"""Missions in the ray model: its own trial engine, at other levels and on fresh draws."""

from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.analysis.missions import Flown, Missions
from uavcb.model.links.conditions import Conditions
from uavcb.model.links.radios import LinkFigures, Radios
from uavcb.model.links.rays.draws import Draws
from uavcb.model.links.rays.hearing import Heard, each_trial, play
from uavcb.model.links.rays.links import STRESS, RayLinks
from uavcb.model.plan import Plan, collecting_m
from uavcb.model.seams import Model
from uavcb.physics.units import TOLERANCE, Floats

_CHUNK = 2048


class RayMissions(Missions):
    """Each link keeps its planned power. Its radios take the rate that each trial allows."""

    def __init__(self, model: Model, plan: Plan, conditions: Conditions, seed: int) -> None:
        super().__init__(model, plan, conditions, seed)
        self._links, self._chunks = RayLinks(model.scenario), 0
        self.chunk = min(_CHUNK, 4 * self.chunk)
        self._flawless: Floats | None = None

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

    def _sent(self, draws: Draws) -> Iterator[tuple[Heard, Radios, tuple[Floats, Floats]]]:
        """The links and then the broadcasts, each with its shares of power and noise."""
        links, plan = self._links, self._plan
        for link, (array, heard) in enumerate(zip(self._arrays, self._heard(draws), strict=True)):
            shares = array.setting("power_share"), array.setting("noise_share")
            yield heard, links.radios.only(link), shares
        at_m, radios = collecting_m(self._scenario.swarm, plan), links.radios.only(-1)
        for cluster, uav in enumerate(plan.receivers if len(at_m) > 1 else ()):
            heard = links.hear_broadcast(at_m, uav, draws, len(self._arrays) + cluster)
            full_w = heard.coherent[0] * radios.power_w * radios.efficiency
            share = self._planned.broadcasts.eirp_w[cluster] / full_w
            own = attrs.evolve(radios, data_bits=links.radios.data_bits[cluster])
            yield heard, own, (share, np.zeros(1))

    def draw(self, count: int) -> Flown:
        links, planned = self._links, self._planned
        as_planned = zip(*map(planned.with_broadcasts, ("snr", "eavesdropper_snr")), strict=True)
        figures, levels, lapses = [], [], []
        for (heard, radios, shares), (snr, overheard_snr) in zip(
            self._sent(self._draws(self._conditions, count)), as_planned, strict=True
        ):
            played, needed = play(heard, radios, *shares), radios.needed(snr)
            figures.append(
                each_trial(heard, radios, links.tails.floor, played).take(None, slice(None))
            )
            levels.append(heard.levels)
            # A secrecy code holds up to the SINR that it was made for, and no further.
            too_loud = overheard_snr * (1 + TOLERANCE) if radios.secret else needed
            lost = played.target[0] < needed * radios.margin * (1 - TOLERANCE)
            lapses.append(
                [lost | (needed <= 0), (played.listeners[0] >= too_loud) * bool(links.zones)]
            )
        if self._flawless is None:  # on the same ground, which the errors' levels do not change
            none = Conditions(phase_deg=0, jitter_m=0, wavefront="spherical")
            self._flawless = np.array(
                [h.levels[0].mean() for h in self._heard(self._draws(none, count))]
            )
        self._chunks += 1
        arrays = len(self._arrays)
        own, broadcasts = LinkFigures.join(figures[:arrays], -2), self._broadcasts_as_planned(count)
        if figures[arrays:]:
            broadcasts = LinkFigures.join(figures[arrays:], -2)
        main, *overheard = np.stack(levels[:arrays], axis=1)
        return Flown(
            self._workings(own, broadcasts, self._formations_m(count)),
            np.nan_to_num(own.gain),
            main / self._flawless[:, None],
            main,
            np.reshape(overheard, (-1, *main.shape)),
            dict(zip(("rate", "secrecy"), np.stack(lapses, axis=1), strict=True)),
        )
