"""Missions in the ray model: its own trial engine, at other levels and on fresh draws."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.analysis.stress.sampler import Sampler, Samples
from uavcb.model.links.arrays import broadcasting, link_array, served_links
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.conditions import Conditions
from uavcb.model.links.frames import NO_FRAME, Frame
from uavcb.model.links.radios import SWARM, Radios
from uavcb.model.links.rays.draws import Draws
from uavcb.model.links.rays.links import STRESS, RayLinks
from uavcb.model.links.rays.sinr import TrialPowers, budget_per_trial, trial_sinrs
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, collecting_m
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE

_CHUNK = 2048


class _Link(NamedTuple):
    """One row of ``all_transmissions``, and the SINR that its rate was chosen for."""

    row: int
    powers: TrialPowers
    radios: Radios
    shares: tuple[Floats, Floats]
    planned_snr: Floats


class RaySampler(Sampler):
    """Each link keeps its planned power and frame, and its rate unless a fade passes the margin."""

    def __init__(
        self, model: Model, plan: Plan, conditions: Conditions, seed: int, draw: int = 0
    ) -> None:
        super().__init__(model, plan, conditions, seed, draw)
        self._links, self._chunks = RayLinks(self._scenario), draw
        self.chunk = min(_CHUNK, 4 * self.chunk)
        self._error_free: Floats | None = None
        self._frames = [
            model.links.frame(link_array(model.scenario, plan, link), link)
            for link in served_links(model.scenario, plan)
        ]
        shared = self._planned.sharing
        self._sharers = {
            cluster: model.monte_carlo.sharing_within(cluster).most_exposed(plan.senders(cluster))
            for cluster in model.scenario.sharing_clusters
            if shared and shared.eirp_w[cluster, 0]
        }

    def _draws(self, conditions: Conditions, count: int) -> Draws:
        key = (STRESS, self._seed, self._chunks)
        return Draws(self._scenario, conditions, count, key, linked=False)

    def _powers(self, draws: Draws, frames: Sequence[Frame]) -> Iterator[TrialPowers]:
        engine = self._links.engine
        for link, (array, frame) in enumerate(zip(self._arrays, frames, strict=True)):
            yield engine.run(engine.transmitter.array(array, link, draws, frame))

    def _all_links(self, draws: Draws) -> Iterator[_Link]:
        """The links, the broadcasts and the most exposed sensor's sharing in each cluster."""
        links, plan, scenario = self._links, self._plan, self._scenario
        planned_snr = self._planned.all_transmissions("snr")
        for row, (array, powers) in enumerate(
            zip(self._arrays, self._powers(draws, self._frames), strict=True)
        ):
            shares = array.setting("power_share"), array.setting("noise_share")
            yield _Link(row, powers, links.radios.of_link(row), shares, planned_snr[row])
        at_m, radios = collecting_m(scenario.swarm, plan), links.radios.of_link(SWARM)
        for cluster in broadcasting(scenario, plan):
            row = len(self._arrays) + cluster
            powers = links.broadcast_powers(at_m, plan.receivers[cluster], draws, row)
            full_w = powers.coherent[0] * radios.power_w * radios.efficiency
            share = self._planned.broadcasts.eirp_w[cluster] / full_w
            sent = attrs.evolve(radios, data_bits=links.radios.data_bits[cluster])
            yield _Link(row, powers, sent, (share, np.zeros(1)), planned_snr[row])
        for cluster, (sensor, path_gain, shares) in self._sharers.items():
            row, radios = (
                len(planned_snr) - len(plan.sensors) + cluster,
                links.radios.of_link(cluster),
            )
            source = links.engine.transmitter.sharing(cluster, sensor, path_gain, draws, row)
            powers = links.engine.run(source)
            yield _Link(
                row, powers, radios, shares, trial_sinrs(powers, radios, *shares).target[:, 0]
            )

    def draw(self, count: int) -> Samples:
        links, arrays, clusters = self._links, len(self._arrays), len(self._plan.sensors)
        overheard_snr = self._planned.all_transmissions("eavesdropper_snr")
        figures = [LinkBudget.of_no_transmission((1, count), len(links.zones))] * len(overheard_snr)
        levels, outages = [], np.zeros((2, len(figures), count), dtype=bool)
        for row, powers, radios, shares, snr in self._all_links(
            self._draws(self._conditions, count)
        ):
            sinrs = trial_sinrs(powers, radios, *shares)
            each = budget_per_trial(
                powers, radios, links.estimator.floor, sinrs, (snr, overheard_snr[row])
            )
            figures[row] = each.take(None, slice(None))
            levels.append(powers.levels)
            planned_bps = radios.rate_bps(snr)
            outages[0, row] = (each.rate_bps < planned_bps * (1 - TOLERANCE)) | (planned_bps <= 0)
            # A slower rate is easier to decode. A link with none goes on trying its slowest.
            needed = radios.decoding_threshold(radios.fallback_snr(snr, each.snr))
            if radios.has_table.any():
                needed = np.maximum(needed, radios.rows[0].min())
            if radios.secret:  # the code holds up to the SINR that it was made for
                needed = overheard_snr[row] * (1 + TOLERANCE)
            outages[1, row] = (each.eavesdropper_snr >= needed) & (each.eavesdropper_snr > 0)
        if self._error_free is None:  # on the same ground, which the errors' levels do not change
            none = Conditions(phase_deg=0, jitter_m=0, wavefront="spherical")
            ideal = self._powers(self._draws(none, count), [NO_FRAME] * arrays)
            self._error_free = np.array([powers.levels[0].mean() for powers in ideal])
        self._chunks += 1
        sent, broadcasts = LinkBudget.join(figures[:arrays], -2), self._broadcasts_as_planned(count)
        if broadcasting(self._scenario, self._plan):
            broadcasts = LinkBudget.join(figures[arrays : arrays + clusters], -2)
        sharing = LinkBudget.join(figures[-clusters:], -2) if self._sharers else None
        main, *leakage_ratio = np.stack(levels[:arrays], axis=1)
        return Samples(
            self._metric_inputs(sent, broadcasts, self._formations_m(count), sharing),
            np.nan_to_num(sent.gain),
            main / self._error_free[:, None],
            main,
            np.reshape(leakage_ratio, (-1, *main.shape)),
            dict(zip(("rate", "secrecy"), outages, strict=True)),
        )
