"""The one evaluator that scores every plan (Eqs. 11-14)."""

from collections import defaultdict
from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.mission import constraints
from uavcb.mission.arrays import Arrays, Radiation, radiate
from uavcb.mission.legs import (
    Flights,
    by_coordinate,
    fly,
    leg_starts_m,
    nearest_m,
    previous_columns,
)
from uavcb.mission.links import Budget, Radios, broadcast_seconds_per_bit, leakage_db, target_budget
from uavcb.mission.plan import Plans
from uavcb.mission.plan_file import check_shapes
from uavcb.physics.units import Bools, Floats
from uavcb.scenario.model import Scenario

CHUNK_ELEMENTS = 16_384
"""Plans are scored in chunks of about this many array elements, which bounds the memory."""


@attrs.frozen(eq=False)
class Evaluation:
    """The scores of a population.

    Attributes:
        figures: ``(plan,)`` for each figure of a result; NaN where a figure does not apply.
            ``clearance_m`` is there only if it was asked for.
        objectives: ``(plan, objective)``, the figures to minimise.
        excess: ``(constraint, plan)``, how far each constraint is broken.
        violation: ``(plan,)``, 0 for a feasible plan and larger the more it breaks.
    """

    figures: dict[str, Floats]
    objectives: Floats
    excess: Floats
    violation: Floats

    @property
    def feasible(self) -> Bools:
        return self.violation <= 0


@attrs.frozen(eq=False)
class Workings:
    """Everything that scoring finds. Arrays of links end in ``(link, plan)``."""

    radiation: Radiation
    budget: Budget
    leakage_db: Floats
    broadcast_s: Floats
    """``(cluster, plan)``"""
    flights: Flights
    figures: dict[str, Floats]
    excess: Floats


def mission_figures(
    scenario: Scenario,
    link_s: Floats,
    link_leakage_db: Floats,
    broadcast_s: Floats,
    flight_s: Floats,
    flights: Flights,
) -> dict[str, Floats]:
    """A mission's figures from those of its links ``(link, plan)`` and its other parts."""
    clusters, swarm = len(scenario.clusters), scenario.swarm
    hover_w = swarm.airframe.craft.hover_w
    uplink_s = link_s[:clusters].max(axis=0)
    downlink_s = link_s[clusters:].sum(axis=0)
    return {
        "time_s": uplink_s + broadcast_s + flight_s + downlink_s,
        "leakage_db": link_leakage_db.sum(axis=0),
        "energy_j": swarm.count * hover_w * (broadcast_s + downlink_s) + flights.energy_j,
        "uplink_s": uplink_s,
        "broadcast_s": broadcast_s,
        "flight_s": flight_s,
        "downlink_s": downlink_s,
        "worst_leakage_db": link_leakage_db.max(axis=0),
        "peak_uav_energy_j": hover_w * (uplink_s + broadcast_s + downlink_s)
        + flights.peak_energy_j,
    }


class Evaluator:
    """Scores populations in one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.radios = Radios.of(scenario)
        self.broadcast_s_per_bit = broadcast_seconds_per_bit(scenario)
        # Clusters that select as many sensors are scored as one batch.
        groups = defaultdict(list)
        for index, cluster in enumerate(scenario.clusters):
            groups[cluster.select].append(index)
        self._groups = list(groups.values())
        clusters, stations = len(scenario.clusters), scenario.base_stations.count
        scored = [
            *(i for group in self._groups for i in group),
            *range(clusters, clusters + stations),
        ]
        self._link_rows = np.argsort(scored)
        elements = stations * scenario.swarm.count + sum(c.select for c in scenario.clusters)
        self._chunk = max(1, CHUNK_ELEMENTS // elements)

    def __call__(self, plans: Plans, *, clearance: bool = False) -> Evaluation:
        """Score a population of at least one plan. A plan that breaks a rule is flagged.

        ``clearance_m`` is a fifth of the work, and a search needs only the separation that the
        scenario enforces, so it is added on request.
        """
        check_shapes(plans, self.scenario)
        workings = (self.work_out(chunk, clearance=clearance) for chunk in self._chunks(plans))
        parts = [(part.figures, part.excess) for part in workings]
        figures, excess = parts[0]
        if len(parts) > 1:
            figures = {name: np.concatenate([part[name] for part, _ in parts]) for name in figures}
            excess = np.concatenate([part for _, part in parts], axis=1)
        objectives = np.column_stack([figures[name] for name in self.scenario.objectives])
        violation = constraints.total_violation(self.scenario, excess)
        return Evaluation(figures, objectives, excess, violation)

    def _chunks(self, plans: Plans) -> Iterator[Plans]:
        if len(plans) <= self._chunk:
            yield plans
        else:
            for first in range(0, len(plans), self._chunk):
                yield plans.take(slice(first, first + self._chunk))

    # A plan with NaN or all-zero weights is flagged as not finite, so the warnings add nothing.
    @np.errstate(all="ignore")
    def work_out(self, plans: Plans, *, clearance: bool = True) -> Workings:
        """Score a few plans of the right shape at once, keeping every link's figures."""
        scenario, count = self.scenario, len(plans)
        plans, excesses = constraints.usable_indices(scenario, plans)
        ends_m = by_coordinate(plans.positions_m)
        batches = [self._sensor_arrays(plans, group) for group in self._groups]
        batches.append(self._swarm_arrays(plans, ends_m))
        fields = zip(*(radiate(scenario, arrays) for arrays in batches), strict=True)
        radiation = Radiation(*(self._by_link(parts, count) for parts in fields))
        budget = target_budget(scenario, self.radios, radiation)
        link_leakage_db = leakage_db(scenario, radiation.overheard)
        cluster_bits = self.radios.data_bits[: len(scenario.clusters)]
        broadcast_s = cluster_bits * self.broadcast_s_per_bit[plans.receivers.T]
        swarm = scenario.swarm
        starts_m = leg_starts_m(swarm, ends_m, previous_columns(plans.order))
        flights = fly(swarm, starts_m, ends_m, plans.leg_s)
        figures = mission_figures(
            scenario,
            budget.time_s,
            link_leakage_db,
            broadcast_s.sum(axis=0),
            plans.leg_s.sum(axis=1),
            flights,
        )
        excesses |= constraints.flight_excesses(
            scenario, plans, ends_m, flights, figures["peak_uav_energy_j"]
        )
        on_path = swarm.separation == "path"
        apart_m = nearest_m(count, ends_m, starts_m if on_path else None)
        excesses["min_separation_m"] = swarm.min_separation_m - apart_m
        if clearance:
            clearance_m = apart_m if on_path else nearest_m(count, ends_m, starts_m)
            figures["clearance_m"] = np.where(swarm.count > 1, clearance_m, np.nan)
        weights = [constraints.weight_excess(a.weights).reshape(count, -1) for a in batches]
        excesses["weights"] = np.concatenate(weights, axis=1).max(axis=1)
        excesses["finite"] = 1.0 - np.isfinite(sum(figures[name] for name in scenario.objectives))
        excess = constraints.stack_excesses(excesses)
        return Workings(radiation, budget, link_leakage_db, broadcast_s, flights, figures, excess)

    def _by_link(self, parts: tuple[Floats, ...], count: int) -> Floats:
        """Batches ``(..., plan × link)`` joined as ``(..., link, plan)``."""
        split = [part.reshape(*part.shape[:-1], count, part.shape[-1] // count) for part in parts]
        return np.concatenate(split, axis=-1).swapaxes(-1, -2).take(self._link_rows, axis=-2)

    def _sensor_arrays(self, plans: Plans, group: list[int]) -> Arrays:
        scenario = self.scenario
        select = scenario.clusters[group[0]].select
        positions_m = np.empty((3, select, len(plans), len(group)))
        weights = np.empty(positions_m.shape[1:])
        for slot, index in enumerate(group):
            sensors_m = scenario.clusters[index].positions_m
            positions_m[..., slot] = sensors_m.take(plans.sensors[index], axis=0).T
            weights[..., slot] = plans.sensor_weights[index].T
        return Arrays(
            positions_m.reshape(3, select, -1),
            weights.reshape(select, -1),
            scenario.swarm.positions_m.T.take(plans.receivers[:, group].ravel(), axis=1),
            scenario.wave(aloft=False),
        )

    def _swarm_arrays(self, plans: Plans, ends_m: Floats) -> Arrays:
        scenario = self.scenario
        return Arrays(
            ends_m,
            np.ascontiguousarray(plans.uav_weights.reshape(-1, scenario.swarm.count).T),
            np.tile(scenario.base_stations.positions_m.T, len(plans)),
            scenario.wave(aloft=True),
        )
