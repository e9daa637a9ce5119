"""Where the stations and the eavesdroppers are in each episode, and where they are sensed.

Nobody reacts to the swarm, so a seed decides all of it beforehand. Heights are above the ground.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from uavcb.model.links.zones import Zone
from uavcb.numerics.arrays import Floats, Ints
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.episode_keys import Episode, Motion
from uavcb.scenario.expansion.scatter import uniform
from uavcb.scenario.schema import Scenario

_STREAM = 1000


class Tracks(NamedTuple):
    """The stations, then the eavesdroppers, at the start and at the end of each step.

    Attributes:
        true_m, sensed_m: ``(step, episode, other, 3)``. The second is the last reading delivered.
        age_s: ``(step,)``: how long ago that reading was taken.
    """

    true_m: Floats
    sensed_m: Floats
    age_s: Floats


def gauss_markov_m(motion: Motion, step_s: float, heading_rad: Floats, normals: Floats) -> Floats:
    """Level offsets from the start, ``(1 + step, ..., 2)``, for ``normals`` ``(step, ..., 2)``.

    Speed and heading each follow x' = α x + (1 - α) mean + √(1 - α²) σ n, from their means.
    """
    deviations = np.array([motion.speed_sd_m_s, math.radians(motion.heading_sd_deg)])
    off = math.sqrt(1 - motion.memory**2) * deviations * normals
    for step in range(1, len(off)):
        off[step] += motion.memory * off[step - 1]
    turn_rad, length_m = (
        heading_rad + off[..., 1],
        step_s * (motion.speed_m_s + off[..., 0]).clip(0),
    )
    moves_m = length_m[..., None] * np.stack([np.sin(turn_rad), np.cos(turn_rad)], axis=-1)
    return np.concatenate([np.zeros_like(moves_m[:1]), moves_m.cumsum(axis=0)])


def route_m(motion: Motion, start_m: Floats, at_s: Floats) -> Floats:
    """``(time, 2)``: from the line's nearest point to ``start_m``, to its end, and to and fro."""
    import shapely

    line = shapely.LineString(np.array(motion.line)[:, :2])
    along_m = line.project(shapely.Point(start_m)) + motion.speed_m_s * at_s
    along_m = line.length - np.abs(along_m % (2 * line.length) - line.length)
    return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(line, along_m)))


def _reading_steps(episode: Episode) -> Ints:
    """``(step,)``: when the last reading to arrive was taken. The start's is known at once."""
    every, late = (
        math.ceil(seconds / episode.step_s - TOLERANCE)
        for seconds in (episode.sensing_interval_s, episode.sensing_delay_s)
    )
    return ((np.arange(episode.steps + 1) - late) // max(every, 1) * max(every, 1)).clip(0)


def others(scenario: Scenario) -> list[tuple[Floats, Motion | None]]:
    """Each station's and eavesdropper's place as the scenario gives it, and its motion."""
    stations = scenario.base_stations
    return [
        *((np.array(at_m), stations.motion) for at_m in stations.positions),
        *((Zone.of(own).middle_m, own.motion) for own in scenario.eavesdroppers),
    ]


def tracks_of(scenario: Scenario, episode: Episode, seeds: Sequence[int]) -> Tracks:
    """An eavesdropper with a zone stands at a place drawn in it. A fixed station is known."""
    each, stations = others(scenario), scenario.base_stations.count
    shape = (episode.steps + 1, len(each), 4)
    drawn = np.stack([uniform(seed, _STREAM, shape) for seed in seeds], axis=1).clip(1e-16)
    true_m = np.empty((*drawn.shape[:-1], 3))
    for row, (start_m, motion) in enumerate(each):
        true_m[:, :, row], level_m, own = start_m, true_m[:, :, row, :2], drawn[:, :, row]
        if motion and motion.model == "route":
            at_s = episode.step_s * np.arange(episode.steps + 1, dtype=np.float64)
            level_m[:] = route_m(motion, start_m, at_s)[:, None]
        elif motion:
            heading_rad = 2 * np.pi * own[0, :, 0]
            level_m += gauss_markov_m(motion, episode.step_s, heading_rad, ndtri(own[1:, :, :2]))
        elif row >= stations and not (listener := scenario.eavesdroppers[row - stations]).position:
            level_m[:] = Zone.of(listener).level_m(own[0, :, :2].T).T
    taken, read_m = _reading_steps(episode), true_m.copy()
    first = 0 if scenario.base_stations.motion else stations
    read_m[:, :, first:, :2] += episode.sensing_error_m * ndtri(drawn[:, :, first:, 2:])
    return Tracks(true_m, read_m[taken], episode.step_s * (np.arange(len(taken)) - taken))
