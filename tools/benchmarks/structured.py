"""The structured solver against its quality floors, hovering and EMSSA."""

import numpy as np

import uavcb
from tools.benchmarks.geometries import GEOMETRIES
from tools.benchmarks.measure import Measure, overhead, scenario, solving_megabytes, timing
from uavcb.model.mission_model import Model
from uavcb.solver.structured.shared.assembly import Assembly, Block
from uavcb.solver.structured.shared.thinning import step_sizes

FLOORS = {
    "paper-small-los": (187.5, -599.9, 487e3),
    "paper-small-prob": (226.0, -599.9, 590e3),
    "paper-large-los": (303.0, -719.9, 1593e3),
    "paper-large-prob": (350.5, -719.9, 1848e3),
    "field": (199.0, -258.0, 518e3),
}


def front(case, algorithm, **settings):
    """A run's objectives ``(plan, objective)``, which are none if it fails, and its wall time."""
    try:
        result = uavcb.solve(case, algorithm=algorithm, **settings)
    except uavcb.NoFeasiblePlan:
        return np.empty((0, len(case.objectives))), np.nan
    return result.objectives, result.info.wall_time_s


def covered(ours, theirs, steps=0):
    """The share of their plans that one of ours matches or beats, to within so many steps."""
    slack = 1e-9 * np.abs(theirs) + steps
    return (ours[:, None] <= theirs + slack).all(axis=2).any(axis=0).mean() if len(theirs) else 1.0


def uncharged(name):
    """The assembly's combinations, and as how many evaluations their time would count."""
    case, blocks = scenario(name), []
    with timing(Assembly, "add_tours") as spent_s, timing(Block, "inputs", blocks):
        uavcb.solve(case, algorithm="structured")
    _, scoring_s, emssa = overhead(case, "emssa")
    evaluations = sum(spent_s) / scoring_s * emssa.info.evaluations
    detail = f"{sum(block.size for block in blocks):,} combinations"
    return Measure(f"{name}: uncharged assembly, in evaluations' time", evaluations, detail=detail)


def shipped(name, floor):
    case = scenario(name)
    runs = [front(case, "structured", seed=seed) for seed in range(5)]
    passing = [plans[(plans <= floor).all(axis=1)] for plans, _ in runs]
    fastest = np.array([plans[0] for plans in passing if len(plans)]).reshape(-1, 3)
    worst = ", ".join(f"{value:,.1f}" for value in fastest.max(axis=0, initial=-np.inf))
    sizes = [len(plans) for plans, _ in runs]
    detail = f"at worst {worst}; {min(sizes)} to {max(sizes)} plans"
    yield Measure(f"{name}: seeds of 5 that reach the floor", len(fastest), least=5, detail=detail)
    emssa, emssa_s = front(case, "emssa")
    ours_s = np.median([seconds for _, seconds in runs])
    yield Measure(f"{name}: wall time / EMSSA's", ours_s / emssa_s, 2, detail=f"{ours_s:.1f} s")
    yield uncharged(name)
    short, _ = front(case, "structured", evaluations=case.solver.evaluations // 10)
    yield Measure(f"{name}: a tenth beats EMSSA's fastest", covered(short, emssa[:1]), least=1)


def varied(title, name, overrides):
    case = scenario(name, overrides)
    (ours, ours_s), (emssa, emssa_s) = front(case, "structured"), front(case, "emssa")
    beats_hover = len(ours) > 0 and covered(ours, front(case, "hover")[0]) == 1
    detail = f"{len(ours)} plans against {len(emssa)}"
    # Both fronts sample one curve, and ours is thinned to a step, so it can match only that nearly.
    steps = step_sizes(Model(case).goal.objectives, ours) if len(ours) else 0
    share = covered(ours, emssa, steps) * beats_hover
    yield Measure(f"{title}: share of EMSSA within a step", share, least=0.95, detail=detail)
    if len(emssa):
        yield Measure(f"{title}: wall time / EMSSA's", ours_s / emssa_s, 2)


def measures():
    for name, floor in FLOORS.items():
        yield from shipped(name, floor)
    for title, (name, overrides) in GEOMETRIES.items():
        yield from varied(title, name, overrides)
    peak_mb = solving_megabytes("field", 160, algorithm="structured", evaluations=3000)
    yield Measure("field with 160 UAVs: peak memory, MB", peak_mb, 1000)
