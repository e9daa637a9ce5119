"""The baselines. All but ``oracle`` know only the scenario and the observation."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from uavcb.episodes.kinematics import Flown
from uavcb.episodes.simulation import Simulation, weighted
from uavcb.episodes.spaces import Seen, Singles
from uavcb.errors import one_of
from uavcb.numerics.arrays import Floats, dot
from uavcb.scenario.episode_keys import LINK_TERMS
from uavcb.scenario.expansion.scatter import uniform

Policy = Callable[[Any], Any]
HOVER = "hover"
ORACLE = "oracle"
_SPACING = 1.45
"""In separations. From √2, flights of least squared length between two formations keep apart."""
_SIDESTEPS = (0.5 - 0.5j, -0.5j, 0.5j, 0, 0, 0)
"""A UAV that would be stopped turns its level way by each of these in turn, and last waits."""
_ARRIVED_M = 1e-3
_RANDOM_STREAM = 10_000
_CANDIDATES = 96
_ELITE = 16
_ROUNDS = 16
_LEVELS = np.array([1, 0.5, 0.25, 0.125, 0])
_EPISODES_AT_ONCE = 64


def _grid(count: int, axes: int) -> Floats:
    """``(3, slot)``: the most compact part of a line, a level square or a cube, at unit spacing."""
    side = math.ceil(count ** (1 / axes) - 1e-9)
    slots = np.array([*itertools.product(*[range(side)] * axes, *[[0]] * (3 - axes))], float).T
    slots -= slots.mean(axis=1, keepdims=True)
    return slots[:, dot(slots, slots).argsort(kind="stable")[:count]]


def _circle(count: int) -> Floats:
    turns_rad = 2 * np.pi * np.arange(count) / count
    radius = 0.5 / math.sin(math.pi / max(count, 2))
    return np.array([radius * np.cos(turns_rad), radius * np.sin(turns_rad), np.zeros(count)])


def _formation_m(simulation: Simulation, slots: Floats, positions_m: Floats) -> Floats:
    """Each UAV's slot ``(3, uav, episode)``, of a shape about the swarm's centre, in the region."""
    from scipy.optimize import linear_sum_assignment

    airspace, half_wave_m = simulation.model.airspace, simulation.scenario.radio.wavelength_m / 2
    box, least_m = airspace.envelope, airspace.separation_m + _ARRIVED_M
    slots = (slots - slots.mean(axis=1, keepdims=True)) / [[1], [1], [airspace.height_scale]]
    if box.size_m[1] > box.size_m[0]:
        slots = slots[[1, 0, 2]]
    fitting_m = (box.size_m / (np.ptp(slots, axis=1) + 1e-9))[np.ptp(slots, axis=1) > 0]
    slots_m = slots * max(fitting_m.min(initial=max(_SPACING * least_m, half_wave_m)), least_m)
    lowest_m, highest_m = box.low_m - slots_m.min(axis=1), box.high_m - slots_m.max(axis=1)
    goals_m = np.empty_like(positions_m)
    for row, own_m in enumerate(positions_m.transpose(2, 0, 1)):
        places_m = slots_m + own_m.mean(axis=1).clip(lowest_m, highest_m)[:, None]
        ways_m = places_m[:, None] - own_m[:, :, None]
        goals_m[..., row] = places_m[:, linear_sum_assignment(dot(ways_m, ways_m))[1]]
    return np.where(
        np.abs(goals_m - positions_m).max(axis=(0, 1)) < _ARRIVED_M, positions_m, goals_m
    )


def best_weights(
    simulation: Simulation, positions_m: Floats, target_m: Floats, eavesdroppers_m: Floats
) -> Floats:
    """``(uav, episode)``: those of the highest reward, by the cross-entropy method.

    With trials it tries only equal weights at a few levels, as a trial's errors fill any null.
    """
    count, episodes = positions_m.shape[1:]
    if episodes > _EPISODES_AT_ONCE:
        each = (np.array_split(m, 2, axis=-1) for m in (positions_m, target_m, eavesdroppers_m))
        return np.hstack([best_weights(simulation, *half) for half in zip(*each, strict=True)])
    rewards = {name: simulation.episode.rewards.get(name, 0.0) for name in LINK_TERMS}

    def ranked(tried: Floats) -> Floats:
        """``(episode, candidate, uav)``, best first."""
        at_m = [m.repeat(tried.shape[1], axis=-1) for m in (positions_m, target_m, eavesdroppers_m)]
        weights = simulation.sent_weights(tried.reshape(-1, count).T.copy())
        values = weighted(rewards, simulation.link_terms(at_m[0], weights, *at_m[1:])).sum(axis=-1)
        order = (-values.reshape(episodes, -1)).argsort(axis=1, kind="stable")
        return np.take_along_axis(tried, order[..., None], axis=1)

    best = ranked(np.tile(_LEVELS[:, None], (episodes, 1, count)))[:, :1]
    elite = np.tile(uniform(0, 0, (_ELITE, count)), (episodes, 1, 1))
    for turn in range(0 if simulation.model.links.trials else _ROUNDS):
        mean, normals = (
            elite.mean(axis=1, keepdims=True),
            ndtri(uniform(0, 1 + turn, (_CANDIDATES, _ELITE))),
        )
        # These have the elite's own covariance, a little widened.
        drawn = mean + 1.2 / math.sqrt(_ELITE) * normals @ (elite - mean)
        elite = ranked(np.hstack([drawn.clip(0, 1), elite[:, : _ELITE // 4]]))[:, :_ELITE]
    return np.asarray(ranked(np.hstack([best, elite[:, :1]]))[:, 0].T)


def _flown(simulation: Simulation, seen: Seen, actions: Singles) -> Flown:
    commands_m_s = simulation.actions.decode(actions, seen.positions_m)[0]
    return simulation.kinematics.fly(seen.positions_m, seen.velocities_m_s, commands_m_s)


def _fly(
    simulation: Simulation, seen: Seen, shape: Callable[[int], Floats] | None = None
) -> Singles:
    at_m = seen.positions_m
    goals_m = _formation_m(simulation, shape(at_m.shape[1]), at_m) if shape else at_m
    offsets_m, ones = goals_m - at_m, np.ones(seen.weights.shape)
    for turn in _SIDESTEPS if shape else ():
        stopped = _flown(simulation, seen, simulation.actions.encode(at_m, goals_m, ones)).stopped
        if not stopped.any():
            break
        aside_m = turn * (offsets_m[0] + 1j * offsets_m[1])
        goals_m = np.where(
            stopped, at_m + np.array([aside_m.real, aside_m.imag, 0 * at_m[2]]), goals_m
        )
    return simulation.actions.encode(at_m, goals_m, ones)


def _weigh(
    simulation: Simulation, seen: Seen, shape: Callable[[int], Floats] | None = None
) -> Singles:
    """The same flight, with the best weights for where it will end."""
    flights = _fly(simulation, seen, shape)
    ends_m = _flown(simulation, seen, flights).positions_m
    weights = best_weights(simulation, ends_m, seen.target_m, seen.eavesdroppers_m)
    flights[:, simulation.actions.of_a_uav - 1 :: simulation.actions.of_a_uav] = 2 * weights.T - 1
    return flights


def _oracle(simulation: Simulation, seen: Seen) -> Singles:
    target_m, eavesdroppers_m = simulation.true_others_m()
    return _weigh(simulation, seen._replace(target_m=target_m, eavesdroppers_m=eavesdroppers_m))


def _random(simulation: Simulation, seen: Seen) -> Singles:
    stream, size = _RANDOM_STREAM + simulation.steps_done, simulation.actions.size
    return np.array(
        [2 * uniform(seed, stream, (size,)) - 1 for seed in simulation.seeds], np.float32
    )


BASELINES: dict[str, Callable[[Simulation, Seen], Singles]] = {
    HOVER: _fly,
    "random": _random,
    "line": partial(_fly, shape=partial(_grid, axes=1)),
    "plane": partial(_fly, shape=partial(_grid, axes=2)),
    "circle": partial(_fly, shape=_circle),
    "greedy": _weigh,
    "gather": partial(_weigh, shape=partial(_grid, axes=3)),
    ORACLE: _oracle,
}


class Baseline:
    """From one observation to an action, or from ``(episode, size)`` to as many."""

    def __init__(self, name: str, simulation: Simulation) -> None:
        one_of(name, BASELINES, "policy")
        self.name, self._simulation = name, simulation

    def __call__(self, observations: ArrayLike) -> Singles:
        simulation = self._simulation
        simulation.require_begun()
        actions = np.zeros((len(simulation.seeds), simulation.actions.size), np.float32)
        if not (simulation.ended and self.name == ORACLE):  # which has no coming step to know
            actions = BASELINES[self.name](simulation, simulation.observations.decode(observations))
        return actions.reshape(*np.shape(observations)[:-1], -1)
