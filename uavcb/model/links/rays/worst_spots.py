"""The search for the points in each zone where an eavesdropper receives a link best."""

import numpy as np

from uavcb.model.links.ground_grid import places_m
from uavcb.model.links.rays.receiver import Receiver
from uavcb.model.links.rays.sinr import Spots, TrialPowers, WorstSpotQuery, trial_sinrs
from uavcb.model.links.rays.transmission import Source, Transmission
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.simd import LANES
from uavcb.physics.radio.antennas import Pattern

# The trials that places get in each round of the search for the worst, and how many then stay.
_SCREENING_ROUNDS = ((2 * LANES, 96), (16 * LANES, 16))
_ROUGH_SCREENING_ROUNDS = ((LANES, 32), (6 * LANES, 8))
VALUES_PER_CHUNK = 100_000


def worst_spots(
    receiver: Receiver,
    source: Source,
    transmission: Transmission,
    patterns: list[Pattern],
    pilot: TrialPowers,
    query: WorstSpotQuery,
    *,
    rough: bool,
) -> Spots:
    """Screen every point of every zone, with more trials as fewer are left."""
    radios, shares = source.radios, query.settings(pilot)
    sinrs = trial_sinrs(pilot, radios, *shares)
    if query.quantile is None:
        threshold = radios.decoding_threshold(query.estimator.low(sinrs.target))[:, None] + 1e-30
    else:
        threshold = np.quantile(sinrs.eavesdroppers, query.quantile, axis=1)[:, None] + 1e-30
    each_m = [places_m(zone, transmission.beamwidth, rough=rough) for zone in query.zones]
    # Over terrain a zone's sites join in, as the ground changes faster than a small array's beam.
    each = zip(each_m, source.draws.zone_sites_m, strict=True)
    each_m = [np.vstack([receiver.ground.lifted(at_m.T), sites_m]).T for at_m, sites_m in each]
    spots = Spots(
        transmission.paths.locate(np.hstack(each_m)),
        np.repeat(range(len(each_m)), [m.shape[1] for m in each_m]),
    )
    for count, kept in _ROUGH_SCREENING_ROUNDS if rough else _SCREENING_ROUNDS:
        few, scores = transmission.first(count), np.empty((len(spots.owners), len(threshold)))
        owned = [np.flatnonzero(spots.owners == owner) for owner in range(len(patterns))]
        for rows, pattern in zip(owned, patterns, strict=True):
            for part in in_chunks(rows, len(few.height_m)):
                powers = receiver.powers_at(few, pattern, radios, pilot, spots.places.take(part))
                scores[part] = soft_exceedance(
                    trial_sinrs(powers, radios, *shares).spots / threshold
                )
        best = [
            rows[(-scores[rows]).argsort(axis=0, kind="stable")[: -(-kept // len(threshold))]]
            for rows in (owned if query.apart else [np.arange(len(scores))])
        ]
        rows = np.unique(np.concatenate(best))
        spots = Spots(transmission.paths.locate(spots.places.at_m[:, rows]), spots.owners[rows])
    return spots


def in_chunks(rows: Ints, trials: int) -> list[Ints]:
    return np.array_split(rows, 1 + len(rows) * trials // VALUES_PER_CHUNK)


def soft_exceedance(over: Floats) -> Floats:
    """About how often these ratios pass 1, along the last axis. Near misses count a little."""
    sharp = np.square(np.square(over))
    return np.asarray((sharp / (1 + sharp)).mean(axis=-1))
