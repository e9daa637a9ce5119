"""Plan collaborative beamforming for a UAV swarm.

The names in ``__all__`` are the public API. Each is imported on first use, so that the command
line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from uavcb.version import __version__ as __version__

if TYPE_CHECKING:
    from uavcb.analysis.api import beam_cut as beam_cut
    from uavcb.analysis.api import beam_pattern as beam_pattern
    from uavcb.analysis.api import evaluate as evaluate
    from uavcb.analysis.api import evaluate_all as evaluate_all
    from uavcb.analysis.api import steer as steer
    from uavcb.analysis.api import stress as stress
    from uavcb.analysis.report import Link as Link
    from uavcb.analysis.report import Report as Report
    from uavcb.columns import Columns as Columns
    from uavcb.errors import InputError as InputError
    from uavcb.errors import NoFeasiblePlan as NoFeasiblePlan
    from uavcb.errors import RunError as RunError
    from uavcb.loading.scenarios import load_scenario as load_scenario
    from uavcb.model.evaluator import Evaluation as Evaluation
    from uavcb.model.links.base import Steering as Steering
    from uavcb.model.links.public import Links as Links
    from uavcb.model.metrics.user import Figure as Figure
    from uavcb.model.plan import Plan as Plan
    from uavcb.model.plan import Plans as Plans
    from uavcb.model.user_functions import Paths as Paths
    from uavcb.present.api import compare as compare
    from uavcb.present.api import export as export
    from uavcb.present.api import sensitivity as sensitivity
    from uavcb.present.calibration import Calibration as Calibration
    from uavcb.present.calibration import calibrate as calibrate
    from uavcb.present.plots.api import plot as plot
    from uavcb.present.report.page import report as report
    from uavcb.results.episodes import Rollout as Rollout
    from uavcb.results.episodes import read_rollout as read_rollout
    from uavcb.results.parquet import read_result as read_result
    from uavcb.results.result import Result as Result
    from uavcb.runs.api import solve as solve
    from uavcb.runs.rollouts import rollout as rollout
    from uavcb.runs.storing import store as store
    from uavcb.scenario.schema import BaseStations as BaseStations
    from uavcb.scenario.schema import Cluster as Cluster
    from uavcb.scenario.schema import Eavesdropper as Eavesdropper
    from uavcb.scenario.schema import Goal as Goal
    from uavcb.scenario.schema import Limit as Limit
    from uavcb.scenario.schema import Scenario as Scenario
    from uavcb.scenario.schema import Swarm as Swarm
    from uavcb.solver.archive import Scores as Scores
    from uavcb.solver.metaheuristics.pymoo import to_pymoo as to_pymoo
    from uavcb.solver.problem import Problem as Problem
    from uavcb.solver.problem import Progress as Progress


_HOMES = {
    "errors": "InputError NoFeasiblePlan RunError",
    "columns": "Columns",
    "model.links.public": "Links",
    "model.evaluator": "Evaluation",
    "model.links.base": "Steering",
    "model.user_functions": "Paths",
    "model.metrics.user": "Figure",
    "model.plan": "Plan Plans",
    "loading.scenarios": "load_scenario",
    "loading.constructors": "BaseStations Cluster Eavesdropper Scenario Swarm",
    "scenario.schema": "Goal Limit",
    "analysis.api": "beam_cut beam_pattern evaluate evaluate_all steer stress",
    "analysis.report": "Link Report",
    "solver.metaheuristics.pymoo": "to_pymoo",
    "solver.archive": "Scores",
    "solver.problem": "Problem Progress",
    "results.parquet": "read_result",
    "results.result": "Result",
    "results.episodes": "Rollout read_rollout",
    "runs.api": "solve",
    "runs.rollouts": "rollout",
    "runs.storing": "store",
    "present.calibration": "Calibration calibrate",
    "present.api": "compare export sensitivity",
    "present.report.page": "report",
    "present.plots.api": "plot",
}
__all__ = sorted(name for names in _HOMES.values() for name in names.split())


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"uavcb.{home}"), name)
    raise AttributeError(f"module 'uavcb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
