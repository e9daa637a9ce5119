"""The Monte Carlo engine of the ray model. Scoring, coverage maps and stress all run it."""

import numpy as np

from uavcb.model.links.base import Coverage, LinkModel
from uavcb.model.links.rays.coverage import ground_coverage
from uavcb.model.links.rays.draws import Draws
from uavcb.model.links.rays.receiver import Receiver
from uavcb.model.links.rays.sinr import OutageEstimator, Settings, TrialPowers, WorstSpotQuery
from uavcb.model.links.rays.transmitter import Source, Transmitter
from uavcb.model.links.rays.worst_spots import worst_spots
from uavcb.numerics.arrays import Floats
from uavcb.numerics.threads import heartbeat
from uavcb.scenario.types import Antenna


class TrialEngine:
    """Runs a link's trials, block by block.

    Attributes:
        draws, estimator: Those of its link model's figures. A source may have other draws.
    """

    def __init__(
        self, links: LinkModel, draws: Draws, estimator: OutageEstimator, *, rough: bool
    ) -> None:
        self.links, self.draws, self.estimator, self._rough = links, draws, estimator, rough
        self.transmitter = Transmitter(links, rough=rough)
        self.receiver = Receiver(links, self.transmitter.uav_pattern)

    def run(self, source: Source, query: WorstSpotQuery | None = None) -> TrialPowers:
        """The powers in every trial; with a query, also at the spots that are worst for it."""
        receiver, radios, trials = self.receiver, source.radios, source.draws.trials
        parts, spots, patterns = [], None, [source.target_pattern]
        for block in source.draws.blocks:
            transmission = source.block(block)
            heartbeat()
            if not block:
                patterns += receiver.eavesdropper_patterns(transmission.centre_m.mean(axis=1))
            if not block and query and query.zones:
                pilot = receiver.powers(transmission, patterns, radios, None)
                spots = worst_spots(
                    receiver, source, transmission, patterns[1:], pilot, query, rough=self._rough
                )
            parts.append(receiver.powers(transmission, patterns, radios, spots))
        whole = parts[0]
        if len(parts) > 1 or len(whole.spent) != trials:
            *arrays, distance_m, probability, _, _, _ = zip(*parts, strict=True)
            joined = (np.concatenate(each, axis=-1)[..., :trials] for each in arrays)
            whole = TrialPowers._make(
                [*joined, np.mean(distance_m), np.mean(probability), *whole[-3:]]
            )
        return whole._replace(spots=spots, diffraction_db=source.diffraction_db)

    def coverage(
        self, source: Source, target_m: Floats, settings: Settings, antenna: Antenna
    ) -> Coverage:
        query = WorstSpotQuery(settings, self.estimator, self.links.zones, apart=True)
        powers = self.run(source, query)
        return ground_coverage(self.receiver, source, powers, query, target_m, antenna)
