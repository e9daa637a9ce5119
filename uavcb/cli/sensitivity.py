"""``uavcb sensitivity``."""

import sys
from typing import Literal

from uavcb.cli.options import (
    Code,
    Json,
    PlanRow,
    ResultPath,
    Select,
    as_planned,
    load_code,
    picked_plan,
)
from uavcb.cli.output import say, say_json, say_table


def sensitivity(
    result: ResultPath,
    /,
    *,
    plan: PlanRow = None,
    select: Select = None,
    format: Literal["table", "csv", "json"] = "table",
    as_json: Json = False,
    code: Code | None = None,
) -> None:
    """Rank the uncertain inputs that one plan rests on, and find where each breaks it."""
    from uavcb.analysis.sensitivity.effects import input_count, input_effects, ranked
    from uavcb.cli.progress import BatchProgress
    from uavcb.present.sensitivity_tables import break_lines, sensitivity_line, sensitivity_table
    from uavcb.results.spreadsheet import csv_text

    load_code(code)
    run, row = picked_plan(result, plan, select)
    effects = []
    with BatchProgress(input_count(run.model, run.plan(row)), "inputs") as progress:
        for effect in input_effects(run.model, run.plan(row)):
            effects.append(effect)
            progress.done += 1
            progress.update(0)
    effects = ranked(effects)
    if as_json or format == "json":
        say_json([effect.to_json() for effect in effects])
    elif format == "csv":
        sys.stdout.write(csv_text([effect.to_json() for effect in effects]))
    else:
        say(as_planned(run, row), "")
        say_table(sensitivity_table(effects))
        say("", sensitivity_line(effects), *(f"  {line}" for line in break_lines(effects)))
