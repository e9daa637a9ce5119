"""The search for the places in each zone where a link is heard best."""

from typing import TYPE_CHECKING

import numpy as np

from uavcb.model.links.radios import Radios
from uavcb.model.links.rays.hearing import Heard, Sought, Spots, play
from uavcb.model.links.spots import places_m
from uavcb.physics.antennas import Pattern
from uavcb.physics.fields import LANES
from uavcb.physics.units import Floats, Ints

if TYPE_CHECKING:
    from uavcb.model.links.rays.trials import Engine, Sender

_SIFTINGS, _ROUGH_SIFTINGS = ((2 * LANES, 96), (16 * LANES, 16)), ((LANES, 32), (6 * LANES, 8))
"""The trials that places get in each round of the search for the worst, and how many then stay."""
_VALUES_AT_ONCE = 100_000


def worst_spots(
    engine: "Engine",
    sender: "Sender",
    patterns: list[Pattern],
    radios: Radios,
    pilot: Heard,
    sought: Sought,
) -> Spots:
    """Sift every place of every zone, with more trials as fewer are left."""
    shares = sought.settings(pilot)
    played = play(pilot, radios, *shares)
    if sought.quantile is None:
        needed = radios.needed(sought.tails.low(played.target))[:, None] + 1e-30
    else:
        needed = np.quantile(played.listeners, sought.quantile, axis=1)[:, None] + 1e-30
    each_m = [places_m(zone, engine.beamwidth(sender), rough=engine.rough) for zone in sought.zones]
    spots = Spots(np.hstack(each_m), np.repeat(range(len(each_m)), [m.shape[1] for m in each_m]))
    for count, kept in _ROUGH_SIFTINGS if engine.rough else _SIFTINGS:
        few, scores = sender.first(count), np.empty((len(spots.owners), len(needed)))
        owned = [np.flatnonzero(spots.owners == owner) for owner in range(len(patterns))]
        for rows, pattern in zip(owned, patterns, strict=True):
            for part in in_chunks(rows, len(few.height_m)):
                heard = engine.hear_at(few, pattern, radios, pilot, spots.places_m[:, part])
                scores[part] = soft_chance(play(heard, radios, *shares).spots / needed)
        best = [
            rows[(-scores[rows]).argsort(axis=0, kind="stable")[: -(-kept // len(needed))]]
            for rows in (owned if sought.apart else [np.arange(len(scores))])
        ]
        spots = Spots._make(part[..., np.unique(np.concatenate(best))] for part in spots)
    return spots


def in_chunks(rows: Ints, trials: int) -> list[Ints]:
    return np.array_split(rows, 1 + len(rows) * trials // _VALUES_AT_ONCE)


def soft_chance(over: Floats) -> Floats:
    """About how often these ratios pass 1, along the last axis. Near misses count a little."""
    sharp = np.square(np.square(over))
    return np.asarray((sharp / (1 + sharp)).mean(axis=-1))
