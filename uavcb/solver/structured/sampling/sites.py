"""Moving a plan to the best places that the screening of the terrain finds."""

from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.model.metrics.mission import uplinks_combine
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.model.siting import Screening
from uavcb.numerics.arrays import Floats
from uavcb.solver.stops import layout_at_m

_PLACES = 4


def _moved(model: Model, plan: Plan, collect_at_m: Floats, stations_at_m: Floats) -> Plan:
    """With its formations about these places, ``(3,)`` and ``(station, 3)``."""
    assert plan.collect_m is not None
    each_m = [
        layout_at_m(model, *pair) for pair in zip(plan.positions_m, stations_at_m, strict=True)
    ]
    return attrs.evolve(
        plan, collect_m=layout_at_m(model, plan.collect_m, collect_at_m), positions_m=each_m
    )


def _toured(model: Model, screening: Screening, plan: Plan, from_m: Floats) -> Plan:
    """Next comes whichever station and place cost least, with the flight there."""
    link_s = screening.link_s[len(plan.sensors) :] + screening.barred_s
    at_m, order, places_m = from_m, list[int](), np.empty((len(link_s), 3))
    for _ in places_m:
        costs_s = link_s + model.flight.least_leg_s((screening.places_m - at_m).T[:, None])
        costs_s[order] = np.inf
        station, place = divmod(int(costs_s.argmin()), costs_s.shape[1])
        at_m = places_m[station] = screening.places_m[place]
        order.append(station)
    return attrs.evolve(_moved(model, plan, from_m, places_m), order=order)


def sited(model: Model, plan: Plan) -> Iterator[Plan]:
    """The plan's shapes at single places that serve every link, and on tours from the uplinks'."""
    screening, scenario = model.screening, model.scenario
    assert screening
    for place_m in screening.best_m(screening.mission_s(scenario), _PLACES):
        yield _moved(model, plan, place_m, np.tile(place_m, (len(plan.order), 1)))
    uplink_s = uplinks_combine(scenario).reduce(screening.link_s[: len(plan.sensors)], initial=0)
    for place_m in screening.best_m(screening.launch_s + uplink_s + screening.barred_s, 2):
        yield _toured(model, screening, plan, place_m)
