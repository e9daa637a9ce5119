"""What each autopilot does with a mission, beyond the limits in its datasheet."""

from typing import NamedTuple

from uavcb.model.flight.dynamics import FlightModel
from uavcb.numerics.arrays import Floats
from uavcb.physics.flight.guidance import BrakingCurve, Guidance, Limits, SnapLimited
from uavcb.scenario.datasheets import AUTOPILOTS, TOP_SPEEDS_M_S
from uavcb.scenario.schema import Swarm

# The least that a mission commands. ArduCopter ignores a slower level speed.
SLOWEST_LEVEL_M_S = 0.2
SLOWEST_VERTICAL_M_S = 0.1
SLOW_LANDING_M = 10.0
"""LAND_ALT_LOW and MPC_LAND_ALT1. PX4 slows by degrees from there, so the replay errs long."""
LEAST_DELAY_S = 0.1
"""Of the NAV_DELAY that ends each of ArduCopter's holds."""


class Autopilot(NamedTuple):
    title: str
    limits: dict[str, float]
    """Its defaults, by the keys of ``[swarm]``."""
    guidance: type[Guidance]
    top_level_m_s: float
    sets_vertical_speed: bool
    """Whether a mission can command it."""
    lowest_take_off_m: float
    landing_m_s: float
    """Below ``SLOW_LANDING_M``."""
    height_step_m: float
    least_hold_s: float
    """It flies through a waypoint with a shorter hold."""
    acceptance_m: tuple[float, float] | None
    """How near a waypoint, level and in height, its hold starts. None is once at rest."""

    @classmethod
    def of(cls, swarm: Swarm, name: str | None = None) -> "Autopilot":
        """The one named, or else the swarm's, or else ArduCopter."""
        return _BY_NAME[name or swarm.autopilot or "arducopter"]

    def leg(self, moves_m: Floats, *, take_off: bool) -> Guidance:
        """How it flies these moves ``(3, uav)``."""
        keys = "max_acceleration_m_s2", "max_vertical_acceleration_m_s2", "max_jerk_m_s3"
        return self.guidance(
            Limits(*(self.limits[key] for key in keys)), moves_m, take_off=take_off
        )

    def in_step(self, flight: FlightModel, *, strict: bool) -> FlightModel:
        """The swarm's flight, with these limits where it has none; if strict, the lower of both."""
        swarm = flight.swarm
        filled = {key: getattr(swarm, key) or limit for key, limit in self.limits.items()}
        top = {"max_speed_m_s": min(swarm.max_speed_m_s, self.top_level_m_s)}
        return flight.with_limits(self.stricter(swarm) | top if strict else filled)

    def stricter(self, swarm: Swarm) -> dict[str, float]:
        return {key: min(getattr(swarm, key) or limit, limit) for key, limit in self.limits.items()}


ARDUCOPTER = Autopilot(
    title="ArduCopter",
    limits=AUTOPILOTS["arducopter"],
    guidance=SnapLimited,
    top_level_m_s=TOP_SPEEDS_M_S["arducopter"],
    sets_vertical_speed=True,
    lowest_take_off_m=1.0,
    landing_m_s=0.5,
    height_step_m=0.01,
    least_hold_s=1.0 + LEAST_DELAY_S,
    acceptance_m=None,
)
PX4 = Autopilot(
    title="PX4",
    limits=AUTOPILOTS["px4"],
    guidance=BrakingCurve,
    top_level_m_s=TOP_SPEEDS_M_S["px4"],
    sets_vertical_speed=False,
    lowest_take_off_m=3.0,
    landing_m_s=0.7,
    height_step_m=0.001,
    least_hold_s=0.1,
    acceptance_m=(2.0, 0.8),
)
_BY_NAME = {"arducopter": ARDUCOPTER, "px4": PX4}
