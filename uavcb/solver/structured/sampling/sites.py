"""Moving a plan to the best places that the screening of the terrain finds."""

import itertools
from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.model.siting import Screening, phase_costs_s
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.two_opt import sweep_paths
from uavcb.scenario.schema import Scenario
from uavcb.solver.stops import layout_at_m

_PRICES = (0.5, 2.0, 8.0, 50.0)
"""What being overheard for certain may cost, in times of the fastest mission."""
_CAPS = 12
"""Levels of that chance to keep under. No price finds the places in a hollow of the front."""
_PLACES = 3
_ASIDE = 0.15
"""The deviation from the way between two plans, as a share of its length."""
_ALL_ORDERS_UP_TO = 4


def _shortlist(scenario: Scenario, screening: Screening, costs_s: Floats) -> list[int]:
    """The best places for each link alone, for the uplinks, and for everything at once."""
    uplink_s, downlink_s = phase_costs_s(scenario, costs_s)
    each_s = [uplink_s, downlink_s, uplink_s + downlink_s, *costs_s[len(scenario.clusters) :]]
    # A place on the way to another costs no flight.
    found = (
        screening.best(own_s + share * screening.launch_s, _PLACES)
        for own_s in each_s
        for share in (1, 0.3)
    )
    return [*dict.fromkeys(itertools.chain.from_iterable(found))]


def _orders(from_m: Floats, best_m: Floats) -> list[Ints]:
    """Of stations, given where each is best served from."""
    if len(best_m) <= _ALL_ORDERS_UP_TO:
        return [*map(np.array, itertools.permutations(range(len(best_m))))]
    return sweep_paths(from_m, best_m)[:_ALL_ORDERS_UP_TO]


def _cheapest_stops(first_s: Floats, stops_s: Floats, flight_s: Floats) -> tuple[Floats, Ints]:
    """By dynamic programming: for each last place, the cost and the places of every stop.

    ``stops_s`` is ``(stop, place)``. Staying costs nothing, so stops may share a place.
    """
    total_s, ways = first_s, np.arange(len(first_s))[:, None]
    for stop_s in stops_s:
        through_s = total_s[:, None] + flight_s
        total_s = through_s.min(axis=0) + stop_s
        ways = np.column_stack([ways[through_s.argmin(axis=0)], np.arange(len(stop_s))])
    return total_s, ways


def _tours(
    model: Model, screening: Screening, link_costs_s: Floats
) -> Iterator[tuple[Ints, Floats]]:
    """The best orders, each with its places ``(stop, 3)``: first, that of the uplinks."""
    scenario, rows = model.scenario, _shortlist(model.scenario, screening, link_costs_s)
    places_m, costs_s = screening.places_m[rows], link_costs_s[:, rows]
    flight_s = model.flight.least_leg_s((places_m - places_m[:, None]).transpose(2, 0, 1)[:, None])
    first_s = (
        screening.launch_s[rows] + phase_costs_s(scenario, costs_s)[0] + screening.barred_s[rows]
    )
    stations_s = costs_s[len(scenario.clusters) :]
    orders = _orders(places_m[first_s.argmin()], places_m[stations_s.argmin(axis=1)])
    totals_s, ways = map(
        np.concatenate,
        zip(*(_cheapest_stops(first_s, stations_s[o], flight_s) for o in orders), strict=True),
    )
    for best in totals_s.argsort(kind="stable")[:_PLACES]:
        yield orders[best // len(rows)], places_m[ways[best]]


def _link_costs_s(scenario: Scenario, screening: Screening, *, quiet: bool) -> Iterator[Floats]:
    """By time alone; then, if ``quiet``, with exposure at each price, and under each cap."""
    yield screening.link_costs_s()
    if not quiet:
        return
    mission_s = screening.mission_s(scenario)
    yield from (screening.link_costs_s(price * mission_s.min()) for price in _PRICES)
    dearest_s = _PRICES[-1] * mission_s.min()
    ends = [mission_s.argmin(), screening.mission_s(scenario, dearest_s).argmin()]
    most, least = screening.chance[len(scenario.clusters) :, ends].max(axis=0)
    for cap in np.linspace(most, least, _CAPS + 2)[1:-1]:
        yield screening.link_costs_s(dearest_s, cap)


def sited(model: Model, plan: Plan, *, quiet: bool) -> list[Plan]:
    """The plan's shapes on the fastest tours; and, if ``quiet``, on ever less exposed ones."""
    screening, found = model.screening, dict[bytes, Plan]()
    assert screening and plan.collect_m is not None
    for costs_s in _link_costs_s(model.scenario, screening, quiet=quiet):
        for order, places_m in _tours(model, screening, costs_s):
            formations_m, at_m = (
                plan.positions_m.copy(),
                layout_at_m(model, plan.collect_m, places_m[0]),
            )
            collect_m = at_m
            for station, (before_m, place_m) in zip(
                order, itertools.pairwise(places_m), strict=True
            ):
                if (place_m != before_m).any():
                    at_m = layout_at_m(model, plan.positions_m[station], place_m)
                formations_m[station] = at_m
            found[formations_m.tobytes() + collect_m.tobytes()] = attrs.evolve(
                plan, order=order, collect_m=collect_m, positions_m=formations_m
            )
    return [*found.values()]


def between(model: Model, one: Plan, other: Plan, rng: np.random.Generator) -> Plan:
    """One plan's shapes, at places on the way to the other's, or a little beside that way."""
    assert one.collect_m is not None and other.collect_m is not None
    share, aside = rng.uniform(-0.1, 0.9), rng.normal(0, _ASIDE, 2)
    band_share = rng.choice([0, 1, rng.random(), np.nan])

    def moved_m(from_m: Floats, to_m: Floats) -> Floats:
        start_m, way_m = from_m.mean(axis=0), (to_m - from_m).mean(axis=0)
        place_m = start_m + share * way_m + np.append(aside * np.hypot(*way_m[:2]), 0)
        if not np.isnan(band_share):
            floor_m, ceiling_m = model.airspace.height_limits_m(place_m)
            place_m[2] = floor_m + band_share * (ceiling_m - floor_m)
        return layout_at_m(model, from_m, place_m)

    formations_m = [*map(moved_m, one.positions_m, other.positions_m)]
    collect_m = one.collect_m
    for station_m, moved in zip(one.positions_m, formations_m, strict=True):
        collect_m = moved if (station_m == one.collect_m).all() else collect_m
    return attrs.evolve(one, positions_m=formations_m, collect_m=collect_m)
