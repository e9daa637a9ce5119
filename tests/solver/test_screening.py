"""What the structured solver spares itself: trials of hopeless candidates, and settled work."""

import attrs
import numpy as np
import pytest

import uavcb
from tests.support import RAYS, ROOT, TABLE, hovering, problem_of, tiny
from uavcb.numerics.lbfgs import minimise_lbfgs
from uavcb.numerics.points import enclosing_centre, pushed_apart
from uavcb.solver.structured import any_station
from uavcb.solver.structured.gradient.separating_planes import separating_planes
from uavcb.solver.structured.sampling.candidates import CandidateEvaluator
from uavcb.solver.structured.sampling.local_search import PartialPlanSearch
from uavcb.solver.structured.sampling.operating_points import COARSE, OperatingPointCache
from uavcb.solver.structured.shared.budget import EvaluationBudget
from uavcb.solver.structured.shared.objectives import SubproblemObjectives
from uavcb.solver.structured.shared.tour import score_tours, tour_of_plan, with_tour

TIME = {"goal.objectives": ["time_s"], "solver.evaluations": 1000, "eavesdroppers": []}


def searching(scenario):
    problem = problem_of(scenario)
    criteria = SubproblemObjectives(problem.model)
    evaluator = CandidateEvaluator(OperatingPointCache(problem, problem.model, criteria, COARSE))
    return evaluator, PartialPlanSearch(problem, evaluator, criteria, np.random.default_rng(0))


def test_a_worse_formation_costs_one_link_and_a_better_one_is_scored_whole():
    stations = {"base_stations.positions": [[5000, 400 * i, 30] for i in range(6)]}
    scenario = tiny(RAYS | TIME | stations | {"channel.ground": None})
    evaluator, _ = searching(scenario)
    some, few = (
        hovering(scenario, uav_weights=np.tile(np.arange(5) < count, (6, 1))) for count in (4, 2)
    )
    (parent,), spent = evaluator([some]), evaluator.cache.spent
    assert not evaluator([few], parent) and evaluator.cache.spent == pytest.approx(spent * 8 / 7)
    (child,) = evaluator([hovering(scenario)], parent)
    assert child.scores.objectives.min() < parent.scores.objectives.min()


def test_a_longer_flight_gets_no_trials_once_every_link_has_its_top_rate():
    scenario = tiny(RAYS | TIME | {"radio.rates": TABLE[:1]})
    evaluator, climbers = searching(scenario)
    near, far = (
        attrs.evolve(plan := hovering(scenario), positions_m=plan.positions_m * [share, 1, 1])
        for share in (0.95, 0.8)
    )
    climbers.offer(evaluator([near]))
    hopeful = climbers._may_gain(0, evaluator.flown([far, hovering(scenario)]))
    assert hopeful.reshape(2, -1).any(axis=1).tolist() == [False, True]


def test_stations_that_cannot_beat_a_plan_at_its_bound_are_not_scouted(monkeypatch):
    served, serving = [], any_station._serving
    monkeypatch.setattr(any_station, "_serving", lambda *a: served.append(a[1]) or serving(*a))
    scenario = tiny(RAYS | TIME | {"radio.rates": TABLE[:1], "base_stations.serve": "any"})
    uavcb.solve(scenario, algorithm="structured")
    assert len(set(served)) == 1


def test_a_station_whose_first_look_ends_just_infeasible_is_still_searched(monkeypatch):
    stations = {"positions": [[3000, 0, 30], [9000, 0, 30]], "serve": "any"}
    scenario, scout = tiny(RAYS | TIME | {"base_stations": stations}), any_station._scout

    def unlucky(search, problem, rng):
        front, near = scout(search, problem, rng), problem.scenario.base_stations.positions[0][0]
        return front._replace(violation=front.violation + 0.004 * (near == 3000))

    monkeypatch.setattr(any_station, "_scout", unlucky)
    assert uavcb.solve(scenario, algorithm="structured").plan().order[0] == 0


def test_settled_columns_leave_a_descent_that_ends_as_the_whole_does():
    curvatures, widths = np.array([[1.0, 1, 1], [1, 30, 900], [1, 5, 40], [1, 2, 7]]), []

    def cost_of(columns):
        def cost(x):
            widths.append(x.shape[1])
            return (curvatures[:, columns] * x**2).sum(axis=0), 2 * curvatures[:, columns] * x

        return cost

    given = cost_of([0, 1, 2]), np.ones((4, 3)), np.full(1, -2.0), np.full(1, 2.0), 200
    x, value = minimise_lbfgs(*given, tolerance=1e-12, cost_of=cost_of)
    assert widths[0] == 3 and widths[-1] < 3 and np.abs(x).max() < 1e-4 and value.max() < 1e-8


def test_some_formations_planes_are_their_part_of_the_whole():
    rng = np.random.default_rng(0)
    at_m, columns = rng.random((3, 6, 4)), np.array([1, 3])
    planes = separating_planes(at_m, 0.5, 1, rng, (np.roll(at_m, 1, 2), np.arange(-1, 3)))
    whole, part = planes.penalty(at_m, 0.5), planes.of(columns, 4).penalty(at_m[..., columns], 0.5)
    assert part[0].all() and part[0] == pytest.approx(whole[0][columns])
    assert part[1] == pytest.approx(whole[1][..., columns])


def test_points_are_centred_and_pushed_apart():
    points = np.array([[0, 0, 0], [1.0, 0, 0], [9, 0, 0]])
    assert enclosing_centre(points[:, :2]) == pytest.approx([4.5, 0], abs=0.2)
    assert pushed_apart(points, 1) is None
    assert pushed_apart(points, 2)[:, 0] == pytest.approx([-0.714, 1.714, 9])


def test_tours_scored_together_are_as_each_is_alone():
    scenario = tiny({"goal.constraints": {"clearance_m": {"min": 0.1}}})
    problem, hover = problem_of(scenario), hovering(scenario)
    plans = problem.decode(np.random.default_rng(0).random((5, problem.n_variables)))
    tours = [tour_of_plan(scenario, plans[row]) for row in range(5)]
    tours[3] = attrs.evolve(tours[3], positions_m=np.add(tours[3].positions_m, [0, 0, 500]))
    budget = EvaluationBudget.share(problem, scenario.swarm.count, 1)
    problem.margin_evaluator.chunk = 2
    together = score_tours(budget, hover, tours)
    assert together[3].violation > 0 == together[0].violation
    for tour, scored in zip(tours, together, strict=True):
        plan = attrs.evolve(with_tour(hover, tour), leg_s=scored.legs.leg_s)[0]
        report = uavcb.evaluate(scenario, plan)
        assert scored.links.time_s.sum() == pytest.approx(report.figures["downlink_s"])
        assert scored.expensive == pytest.approx({"clearance_m": report.figures["clearance_m"]})


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 7, 9, 12])
def test_a_rate_that_the_last_trials_lose_is_regained(seed):
    meadow = ROOT / "docs/examples/meadow/meadow.toml"
    result = uavcb.solve(meadow, seed=seed, overrides={"swarm.use": 2})
    assert result.figures["time_s"].min() < 160  # at the next rate down, it takes 220 s
