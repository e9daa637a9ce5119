"""One plan's stops in the order flown, and the times between and at them."""

from typing import NamedTuple

import numpy as np

from uavcb.model.flight.dynamics import FlightModel
from uavcb.model.plan import Plan, Plans, collecting_m
from uavcb.numerics.arrays import Floats

_LAUNCH = ("pad", "over pad")
_RETURN = ("over pad", "pad")


class Itinerary(NamedTuple):
    """The collecting formation, then each station's; with pads, between a launch and a return.

    Attributes:
        positions_m: ``(stop, uav, 3)``.
        kinds: What each stop is.
        leg_s: ``(stop - 1,)``, as planned.
        busy_s: ``(stop,)``: how long the radios work at each.
    """

    positions_m: Floats
    kinds: tuple[str, ...]
    leg_s: Floats
    busy_s: Floats

    @classmethod
    def of(cls, flight: FlightModel, plan: Plan, busy_s: Floats) -> "Itinerary":
        """``busy_s`` has the radios' time where the swarm collects, and then at each station."""
        swarm, leg_s = flight.swarm, plan.leg_s[plan.order]
        stops_m = np.array([collecting_m(swarm, plan), *plan.positions_m[plan.order]])
        stations = ("station",) * len(leg_s)
        if not (sortie := flight.sortie_of(Plans.of(plan))):
            return cls(stops_m, ("start", *stations), leg_s, busy_s)
        launch_m = swarm.positions_m, swarm.over_pads_m
        return cls(
            np.array([*launch_m, *stops_m, *launch_m[::-1]]),
            (*_LAUNCH, "collect", *stations, *_RETURN),
            np.insert(sortie.leg_s[0], len(_LAUNCH), leg_s),
            np.pad(busy_s, (len(_LAUNCH), len(_RETURN))),
        )

    @property
    def working(self) -> list[int]:
        """The stops at which the radios work: where the swarm collects, then the stations'."""
        return [i for i, kind in enumerate(self.kinds) if kind in ("start", "collect", "station")]

    def times(self, leg_s: Floats | None = None) -> "Times":
        """As planned, or with these times for the legs."""
        leave_s = np.cumsum(np.pad(self.leg_s if leg_s is None else leg_s, (1, 0)) + self.busy_s)
        return Times(leave_s - self.busy_s, leave_s)


class Times(NamedTuple):
    """``(stop,)`` each, from the first stop. UAVs arrive once all are in place and have settled."""

    arrive_s: Floats
    leave_s: Floats
