"""The one evaluator that scores every plan (Eqs. 11-14)."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from uavcb.model.constraints.basic import usable_indices
from uavcb.model.goal import costs
from uavcb.model.legs import Legs
from uavcb.model.links.arrays import Arrays
from uavcb.model.links.base import Radiation
from uavcb.model.metrics import METRICS
from uavcb.model.plan import Plans
from uavcb.model.plan_file import check_shapes
from uavcb.model.seams import Model
from uavcb.model.workings import Workings
from uavcb.physics.units import Bools, Floats

CHUNK_ELEMENTS = 16_384
"""Plans are scored in chunks of about this many array elements, which bounds the memory."""


@attrs.frozen(eq=False)
class Evaluation:
    """The scores of a population.

    Attributes:
        figures: ``(plan,)`` for each figure of a result; NaN where a figure does not apply.
            In a search, ``clearance_m`` is there only if the scenario's goal or limits name it.
        objectives: ``(plan, objective)``, all minimised: where more is better, minus the figure.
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


class Evaluator:
    """Scores populations in one model."""

    def __init__(self, model: Model) -> None:
        self.model, self.scenario = model, model.scenario
        scenario = model.scenario
        named = {*(metric.name for metric in model.goal.metrics), *scenario.selection.limits}
        self._searched = [m for m in METRICS.values() if not m.dear or m.name in named]
        # Clusters that select as many sensors are scored as one batch.
        groups = defaultdict(list)
        for index, cluster in enumerate(scenario.clusters):
            groups[cluster.select].append(index)
        self._groups = list(groups.values())
        clusters, stations = len(scenario.clusters), scenario.base_stations.count
        self._links = clusters + stations
        self._link_rows = [*map(np.array, self._groups), np.arange(clusters, self._links)]
        elements = stations * scenario.swarm.count + sum(c.select for c in scenario.clusters)
        self._chunk = max(1, CHUNK_ELEMENTS // elements)

    def __call__(self, plans: Plans, *, whole: bool = False) -> Evaluation:
        """Score a population of at least one plan. A plan that breaks a rule is flagged.

        Dear figures that the scenario does not name are worked out only if ``whole``.
        """
        check_shapes(plans, self.scenario)
        parts = [self.judge(self.work_out(chunk), whole=whole) for chunk in self._chunks(plans)]
        if len(parts) == 1:
            return parts[0]
        return Evaluation(
            {name: np.concatenate([p.figures[name] for p in parts]) for name in parts[0].figures},
            np.concatenate([part.objectives for part in parts]),
            np.concatenate([part.excess for part in parts], axis=1),
            np.concatenate([part.violation for part in parts]),
        )

    def _chunks(self, plans: Plans) -> Iterator[Plans]:
        if len(plans) <= self._chunk:
            yield plans
        else:
            for first in range(0, len(plans), self._chunk):
                yield plans.take(slice(first, first + self._chunk))

    # A plan with NaN or all-zero weights is flagged as not finite, so the warnings add nothing.
    @np.errstate(all="ignore")
    def work_out(self, plans: Plans) -> Workings:
        """The links and legs of a few plans of the right shape."""
        scenario, links = self.scenario, self.model.links
        plans, mended = usable_indices(scenario, plans)
        legs, sortie = Legs.of(scenario.swarm, plans), self.model.flight.sortie_of(plans)
        receivers_m, s_per_bit = self._receivers(plans)
        batches = [self._sensor_arrays(plans, receivers_m, group) for group in self._groups]
        batches.append(self._swarm_arrays(plans, legs.ends_m))
        fields = zip(*map(links.radiate, batches), strict=True)
        radiation = Radiation._make(self._by_link(parts, len(plans)) for parts in fields)
        cluster_bits = links.radios.data_bits[: len(scenario.clusters)]
        return Workings(
            model=self.model,
            links=links.figures(radiation, links.radios),
            broadcast_s=cluster_bits * s_per_bit.T,
            flights=self.model.flight.fly(legs, sortie),
            make_plans=lambda: plans,
            given_legs=(legs, sortie),
            mended=mended,
        )

    @np.errstate(all="ignore")
    def judge(self, workings: Workings, *, whole: bool = False) -> Evaluation:
        """The plans' figures, and what they break."""
        figures = {m.name: m(workings) for m in (METRICS.values() if whole else self._searched)}
        breaches = self.model.breaches(workings, self.model.constraints)
        return Evaluation(figures, costs(figures, self.scenario.objectives), *breaches)

    @cached_property
    def _start_s_per_bit(self) -> Floats:
        start_m = self.scenario.swarm.positions_m
        return self.model.links.broadcast_s_per_bit(start_m, start_m)

    def _receivers(self, plans: Plans) -> tuple[Floats, Floats]:
        """Where they are ``(plan, cluster, 3)``, and their broadcasts' time a bit."""
        if plans.collect_m is None:
            start_m = self.scenario.swarm.positions_m
            return start_m[plans.receivers], self._start_s_per_bit[plans.receivers]
        receivers_m = np.take_along_axis(plans.collect_m, plans.receivers[..., None], axis=1)
        return receivers_m, self.model.links.broadcast_s_per_bit(plans.collect_m, receivers_m)

    def _by_link(self, parts: tuple[Floats, ...], count: int) -> Floats:
        """Batches ``(..., plan × link)`` joined as ``(..., link, plan)``."""
        joined = np.empty((*parts[0].shape[:-1], self._links, count))
        for part, rows in zip(parts, self._link_rows, strict=True):
            joined[..., rows, :] = part.reshape(*part.shape[:-1], count, len(rows)).swapaxes(-1, -2)
        return joined

    def _sensor_arrays(self, plans: Plans, receivers_m: Floats, group: list[int]) -> Arrays:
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
            receivers_m[:, group].reshape(-1, 3).T.copy(),
            aloft=False,
        )

    def _swarm_arrays(self, plans: Plans, ends_m: Floats) -> Arrays:
        scenario = self.scenario
        return Arrays(
            ends_m,
            np.ascontiguousarray(plans.uav_weights.reshape(-1, scenario.swarm.count).T),
            np.tile(scenario.base_stations.positions_m.T, len(plans)),
            aloft=True,
        )
