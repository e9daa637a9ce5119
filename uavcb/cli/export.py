"""``uavcb export``."""

import sys
from pathlib import Path
from typing import Literal

from uavcb.cli.options import PlanRow, ResultPath, Select, picked_plan
from uavcb.cli.output import note
from uavcb.errors import InputError


def export(
    result: ResultPath,
    /,
    *,
    format: Literal["toml"] = "toml",
    out: Path | None = None,
    plan: PlanRow = None,
    select: Select = None,
) -> None:
    """Write one plan for other tools.

    Parameters
    ----------
    format
        toml is a plan file for `uavcb evaluate`.
    out
        The file to write; by default the plan is printed.
    """
    from uavcb.mission.plan_file import plan_toml
    from uavcb.results.folder import write_whole

    run, row = picked_plan(result, plan, select)
    if out is None:
        sys.stdout.write(plan_toml(run.plan(row)))
        return
    if (
        out.is_dir()
        or (out.exists() and b"uav_weights" not in out.read_bytes())
        or out.suffix == ".parquet"
    ):
        raise InputError(f"--out {out}: is not a plan file, so it is kept; name another file")
    write_whole(out, plan_toml(run.plan(row)).encode())
    note(f"Wrote plan {row} to {out}")
