"""A plan that no run found, as a result."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from uavcb.analysis.report import Report, report_plan
from uavcb.errors import RunError
from uavcb.loading.plan_file import read_plan
from uavcb.loading.scenarios import ScenarioLike, load_scenario, with_overrides
from uavcb.model.goal import best_figures, costs
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans
from uavcb.model.user_functions import require_loaded
from uavcb.results.folder import check_writable, result_path, write_whole
from uavcb.results.parquet import to_bytes
from uavcb.results.result import Result, RunInfo
from uavcb.runs.algorithms import refuse_motion
from uavcb.runs.api import AnyPath, kept_overrides
from uavcb.runs.identity import plans_hash, run_hash, setup_hash, versions
from uavcb.runs.run import selection_settings
from uavcb.scenario.schema import Scenario

LABEL = "evaluated"


def stored_result(
    scenario: Scenario, overrides: Mapping[str, Any], plan: Plan, report: Report, out: Path | None
) -> Result:
    """A result of one plan, which may be infeasible. It is saved if there is an ``out``."""
    refuse_motion(scenario)
    if None in (report.figures[name] for name in (*scenario.objectives, "time_s")):
        why = "; ".join(report.violations)
        raise RunError(f"no result is stored, as the mission never ends: {why}")
    scenario = with_overrides(scenario, {"solver.label": LABEL})
    plans = Model(scenario).router.with_waypoints(Plans.of(plan))
    figures = {name: np.array([value], dtype=float) for name, value in report.figures.items()}
    kept, seed = kept_overrides(overrides), scenario.solver.seed
    given = {"evaluations": 1, "plan": plans_hash(plans), "feasible": report.feasible}
    best = best_figures(costs(figures, scenario.objectives), scenario.objectives)
    result = Result(
        scenario=scenario,
        overrides=kept,
        run=run_hash(setup_hash(scenario, kept, plans_hash(plans)), seed),
        plans=plans,
        figures=figures,
        chosen=0,
        info=RunInfo(
            versions=versions(),
            settings={"solver": given, "selection": selection_settings(scenario)},
            evaluations=1,
            wall_time_s=0.0,
            finished=datetime.now(UTC).isoformat(timespec="microseconds"),
            history=[{"evaluations": 1, **best}],
        ),
    )
    if out is None:
        return result
    check_writable(out)
    write_whole(path := result_path(out, scenario.name, LABEL, seed, result.run), to_bytes(result))
    return attrs.evolve(result, path=path)


def store(scenario: ScenarioLike, plan: Plan | AnyPath, out: AnyPath | None = None) -> Result:
    """Any plan that can be scored, as a result: what ``uavcb evaluate --out`` saves.

    Args:
        scenario, plan: Objects, or their files.
        out: A folder to save it in. Without it nothing is written.

    Raises:
        RunError: if the mission never ends, or the result cannot be saved.
    """
    resolved = load_scenario(scenario)
    require_loaded(resolved)
    given = plan if isinstance(plan, Plan) else read_plan(plan, resolved)
    report = report_plan(Model(resolved), given)
    return stored_result(resolved, {}, given, report, None if out is None else Path(out))
