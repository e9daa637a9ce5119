"""Small scenarios and plans for the tests."""

import copy
from pathlib import Path

import attrs
import numpy as np
import tomli_w

from uavcb.loading.scenarios import all_mistakes
from uavcb.model.mission_model import Model
from uavcb.scenario.overrides import apply_overrides
from uavcb.scenario.resolve import resolve
from uavcb.solver.hover import hover_plan
from uavcb.solver.problem import Problem

ROOT = Path(__file__).parent.parent
SCENARIOS = ROOT / "scenarios"
GOLDEN = ROOT / "golden"
CASES = ROOT / "tests" / "cases"


def pinned(name):
    """A shipped scenario's file; or its frozen copy, without flight limits, if it has one."""
    frozen = GOLDEN / "frozen" / f"{name}.toml"
    return frozen if frozen.exists() else SCENARIOS / f"{name}.toml"


TINY = {
    "name": "tiny",
    "clusters": [
        {"data_bits": 5e7, "select": 4, "scatter": {"count": 9, "center": [-500, 200]}},
        {"data_bits": 8e7, "select": 3, "scatter": {"count": 6, "center": [400, -600]}},
    ],
    "swarm": {"region": {"x": [0, 60], "y": [0, 40], "z": [100, 120]}, "scatter": {"count": 5}},
    "base_stations": {"positions": [[5000, 900], [-3000, 4000, 25], [200, -6000]]},
    "eavesdroppers": [{"position": [1500, 900]}],
    "solver": {"algorithm": "emssa", "population": 10, "evaluations": 200, "archive": 12},
    "selection": {"strategy": "time"},
}

AS_THE_PAPER = {"radio.model": "paper", "swarm.min_separation_m": 0.5}
"""Overrides that keep a scenario with a site from being a real mission."""
PADS = {"swarm.pads.positions": [[-20, 0], [-10, 0, 2], [0, 0], [-20, 10], [-10, 10]]}
SORTIE = PADS | {
    "swarm.autopilot": "arducopter",
    "swarm.settle_s": 1,
    "swarm.min_separation_m": 3,
    "no_fly": [{"name": "barn {0}", "area": [[30, 10], [45, 10], [45, 30], [30, 30]]}],
}
"""Overrides for a whole sortie, from pads outside the region."""


def document(overrides=None):
    return apply_overrides(copy.deepcopy(TINY), overrides or {}, lambda notice: None)


def tiny(overrides=None):
    return resolve(document(overrides), check=all_mistakes)


def write_tiny(folder, overrides=None, name="tiny.toml"):
    path = folder / name
    path.write_text(tomli_w.dumps(document(overrides)), encoding="utf-8")
    return path


def problem_of(scenario, seed=0, progress=None):
    return Problem(scenario, np.random.default_rng(seed), progress)


def random_plans(scenario, count=6, seed=0):
    problem = problem_of(scenario, seed)
    return problem.decode(np.random.default_rng(seed).random((count, problem.n_variables)))


RAYS = {
    "radio": {"model": "rays", "phasing": "feedback", "trials": 1000},
    "channel": {"environment": "open", "ground": {}},
    "errors": {"phase_deg": 5, "hold_m": 0.2, "jitter_m": 0.01, "survey_m": 0.02},
    "clusters": [
        {
            "data_bits": 5e7,
            "select": 3,
            "positions": [[-500 + 9 * i, 200 + i * i, 1] for i in range(5)],
        },
    ],
    "clusters.antenna": "dipole",
    "swarm.antenna": "dipole",
    "swarm.min_separation_m": 2,
    "base_stations.positions": [[5000, 900, 30], [-3000, 4000, 25]],
    "eavesdroppers": [{"position": [1500, 900], "uncertainty_m": 20}],
    "solver.evaluations": 40,
}
"""Overrides for the ray model."""
ROAD = {"eavesdroppers": [{"name": "road", "line": [[800, -1500], [1200, 0], [1500, 900]]}]}
TABLE = [{"snr_db": 4, "bps": 1e6}, {"snr_db": 14, "bps": 4e6}, {"snr_db": 22, "bps": 9e6}]


def hovering(scenario, **changes):
    return attrs.evolve(hover_plan(Model(scenario)), **changes)


def numbers(figures):
    """One plan's figures, less those that are null."""
    return {name: value for name, value in figures.items() if value is not None and value == value}
