"""The structured solver against its rivals on small sites, and without some of its parts."""

from pathlib import Path

import numpy as np
import pytest

import uavcb
from tests.support import tiny
from tools.benchmarks import feasibility, goals, heuristics
from tools.benchmarks.geometries import LISTENERS
from uavcb.solver.structured.shared.thinning import combinations

CASES = Path(__file__).parent / "cases"


def test_a_battery_that_only_a_partial_climb_fits():
    result = uavcb.solve(CASES / "battery32.toml", evaluations=3000)
    assert result.figures["peak_uav_energy_j"].min() < 1224  # EMSSA's least, in 15,000


def test_a_short_mission_lifts_only_some_uavs():
    result = uavcb.solve(CASES / "short-mission.toml", evaluations=3000)
    plan = result.plan(result.select("energy"))
    assert result.figures["energy_j"].min() < 2546  # EMSSA's least, in 15,000
    assert (plan.positions_m[0, :, 2] < 100).any()


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6, 12])
@pytest.mark.slow
def test_bounds_that_a_rival_only_just_meets(seed):
    assert feasibility.solved(*feasibility.tightened(seed))


@pytest.mark.parametrize("goal", goals.GOALS)
@pytest.mark.slow
def test_other_goals_beat_nsga2_on_each_objective(goal):
    case = tiny({"goal": goals.GOALS[goal], "solver": {"evaluations": 2000}})
    ours, theirs = (goals.front(case, name)[0] for name in ("structured", "nsga2"))
    assert goals.lead_steps(case, ours, theirs).min() > 0


@pytest.mark.parametrize(
    ("heuristic", "steps"), [("placing for energy", 1), ("sending a few up", 100)]
)
@pytest.mark.slow
def test_a_heuristic_pays(heuristic, steps):
    # The local search may find the same by chance, at a seed that depends on the CPU.
    with heuristics.switched_off("local search"):
        assert heuristics.pay_steps(heuristic, 0) > steps


def test_mixing_leakage_weights_quietens_only_the_loud_stations():
    case = tiny({"eavesdroppers": LISTENERS, "solver": {"evaluations": 4000}})
    whole = uavcb.solve(case).objectives
    with heuristics.switched_off("mixing leakage weights"):
        without = uavcb.solve(case).objectives
    shortfall = heuristics.shortfall_steps
    assert shortfall(case, without, whole) > shortfall(case, whole, without) + 1


@pytest.mark.slow
def test_every_heuristic_can_be_switched_off():
    for heuristic in heuristics.HEURISTICS:
        with heuristics.switched_off(heuristic):
            assert len(uavcb.solve(tiny(), algorithm="structured", evaluations=40))


def test_combinations_are_the_front_of_all_choices():
    options = list(np.random.default_rng(0).uniform(0, 100, (3, 5, 2)))
    picks = combinations(options, [np.add, np.maximum], most=99)

    def totals(choice):
        rows = np.array([own[pick] for own, pick in zip(options, choice, strict=True)])
        return round(rows[:, 0].sum(), 9), rows[:, 1].max()

    every = {totals(choice) for choice in np.ndindex(5, 5, 5)}
    front = {a for a in every if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in every)}
    assert set(map(totals, picks)) == front
