"""What each radio does in a sortie, and when."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uavcb.analysis.report import Link
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.analysis.trajectory.route import Route
from uavcb.errors import RunError
from uavcb.model.itinerary import Times
from uavcb.model.links.duty_cycle import AirtimeBudget, bursts_s
from uavcb.model.links.radios import SWARM
from uavcb.model.timetable import Segment
from uavcb.numerics.arrays import Floats, Ints
from uavcb.physics.units import TOLERANCE, from_db

MOST_ROWS = 1_000_000


class Transmission(NamedTuple):
    """Radios that send together.

    Attributes:
        link: The cluster whose data it carries; for a downlink, the station.
        cluster: Whose sensors ``radios`` counts; None if they are UAVs.
        weights, powers_w: ``(radio,)``. One of weight 0 is in the array, but stays silent.
        visit: 0 where the swarm collects, and then each station in turn.
        bursts_s: Each one's start and end, from when the swarm is in place there.
        bits: In the sortie.
        budget: The link's own, if it has one.
    """

    phase: str
    link: str
    target: str
    cluster: int | None
    radios: Ints
    weights: Floats
    powers_w: Floats
    rate_bps: float
    bits: float
    visit: int
    bursts_s: list[tuple[float, float]]
    budget: Link | None = None

    def on_clock_s(self, route: Route, times: Times) -> Floats:
        """``(burst, 2)``: the same from lift-off, in a flight with these times."""
        return np.asarray(times.arrive_s[route.itinerary.working[self.visit]] + self.bursts_s)


def _sharing(flight_plan: FlightPlan) -> Iterator[Transmission]:
    """Each sensor by itself, at any time within its cluster's ``sharing_s``."""
    scenario, launch_s = flight_plan.scenario, flight_plan.report.figures["launch_s"] or 0
    for index in scenario.sharing_clusters:
        cluster, sharing = (
            scenario.clusters[index],
            flight_plan.model.monte_carlo.sharing_within(index),
        )
        bits = cluster.data_bits / cluster.count / flight_plan.itinerary.sorties
        for sensor, power_w, rate_bps in zip(
            *sharing.settings(flight_plan.plan.senders(index)), strict=True
        ):
            yield Transmission(
                "sharing",
                cluster.name,
                "the senders",
                index,
                sensor[None],
                np.ones(1),
                power_w[None],
                float(rate_bps),
                bits,
                0,
                [(-launch_s, cluster.ready_s - launch_s)],
            )


def _of_step(flight_plan: FlightPlan, step: Segment, visit: int) -> Transmission:
    """But for its bursts."""
    scenario, plan, report = flight_plan.scenario, flight_plan.plan, flight_plan.report
    budget, cluster = report.links[step.link], None
    if step.phase == "uplink":
        cluster, radios, weights = (
            step.link,
            plan.sensors[step.link],
            plan.sensor_weights[step.link],
        )
    elif step.phase == "broadcast":
        budget = report.broadcasts[int(np.count_nonzero(~plan.is_direct[: step.link]))]
        radios, weights = plan.receivers[step.link, None], np.ones(1)
    else:
        radios, weights = np.arange(scenario.swarm.count), plan.uav_weights[plan.order[visit - 1]]
    bits = flight_plan.model.links.radios.data_bits[step.link, 0] / flight_plan.itinerary.sorties
    powers_w = from_db((budget.power_dbm or 0) - 30) * weights**2
    return Transmission(
        step.phase,
        step.name,
        budget.target,
        cluster,
        radios,
        weights,
        powers_w,
        budget.rate_bps or 0,
        float(bits),
        visit,
        [],
        budget,
    )


def transmissions(flight_plan: FlightPlan) -> list[Transmission]:
    """In the timeline's order. A slower flight only lengthens the gaps, so it keeps a duty cycle.

    Raises:
        RunError: if a duty cycle cuts them into too many bursts.
    """
    duty = flight_plan.model.links.radios.duty
    radios = defaultdict[tuple[int, int], AirtimeBudget](lambda: AirtimeBudget(duty))
    found, visit, arrived_s = (
        list(_sharing(flight_plan)),
        0,
        flight_plan.report.figures["launch_s"] or 0,
    )
    for step in flight_plan.report.timeline:
        if step.phase == "flight":
            visit, arrived_s = visit + 1, step.start_s + step.duration_s
        if step.phase not in ("uplink", "broadcast", "downlink") or not step.duration_s:
            continue
        sent, airtime_s = _of_step(flight_plan, step, visit), step.duration_s - step.wait_s
        if len(found) + len(sent.radios) * airtime_s / duty.allowance_s > MOST_ROWS:
            raise RunError(
                f"the schedule would have over {MOST_ROWS:,} rows; with so short a "
                "radio.duty_window_s, set it to 0, which spreads the pauses evenly"
            )
        spans_s = [(step.start_s, step.start_s + step.duration_s)]
        if duty.may_wait:
            owner = SWARM if sent.cluster is None else sent.cluster
            sending = [radios[owner, radio] for radio in sent.radios[sent.weights > 0].tolist()]
            spans_s = _joined(bursts_s(sending, step.start_s, airtime_s))
        sent.bursts_s.extend((start_s - arrived_s, end_s - arrived_s) for start_s, end_s in spans_s)
        found.append(sent)
    return found


def _joined(spans_s: Iterator[tuple[float, float]]) -> list[tuple[float, float]]:
    """With those that touch made one."""
    joined: list[tuple[float, float]] = []
    for start_s, end_s in spans_s:
        touches = joined and start_s - joined[-1][1] < TOLERANCE
        joined.append((joined.pop()[0] if touches else start_s, end_s))
    return joined
