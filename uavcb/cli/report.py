"""``uavcb report``."""

from pathlib import Path

from uavcb.cli.options import Code, PlanRow, Select, load_code, picked_plan
from uavcb.cli.output import note, warn
from uavcb.errors import InputError


def report(
    *paths: Path,
    out: Path = Path("report.html"),
    plan: PlanRow = None,
    select: Select = None,
    code: Code | None = None,
) -> None:
    """Write one HTML file to hand round: the verdict, who can listen, and the plan.

    Parameters
    ----------
    paths
        Result files and folders; by default, results. A sweep's runs are set side by side.
    out
        An .html file.
    """
    from uavcb.present.report.page import check_name, write_report

    check_name(out)
    load_code(code)
    paths, row = paths or (Path("results"),), None
    if plan is not None or select is not None:
        if len(paths) > 1:
            raise InputError("--plan and --select pick from one run; name one result")
        row = picked_plan(paths[0], plan, select)[1]
    write_report(
        paths, out, row, warn, lambda: note("Mapping who can listen, and stressing the plan")
    )
    note(f"Wrote {out}")
