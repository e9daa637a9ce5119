"""One plan of a result as an export, with its options checked."""

from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.errors import InputError, Mistake, RunError, one_of
from uavcb.loading.plan_file import plan_toml
from uavcb.present.quantities import plan_summary
from uavcb.present.tables import stale_notice
from uavcb.results.exports.formats import FLOWN_FORMATS, Export, make_export
from uavcb.results.result import Result
from uavcb.scenario.datasheets import AUTOPILOTS
from uavcb.scenario.schema import PRIVATE, strategy_name

FORMATS = ("toml", "csv", "geojson", "nec", *FLOWN_FORMATS)


def _refuse_leak(result: Result, row: int) -> None:
    summary = plan_summary(result.figures_of(row), result.scenario.objectives, None)
    raise RunError(
        f"no mission is written, as the result has no private plan to choose. The least exposed is "
        f"plan {row}: {summary}. To fly it all the same, name it with --plan {row}"
    )


def exported(
    result: Result,
    row: int,
    format: str,
    autopilot: str | None,
    link: str | None,
    *,
    picked_by: str | None,
) -> Export:
    """``picked_by`` is the strategy that picked the row; None if the user gave its number."""
    one_of(format, FORMATS, "format")
    if autopilot:
        one_of(autopilot, AUTOPILOTS, "autopilot")
    if autopilot and format not in FLOWN_FORMATS:
        raise InputError(
            Mistake("--autopilot", "goes with --format qgc, wpl, skybrush or schedule")
        )
    if link is not None and format != "nec":
        raise InputError(Mistake("--link", "goes with --format nec"))
    wants_privacy = picked_by is not None and strategy_name(picked_by) == PRIVATE
    if format in FLOWN_FORMATS and wants_privacy and not result.private[row]:
        _refuse_leak(result, row)
    if format == "toml" and result.scenario.own.path_loss:  # which a plan file does not need
        return Export(format, plan_toml(result.plan(row)))
    flight_plan = FlightPlan.of(result.model, result.plan(row), spots=format == "geojson")
    limits = None if picked_by is None else result.scenario.selection.limits
    made = make_export(flight_plan, format, autopilot, link, limits)
    stale = stale_notice(result, row, flight_plan.report)
    leak = None if format in ("toml", "nec") else result.privacy_warning(flight_plan.report)
    return made._replace(warnings=[*filter(None, [stale, leak]), *made.warnings])
