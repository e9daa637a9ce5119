"""The one evaluator that scores every plan (Eqs. 11-14)."""

from collections import defaultdict
from collections.abc import Sequence

import attrs
import numpy as np

from uavcb.model.constraints.basic import with_valid_indices
from uavcb.model.flight.legs import Legs
from uavcb.model.goal import costs
from uavcb.model.links.arrays import Arrays
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.public import Links
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.mission_model import Model
from uavcb.model.plan import SETTINGS, WAYPOINT_KEYS, Plan, Plans, collecting_m, served
from uavcb.model.plan_shapes import check_shapes
from uavcb.numerics.arrays import Bools, Floats, Ints

CHUNK_ELEMENTS = 16_384
"""Plans are scored in chunks of about this many array elements, which bounds the memory."""
_CHECKED_BY_VALUE = {*SETTINGS, *WAYPOINT_KEYS}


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

    @classmethod
    def join(cls, parts: Sequence["Evaluation"]) -> "Evaluation":
        """The scores of several populations, end to end."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            {
                name: np.concatenate([part.figures[name] for part in parts])
                for name in parts[0].figures
            },
            np.concatenate([part.objectives for part in parts]),
            np.concatenate([part.excess for part in parts], axis=1),
            np.concatenate([part.violation for part in parts]),
        )


class Evaluator:
    """Scores populations in one model."""

    def __init__(self, model: Model) -> None:
        self.model, self.scenario = model, model.scenario
        scenario = model.scenario
        self._searched = [
            m
            for m in model.metrics.values()
            if m.name in model.named
            or not (m.expensive or m.reported_only or m.name not in METRICS)
        ]
        groups = defaultdict(list)
        for index in range(len(scenario.clusters)):
            groups[model.links.batch_of(index)].append(index)
        clusters, visits = len(scenario.clusters), scenario.base_stations.visits
        self._groups = [*map(np.array, groups.values())]
        self._downlinks = np.arange(clusters, clusters + visits)
        elements = visits * scenario.swarm.count + sum(c.select for c in scenario.clusters)
        self._checked: list[object] = []
        self.chunk = max(1, CHUNK_ELEMENTS // elements)

    def __call__(
        self,
        plans: Plans,
        *,
        whole: bool = False,
        links: bool = False,
        eavesdroppers_m: Floats | None = None,
    ) -> Evaluation:
        """Score a population of at least one plan. A plan that breaks a rule is flagged.

        Args:
            whole: Also work out the expensive figures that the scenario does not name.
            links: Also keep the link figures.
            eavesdroppers_m: ``(plan, eavesdropper, 3)``, in place of the scenario's positions.
        """
        self._check(plans)
        # Trials are drawn for one set of positions at a time.
        size = 1 if eavesdroppers_m is not None and self.model.links.trials else self.chunk
        parts, budgets = [], []
        for first in range(0, len(plans), size):
            rows = slice(first, first + size)
            inputs = self.simulate(
                plans if len(plans) <= size else plans.take(rows),
                None if eavesdroppers_m is None else eavesdroppers_m[rows],
            )
            parts.append(self.score(inputs, whole=whole))
            if links:
                budgets.append(inputs.in_one_sortie(inputs.links))
        scores = Evaluation.join(parts)
        if not links:
            return scores
        public = Links.of(LinkBudget.join(budgets), len(self.scenario.clusters), scores.figures)
        return attrs.evolve(scores, links=public)

    def _check(self, plans: Plans) -> None:
        """A search gives population after population of one form, which is checked once."""
        keys = plans.present().keys()
        form: list[object] = [*keys, *(array.shape for array in plans.arrays())]
        if form != self._checked or keys & _CHECKED_BY_VALUE:
            check_shapes(plans, self.scenario)
            self._checked = form

    # A plan with NaN or all-zero weights is flagged as not finite, so the warnings add nothing.
    @np.errstate(all="ignore")
    def simulate(self, plans: Plans, eavesdroppers_m: Floats | None = None) -> MetricInputs:
        """The links and legs of a few plans of the right shape."""
        scenario, links = self.scenario, self.model.links
        if eavesdroppers_m is not None:
            links = links.facing(eavesdroppers_m.transpose(1, 2, 0))
        plans, index_errors = with_valid_indices(scenario, plans)
        stations, plans = np.sort(plans.order, axis=1), served(plans)
        straight, router = Legs.of(scenario.swarm, plans), self.model.router
        legs, sortie = router.legs_of(plans, straight), router.sortie_of(plans)
        collect_m, rows = collecting_m(scenario.swarm, plans), np.arange(len(plans))[:, None]
        receivers_m = collect_m[(rows,) * (collect_m.ndim - 2) + (plans.receivers,)]
        batches = [
            (group, self._sensor_arrays(plans, receivers_m, group)) for group in self._groups
        ]
        batches.append((self._downlinks, self._swarm_arrays(plans, straight.ends_m, stations)))
        cluster_bits = links.radios.data_bits[: len(scenario.clusters)]
        return MetricInputs(
            model=self.model,
            links=links.score_all(batches),
            broadcasts=links.broadcasts(collect_m, plans.receivers, cluster_bits, plans.direct),
            sharing=links.sharing_of(plans),
            flights=self.model.flight.fly(legs, sortie),
            get_plans=lambda: plans,
            given_legs=(legs, sortie),
            index_errors=index_errors,
            stations=stations,
        )

    def broken(self, plan: Plan) -> tuple[str, ...]:
        """A line for each constraint that the plan breaks."""
        return self.model.describe(self.simulate(Plans.of(plan)))

    @np.errstate(all="ignore")
    def score(self, inputs: MetricInputs, *, whole: bool = False) -> Evaluation:
        """The plans' figures, and what they break."""
        figures = {
            m.name: m(inputs) for m in (self.model.metrics.values() if whole else self._searched)
        }
        breaches = self.model.violations(inputs, self.model.constraints)
        objectives = costs(figures, self.scenario.objectives)
        return Evaluation(figures, objectives, *breaches)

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
        if plans.direct is None and not scenario.errors.silent_uavs:
            return arrays
        shape = (len(plans), scenario.swarm.count, 3)
        swarm_m = np.broadcast_to(collecting_m(scenario.swarm, plans), shape).T
        direct = plans.is_direct[:, group].ravel()
        return arrays.received_by(swarm_m.repeat(len(group), axis=2), direct, scenario)

    def _swarm_arrays(self, plans: Plans, ends_m: Floats, stations: Ints) -> Arrays:
        scenario = self.scenario
        return Arrays(
            ends_m,
            np.ascontiguousarray(plans.uav_weights.reshape(-1, scenario.swarm.count).T),
            scenario.base_stations.positions_m.T.take(stations.ravel(), axis=1),
            aloft=True,
            settings={
                key: values[:, self._downlinks].ravel() for key, values in plans.settings.items()
            },
        )
