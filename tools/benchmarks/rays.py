"""The ray model: the shipped missions' targets, whether their claims hold, and memory."""

import attrs
import numpy as np

import uavcb
from tools.benchmarks.measure import Measure, peak_megabytes, scenario, timing
from uavcb.model.bound.mission import time_bound_s
from uavcb.model.evaluator import Evaluator
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.runs.final_scoring import FinalScoring

TARGETS = {"secret": (260, 1), "roadside": (205, 0.05), "relief": (487, 0.01)}
"""The most time, and the most intercept_chance, with radios that can send artificial noise."""
_JAMMING = {"radio.artificial_noise": True}
SEEDS = range(5)
_LARGE = """
import uavcb
from tools.benchmarks.measure import scenario
from uavcb.model.mission_model import Model
from uavcb.solver.hover import hover_plan
import attrs
wide = {"swarm.scatter": {"count": 1024}, "swarm.region.x": [0, 300], "swarm.region.y": [0, 300]}
case = scenario("secret", wide | {"base_stations.positions": [[6890, 1220, 30]]})
plan = attrs.evolve(hover_plan(Model(case)), noise_share=[0.3] * 3, nulling=[1, 1, 0])
uavcb.evaluate(case, plan)
"""


def retried(case, plans):
    """The plans' scores on ten times the trials, none of which a search or a result has seen."""
    model = Model(attrs.evolve(case, radio=attrs.evolve(case.radio, trials=10 * case.radio.trials)))
    fresh = model.links.for_search(effort=10**6, margin_sigmas=0)
    return Evaluator(model.with_links(fresh))(plans)


def shipped(name, most_s, most_chance):
    case, fastest_s, moves, broken, walls_s = scenario(name, _JAMMING), [], [], 0, []
    for seed in SEEDS:
        with timing(FinalScoring, "front") as scoring_s:
            result = uavcb.solve(case, seed=seed)
        time_s = np.where(
            result.figures["intercept_chance"] <= most_chance, result.figures["time_s"], np.inf
        )
        again = retried(case, Plans.of(result.plan(int(time_s.argmin()))))
        fastest_s.append(time_s.min())
        moves.append(abs(again.figures["time_s"][0] / time_s.min() - 1))
        broken += not again.feasible[0] or again.figures["intercept_chance"][0] > most_chance
        walls_s.append((result.info.wall_time_s, scoring_s[0]))
    (wall_s, final_s), bound_s = np.median(walls_s, axis=0), time_bound_s(Model(case))
    detail = f"from {min(fastest_s):.1f}; {wall_s:.1f} s a run, {final_s:.1f} s of it final scoring"
    yield Measure(f"{name}: the worst seed's time, s", max(fastest_s), most_s, detail=detail)
    yield Measure(f"{name}: its change on ten times the trials, %", 100 * max(moves), 2)
    yield Measure(f"{name}: seeds that then break a constraint", broken, 0)
    gap, most = 100 * (max(fastest_s) / bound_s - 1), 1 if case.radio.coding == "plain" else 25
    yield Measure(f"{name}: its gap to the bound, %", gap, most, detail=f"{bound_s:.1f} s")


def measures():
    for name, target in TARGETS.items():
        yield from shipped(name, *target)
    peak_mb = peak_megabytes(_LARGE)
    yield Measure("evaluating 1,024 UAVs at the default trials: peak MB", peak_mb, 500)
