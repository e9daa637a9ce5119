"""One plan of a result as an export, with its options checked."""

from uavcb.analysis.timetable import Timetable
from uavcb.errors import InputError, Mistake, one_of
from uavcb.model.plan_file import plan_toml
from uavcb.present.tables import stale_notice
from uavcb.results.exports.formats import FLOWN_FORMATS, Export, make_export
from uavcb.results.result import Result
from uavcb.scenario.datasheets import AUTOPILOTS

FORMATS = ("toml", "csv", "geojson", "nec", *FLOWN_FORMATS)


def exported(
    result: Result, row: int, format: str, autopilot: str | None, link: str | None
) -> Export:
    one_of(format, FORMATS, "format")
    if autopilot:
        one_of(autopilot, AUTOPILOTS, "autopilot")
    if autopilot and format not in FLOWN_FORMATS:
        raise InputError(Mistake("--autopilot", "goes with --format qgc, wpl or skybrush"))
    if link is not None and format != "nec":
        raise InputError(Mistake("--link", "goes with --format nec"))
    if format == "toml" and result.scenario.own.path_loss:  # which a plan file does not need
        return Export(format, plan_toml(result.plan(row)))
    timetable = Timetable.of(result.model, result.plan(row), spots=format == "geojson")
    made = make_export(timetable, format, autopilot, link)
    stale = stale_notice(result, row, timetable.report)
    return made._replace(warnings=[*filter(None, [stale]), *made.warnings])
