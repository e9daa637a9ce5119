"""``uavcb report``."""

from pathlib import Path

from uavcb.cli.options import Code, PlanRow, Select, load_code, picked_plan
from uavcb.cli.output import note, warn
from uavcb.errors import InputError, Mistake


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
    from uavcb.present.report.page import lineups, report_html
    from uavcb.results.folder import check_writable
    from uavcb.results.outputs import check_replaceable, write_output

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(Mistake(f"--out {out}", "must end in .html; a browser prints it as PDF"))
    load_code(code)
    paths, row = paths or (Path("results"),), None
    if plan is not None or select is not None:
        if len(paths) > 1:
            raise InputError("--plan and --select pick from one run; name one result")
        row = picked_plan(paths[0], plan, select)[1]
    studied = lineups(paths, warn)
    check_replaceable(out, "html")
    check_writable(out.parent)
    note("Mapping who can listen, and stressing the plan")
    write_output(out, report_html(studied, row, warn).encode(errors="replace"), "html")
    note(f"Wrote {out}")
