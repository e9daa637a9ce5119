"""Plan collaborative beamforming for a UAV swarm.

The names in ``__all__`` are the public API. Each is imported on first use, so that the command
line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from uavcb.errors import InputError, NoFeasiblePlan, RunError
    from uavcb.mission.evaluator import Evaluation
    from uavcb.mission.plan import Plan, Plans
    from uavcb.mission.report import Link, Report
    from uavcb.results.parquet import read_result
    from uavcb.results.result import Result
    from uavcb.scenario.files import load_scenario
    from uavcb.scenario.model import BaseStations, Cluster, Eavesdropper, Scenario, Swarm
    from uavcb.solver.archive import Scores
    from uavcb.solver.problem import Problem, Progress
    from uavcb.study.api import evaluate, solve

__version__ = "0.1.0"

__all__ = [
    "BaseStations",
    "Cluster",
    "Eavesdropper",
    "Evaluation",
    "InputError",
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
    "Swarm",
    "evaluate",
    "load_scenario",
    "read_result",
    "solve",
]

_HOMES = {
    "errors": ("InputError", "NoFeasiblePlan", "RunError"),
    "mission.evaluator": ("Evaluation",),
    "mission.plan": ("Plan", "Plans"),
    "mission.report": ("Link", "Report"),
    "results.parquet": ("read_result",),
    "results.result": ("Result",),
    "scenario.files": ("load_scenario",),
    "scenario.model": ("BaseStations", "Cluster", "Eavesdropper", "Scenario", "Swarm"),
    "solver.archive": ("Scores",),
    "solver.problem": ("Problem", "Progress"),
    "study.api": ("evaluate", "solve"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"uavcb.{home}"), name)
    raise AttributeError(f"module 'uavcb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
