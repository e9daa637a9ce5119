"""The Monte Carlo engine of the ray model. Scoring, coverage maps and stress all run it."""

from collections.abc import Iterator, Sequence

import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.base import Coverage, LinkModel
from uavcb.model.links.frames import NO_FRAME, Frame, frame_of
from uavcb.model.links.rays.coverage import ground_coverage
from uavcb.model.links.rays.draws import Draws
from uavcb.model.links.rays.receiver import Receiver
from uavcb.model.links.rays.sinr import OutageEstimator, Settings, TrialPowers, WorstSpotQuery
from uavcb.model.links.rays.transmission import Source
from uavcb.model.links.rays.transmitter import FINE, FULL, ROUGH, Transmitter
from uavcb.model.links.rays.worst_spots import worst_spots
from uavcb.numerics.arrays import Floats, norm
from uavcb.numerics.threads import heartbeat
from uavcb.scenario.types import Antenna

_GIVEN = len(TrialPowers._fields) - len(TrialPowers._field_defaults)
"""The fields that each block has."""


class TrialEngine:
    """Runs a link's trials, block by block.

    Attributes:
        draws, estimator: Those of its link model's figures. A source may have other draws.
        effort: A search's, in times of its least trials; at 1 it cuts corners. None for a result.
    """

    def __init__(
        self, links: LinkModel, draws: Draws, estimator: OutageEstimator, effort: int | None
    ) -> None:
        self.links, self.draws, self.estimator, self._rough = links, draws, estimator, effort == 1
        self.transmitter = Transmitter(links, ROUGH if self._rough else FINE if effort else FULL)
        self.receiver = Receiver(links, self.transmitter.uav_pattern)

    def run(self, source: Source, query: WorstSpotQuery | None = None) -> TrialPowers:
        """The powers in every trial; with a query, also at the spots that are worst for it."""
        return self.run_together([source], [query])[0]

    def run_together(
        self, sources: Sequence[Source], queries: Sequence[WorstSpotQuery | None]
    ) -> list[TrialPowers]:
        """The same for the sources of one formation, which then share each block's work."""
        blocks = zip(*map(self._blocks, sources, queries), strict=True)
        return [*map(_joined, sources, zip(*blocks, strict=True))]

    def _blocks(self, source: Source, query: WorstSpotQuery | None) -> Iterator[TrialPowers]:
        receiver, radios = self.receiver, source.radios
        spots, patterns = None, [source.target_pattern]
        for block in source.draws.blocks:
            transmission = source.block(block)
            heartbeat()
            if not block:
                patterns += receiver.eavesdropper_patterns(transmission.centre_m)
            if not block and query and query.zones:
                pilot = receiver.powers(transmission, patterns, radios, None)
                spots = worst_spots(
                    receiver, source, transmission, patterns[1:], pilot, query, rough=self._rough
                )
            powers = receiver.powers(transmission, patterns, radios, spots)
            del transmission  # which would be held while the other sources have their turns
            yield powers._replace(
                spots=spots, diffraction_db=source.diffraction_db, frame=source.frame
            )

    def frame(self, array: Arrays, link: int) -> Frame:
        """One array's, from the SNR that its elements' pilots keep in ``confidence`` of trials."""
        scenario, senders = self.links.scenario, int(np.count_nonzero(array.weights > 0))
        if not scenario.radio.sync or senders < 2 or not np.isfinite(array.positions_m).all():
            return NO_FRAME
        source = self.transmitter.array(array._replace(settings=None), link, self.draws)
        radios, peak = source.radios, self.transmitter.field(array, link).pattern.peak ** 2
        eirp_w = min(float(radios.power_w[0]) * radios.efficiency * peak, radios.cap_w)
        each = [
            self.receiver.element_gain(source.block(block), source.target_pattern, radios)
            for block in self.draws.blocks
        ]
        gain = self.estimator.low(np.concatenate(each)[: self.draws.trials])
        snr, range_m = radios.snr(gain * eirp_w / peak), norm(array.target_m - array.centre_m)
        frame = frame_of(
            scenario, radios, senders, float(snr[0]), float(range_m[0]), aloft=array.aloft
        )
        return frame._replace(pilot_eirp_w=eirp_w)

    def coverage(
        self, source: Source, target_m: Floats, settings: Settings, antenna: Antenna
    ) -> Coverage:
        query = WorstSpotQuery(settings, self.estimator, self.links.zones, apart=True)
        powers = self.run(source, query)
        return ground_coverage(self.receiver, source, powers, query, target_m, antenna)


def _joined(source: Source, parts: Sequence[TrialPowers]) -> TrialPowers:
    first, trials = parts[0], source.draws.trials
    if len(parts) == 1 and len(first.spent) == trials:
        return first
    *arrays, distance_m, probability = zip(*(part[:_GIVEN] for part in parts), strict=True)
    joined = (np.concatenate(each, axis=-1)[..., :trials] for each in arrays)
    return TrialPowers._make([*joined, np.mean(distance_m), np.mean(probability), *first[_GIVEN:]])
