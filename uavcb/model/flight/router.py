"""Transits: straight where that is allowed, and else by waypoints over hills and round areas."""

import itertools
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np
from cachetools import LRUCache

from uavcb.model.flight.airspace import Airspace
from uavcb.model.flight.dynamics import FlightModel
from uavcb.model.flight.legs import Legs, last_formations_m
from uavcb.model.flight.terrain_airspace import TerrainAirspace
from uavcb.model.flight.terrain_following import TerrainFollowing
from uavcb.model.plan import NO_TRANSIT, Plan, Plans, served
from uavcb.model.terrain_paths import ControlLink
from uavcb.numerics.arrays import Bools, Floats, with_heights
from uavcb.numerics.memo import memoiser
from uavcb.physics.units import TOLERANCE

if TYPE_CHECKING:
    from uavcb.model.flight.detours import Detours

_KEPT_BYTES = 50e6
_SORTIE_TRANSITS = 4
ALOFT = slice(1, 3)
"""The transits of a sortie that are not the rise from the pads, or the landing."""


class Router:
    """Finds the waypoints of transits. The same two formations always get the same ones.

    Args:
        confined: Whether waypoints keep to the region and the air over the pads.
    """

    def __init__(
        self,
        airspace: Airspace,
        flight: FlightModel,
        control: ControlLink | None,
        *,
        confined: bool = True,
    ) -> None:
        self._airspace, self._flight, self._swarm = airspace, flight, flight.swarm
        self._box = airspace.reach if confined else None
        self._following = (
            TerrainFollowing(airspace, flight, control)
            if isinstance(airspace, TerrainAirspace)
            else None
        )
        self._detours: dict[Hashable, Detours] = {}
        self._remember = memoiser(
            LRUCache(_KEPT_BYTES, getsizeof=lambda found: found.nbytes + 4000)
        )

    def detours(self, places_m: Floats) -> "Detours | None":
        """The ways round the areas that close any height between those of places ``(..., 3)``."""
        agl_m = self._swarm.ground.agl_m(places_m)
        areas = tuple(own for own in self._airspace.areas if own.closes(agl_m.min(), agl_m.max()))
        if not areas:
            return None
        from uavcb.model.flight.detours import Detours  # only now, as Shapely is slow to import

        if areas not in self._detours:
            self._detours[areas] = Detours(areas)
        return self._detours[areas]

    def _reshapings_m(self, from_m: Floats, to_m: Floats) -> Iterator[list[Floats]]:
        """Formations to go by: none, so that the shape changes on the way; or ones of one shape.

        A tall or a wide formation may fit at its own place, and not between.
        """
        yield [from_m, to_m]
        if len(from_m) == 1 or np.hypot(*(to_m - from_m).mean(axis=0)[:2]) < TOLERANCE:
            return
        for layout_m in (from_m, to_m, *[self._swarm.over_pads_m] * bool(self._swarm.pads)):
            shape_m = layout_m - layout_m.mean(axis=0)
            ends_m = [end_m.mean(axis=0) + shape_m for end_m in (from_m, to_m)]
            reshaped_m = [
                m
                for m, end_m in zip(ends_m, (from_m, to_m), strict=True)
                if not np.allclose(m, end_m, 0, 1e-6)
            ]
            if reshaped_m:
                yield [from_m, *map(self._lifted_m, reshaped_m), to_m]

    def _lifted_m(self, formation_m: Floats) -> Floats:
        if self._following:
            return self._following.lifted_m(formation_m)
        low_m, high_m = self._airspace.shift_limits_m(formation_m)
        return with_heights(formation_m, formation_m[:, 2] + max(min(0, high_m[2]), low_m[2]))

    def _through_m(self, stops_m: list[Floats]) -> Floats | None:
        """``(stop, uav, 3)``: these with waypoints between; None if the areas leave no way."""
        if detours := self.detours(np.array(stops_m)):
            stop_m, around_m = self._flight.stop_s * self._flight.top_speed_m_s, stops_m[:1]
            for from_m, to_m in itertools.pairwise(stops_m):
                if (corners_m := detours.waypoints_m(from_m, to_m, stop_m, self._box)) is None:
                    return None
                around_m += [
                    *(
                        map(self._lifted_m, corners_m)
                        if self._box or self._following
                        else corners_m
                    ),
                    to_m,
                ]
            stops_m = around_m
        if following := self._following:
            each_m = (
                [*following.waypoints_m(*ends_m), ends_m[1]]
                for ends_m in itertools.pairwise(stops_m)
            )
            stops_m = [stops_m[0], *itertools.chain.from_iterable(each_m)]
        return np.array(stops_m)

    def _is_flyable(self, stops_m: Floats, *, reshaped: bool) -> bool:
        airspace, starts_m, ends_m = self._airspace, stops_m[:-1].T, stops_m[1:].T
        if reshaped and airspace.gap_m(ends_m, starts_m).min() < airspace.separation_m - TOLERANCE:
            return False
        outside = self._box and airspace.outside_m(ends_m, self._box).max() > TOLERANCE
        return not (outside or airspace.obstructed(starts_m, ends_m).any())

    def _route_m(self, from_m: Floats, to_m: Floats) -> Floats:
        nearest_m, ends_m = np.array([from_m, to_m]), np.array([from_m, to_m]).T
        if not np.isfinite(ends_m).all() or (
            self._box and self._airspace.obstructed(ends_m, ends_m).any()
        ):
            return nearest_m[1:-1]
        for attempt, by_m in enumerate(self._reshapings_m(from_m, to_m)):
            if (stops_m := self._through_m(by_m)) is None:
                continue
            if self._is_flyable(stops_m, reshaped=attempt > 0):
                return stops_m[1:-1]
            nearest_m = nearest_m if attempt else stops_m
        return nearest_m[1:-1]

    def waypoints_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """``(waypoint, uav, 3)`` between two formations. If no way is found, they break a rule."""
        found_m: Floats = self._remember(
            from_m.tobytes() + to_m.tobytes(), partial(self._route_m, from_m, to_m)
        )
        return found_m

    def routed(
        self, legs: Legs, given_m: Mapping[int, Floats] | None = None, wanted: Bools | bool = True
    ) -> Legs:
        """Straight transits, with the waypoints given for some, and those that the rest need."""
        waypoints_m = dict(given_m or {})
        if self._airspace.may_obstruct:
            obstructed = self._airspace.obstructed(legs.starts_m, legs.ends_m) & wanted
            for transit in {*np.flatnonzero(obstructed).tolist()} - waypoints_m.keys():
                waypoints_m[transit] = self.waypoints_m(
                    legs.starts_m[..., transit].T, legs.ends_m[..., transit].T
                )
        return legs.by_way_of(waypoints_m) if waypoints_m else legs

    def legs_of(self, plans: Plans, straight: Legs | None = None) -> Legs:
        """The transit into each station's formation, for plans that serve all their stations."""
        visits = plans.order.shape[1]
        given_m = {
            row * visits + int(plans.order[row, transit - 1]): at_m
            for row, transit, at_m in _given_m(plans)
            if 1 <= transit <= visits
        }
        return self.routed(straight or Legs.of(self._swarm, plans), given_m)

    def sortie_of(self, plans: Plans) -> Legs | None:
        """Four transits a plan that has pads, each in its least time: up, out, back and down."""
        if plans.collect_m is None:
            return None
        swarm, collect_m, last = self._swarm, plans.collect_m.T, 1 + plans.order.shape[1]
        pads_m, over_m = (
            np.broadcast_to(m.T[:, :, None], collect_m.shape)
            for m in (swarm.positions_m, swarm.over_pads_m)
        )
        starts_m, ends_m = (
            np.stack(stops_m, axis=-1).reshape(3, swarm.count, -1)
            for stops_m in (
                (pads_m, over_m, last_formations_m(plans).T, over_m),
                (over_m, collect_m, over_m, pads_m),
            )
        )
        aloft = np.zeros((len(plans), _SORTIE_TRANSITS), dtype=bool)
        aloft[:, ALOFT] = True
        given_m = {
            row * _SORTIE_TRANSITS + ALOFT.start + bool(transit): at_m
            for row, transit, at_m in _given_m(plans)
            if transit in (0, last)
        }
        legs = self.routed(
            Legs.between(starts_m, ends_m, np.zeros(aloft.shape)), given_m, aloft.ravel()
        )
        return legs._replace(leg_s=self._flight.least_s(legs))

    def with_waypoints(self, plans: Plans) -> Plans:
        """The plans, each with the waypoints that it is scored by."""
        if not self._airspace.may_obstruct:
            return plans
        return Plans.of(*(self._with_waypoints(plans[row]) for row in range(len(plans))))

    def _with_waypoints(self, plan: Plan) -> Plan:
        visited = served(Plans.of(plan))
        legs, sortie = self.legs_of(visited), self.sortie_of(visited)
        each_m = {k: legs.stops_m(station)[:-1] for k, station in enumerate(visited.order[0], 1)}
        if sortie:
            out_m, back_m = (sortie.stops_m(k)[:-1] for k in range(_SORTIE_TRANSITS)[ALOFT])
            each_m = {0: out_m, **each_m, len(each_m) + 1: back_m}
        transits = np.repeat([*each_m], [*map(len, each_m.values())])
        return attrs.evolve(
            plan, waypoints_m=np.concatenate([*each_m.values()]), waypoint_transits=transits
        )


def _given_m(plans: Plans) -> Iterator[tuple[int, int, Floats]]:
    """The row, the transit and the waypoints of each transit for which a plan has some."""
    if plans.waypoint_transits is not None and plans.waypoints_m is not None:
        for row, transits in enumerate(plans.waypoint_transits):
            for transit in {*transits.tolist()} - {NO_TRANSIT}:
                yield row, transit, plans.waypoints_m[row, transits == transit]
