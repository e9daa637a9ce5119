"""Designs for one cluster's uplink, and subsets of its sensors that are worth trying."""

from typing import NamedTuple

import numpy as np

from uavcb.model.links.budget import LinkBudget
from uavcb.model.mission_model import Model
from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.scenario.schema import Cluster
from uavcb.solver.structured.shared.objectives import SubproblemObjectives, power_share

_NOISE_DECADES = (-1.5, 0.7)
"""Of a subset's random part, against the cluster's size: from compact to random."""
_DEAD_S = 1e12


class Uplinks(NamedTuple):
    """Designs for one cluster, one a row, with their figures."""

    receivers: Ints
    sensors: Ints
    weights: Floats
    direct: Bools
    broadcast_s: Floats
    settings: Floats
    """``(design, 3)`` of a plan's ``SETTINGS``; the gradient solver has no columns."""
    links: LinkBudget

    def take(self, rows: Ints) -> "Uplinks":
        return Uplinks._make([*(column[rows] for column in self[:-1]), self.links.take(rows)])

    def plus(self, *others: "Uplinks") -> "Uplinks":
        *columns, links = zip(self, *others, strict=True)
        return Uplinks._make([*map(np.concatenate, columns), LinkBudget.join(links)])

    def costs(self, criteria: SubproblemObjectives) -> Floats:
        """``(design, column)``: the uplink's time, the broadcast's, and the goal's columns."""
        links, columns = self.links, criteria.columns
        # A link that carries nothing ranks by what it lacks.
        time_s = np.where(links.shortfall_db > 0, _DEAD_S * (1 + links.shortfall_db), links.time_s)
        costs = np.column_stack([time_s, self.broadcast_s, *(c.of(links) for c in columns)])
        return np.asarray(np.nan_to_num(costs, nan=1e100, posinf=1e100))

    def capped(self, model: Model, cluster: int, cap_w: float) -> "Uplinks":
        share = power_share(self.links, cap_w)
        return self._replace(
            weights=self.weights * np.sqrt(share)[:, None],
            links=model.links.radios.of_link(cluster).backed_off(self.links, share),
        )


def candidate_subsets(
    cluster: Cluster, eavesdroppers_m: Floats | None, count: int, rng: np.random.Generator
) -> Ints:
    """From compact to random: the sensors nearest to one, by a stretched, noisy measure.

    A compact array has wide nulls, a thin one wide nulls along its line, and one near the swarm
    a short link.
    """
    east_m, north_m = cluster.positions_m[:, :2].T
    seeds = rng.integers(cluster.count, size=(count, 1))
    east_m, north_m = east_m - east_m[seeds], north_m - north_m[seeds]
    angle = rng.uniform(0, np.pi, (count, 1))
    if eavesdroppers_m is not None:
        rays_m = eavesdroppers_m - cluster.positions_m.mean(axis=0)
        angle[::2, 0] = rng.choice(np.arctan2(rays_m[:, 1], rays_m[:, 0]), len(angle[::2]))
    cos, sin = np.cos(angle), np.sin(angle)
    along_m = (east_m * cos + north_m * sin) * rng.random((count, 1)) ** 2
    distance_m = np.hypot(along_m, north_m * cos - east_m * sin)
    size_m = distance_m.max(axis=1, keepdims=True) + 1
    noise_m = size_m * 10 ** rng.uniform(*_NOISE_DECADES, (count, 1))
    keys = distance_m + noise_m * rng.random(distance_m.shape)
    return np.asarray(keys.argpartition(cluster.select - 1, axis=1)[:, : cluster.select])
