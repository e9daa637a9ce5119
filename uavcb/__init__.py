"""Plan collaborative beamforming for a UAV swarm.

The names in ``__all__`` are the public API. Each is imported on first use, so that the command
line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from uavcb.analysis.report import Link, Report
    from uavcb.errors import InputError, NoFeasiblePlan, RunError
    from uavcb.model.evaluator import Evaluation
    from uavcb.model.links.base import Steering
    from uavcb.model.loading import load_scenario
    from uavcb.model.plan import Plan, Plans
    from uavcb.results.parquet import read_result
    from uavcb.results.result import Result
    from uavcb.runs.api import evaluate, solve, steer
    from uavcb.scenario.schema import (
        BaseStations,
        Cluster,
        Eavesdropper,
        Goal,
        Limit,
        Scenario,
        Swarm,
    )
    from uavcb.solver.archive import Scores
    from uavcb.solver.problem import Problem, Progress

__version__ = "0.1.0"

__all__ = [
    "BaseStations",
    "Cluster",
    "Eavesdropper",
    "Evaluation",
    "Goal",
    "InputError",
    "Limit",
    "Link",
    "NoFeasiblePlan",
    "Plan",
    "Plans",
    "Problem",
    "Progress",
    "Report",
    "Result",
    "RunError",
    "Scenario",
    "Scores",
    "Steering",
    "Swarm",
    "evaluate",
    "load_scenario",
    "read_result",
    "solve",
    "steer",
]

_HOMES = {
    "errors": ("InputError", "NoFeasiblePlan", "RunError"),
    "model.evaluator": ("Evaluation",),
    "model.plan": ("Plan", "Plans"),
    "analysis.report": ("Link", "Report"),
    "results.parquet": ("read_result",),
    "results.result": ("Result",),
    "model.loading": ("load_scenario",),
    "scenario.schema": (
        "BaseStations",
        "Cluster",
        "Eavesdropper",
        "Goal",
        "Limit",
        "Scenario",
        "Swarm",
    ),
    "solver.archive": ("Scores",),
    "solver.problem": ("Problem", "Progress"),
    "runs.api": ("evaluate", "solve", "steer"),
    "model.links.base": ("Steering",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"uavcb.{home}"), name)
    raise AttributeError(f"module 'uavcb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
