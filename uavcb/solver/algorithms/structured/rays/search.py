"""The structured solver in the ray model, from start to end."""

import attrs
import numpy as np

from uavcb.model.legs import Legs
from uavcb.model.links.rays.links import RayLinks
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import Plan
from uavcb.physics.units import Floats
from uavcb.solver.algorithms.hover import hover_plan
from uavcb.solver.algorithms.structured.aims import Aims
from uavcb.solver.algorithms.structured.assembly import Assembly, Found
from uavcb.solver.algorithms.structured.clusters import Uplinks
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.algorithms.structured.rays.climbing import Climbing
from uavcb.solver.algorithms.structured.rays.judging import Judge
from uavcb.solver.algorithms.structured.rays.menus import COARSE, FINE, Detail, Menu, Menus
from uavcb.solver.algorithms.structured.rays.redesign import other_nullings
from uavcb.solver.algorithms.structured.routes import Placing, matched, visiting_orders
from uavcb.solver.algorithms.structured.scoring import Scored
from uavcb.solver.algorithms.structured.thinning import combinations
from uavcb.solver.algorithms.structured.tours import tour_of_plan
from uavcb.solver.encoding import may_be_direct
from uavcb.solver.problem import Problem

_FRESH_SHARE, _CLIMBING_SHARE, _CAREFUL_SHARE = 0.009, 0.02, 0.008
"""Of the budget: for new shapes, for climbing, and for climbing on more trials."""
_LEAST_SHARE, _LEAST_EVALUATIONS = 0.1, 30
"""A small budget gives each of those that share, up to so many evaluations."""
_EASY_ELEMENTS = 60
"""A plan with fewer elements gets more of the budget, and one with more gets less."""
_CAREFUL, _FINE, _FINE_GUARD = 4, 16, 3.5
"""Times the search's trials; and the standard errors that the last choices keep from thresholds."""
_FIRST_NULLING, _DEAR_SCALE = 1.0, 0.5
"""Below that scale, the last choices try no other nulling."""
_FINALISTS, _MIXES = 8, 24
_PLACING_SHARE = 0.02


class RaySearch:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._aims = Aims(problem.model, may_null=problem.may_null)
        scenario = self._scenario = problem.scenario
        elements = scenario.base_stations.count * scenario.swarm.count
        elements += sum(cluster.select for cluster in scenario.clusters)
        self._scale = float(np.clip(np.sqrt(_EASY_ELEMENTS / elements), 0.05, 1.5))

    def _menus(self, effort: int, detail: Detail = COARSE) -> Menus:
        model = self._problem.model
        assert isinstance(model.links, RayLinks)
        if model.links.radios.tabled.any() or self._aims.bounded or detail is FINE:
            links = model.links.for_search(effort, _FINE_GUARD if detail is FINE else 2)
        else:  # no threshold is near
            links = model.links.for_search(effort, 0, smooth=True)
        return Menus(self._problem, model.with_links(links), self._aims, detail)

    def _evaluations(self, share: float) -> float:
        budget = self._scenario.solver.evaluations
        return max(
            share * self._scale * budget,
            min(_LEAST_SHARE * budget, _LEAST_EVALUATIONS * min(3 * self._scale, 1)),
        )

    def run(self) -> Found:
        problem, hover = self._problem, hover_plan(self._problem.model)
        links = range(len(hover.setting("nulling")))
        nulls = [_FIRST_NULLING * self._aims.quiet * self._aims.nulls(link) for link in links]
        judge = Judge(self._menus(1))
        coarse = Climbing(problem, judge, self._aims, self._rng)
        firsts = [hover, attrs.evolve(hover, nulling=nulls)]
        if may_be_direct(self._scenario):
            firsts += [attrs.evolve(own, direct=~hover.is_direct) for own in firsts]
        starts = judge(firsts)
        for judged in starts:  # so that a run which ends here has plans
            problem.note(judged.plans, judged.scores)
        coarse.offer(starts)
        coarse.redesign()
        self._route(coarse, judge)
        coarse.run(self._evaluations(_FRESH_SHARE), fresh=True)
        coarse.redesign()
        coarse.run(self._evaluations(_CLIMBING_SHARE) / 2)
        self._route(coarse, judge)
        coarse.run(self._evaluations(_CLIMBING_SHARE) / 2)
        sketches = coarse.sketches(_FINALISTS)
        # Climbers come to fit their draws, so the last steps are taken on others.
        if problem.remaining > 4 * _CAREFUL * _FINE * _FINALISTS:
            judge = Judge(self._menus(_CAREFUL))
            careful = Climbing(problem, judge, self._aims, self._rng)
            careful.offer(judge(sketches))
            careful.run(self._evaluations(_CAREFUL_SHARE))
            sketches = careful.sketches(_FINALISTS)
        return self._assembled([*sketches, hover])

    def _route(self, climbing: Climbing, judge: Judge) -> None:
        """Offer each climber's formations as the paper's side would order and place them."""
        problem, scenario = self._problem, self._scenario
        allowance = Allowance.share(problem, scenario.swarm.count, _PLACING_SHARE)
        if not allowance.rounds(scenario.base_stations.count):
            return
        sketch, floor_m = climbing.sketches(1)[0], scenario.swarm.region.z[0]
        downlinks = judge.link_menus(sketch)[len(scenario.clusters) :]
        eirp_w = float(np.mean([menu.links.eirp_w.max() for menu in downlinks]))
        tour = tour_of_plan(scenario, sketch)
        tour = attrs.evolve(tour, eirp_w=eirp_w, floors_m=np.minimum(tour.floors_m, floor_m))
        tours = [
            attrs.evolve(tour, order=order) for order in visiting_orders(scenario, tour.start_m)
        ]
        tours = [tours[0], *tours[1 : allowance.rounds(len(tour.order))]]
        placed, costs_s = Placing(allowance, [matched(problem.model, t) for t in tours]).run(1)
        best = placed[int(np.nan_to_num(costs_s, nan=np.inf).argmin())]
        moved = attrs.evolve(
            sketch, order=best.order, positions_m=best.positions_m, uav_weights=best.weights
        )
        climbing.offer(judge([moved]))

    def _assembled(self, sketches: list[Plan]) -> Found:
        """Price the sketches finely, on draws of their own, and combine their links' options."""
        problem, scenario, aims = self._problem, self._scenario, self._aims
        effort = int(np.clip(problem.remaining / (3 * len(sketches) + 1), 1, _FINE))
        menus = self._menus(effort, FINE)
        judge, assembly = Judge(menus), None
        most = min(
            problem.remaining // (3 * effort),
            int(_FINALISTS * 3 * self._scale) + len(problem.objectives),
        )
        for sketch in [*sketches[:-1][: max(most - 1, 1)], *sketches[-1:] * (most > 1)]:
            each = []
            for link, own in enumerate(sketch.setting("nulling")):
                tried = (
                    other_nullings(own, self._scale > _DEAR_SCALE) if aims.nulls(link) else [0.0]
                )
                each.append(Menu.join([menus.of(sketch, link, x) for x in tried]))
            each = [*map(menus.pruned, each)]
            mission_s = sum(float(menus.costs(menu.links)[0, 0]) for menu in each)
            assembly = assembly or Assembly(menus.model, aims, mission_s)
            assembly.use_designs(self._uplinks(sketch, each, judge.broadcasts(sketch).time_s[:, 0]))
            assembly.add_tours(
                self._tours(sketch, each[len(scenario.clusters) :], judge, mission_s)
            )
        assert assembly
        return assembly.found(problem.archive_size)

    @staticmethod
    def _uplinks(sketch: Plan, menus: list[Menu], broadcast_s: Floats) -> list[Uplinks]:
        parts = sketch.receivers, sketch.sensors, sketch.sensor_weights, sketch.is_direct
        own = zip(*parts, broadcast_s, strict=True)
        return [
            Uplinks._make(
                [
                    *(np.array([part] * len(menu.beams)) for part in design),
                    menu.settings.T,
                    menu.links,
                ]
            )
            for design, menu in zip(own, menus, strict=False)
        ]

    def _tours(
        self, sketch: Plan, menus: list[Menu], judge: Judge, mission_s: float
    ) -> list[Scored]:
        """The sketch's tour, under good combinations of the stations' options."""
        columns, options = self._aims.columns, [judge.menus.costs(menu.links) for menu in menus]
        sizes = [TIME_S.step(mission_s)]
        sizes += [
            column.metric.step(least)
            for column, least in zip(columns, options[0].min(axis=0)[1:], strict=True)
        ]
        combines = [np.add, *(column.combine for column in columns)]
        flown, tour = judge.flown([sketch]), tour_of_plan(self._scenario, sketch)
        violation, dear = judge.broken(flown), judge.dear(flown)
        first = flown.plans.take(slice(1))
        legs, sortie = (
            Legs.of(self._scenario.swarm, first),
            judge.menus.model.flight.sortie_of(first),
        )
        tours = []
        for picks in combinations([own / sizes for own in options], combines, _MIXES):
            chosen = Menu.join(
                [menu.take(pick[None]) for menu, pick in zip(menus, picks, strict=True)]
            )
            own = {name: float(values[0]) for name, values in dear.items()}
            tours.append(
                Scored(tour, chosen.links, legs, sortie, violation[0], own, chosen.settings.T)
            )
        return tours
