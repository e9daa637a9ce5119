"""Quick ways round no-fly areas for a whole formation, by A* on the areas' corners."""

from collections.abc import Sequence

import numpy as np
import shapely

from uavcb.model.flight.no_fly import Area, crosses, prepared
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Region

_OUTLINE_M = 0.25
"""How far a detour's outline may stray from the areas', to have fewer corners."""
_CLEARANCE_M = 1.0
"""How far outside the areas a detour keeps."""
_SHARPEST = -0.2
"""The cosine of the turn beyond which a formation rounds a corner by two stops."""


def _convex_corners(ring_m: Floats) -> list[Floats]:
    """Of a ring with its area on the left: each corner, and two outward normals, as ``(3, 2)``."""
    edges_m = np.diff(ring_m, axis=0)
    normals = edges_m[:, ::-1] * [1, -1] / np.hypot(*edges_m.T)[:, None]
    found = []
    for corner_m, before, after in zip(ring_m, np.roll(normals, 1, axis=0), normals, strict=False):
        if before[0] * after[1] - before[1] * after[0] > 1e-3:
            middle = (before + after) / np.hypot(*(before + after))
            pairs = (
                [(before, after)]
                if before @ after > _SHARPEST
                else [(before, middle), (middle, after)]
            )
            found += [np.array([corner_m, *pair]) for pair in pairs]
    return found


class Detours:
    """The ways round all the areas. A formation is ``(uav, 3)``, and may be one UAV."""

    def __init__(self, areas: Sequence[Area]) -> None:
        whole = shapely.union_all([area.closed.simplify(_OUTLINE_M / 8) for area in areas])
        self._berth = whole.buffer(_CLEARANCE_M, join_style="mitre").simplify(_OUTLINE_M)
        self._barrier = prepared(whole.buffer(_CLEARANCE_M / 2, quad_segs=2))
        self._strict = prepared(shapely.union_all([area.interior for area in areas]))
        parts = shapely.get_parts(self._berth)
        # Each corner is a stop, so a box about a round area may be the quicker way.
        rings = shapely.get_rings(
            shapely.orient_polygons([*parts, *shapely.oriented_envelope(parts)])
        )
        corners = [c for ring in rings for c in _convex_corners(shapely.get_coordinates(ring))]
        self._corners = np.unique(np.round(corners, 6), axis=0)

    def outside_m(self, place_m: Floats) -> Floats:
        """The place ``(3,)``, or the nearest to it that is clear of the areas."""
        if not crosses(self._barrier, place_m[:, None], place_m[:, None])[0]:
            return place_m
        way = shapely.shortest_line(self._berth.boundary, shapely.Point(place_m[:2]))
        return np.array([*way.coords[0], place_m[2]])

    def _beside_corners_m(self, shape_m: Floats) -> Floats:
        """``(corner, uav, 2)``: a shape ``(uav, 2)`` that just clears both edges of each corner."""
        corners_m, normals = self._corners[:, 0], self._corners[:, 1:]
        room_m = -(normals @ shape_m.T).min(axis=2, keepdims=True)
        return np.asarray((corners_m + np.linalg.solve(normals, room_m)[..., 0])[:, None] + shape_m)

    def _lengths_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """From ``(uav, 2)`` to ``(stop, uav, 2)``, by the centre; inf if an area is in the way."""
        starts_m, ends_m = np.broadcast_arrays(from_m.T[:, :, None], to_m.T)
        blocked = crosses(self._strict, starts_m[:, :1], ends_m[:, :1])[0]
        blocked[~blocked] = crosses(
            self._strict, starts_m[:, 1:, ~blocked], ends_m[:, 1:, ~blocked]
        ).any(axis=0)
        return np.where(blocked, np.inf, np.hypot(*(ends_m - starts_m).mean(axis=1)))

    def _search(self, ends_m: Floats, stops_m: Floats, stop_m: float) -> tuple[float, Floats]:
        """The cost and the stops of the best way by these; infinite if there is none."""
        flown_m, last_m = (
            self._lengths_m(end_m, stops_m) + stop_m * (1 - i) for i, end_m in enumerate(ends_m)
        )
        centres_m = stops_m.mean(axis=1)
        guess_m = np.hypot(*(centres_m - ends_m[1].mean(axis=0)).T)
        before, waiting = (
            np.full(len(stops_m), -1),
            np.full(len(stops_m), np.isfinite(last_m).any()),
        )
        while (totals_m := np.where(waiting, flown_m + guess_m, np.inf)).min(
            initial=np.inf
        ) < np.inf:
            way = [stop := int(totals_m.argmin())]
            if np.isfinite(last_m[stop]):
                while before[way[0]] >= 0:
                    way.insert(0, before[way[0]])
                return float(totals_m[stop]), stops_m[way]
            waiting[stop], here_m = False, flown_m[stop] + stop_m
            nearer = np.flatnonzero(here_m + np.hypot(*(centres_m - centres_m[stop]).T) < flown_m)
            through_m = here_m + self._lengths_m(stops_m[stop], stops_m[nearer])
            seen = np.isfinite(through_m)
            before[nearer[seen]], flown_m[nearer[seen]] = stop, through_m[seen]
        return np.inf, stops_m[:0]

    def _way(self, ends_m: Floats, stops_m: Floats, stop_m: float) -> Floats:
        """A way of some cost stays inside an ellipse about its ends, so few stops matter."""
        centres_m = ends_m.mean(axis=1)
        by_m = (
            np.linalg.norm(stops_m.mean(axis=1)[:, None] - centres_m, axis=2).sum(axis=1) + stop_m
        )
        straight_m, slack_m = (
            float(np.hypot(*np.diff(centres_m, axis=0)[0])),
            _CLEARANCE_M + 2 * stop_m,
        )
        while True:
            near = by_m <= straight_m + slack_m
            cost_m, way_m = self._search(ends_m, stops_m[near], stop_m)
            if cost_m <= straight_m + slack_m or near.all():
                return way_m
            slack_m = min(4 * slack_m, cost_m - straight_m + TOLERANCE)

    def waypoints_m(
        self, from_m: Floats, to_m: Floats, stop_m: float, box: Region | None
    ) -> Floats | None:
        """``(waypoint, uav, 3)``; or None if there is no way. The height changes evenly.

        At each waypoint the swarm has the mean of the two shapes, so its UAVs come no nearer to
        each other than on the straight leg.

        Args:
            stop_m: The length of flight that takes as long as a stop.
            box: What the waypoints must keep inside.
        """
        ends_m, middle_m = np.array([from_m, to_m])[..., :2], (from_m + to_m) / 2
        if self._lengths_m(ends_m[0], ends_m[1:])[0] < np.inf:
            return np.empty((0, *to_m.shape))
        shape_m = middle_m - middle_m.mean(axis=0)
        stops_m = self._beside_corners_m(shape_m[:, :2])
        if box:
            stops_m = stops_m[
                ((stops_m >= box.low_m[:2]) & (stops_m <= box.high_m[:2])).all(axis=(1, 2))
            ]
        if not len(way_m := self._way(ends_m, stops_m, stop_m)):
            return None
        centres_m = np.concatenate([ends_m[:1], way_m, ends_m[1:]]).mean(axis=1)
        flown_m = np.hypot(*np.diff(centres_m, axis=0).T).cumsum()
        heights_m = np.interp(
            flown_m[:-1], [0, flown_m[-1]], [from_m[:, 2].mean(), to_m[:, 2].mean()]
        )
        return np.dstack([way_m, heights_m[:, None] + shape_m[:, 2]])
