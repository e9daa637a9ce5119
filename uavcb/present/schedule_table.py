"""The radios' schedule in brief, for the TUI and the report."""

import numpy as np

from uavcb.analysis.trajectory.autopilots import Autopilot
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.analysis.trajectory.route import Route
from uavcb.analysis.trajectory.schedule import transmissions
from uavcb.errors import printable
from uavcb.labels import counted
from uavcb.present.quantities import Quantity, headings
from uavcb.present.tables import Table
from uavcb.scenario.datasheets import power_dbm

_COLUMNS = (
    Quantity("starts", "s"),
    Quantity("ends", "s"),
    Quantity("bursts", decimals=0),
    Quantity("power", "dBm"),
    Quantity("rate", "Mb/s", 1e-6, 2),
)


def schedule_table(flight_plan: FlightPlan) -> Table:
    """A row for each array and each broadcast, on the clock of timed trajectories."""
    model, rows = flight_plan.model, []
    route = Route.of(model, flight_plan.plan, flight_plan.itinerary)
    times = route.in_step(Autopilot.of(model.scenario.swarm).in_step(model.flight, strict=False))
    for sent in transmissions(flight_plan):
        if not sent.budget:
            continue
        owner = (
            model.scenario.swarm if sent.cluster is None else model.scenario.clusters[sent.cluster]
        )
        senders, bursts_s = sent.radios[sent.weights > 0], sent.on_clock_s(route, times)
        who = counted(len(senders), "UAV" if sent.cluster is None else "sensor")
        values = (
            bursts_s.min(),
            bursts_s.max(),
            len(bursts_s),
            power_dbm(np.max(sent.powers_w)),
            sent.rate_bps,
        )
        rows.append(
            [
                printable(owner.names[senders[0]] if len(senders) == 1 else who),
                printable(sent.target),
                *map(Quantity.number, _COLUMNS, values),
            ]
        )
    return Table(["sender", "target", *headings(_COLUMNS)], rows, text_columns=2)
