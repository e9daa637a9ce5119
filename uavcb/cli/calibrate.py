"""``uavcb calibrate``."""

from pathlib import Path

from uavcb.cli.options import (
    Code,
    Json,
    PlanRow,
    ResultPath,
    Select,
    load_code,
    need_some,
    picked_plan,
)
from uavcb.cli.output import FAILED, complain, note, say, say_json, say_table, warn


def calibrate(
    result: ResultPath,
    /,
    *logs: Path,
    out: Path | None = None,
    plot: Path | None = None,
    plan: PlanRow = None,
    select: Select = None,
    as_json: Json = False,
    code: Code | None = None,
) -> int:
    """Compare a flight's logs with the model, and fit it to them.

    Parameters
    ----------
    logs
        Radio logs (tables with link, and snr_db or rssi_dbm) and flight logs (.bin, .tlog, .ulg,
        or tables of positions).
    out
        The calibrated scenario to write.
    plot
        A picture of the residuals; by default a PNG beside the scenario.
    """
    from uavcb.present import calibration_tables as tables
    from uavcb.present.calibration import calibrated, check_out

    need_some(logs, "log")
    load_code(code)
    if out:
        check_out(out)
    found = calibrated(*picked_plan(result, plan, select), logs, warn)
    heard = any(len(fit.residuals_db) for fit in found.links)
    if as_json:
        say_json(found.to_json())
    else:
        for table in [tables.links_table(found)] * heard + [tables.legs_table(found)]:
            if table.rows:
                say_table(table)
                say("")
        say(*tables.hover_lines(found), *(f"Left alone: {line}" for line in found.left_alone()))
    if out and found.overrides:
        found.save(out, warn)
        note(f"Wrote {out}. Plan for it with: uavcb solve {out} --from {result}")
    if picture := plot or (out and heard and out.with_suffix(".png")):
        found.plot(picture, warn)
        note(f"Wrote {picture}")
    if not found.overrides:
        complain("the logs tell nothing that can be fitted, so no scenario is written")
    return 0 if found.overrides else FAILED
