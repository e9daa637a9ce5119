"""The moves of formations that both solvers' mutations are made of.

A formation is ``(..., uav, 3)``. Other arguments broadcast with it, so one call moves a population.
"""

import math

import numpy as np

from uavcb.model.mission_model import Model
from uavcb.numerics.arrays import Floats, dot

_MOVE_POWER = 6
"""Of the squared distances, in the mean that stands in for the longest move."""


class Mutation:
    """Draws moves. Their sizes are log-uniform, so that no step length needs adapting."""

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self._swarm, self._airspace = model.scenario.swarm, model.airspace

    def _log_uniform(self, low: float, high: float, *shape: int) -> Floats:
        return np.asarray(low * (max(high, low) / low) ** self._rng.random(shape))


def turned(shape_m: Floats, angle_rad: float) -> Floats:
    """The shape turned about the vertical, anticlockwise from east."""
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return np.asarray(shape_m @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]))


def rotated(formation_m: Floats, axis: Floats, angle_rad: float) -> Floats:
    """A formation turned about a unit vector through its centre, by Rodrigues's formula."""
    centre_m = formation_m.mean(axis=-2, keepdims=True)
    offsets_m = formation_m - centre_m
    along_m = (offsets_m @ axis)[..., None] * axis
    across_m = (offsets_m - along_m) * math.cos(angle_rad)
    return np.asarray(
        centre_m + along_m + (across_m + np.cross(axis, offsets_m) * math.sin(angle_rad))
    )


def stretching_m(
    formations_m: Floats, growth: Floats | float, axis: Floats | None = None
) -> Floats:
    """The move that scales formations by 1 + ``growth``: in every direction, or along ``axis``."""
    offsets_m = formations_m - formations_m.mean(axis=-2, keepdims=True)
    return np.asarray(
        growth * (offsets_m if axis is None else (offsets_m @ axis)[..., None] * axis)
    )


def move_shares(moves_m: Floats, reach_m: Floats) -> Floats:
    """``(..., uav, 1)``: the share of each UAV's move that keeps it within ``reach_m``.

    The UAV that moves farthest sets a leg's time, so up to its distance the others move for free.
    """
    lengths_m = np.linalg.norm(moves_m, axis=-1, keepdims=True) + 1e-300
    return np.asarray(np.minimum(reach_m, lengths_m) / lengths_m)


def smooth_max_length_m(moves_m: Floats, smoothing_m: float) -> tuple[Floats, Floats]:
    """A smooth stand-in for the longest of moves ``(3, uav, ...)``, and its gradient."""
    squares_m2 = dot(moves_m, moves_m) + smoothing_m**2
    top_m2 = squares_m2.max(axis=0)
    shares = (squares_m2 / top_m2) ** _MOVE_POWER
    total = shares.sum(axis=0)
    longest_m = np.sqrt(top_m2) * (total / len(shares)) ** (0.5 / _MOVE_POWER)
    return longest_m, moves_m * (shares * longest_m / (total * squares_m2))
