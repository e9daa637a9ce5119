"""The timetable of a mission: when the swarm flies, when each radio sends, and how long it waits.

Scoring, reports, exports and the rival missions all take their times from here.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import attrs
import numpy as np

from uavcb.model.flight.dynamics import Flights
from uavcb.model.links.duty_cycle import AirtimeBudget, DutyCycle, transmit
from uavcb.model.plan import Plans
from uavcb.model.sorties import job_s
from uavcb.model.system_model import SystemModel
from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.rules import counts_uplink_energy
from uavcb.scenario.schema import Scenario

Phase = Literal[
    "sharing", "uplink", "broadcast", "flight", "downlink", "launch", "return", "turnaround"
]


@attrs.frozen
class Segment:
    """One part of a plan's timetable. Only uplinks, sharing and the launch may run at once.

    Attributes:
        link: A row of the report's links: the first for the launch, and the last for the return.
        wait_s: The part of the duration that is pauses for the duty cycle.
    """

    phase: Phase
    name: str
    link: int
    start_s: float
    duration_s: float
    wait_s: float = 0.0


def uplinks_combine(scenario: Scenario) -> np.ufunc:
    """Clusters that send together take as long as the slowest."""
    return np.add if scenario.radio.uplink == "in-turn" else np.maximum


class PhaseTimes(NamedTuple):
    """The seconds spent in each phase, by each plan or by each UAV."""

    launch_s: Floats
    uplink_s: Floats
    broadcast_s: Floats
    flight_s: Floats
    downlink_s: Floats
    return_s: Floats

    @property
    def delivery_s(self) -> Floats:
        """From the start until the last bit is delivered (Eq. 11)."""
        return self.launch_s + (self.uplink_s + self.broadcast_s + self.flight_s + self.downlink_s)

    def hover_energy_j(self, model: SystemModel) -> Floats:
        """What one UAV spends as it hovers."""
        return model.flight.hover_energy_j(self.uplink_s + self.broadcast_s + self.downlink_s)

    def counted_hover_energy_j(self, model: SystemModel, uavs: int = 1) -> Floats:
        """What ``energy_j`` counts of that, for so many UAVs. Eq. 13 leaves out the uplink."""
        uplink_s = self.uplink_s if counts_uplink_energy(model.scenario) else 0
        return model.flight.hover_energy_j(self.broadcast_s + self.downlink_s + uplink_s, uavs)


class _SwarmTransmissions(NamedTuple):
    """The swarm's broadcasts and then its downlinks, in the order that they are sent.

    Attributes:
        airtime_s, flight_s: ``(plan, transmission)``: its own time, and that of the leg before it.
        senders: ``(plan, transmission, uav)``.
    """

    airtime_s: Floats
    flight_s: Floats
    senders: Bools

    @property
    def busiest_s(self) -> Floats:
        """``(plan,)``: the most airtime of any UAV in the whole mission."""
        return np.asarray((self.airtime_s[:, None] @ self.senders).max(axis=(1, 2)))


@attrs.define(eq=False, slots=False)
class Timetable:
    """The timetables of a population: of one sortie each, and of the jobs that they repeat in.

    Attributes:
        link_airtime_s: ``(link, plan)``, in one sortie: the clusters, then the stations served.
        broadcast_airtime_s: ``(cluster, plan)``, the same.
        sorties: ``(plan,)``.
        get_plans: Called only if the order of the transmissions matters.
    """

    model: SystemModel
    link_airtime_s: Floats
    broadcast_airtime_s: Floats
    flights: Flights
    get_plans: Callable[[], Plans]
    sorties: Floats

    @classmethod
    def of(
        cls,
        model: SystemModel,
        link_s: Floats,
        broadcast_s: Floats,
        flights: Flights,
        get_plans: Callable[[], Plans],
    ) -> "Timetable":
        """From the airtimes of all the data, in the fewest sorties that fit the battery."""
        rules, count = model.sorties, np.ones(len(flights.time_s))
        if rules.most == 1:
            return cls(model, link_s, broadcast_s, flights, get_plans, count)
        uplinks_s, downlinks_s = np.split(link_s, [len(broadcast_s)])
        sending_s = uplinks_combine(model.scenario).reduce(uplinks_s, axis=0, initial=0)
        sending_s += broadcast_s.sum(axis=0) + downlinks_s.sum(axis=0)
        count = rules.fewest(flights.peak_energy_j, model.flight.hover_energy_j(sending_s))
        # Waiting, for sensors or for the duty cycle, may take more.
        while True:
            found = cls(model, link_s / count, broadcast_s / count, flights, get_plans, count)
            more = (found.peak_uav_energy_j > rules.battery_j + TOLERANCE) & (count < rules.most)
            if not more.any():
                return found
            count = count + more

    @property
    def _clusters(self) -> int:
        return len(self.broadcast_airtime_s)

    @cached_property
    def _transmissions(self) -> _SwarmTransmissions:
        plans, broadcast_s = self.get_plans(), self.broadcast_airtime_s.T
        visits = np.arange(len(plans))[:, None], plans.order
        receiving = plans.receivers[:, :, None] == np.arange(plans.uav_weights.shape[2])
        return _SwarmTransmissions(
            np.hstack([broadcast_s, self.link_airtime_s[self._clusters :].T[visits]]),
            np.hstack([np.zeros(broadcast_s.shape), plans.leg_s[visits]]),
            np.hstack([receiving, plans.uav_weights[visits] > 0]),
        )

    @cached_property
    def _swarm_waits_s(self) -> Floats:
        """``(link, plan)``: the pauses of each cluster's broadcast, and of each downlink.

        A beam pauses while any of its UAVs has spent its airtime.
        """
        duty, waits_s = self.model.links.radios.duty, np.zeros(self.link_airtime_s.shape)
        if not duty.may_wait:
            return waits_s
        sent, known = self._transmissions, dict[bytes, Floats]()
        busiest_s, order = sent.busiest_s, self.get_plans().order
        for plan in np.flatnonzero((busiest_s > duty.allowance_s) & np.isfinite(busiest_s)):
            rows = [part[plan] for part in sent]
            if (key := b"".join(row.tobytes() for row in rows)) not in known:
                known[key] = _waits_s(duty, *rows)
            waits_s[[*range(self._clusters), *(self._clusters + order[plan])], plan] = known[key]
        return waits_s

    @cached_property
    def _uplinks_s(self) -> tuple[Floats, Floats]:
        """Each uplink's start, from the end of the launch, and duration: ``(cluster, plan)``."""
        scenario, duty = self.model.scenario, self.model.links.radios.duty
        durations_s = self.link_airtime_s[: self._clusters]
        if duty.may_wait:
            durations_s = durations_s + duty.wait_s(durations_s)
        starts_s, clock_s = np.zeros(durations_s.shape), np.zeros(durations_s.shape[1])
        in_turn = scenario.radio.uplink == "in-turn"
        for index, cluster in enumerate(scenario.clusters):
            if in_turn or cluster.ready_s:
                starts_s[index] = np.maximum(clock_s, cluster.ready_s - self.flights.launch_s)
            if in_turn:
                clock_s = starts_s[index] + durations_s[index]
        return starts_s, durations_s

    @property
    def _broadcasts_s(self) -> Floats:
        return self.broadcast_airtime_s + self._swarm_waits_s[: self._clusters]

    @property
    def downlinks_s(self) -> Floats:
        """``(station, plan)``: each one's duration, with its pauses."""
        return (self.link_airtime_s + self._swarm_waits_s)[self._clusters :]

    @cached_property
    def phases(self) -> PhaseTimes:
        """``(plan,)`` each. The uplink's includes waiting for the sensors to share their data."""
        return PhaseTimes(
            launch_s=self.flights.launch_s,
            uplink_s=np.add(*self._uplinks_s).max(axis=0, initial=0),
            broadcast_s=self._broadcasts_s.sum(axis=0),
            flight_s=self.flights.time_s,
            downlink_s=self.downlinks_s.sum(axis=0),
            return_s=self.flights.return_s,
        )

    @property
    def peak_uav_energy_j(self) -> Floats:
        """``(plan,)``: of the UAV that spends most in a sortie."""
        return self.phases.hover_energy_j(self.model) + self.flights.peak_energy_j

    @property
    def busiest_airtime_s(self) -> Floats:
        """``(plan,)``: the most that any radio sends in a sortie."""
        sensor_s = self.link_airtime_s[: self._clusters].max(axis=0, initial=0)
        return np.asarray(np.maximum(self._transmissions.busiest_s, sensor_s))

    @property
    def ground_s(self) -> Floats:
        """``(plan,)``: between two sorties."""
        rules, phases = self.model.sorties, self.phases
        airtime_s = self.busiest_airtime_s if rules.duty.may_wait else np.zeros(1)
        return rules.ground_s(self.sorties, phases.delivery_s + phases.return_s, airtime_s)

    @property
    def job_s(self) -> Floats:
        """``(plan,)``: from the first take-off to the last delivery."""
        phases = self.phases
        if self.model.sorties.most == 1:
            return phases.delivery_s
        return job_s(self.sorties, phases.delivery_s, phases.return_s, self.ground_s)

    @property
    def peak_airtime_s(self) -> Floats:
        """``(plan,)``: the most that any radio sends in one window; with none, in the mission."""
        duty, sent = self.model.links.radios.duty, self._transmissions
        ends_s = (sent.airtime_s + sent.flight_s).cumsum(axis=1)
        uav_s = sent.busiest_s
        if duty.window_s and (ends_s[:, -1] > duty.window_s).any():
            # A fullest window opens as a transmission begins. Pauses come only once one is full.
            starts_s = ends_s - sent.airtime_s
            opens_s = starts_s[:, :, None]
            overlaps_s = np.minimum(ends_s[:, None], opens_s + duty.window_s)
            overlaps_s -= np.maximum(starts_s[:, None], opens_s)
            uav_s = (overlaps_s.clip(0) @ sent.senders).max(axis=(1, 2))
        sensor_s = self.link_airtime_s[: self._clusters].max(axis=0, initial=0)
        return np.asarray(duty.rate_factor * np.maximum(uav_s, sensor_s)).clip(max=duty.allowance_s)

    def segments(self, names: Sequence[str]) -> Iterator[Segment]:
        """Those of one sortie of the first plan, given its links' names."""
        scenario, plan, phases = self.model.scenario, self.get_plans()[0], self.phases
        launch_s, waits_s = float(phases.launch_s[0]), self._swarm_waits_s[:, 0].tolist()
        if scenario.swarm.pads:
            yield Segment("launch", "pads", 0, 0.0, launch_s)
        for link, cluster in enumerate(scenario.clusters):
            if cluster.ready_s:
                yield Segment("sharing", names[link], link, 0.0, cluster.ready_s)
        for link, (start_s, duration_s) in enumerate(np.array(self._uplinks_s)[..., 0].T.tolist()):
            wait_s = float(self.model.links.radios.duty.wait_s(self.link_airtime_s[link, 0]))
            yield Segment("uplink", names[link], link, launch_s + start_s, duration_s, wait_s)
        in_turn: list[tuple[Phase, int, float, float]] = [
            ("broadcast", link, self._broadcasts_s[link, 0], waits_s[link])
            for link in np.flatnonzero(~plan.is_direct).tolist()
        ]
        for station in plan.order.tolist():
            link = self._clusters + station
            in_turn.append(("flight", link, plan.leg_s[station], 0.0))
            in_turn.append(("downlink", link, self.downlinks_s[station, 0], waits_s[link]))
        clock_s = launch_s + float(phases.uplink_s[0])
        for phase, link, duration_s, wait_s in in_turn:
            yield Segment(phase, names[link], link, clock_s, float(duration_s), wait_s)
            clock_s += float(duration_s)
        if scenario.swarm.pads:
            yield Segment("return", "pads", link, clock_s, float(phases.return_s[0]))
        if self.sorties[0] > 1:
            landed_s, ground_s = clock_s + float(phases.return_s[0]), float(self.ground_s[0])
            wait_s = ground_s - self.model.sorties.turnaround_s
            yield Segment("turnaround", "pads", link, landed_s, ground_s, wait_s)


def _waits_s(duty: DutyCycle, airtime_s: Floats, flight_s: Floats, senders: Bools) -> Floats:
    """Of one plan. UAVs that send in just the same transmissions count as one radio."""
    radios = {tuple(sends): AirtimeBudget(duty) for sends in senders.T.tolist()}
    waits_s, clock_s = np.zeros(len(airtime_s)), 0.0
    for index, (length_s, leg_s) in enumerate(np.c_[airtime_s, flight_s].tolist()):
        sending = [radio for sends, radio in radios.items() if sends[index]]
        start_s = clock_s + leg_s
        clock_s = transmit(sending, start_s, length_s)
        waits_s[index] = clock_s - start_s - length_s
    return np.where(waits_s > TOLERANCE * duty.window_s, waits_s, 0.0)
