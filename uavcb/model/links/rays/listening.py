"""The ray model's chance of decoding a link, at any place on the ground."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.base import Listening
from uavcb.model.links.rays.hearing import Settings, Sought, play
from uavcb.model.links.rays.sifting import in_chunks, soft_chance
from uavcb.model.links.rays.trials import Sender, pattern_of
from uavcb.physics.antennas import Pattern
from uavcb.physics.fields import LANES
from uavcb.physics.units import Floats, Ints
from uavcb.scenario.types import Antenna

if TYPE_CHECKING:
    from uavcb.model.links.rays.links import RayLinks

MAP_TRIALS = 256
_RESPONSE_TERMS, _PATH_ELEMENTS = 5, 6
"""A ray's response in closed-form ones, and a place's path in elements."""


def to_array(links: "RayLinks", array: Arrays, link: int, antenna: Antenna) -> Listening:
    shares = array.setting("power_share"), array.setting("noise_share")
    senders = partial(links.engine.senders, array, link, links.draws)
    target = links.engine.target_pattern(array), array.target_m[:, 0]
    return _listening(links, link, senders, target, lambda _: shares, antenna)


def to_broadcast(links: "RayLinks", formation_m: Floats, uav: int, antenna: Antenna) -> Listening:
    senders = partial(links.engine.broadcasters, formation_m, uav, 0, links.draws)
    target = links.engine.uav_pattern, formation_m.mean(axis=0)
    return _listening(links, -1, senders, target, links.lone_shares, antenna)


def to_sharing(links: "RayLinks", cluster: int, senders: Ints, antenna: Antenna) -> Listening:
    sharing, positions_m = (
        links.sharing_within(cluster),
        links.scenario.clusters[cluster].positions_m,
    )
    sensor, path_gain, shares = sharing.most_exposed(senders)
    sending = partial(sharing.senders, sensor, path_gain, links.draws)
    target = links.engine.sensor_patterns[cluster], positions_m[senders].mean(axis=0)
    return _listening(links, cluster, sending, target, lambda _: shares, antenna)


def _listening(
    links: "RayLinks",
    link: int,
    senders: Callable[[], Iterator[Sender]],
    target: tuple[Pattern, Floats],
    settings: Settings,
    antenna: Antenna,
) -> Listening:
    engine, radios, tails = links.engine, links.radios.only(link), links.tails
    sought = Sought(settings, tails, links.zones, apart=True)
    heard = engine.hear(senders(), target[0], radios, links.draws, sought)
    shares, sender = settings(heard), next(senders())
    played = play(heard, radios, *shares)
    needed = float(radios.needed(tails.low(played.target))[0]) + 1e-30
    worst_spots = []
    if heard.spots:
        chances = tails.chance(played.spots[:, 0] >= needed)
        ranks = chances + 1e-6 * soft_chance(played.spots[:, 0] / needed)
        for owner in range(len(links.zones)):
            best = np.where(heard.spots.owners == owner, ranks, -1).argmax()
            worst_spots.append((heard.spots.places_m[:, best], float(chances[best])))
    # Turned toward the array, a directional antenna has its peak gain.
    ear = pattern_of(attrs.evolve(antenna, horizontal_db=(), vertical_db=()), np.ones(2))

    def over(trials: int, tally: Callable[[Floats], Floats], at_m: Floats) -> Floats:
        few, found = sender.first(trials), np.empty(at_m.shape[1])
        for part in in_chunks(np.arange(len(found)), trials):
            there = engine.hear_at(few, ear, radios, heard, at_m[:, part])
            found[part] = tally(play(there, radios, *shares).spots[:, 0] / needed)
        return found

    return Listening(
        engine.beamwidth(sender),
        target[1],
        partial(over, MAP_TRIALS, lambda ratios: tails.chance(ratios >= 1)),
        partial(over, LANES, soft_chance),
        _RESPONSE_TERMS * LANES * (sender.true_m.shape[1] + _PATH_ELEMENTS),
        worst_spots,
    )
