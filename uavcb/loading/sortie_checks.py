"""Mistakes of pads, no-fly areas and the battery that would doom any search."""

from collections.abc import Iterator

import numpy as np

from uavcb.errors import Mistake, Steps, first_of
from uavcb.model.flight.airspace import Airspace
from uavcb.model.flight.dynamics import FlightModel
from uavcb.scenario.checks.radio import holes_mistake, outline_mistake
from uavcb.scenario.schema import NoFly, Scenario

_MOST_NAMED = 5


def sortie_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    if scenario.no_fly and (mistakes := list(_area_mistakes(scenario))):
        yield from mistakes
        return
    swarm = scenario.swarm
    if swarm.pads and swarm.battery_j and (least_j := _least_sortie_j(scenario)) > swarm.battery_j:
        yield Mistake(
            "swarm.battery_wh" if swarm.battery_wh else "swarm.battery_j",
            f"leaves {swarm.battery_j:,.0f} J, but the launch and the return alone take at least "
            f"{least_j:,.0f} J; enlarge it, or bring swarm.region lower or nearer to the pads",
        )


def _least_sortie_j(scenario: Scenario) -> float:
    """Up and down, and to the region's edge and back at the least power."""
    swarm, flight = scenario.swarm, FlightModel(scenario.swarm).at_its_fastest
    over_m = swarm.over_pads_m
    up_m = (over_m - swarm.positions_m).T
    vertical_j = sum(flight.leg_energy_j(way, flight.least_leg_s(way)) for way in (up_m, -up_m))
    across_s = flight.least_leg_s((Airspace.of(scenario).clip(over_m) - over_m).T)
    return float(np.max(vertical_j) + 2 * across_s * flight.least_power_w)


def _shape_mistakes(area: NoFly) -> Iterator[tuple[str, str]]:
    if any(corner[2] for corner in area.area):
        yield "area", "has heights; give only x and y, and set floor_m and ceiling_m"
    elif text := outline_mistake(area.area):
        yield "area", text
    elif area.holes and (text := holes_mistake(area.area, area.holes)):
        yield "holes", text
    if area.ceiling_m and area.ceiling_m <= (area.floor_m or 0):
        yield "ceiling_m", f"is not above floor_m ({area.floor_m:g}); swap them"
    for key in ("holes", "floor_m", "ceiling_m") if area.inclusion else ():
        if getattr(area, key):
            yield key, "does not go with inclusion; use swarm.region.z, or a no-fly area"


def _area_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    import shapely

    swarm, sound = scenario.swarm, True
    for index, given in enumerate(scenario.no_fly):
        for key, text in _shape_mistakes(given):
            sound = False
            yield Mistake.at(("no_fly", index, key), text)
    if not sound:
        return
    airspace, at_m = Airspace.of(scenario), swarm.positions_m.T
    areas, region, berth_m = airspace.areas, airspace.bounds, airspace.berth_m
    for area in areas:
        side, noun = ("outside", "fence") if area.inclusion else ("inside", "no-fly area")
        where = (
            f"{side}, or within the {berth_m:.3g} m that its errors need of," if berth_m else side
        )
        for uav in np.flatnonzero(area.entered(at_m, swarm.first_hover_m.T)).tolist():
            steps: Steps = (*swarm.points_key, "positions", uav)
            yield Mistake.at(steps, f"is {where} the {noun} {area.name}; move one of them")
    ground = shapely.MultiPoint([(x, y) for x in region.x for y in region.y]).convex_hull
    covering = [area for area in areas if area.closed.intersects(ground) and area.closes(*region.z)]
    edges_m = [
        m + side * berth_m for a in covering for m, side in zip(a.heights_m, (-1, 1), strict=True)
    ]
    heights_m = np.unique(np.clip([*region.z, *edges_m], *region.z))
    bands = (
        [a.closed for a in covering if a.closes(z, z)]
        for z in (*heights_m, *(heights_m[1:] + heights_m[:-1]) / 2)
    )
    if all(closed and shapely.union_all(closed).covers(ground) for closed in bands):
        names = " and ".join(first_of([area.name for area in covering], _MOST_NAMED))
        fix = "move or widen the region, or leave out a zone that you may fly in with where_not"
        yield Mistake("no_fly", f"all of swarm.region is covered by {names}; {fix}")
