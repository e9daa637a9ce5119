"""When a mission's radios send, and how long they wait for the sensors or for the duty cycle."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uavcb.model.duty_cycle import Allowance, DutyCycle, transmit
from uavcb.physics.units import TOLERANCE, Bools, Floats

if TYPE_CHECKING:
    from uavcb.model.workings import Workings


class Waits(NamedTuple):
    """The pauses that the duty cycle adds to the swarm's transmissions.

    Attributes:
        broadcast_s: ``(cluster, plan)``.
        downlink_s: ``(station, plan)``, in the scenario's order.
    """

    broadcast_s: Floats
    downlink_s: Floats


class _Transmissions(NamedTuple):
    """The swarm's broadcasts and then its downlinks, in the order that they are sent.

    Attributes:
        airtime_s, flight_s: ``(plan, transmission)``: its own time, and that of the leg before it.
        senders: ``(plan, transmission, uav)``.
    """

    airtime_s: Floats
    flight_s: Floats
    senders: Bools

    @classmethod
    def of(cls, workings: "Workings") -> "_Transmissions":
        plans, broadcast_s = workings.plans, workings.broadcasts.time_s.T
        visits = np.arange(len(plans))[:, None], plans.order
        downlink_s = workings.links.time_s[len(plans.sensors) :].T[visits]
        receiving = plans.receivers[:, :, None] == np.arange(plans.uav_weights.shape[2])
        return cls(
            np.hstack([broadcast_s, downlink_s]),
            np.hstack([np.zeros(broadcast_s.shape), plans.leg_s[visits]]),
            np.hstack([receiving, plans.uav_weights[visits] > 0]),
        )

    @property
    def busiest_s(self) -> Floats:
        """``(plan,)``: the most airtime of any UAV in the whole mission."""
        return np.asarray((self.airtime_s[:, None] @ self.senders).max(axis=(1, 2)))


def uplink_times_s(workings: "Workings") -> tuple[Floats, Floats]:
    """When each uplink begins and ends, ``(cluster, plan)``, from the end of the launch."""
    scenario, duty = workings.model.scenario, workings.model.links.radios.duty
    lengths_s = workings.links.time_s[: len(scenario.clusters)]
    if duty.may_wait:
        lengths_s = lengths_s + duty.wait_s(lengths_s)
    starts_s, clock_s = np.zeros(lengths_s.shape), np.zeros(lengths_s.shape[1])
    in_turn = scenario.radio.uplink == "in-turn"
    for index, cluster in enumerate(scenario.clusters):
        if in_turn or cluster.ready_s:
            starts_s[index] = np.maximum(clock_s, cluster.ready_s - workings.flights.launch_s)
        if in_turn:
            clock_s = starts_s[index] + lengths_s[index]
    return starts_s, starts_s + lengths_s


def swarm_waits(workings: "Workings") -> Waits:
    """A beam pauses while any of its UAVs has spent its allowance."""
    duty, clusters = workings.model.links.radios.duty, len(workings.broadcasts.time_s)
    waits_s = np.zeros(workings.links.time_s.shape)
    if duty.may_wait:
        sent = _Transmissions.of(workings)
        busiest_s, known = sent.busiest_s, dict[bytes, Floats]()
        for plan in np.flatnonzero((busiest_s > duty.allowance_s) & np.isfinite(busiest_s)):
            own = [part[plan] for part in sent]
            if (key := b"".join(part.tobytes() for part in own)) not in known:
                known[key] = _waits_s(duty, *own)
            waits_s[[*range(clusters), *(clusters + workings.plans.order[plan])], plan] = known[key]
    return Waits(waits_s[:clusters], waits_s[clusters:])


def _waits_s(duty: DutyCycle, airtime_s: Floats, flight_s: Floats, senders: Bools) -> Floats:
    """Of one plan. UAVs that send in just the same transmissions count as one radio."""
    radios = {tuple(sends): Allowance(duty) for sends in senders.T.tolist()}
    waits_s, clock_s = np.zeros(len(airtime_s)), 0.0
    for index, (length_s, leg_s) in enumerate(np.c_[airtime_s, flight_s].tolist()):
        sending = [radio for sends, radio in radios.items() if sends[index]]
        start_s = clock_s + leg_s
        clock_s = transmit(sending, start_s, length_s)
        waits_s[index] = clock_s - start_s - length_s
    return np.where(waits_s > TOLERANCE * duty.window_s, waits_s, 0.0)


def peak_airtime_s(workings: "Workings") -> Floats:
    """``(plan,)``: the most that any radio sends in one window; with none, in the whole mission."""
    duty, sent = workings.model.links.radios.duty, _Transmissions.of(workings)
    ends_s = (sent.airtime_s + sent.flight_s).cumsum(axis=1)
    uav_s = sent.busiest_s
    if duty.window_s and (ends_s[:, -1] > duty.window_s).any():
        # A fullest window opens as some transmission begins. Pauses come only once one is full.
        starts_s = ends_s - sent.airtime_s
        opens_s = starts_s[:, :, None]
        overlaps_s = np.minimum(ends_s[:, None], opens_s + duty.window_s)
        overlaps_s -= np.maximum(starts_s[:, None], opens_s)
        uav_s = (overlaps_s.clip(0) @ sent.senders).max(axis=(1, 2))
    sensor_s = workings.links.time_s[: len(workings.broadcasts.time_s)].max(axis=0, initial=0)
    return np.asarray(duty.rate_factor * np.maximum(uav_s, sensor_s)).clip(max=duty.allowance_s)
