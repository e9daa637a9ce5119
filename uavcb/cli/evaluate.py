"""``uavcb evaluate``."""

from pathlib import Path

from uavcb.cli.options import Code, Json, Settings, load_code
from uavcb.cli.output import FAILED, note, say_json, say_report, warn


def evaluate(
    scenario: Path,
    plan: Path,
    /,
    *,
    out: Path | None = None,
    settings: Settings = None,
    as_json: Json = False,
    code: Code | None = None,
) -> int:
    """Score a plan file. The exit status is 1 if the plan is infeasible.

    Parameters
    ----------
    scenario
        A scenario file.
    plan
        A plan file, as `uavcb export --format toml` writes.
    out
        A folder to store the plan in as a result, for stress, report, export and the TUI.
    """
    from uavcb.analysis.report import report_plan
    from uavcb.analysis.warnings.plan import link_warnings, privacy_warning
    from uavcb.loading.plan_file import read_plan
    from uavcb.loading.scenarios import ScenarioFile
    from uavcb.model.mission_model import Model
    from uavcb.model.user_functions import require_loaded
    from uavcb.runs.storing import stored_result
    from uavcb.scenario.overrides import parse_settings

    overrides = parse_settings(settings)
    resolved = ScenarioFile.read(scenario, load_code(code)).resolve(overrides, warn)
    require_loaded(resolved)
    model, given = Model(resolved), read_plan(plan, resolved)
    report = report_plan(model, given)
    if as_json:
        say_json(report.to_json())
    else:
        say_report(
            f"{plan} is {'feasible' if report.feasible else 'infeasible'}",
            report,
            resolved.objectives,
        )
    for caution in filter(None, [privacy_warning(resolved, report), *link_warnings(model, given)]):
        warn(caution)
    if out:
        note(f"Stored in {stored_result(resolved, overrides, given, report, out).path}")
    return 0 if report.feasible else FAILED
