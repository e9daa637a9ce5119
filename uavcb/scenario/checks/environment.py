"""Mistakes in ``[terrain]`` and ``[wind]``, and in the keys that go with them."""

from collections.abc import Iterator

from uavcb.errors import Mistake
from uavcb.scenario.checks.radio import NEEDS_RAYS
from uavcb.scenario.schema import Scenario


def terrain_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    if not scenario.terrain:
        for key in ("pilot", "max_control_loss_db"):
            if getattr(scenario.swarm, key) is not None:
                yield Mistake(f"swarm.{key}", "goes with [terrain]; add that, or remove this")
        return
    if not scenario.site:
        yield Mistake(
            "terrain",
            "needs to know where it is; add a [site] table with origin = { lat = ..., lon = ... }",
        )
    elif not scenario.rays:
        yield Mistake("terrain", NEEDS_RAYS)
    if not scenario.swarm.pads:
        yield Mistake(
            "terrain", "needs [swarm.pads], so that the whole flight is planned; add them"
        )
    if scenario.channel.ground:
        text = (
            "does not go with [terrain], whose diffraction loss holds the ground's ray; remove it"
        )
        yield Mistake("channel.ground", text)


def wind_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    swarm, wind = scenario.swarm, scenario.wind
    if not wind:
        return
    if swarm.airframe.power == "paper":
        text = 'does not go with the paper\'s power model; set swarm.airframe.power = "measured"'
        yield Mistake("wind", text)
    if swarm.max_airspeed_m_s is None:
        yield Mistake(
            "swarm.max_airspeed_m_s", "is required with [wind]; add it, from the datasheet"
        )
    elif wind.speed_m_s >= swarm.top_airspeed_m_s:
        text = (
            f"is {wind.speed_m_s:g} m/s, and the UAVs fly at most {swarm.top_airspeed_m_s:g} m/s "
            "through the air, so they could not hover; check it, and swarm.max_airspeed_m_s"
        )
        yield Mistake("wind.speed_m_s", text)
