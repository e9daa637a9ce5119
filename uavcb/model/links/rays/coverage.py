"""The ray model's chance of decoding a link, at any place on the ground."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from uavcb.model.links.base import Coverage
from uavcb.model.links.patterns import pattern_of
from uavcb.model.links.rays.receiver import Receiver
from uavcb.model.links.rays.sinr import TrialPowers, WorstSpotQuery, trial_sinrs
from uavcb.model.links.rays.transmission import Source
from uavcb.model.links.rays.worst_spots import in_chunks, soft_exceedance
from uavcb.numerics.arrays import Floats
from uavcb.numerics.simd import LANES
from uavcb.scenario.types import Antenna

MAP_TRIALS = 256
# A ray's response in closed-form ones, and a place's path in elements.
_RESPONSE_TERMS = 5
_PATH_ELEMENTS = 6


def ground_coverage(
    receiver: Receiver,
    source: Source,
    powers: TrialPowers,
    query: WorstSpotQuery,
    target_m: Floats,
    antenna: Antenna,
) -> Coverage:
    """Of a link whose trials have been run with this query, for an antenna turned toward it."""
    radios, estimator, zones = source.radios, query.estimator, query.zones
    shares, transmission = query.settings(powers), source.block(0)
    sinrs = trial_sinrs(powers, radios, *shares)
    threshold = float(radios.decoding_threshold(estimator.low(sinrs.target))[0]) + 1e-30
    worst_spots = []
    if powers.spots:
        chances = estimator.chance(sinrs.spots[:, 0] >= threshold)
        ranks = chances + 1e-6 * soft_exceedance(sinrs.spots[:, 0] / threshold)
        for owner in range(len(zones)):
            best = np.where(powers.spots.owners == owner, ranks, -1).argmax()
            worst_spots.append((powers.spots.places.at_m[:, best], float(chances[best])))
    # Turned toward the array, a directional antenna has its peak gain.
    pattern = pattern_of(attrs.evolve(antenna, horizontal_db=(), vertical_db=()), np.ones(2))

    def over(trials: int, tally: Callable[[Floats], Floats], at_m: Floats) -> Floats:
        few, found = transmission.first(trials), np.empty(at_m.shape[1])
        places = few.paths.locate(at_m)
        for part in in_chunks(np.arange(len(found)), trials):
            there = receiver.powers_at(few, pattern, radios, powers, places.take(part))
            found[part] = tally(trial_sinrs(there, radios, *shares).spots[:, 0] / threshold)
        return found

    return Coverage(
        transmission.beamwidth,
        target_m,
        partial(over, MAP_TRIALS, lambda ratios: estimator.chance(ratios >= 1)),
        partial(over, LANES, soft_exceedance),
        _RESPONSE_TERMS * LANES * (transmission.true_m.shape[1] + _PATH_ELEMENTS),
        worst_spots,
    )
