"""What a policy sees and what it says, as flat arrays of about ±1."""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uavcb.episodes.kinematics import ROUNDING_M, Kinematics
from uavcb.episodes.tracks import others
from uavcb.errors import InputError, one_of
from uavcb.model.system_model import SystemModel
from uavcb.numerics.arrays import Floats, norm
from uavcb.scenario.episode_keys import Episode

ActionMode = Literal["velocity", "position", "weights"]
Singles = NDArray[np.float32]
BOUND = 10.0
"""No observation lies beyond this."""
_OF_A_UAV = 7
_NEIGHBOURS = 3


class Seen(NamedTuple):
    """An observation in its own units. Episodes are the last axis.

    Attributes:
        positions_m, velocities_m_s: ``(3, uav, episode)``.
        target_m: ``(3, episode)``: the station of the coming step.
        eavesdroppers_m: ``(eavesdropper, 3, episode)``, as last sensed ``age_s`` ago.
    """

    positions_m: Floats
    velocities_m_s: Floats
    weights: Floats
    target_m: Floats
    eavesdroppers_m: Floats
    age_s: float
    left_s: float


class Observations:
    """Each UAV's place, velocity and weight; the target; each eavesdropper and its age; time left.

    Places count from the region's middle: a UAV's in half sides, and another's in about the
    farthest that it goes.
    """

    def __init__(self, model: SystemModel, episode: Episode) -> None:
        scenario, box = model.scenario, model.airspace.envelope
        self._count, self._duration_s = scenario.swarm.count, episode.duration_s
        self.middle_m = ((box.low_m + box.high_m) / 2)[:, None]
        self.half_m = (box.size_m / 2)[:, None]
        starts_m = np.abs(scenario.swarm.first_hover_m.T - self.middle_m).max(axis=1, keepdims=True)
        self._own_m = np.maximum(np.maximum(self.half_m, starts_m), 1.0)[..., None]
        self._top_m_s, reaches_m = model.flight.top_speed_m_s, []
        outlines_m = [np.empty((0, 2))] * scenario.base_stations.count
        outlines_m += [zone.outline_m for zone in model.links.zones]
        for (at_m, motion), outline_m in zip(others(scenario), outlines_m, strict=True):
            line_m: Floats = np.reshape((motion and motion.line) or (), (-1, 3))[:, :2]
            level_m = np.vstack([at_m[:2], outline_m, line_m]).T - self.middle_m[:2]
            roams_m = motion.reach_m(self._duration_s) / 2 if motion and not motion.line else 0
            reach_m = norm(level_m).max() + roams_m + 3 * episode.sensing_error_m
            reaches_m.append(max(reach_m, abs(at_m[2] - self.middle_m[2, 0]), 1.0))
        self._target_m = max(reaches_m[: scenario.base_stations.count])
        self._theirs_m = np.array(reaches_m[scenario.base_stations.count :])[:, None, None]
        self._oldest_s = episode.sensing_interval_s + episode.sensing_delay_s + episode.step_s
        self._shared = 3 + 4 * len(self._theirs_m) + 1
        self.size = _OF_A_UAV * self._count + self._shared
        self.local_size = _OF_A_UAV + 3 * min(_NEIGHBOURS, self._count - 1) + self._shared

    def encode(self, seen: Seen) -> Singles:
        """``(episode, size)``"""
        places = (seen.positions_m - self.middle_m[..., None]) / self._own_m
        own = np.concatenate([places, seen.velocities_m_s / self._top_m_s, [2 * seen.weights - 1]])
        episodes = own.shape[2]
        ages = np.full((len(self._theirs_m), 1, episodes), seen.age_s / self._oldest_s)
        theirs = np.hstack([(seen.eavesdroppers_m - self.middle_m) / self._theirs_m, ages])
        rows = [
            own.swapaxes(0, 1).reshape(-1, episodes),
            (seen.target_m - self.middle_m) / self._target_m,
            theirs.reshape(-1, episodes),
            np.full((1, episodes), seen.left_s / self._duration_s),
        ]
        return np.vstack(rows).T.clip(-BOUND, BOUND).astype(np.float32, order="C")

    def decode(self, observations: ArrayLike) -> Seen:
        """Of one, or of ``(episode, size)``."""
        rows = np.asarray(observations, dtype=float).reshape(-1, self.size).T
        own, target, theirs, left = np.split(rows, [-self._shared, 3 - self._shared, -1])
        own = own.reshape(self._count, _OF_A_UAV, -1).swapaxes(0, 1)
        theirs = theirs.reshape(len(self._theirs_m), 4, rows.shape[1])
        return Seen(
            self.middle_m[..., None] + own[:3] * self._own_m,
            own[3:6] * self._top_m_s,
            (own[6] + 1) / 2,
            self.middle_m + target * self._target_m,
            self.middle_m + theirs[:, :3] * self._theirs_m,
            float(theirs[:, 3].max(initial=0)) * self._oldest_s,
            float(left[0, 0]) * self._duration_s,
        )

    def local(self, observation: Singles) -> Singles:
        """``(uav, local_size)``: its own part, its nearest neighbours' offsets, then the rest."""
        own = observation[: -self._shared].reshape(self._count, _OF_A_UAV)
        offsets = own[None, :, :3] - own[:, None, :3]
        nearest = norm((offsets * self._own_m.ravel()).T).argsort(axis=1, kind="stable")
        near = np.take_along_axis(offsets, nearest[:, 1 : 1 + _NEIGHBOURS, None], axis=1)
        shared = np.tile(observation[-self._shared :], (self._count, 1))
        return np.hstack([own, near.reshape(self._count, -1), shared])


class Actions:
    """For each UAV: a velocity or a place, unless the mode is ``weights``; and then a weight."""

    def __init__(
        self,
        mode: ActionMode,
        model: SystemModel,
        kinematics: Kinematics,
        observations: Observations,
    ) -> None:
        one_of(mode, get_args(ActionMode), "action")
        self.mode, self._kinematics, self._count = mode, kinematics, model.scenario.swarm.count
        self._middle_m, self._half_m = (
            m[..., None] for m in (observations.middle_m, observations.half_m)
        )
        self._top_m_s = model.flight.top_speed_m_s
        self.of_a_uav = 1 if mode == "weights" else 4
        self.size = self.of_a_uav * self._count

    def decode(self, actions: ArrayLike, positions_m: Floats) -> tuple[Floats, Floats]:
        """Velocity commands and weights, of ``(episode, size)``. What is beyond ±1 is clipped."""
        try:
            values, episodes = np.asarray(actions, dtype=float), positions_m.shape[2]
        except (TypeError, ValueError):
            raise InputError(f"an action must be one array of {self.size} numbers") from None
        if episodes > 1 and values.shape[:1] != (episodes,):
            raise InputError(f"actions must be {episodes} rows, not of the shape {values.shape}")
        if values.size != episodes * self.size:
            raise InputError(
                f"an action has {values.size / episodes:g} numbers, and needs {self.size}: "
                f"{self.of_a_uav} for each UAV"
            )
        if np.isnan(values).any():
            raise InputError("an action holds NaN; give numbers from -1 to 1")
        values = np.ascontiguousarray(values.clip(-1, 1).reshape(episodes, self._count, -1).T)
        weights = (values[-1] + 1) / 2
        if self.mode == "position":
            offsets_m = self._middle_m + values[:3] * self._half_m - positions_m
            offsets_m *= np.abs(offsets_m) > ROUNDING_M
            return self._kinematics.toward_m_s(offsets_m), weights
        return (
            np.zeros_like(positions_m) if self.mode == "weights" else values[:3] * self._top_m_s
        ), weights

    def encode(self, positions_m: Floats, goals_m: Floats, weights: Floats) -> Singles:
        """``(episode, size)``: fly to these places, as far as the mode allows."""
        if self.mode == "position":
            moves = [*(goals_m - self._middle_m) / np.maximum(self._half_m, 1e-300)]
        else:
            moves = [
                *self._kinematics.toward_m_s(goals_m - positions_m, together=True) / self._top_m_s
            ]
        values = np.array([*moves, 2 * weights - 1][-self.of_a_uav :])
        return values.T.reshape(-1, self.size).clip(-1, 1).astype(np.float32)
