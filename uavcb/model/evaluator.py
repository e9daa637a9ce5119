"""The one evaluator that scores every plan (Eqs. 11-14)."""

from collections import defaultdict
from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.model.batch import Links
from uavcb.model.constraints.basic import usable_indices
from uavcb.model.goal import costs
from uavcb.model.legs import Legs
from uavcb.model.links.arrays import Arrays
from uavcb.model.metrics import METRICS, listed
from uavcb.model.plan import Plan, Plans, collecting_m, served
from uavcb.model.plan_file import check_shapes
from uavcb.model.seams import Model
from uavcb.model.workings import Workings
from uavcb.physics.units import Bools, Floats, Ints

CHUNK_ELEMENTS = 16_384
"""Plans are scored in chunks of about this many array elements, which bounds the memory."""


@attrs.frozen(eq=False)
class Evaluation:
    """The scores of a population.

    Attributes:
        figures: ``(plan,)`` for each figure of a result; NaN where a figure does not apply.
            In a search, ``clearance_m`` and ``peak_airtime_s`` are there only if they are named.
        objectives: ``(plan, objective)``, all minimised: where more is better, minus the figure.
        excess: ``(constraint, plan)``, how far each constraint is broken.
        violation: ``(plan,)``, 0 for a feasible plan and larger the more it breaks.
        links: The link figures, if they were asked for.
    """

    figures: dict[str, Floats]
    objectives: Floats
    excess: Floats
    violation: Floats
    links: Links | None = None

    @property
    def feasible(self) -> Bools:
        return self.violation <= 0


class Evaluator:
    """Scores populations in one model."""

    def __init__(self, model: Model) -> None:
        self.model, self.scenario = model, model.scenario
        scenario = model.scenario
        self._searched = [
            m
            for m in model.metrics.values()
            if m.name in model.named or not (m.dear or m.reported_only or m.name not in METRICS)
        ]
        groups = defaultdict(list)
        for index in range(len(scenario.clusters)):
            groups[model.links.batch_of(index)].append(index)
        clusters, visits = len(scenario.clusters), scenario.base_stations.visits
        self._groups = [*map(np.array, groups.values())]
        self._downlinks = np.arange(clusters, clusters + visits)
        elements = visits * scenario.swarm.count + sum(c.select for c in scenario.clusters)
        self.chunk = max(1, CHUNK_ELEMENTS // elements)

    def __call__(self, plans: Plans, *, whole: bool = False, links: bool = False) -> Evaluation:
        """Score a population of at least one plan. A plan that breaks a rule is flagged.

        Dear figures that the scenario does not name are worked out only if ``whole``.
        """
        check_shapes(plans, self.scenario)
        parts, kept = [], []
        for workings in map(self.work_out, self._chunks(plans)):
            parts.append(self.judge(workings, whole=whole))
            kept += [workings] * links
        return (
            attrs.evolve(self.joined(parts), links=Links.of(*kept)) if links else self.joined(parts)
        )

    def joined(self, parts: list[Evaluation]) -> Evaluation:
        if len(parts) == 1:
            return parts[0]
        figures = {n: np.concatenate([part.figures[n] for part in parts]) for n in parts[0].figures}
        return Evaluation(
            listed(figures, self.scenario),
            np.concatenate([part.objectives for part in parts]),
            np.concatenate([part.excess for part in parts], axis=1),
            np.concatenate([part.violation for part in parts]),
        )

    def _chunks(self, plans: Plans) -> Iterator[Plans]:
        if len(plans) <= self.chunk:
            yield plans
        else:
            for first in range(0, len(plans), self.chunk):
                yield plans.take(slice(first, first + self.chunk))

    # A plan with NaN or all-zero weights is flagged as not finite, so the warnings add nothing.
    @np.errstate(all="ignore")
    def work_out(self, plans: Plans) -> Workings:
        """The links and legs of a few plans of the right shape."""
        scenario, links = self.scenario, self.model.links
        plans, mended = usable_indices(scenario, plans)
        stations, plans = np.sort(plans.order, axis=1), served(plans)
        legs, sortie = Legs.of(scenario.swarm, plans), self.model.flight.sortie_of(plans)
        collect_m, rows = collecting_m(scenario.swarm, plans), np.arange(len(plans))[:, None]
        receivers_m = collect_m[(rows,) * (collect_m.ndim - 2) + (plans.receivers,)]
        batches = [(own, self._sensor_arrays(plans, receivers_m, own)) for own in self._groups]
        batches.append((self._downlinks, self._swarm_arrays(plans, legs.ends_m, stations)))
        cluster_bits = links.radios.data_bits[: len(scenario.clusters)]
        return Workings(
            model=self.model,
            links=links.score_all(batches),
            broadcasts=links.broadcasts(collect_m, plans.receivers, cluster_bits, plans.direct),
            sharing=links.sharing_of(plans),
            flights=self.model.flight.fly(legs, sortie),
            make_plans=lambda: plans,
            given_legs=(legs, sortie),
            mended=mended,
            stations=stations,
        )

    def broken(self, plan: Plan) -> tuple[str, ...]:
        """A line for each constraint that the plan breaks."""
        return self.model.describe(self.work_out(Plans.of(plan)))

    @np.errstate(all="ignore")
    def judge(self, workings: Workings, *, whole: bool = False) -> Evaluation:
        """The plans' figures, and what they break."""
        figures = {
            m.name: m(workings) for m in (self.model.metrics.values() if whole else self._searched)
        }
        breaches = self.model.breaches(workings, self.model.constraints)
        objectives = costs(figures, self.scenario.objectives)
        return Evaluation(listed(figures, self.scenario), objectives, *breaches)

    def _sensor_arrays(self, plans: Plans, receivers_m: Floats, group: Ints) -> Arrays:
        scenario = self.scenario
        select = scenario.clusters[group[0]].select
        positions_m = np.empty((3, select, len(plans), len(group)))
        weights = np.empty(positions_m.shape[1:])
        for slot, index in enumerate(group):
            sensors_m = scenario.clusters[index].positions_m
            positions_m[..., slot] = sensors_m.take(plans.sensors[index], axis=0).T
            weights[..., slot] = plans.sensor_weights[index].T
        arrays = Arrays(
            positions_m.reshape(3, select, -1),
            weights.reshape(select, -1),
            receivers_m[:, group].reshape(-1, 3).T.copy(),
            aloft=False,
            settings={key: values[:, group].ravel() for key, values in plans.settings.items()},
        )
        if plans.direct is None:
            return arrays
        shape = (len(plans), scenario.swarm.count, 3)
        swarm_m = np.broadcast_to(collecting_m(scenario.swarm, plans), shape).T
        return arrays.heard_by(swarm_m.repeat(len(group), axis=2), plans.direct[:, group].ravel())

    def _swarm_arrays(self, plans: Plans, ends_m: Floats, stations: Ints) -> Arrays:
        scenario = self.scenario
        return Arrays(
            ends_m,
            np.ascontiguousarray(plans.uav_weights.reshape(-1, scenario.swarm.count).T),
            scenario.base_stations.positions_m.T.take(stations.ravel(), axis=1),
            aloft=True,
            settings={key: own[:, self._downlinks].ravel() for key, own in plans.settings.items()},
        )
