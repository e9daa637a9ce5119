"""``uavcb stress``."""

import sys
from typing import TYPE_CHECKING, Annotated, Any, Literal

import attrs
from cyclopts import Parameter

from uavcb.cli.options import (
    WHOLE,
    Code,
    Json,
    PlanRow,
    ResultPath,
    Select,
    Settings,
    as_planned,
    changed_plan,
    load_code,
    picked_plan,
)
from uavcb.cli.output import say, say_json, say_table
from uavcb.errors import InputError, Mistake

if TYPE_CHECKING:
    from uavcb.analysis.stress.monte_carlo import StressResult
    from uavcb.model.mission_model import Model
    from uavcb.model.plan import Plan

Levels = Annotated[list[str] | None, Parameter(consume_multiple=True, json_list=False)]


@Parameter(name="*", group="Errors (levels with commas between; by default the scenario's own)")
@attrs.frozen(kw_only=True)
class ErrorLevels:
    """What to stress a plan with.

    Parameters
    ----------
    phase_deg
        Standard deviation of every element's phase.
    phase_model
        gaussian or von-mises.
    phase_bits
        Round the steering phases to this many bits.
    jitter_m
        Standard deviation of each UAV's position, on each axis.
    tracked
        The beamformer knows the jitter, and steers from the true positions.
    hold_m
        Ray model: how far a UAV knowingly hovers off its place, on each axis.
    survey_m
        Ray model: the error of each sensor's position, on each axis.
    eavesdropper_m
        Standard deviation of each eavesdropper's position, on each horizontal axis.
    silent_uavs
        How many UAVs neither send nor receive.
    silent_sensors
        How many of each cluster's sensors do not transmit.
    wavefront
        spherical, the true one; or plane.
    ground
        Over terrain: given; or shifted by half a cell, noisy by height_error_m, or coarse.
    trials
        Missions to draw for each row.
    seed
        Of the draws.
    """

    phase_deg: Levels = None
    phase_model: Levels = None
    phase_bits: Levels = None
    jitter_m: Levels = None
    tracked: bool = False
    hold_m: Levels = None
    survey_m: Levels = None
    eavesdropper_m: Levels = None
    silent_uavs: Levels = None
    silent_sensors: Levels = None
    wavefront: Levels = None
    ground: Levels = None
    trials: Annotated[int, WHOLE] = 2000
    seed: Annotated[int, WHOLE] = 0

    def apply(self, model: "Model", plan: "Plan") -> "list[StressResult]":
        """Stress a plan at every combination of the levels, showing progress."""
        from uavcb.analysis.stress.conditions import all_combinations
        from uavcb.analysis.stress.monte_carlo import check_sampling, stress_plan
        from uavcb.cli.progress import BatchProgress

        given = {key: texts for key, texts in attrs.asdict(self).items() if isinstance(texts, list)}
        levels = {
            key: [_level(t) for text in texts for t in text.split(",")]
            for key, texts in given.items()
        }
        try:
            check_sampling(self.trials, self.seed)
            combinations = all_combinations(model.scenario, levels | {"tracked": [self.tracked]})
        except InputError as error:
            raise InputError(*map(_as_flag, error.found)) from None
        rows = []
        with BatchProgress(len(combinations), "rows") as progress:
            for conditions in combinations:
                rows.append(
                    stress_plan(
                        model,
                        plan,
                        conditions,
                        self.trials,
                        self.seed,
                        lambda done: progress.update(done / self.trials),
                    )
                )
                progress.done += 1
        return rows


def _level(text: str) -> Any:
    from uavcb.scenario.parsing.converter import Unquoted

    try:
        return float(text)
    except ValueError:
        return Unquoted(text)


def _as_flag(mistake: Mistake) -> Mistake:
    return mistake._replace(key=f"--{mistake.key.replace('_', '-')}") if mistake.key else mistake


def stress(
    result: ResultPath,
    /,
    *,
    plan: PlanRow = None,
    select: Select = None,
    settings: Settings = None,
    errors: ErrorLevels | None = None,
    format: Literal["table", "csv", "json"] = "table",
    as_json: Json = False,
    code: Code | None = None,
) -> None:
    """Fly one plan many times under drawn errors, and see whether it holds up."""
    from uavcb.labels import counted
    from uavcb.present import stress_tables as tables
    from uavcb.results.spreadsheet import csv_text

    load_code(code)
    run, row = picked_plan(result, plan, select)
    rows = (errors or ErrorLevels()).apply(*changed_plan(run, row, settings))
    if as_json or format == "json":
        say_json([stressed.to_json() for stressed in rows])
    elif format == "csv":
        sys.stdout.write(csv_text([stressed.flat() for stressed in rows]))
    else:
        shared = tables.shared_text([stressed.conditions for stressed in rows])
        say(as_planned(run, row))
        if settings:
            say(f"The same plan, with {', '.join(settings)}")
        say(f"Over {counted(rows[0].trials, 'trial')}{f', with {shared}' if shared else ''}:", "")
        say_table(tables.objectives_table(rows))
        for name, stressed in zip(tables.row_names(rows), rows, strict=True):
            say("")
            say_table(tables.links_table(stressed, name or "link"))
            if holds := tables.holds_line(stressed):
                say(holds)
            say(tables.delivery_line(stressed))
