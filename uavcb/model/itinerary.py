"""One plan's stops in the order flown, and the times between and at them."""

from typing import NamedTuple

import numpy as np

from uavcb.model.plan import Plan, Plans, collecting_m, served
from uavcb.model.system_model import SystemModel
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario


class Itinerary(NamedTuple):
    """The collecting formation, then each station's; with pads, between a launch and a return.

    Transits may stop at waypoints on the way.

    Attributes:
        positions_m: ``(stop, uav, 3)``.
        kinds: What each stop is.
        leg_s: ``(stop - 1,)``, as planned.
        busy_s: ``(stop,)``: how long the radios work at each.
        sorties, ground_s: How often all this is flown, and the time on the ground between.
    """

    positions_m: Floats
    kinds: tuple[str, ...]
    leg_s: Floats
    busy_s: Floats
    sorties: int = 1
    ground_s: float = 0.0

    @classmethod
    def of(cls, model: SystemModel, plan: Plan, busy_s: Floats | float = 0.0) -> "Itinerary":
        """``busy_s`` has the radios' time where the swarm collects, and then at each station."""
        plans, swarm = served(Plans.of(plan)), model.scenario.swarm
        legs, sortie = model.router.legs_of(plans), model.router.sortie_of(plans)
        transits = [(legs, int(station), "station") for station in plans.order[0]]
        if sortie:
            ends = enumerate(("over pad", "collect", "over pad", "pad"))
            up, out, back, down = ((sortie, *end) for end in ends)
            transits = [up, out, *transits, back, down]
        stops_m, kinds, leg_s = [swarm.positions_m], ["pad" if sortie else "start"], list[float]()
        for flown, transit, kind in transits:
            stops_m += [*(each_m := flown.stops_m(transit))]
            kinds += [*["waypoint"] * (len(each_m) - 1), kind]
            leg_s += model.flight.column_s(flown)[flown.columns_of(transit)].tolist()
        itinerary = cls(np.array(stops_m), tuple(kinds), np.array(leg_s), np.zeros(len(kinds)))
        itinerary.busy_s[itinerary.working] = busy_s
        return itinerary

    @property
    def working(self) -> list[int]:
        """The stops at which the radios work: where the swarm collects, then the stations'."""
        return [i for i, kind in enumerate(self.kinds) if kind in ("start", "collect", "station")]

    def times(self, leg_s: Floats | None = None) -> "Times":
        """As planned, or with these times for the legs."""
        leave_s = np.cumsum(np.pad(self.leg_s if leg_s is None else leg_s, (1, 0)) + self.busy_s)
        return Times(leave_s - self.busy_s, leave_s)


def plan_track_m(scenario: Scenario, plan: Plan) -> Floats:
    """``(stop, uav, 3)``: a stored plan's way, to draw from above. It is not routed."""
    swarm = scenario.swarm
    stops_m, ends_m = (
        [swarm.positions_m],
        [collecting_m(swarm, plan), *plan.positions_m[plan.order]],
    )
    for transit, end_m in enumerate([*ends_m, *stops_m[: bool(swarm.pads)]]):
        stops_m += [*plan.waypoints_of(transit), end_m]
    return np.array(stops_m)


class Times(NamedTuple):
    """``(stop,)`` each, from the first stop. UAVs arrive once all are in place and have settled."""

    arrive_s: Floats
    leave_s: Floats
