"""Seeded random positions that never change between versions.

They are built on PCG64's raw output, because NumPy does not promise that ``Generator``'s methods
keep their streams.
"""

from typing import Annotated

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import MAX_SENSORS, Region
from uavcb.scenario.types import MAX_ELEMENTS, Bounds, Length, Point, Seed

_DRAWS_PER_UAV = 200


@attrs.frozen(kw_only=True)
class SensorScatter:
    count: Annotated[int, Bounds(1, MAX_SENSORS)] = 50
    center: Point = Point((0.0, 0.0, 0.0))
    size_m: Length = 100.0
    seed: Seed = 0


@attrs.frozen(kw_only=True)
class SwarmScatter:
    count: Annotated[int, Bounds(1, MAX_ELEMENTS)] = 16
    seed: Seed = 0


def uniform(seed: int, stream: int, shape: tuple[int, ...]) -> Floats:
    """In [0, 1). A seed's streams share nothing."""
    bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(stream,))).random_raw(shape)
    return (bits >> np.uint64(11)) * 2.0**-53


def scatter_sensors(scatter: SensorScatter, cluster_index: int) -> Floats:
    """``(count, 3)`` positions, uniform on a level square of side ``size_m`` around the centre."""
    positions_m = np.tile(np.array(scatter.center), (scatter.count, 1))
    unit = uniform(scatter.seed, 1 + cluster_index, (scatter.count, 2))
    positions_m[:, :2] += (unit - 0.5) * scatter.size_m
    return positions_m


def scatter_swarm(
    scatter: SwarmScatter, region: Region, separation_m: float, scale: Floats
) -> Floats:
    """``(count, 3)`` positions, uniform in the region; draws too near an earlier UAV are skipped.

    A larger count keeps the positions of a smaller one. Offsets are measured under ``scale``.
    """
    unit = uniform(scatter.seed, 0, (_DRAWS_PER_UAV * scatter.count + 1000, 3))
    placed_m = np.empty((scatter.count, 3))
    placed = 0
    for draw_m in region.low_m + unit * region.size_m:
        if ((((placed_m[:placed] - draw_m) * scale) ** 2).sum(axis=1) >= separation_m**2).all():
            placed_m[placed] = draw_m
            placed += 1
            if placed == scatter.count:
                return placed_m
    raise InputError(
        Mistake(
            "swarm.region",
            f"is too small to scatter {scatter.count} UAVs {separation_m:g} m apart "
            f"({placed} fitted); enlarge it, lower swarm.min_separation_m, or give positions",
        )
    )
