"""Arguments that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import attrs
from cyclopts import Parameter, Token

from uavcb.errors import InputError

if TYPE_CHECKING:
    from uavcb.model.mission_model import Model
    from uavcb.model.plan import Plan
    from uavcb.results.result import Result
    from uavcb.runs.custom import UserFunctionNames
    from uavcb.scenario.schema import UserFunctions


def _whole_number(_: object, tokens: Sequence[Token]) -> int:
    """cyclopts on its own would round 1.5."""
    text = tokens[0].value
    try:
        return int(text)
    except ValueError:
        if not float(text).is_integer():
            raise ValueError(f"{text} is not a whole number") from None
        return int(float(text))


WHOLE = Parameter(converter=_whole_number)
Json = Annotated[bool, Parameter(name="--json", help="Print JSON.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    Parameter(
        name="--set",
        json_list=False,
        help="KEY=VALUE, on top of the file, such as errors.phase_deg=5. May be repeated.",
    ),
]
ResultPath = Annotated[Path, Parameter(help="A result file, or a folder that holds one run.")]
PlanRow = Annotated[int | None, WHOLE, Parameter(help="The plan's row; by default the chosen one.")]
Select = Annotated[
    str | None,
    Parameter(
        help="How to pick: private, time, leakage, energy, weighted, grey, topsis or a figure."
    ),
]


@Parameter(name="*")
@attrs.frozen(kw_only=True)
class Code:
    """A user's own functions.

    Parameters
    ----------
    figure
        MODULE:NAME of a figure of your own, which the goal may then name. May be repeated.
    path_loss
        MODULE:NAME of a path loss of your own.
    """

    figure: Annotated[list[str] | None, Parameter(json_list=False)] = None
    path_loss: str | None = None

    @property
    def names(self) -> "UserFunctionNames":
        from uavcb.runs.custom import UserFunctionNames

        return UserFunctionNames(tuple(dict.fromkeys(self.figure or ())), self.path_loss)


def load_code(code: Code | None) -> "UserFunctions":
    """Import them. A result that was made with the very same ones can then use them."""
    from uavcb.runs.custom import import_user_functions

    return import_user_functions((code or Code()).names)


def picked_plan(path: Path, plan: int | None, select: str | None) -> tuple["Result", int]:
    """The result, and the row that ``--plan`` or ``--select`` picks."""
    from uavcb.cli.output import warn
    from uavcb.results.parquet import read_result

    if plan is not None and select is not None:
        raise InputError("give --plan or --select, not both")
    result = read_result(path)
    try:
        row = result.row(plan) if select is None else result.select(select)
    except InputError as error:
        raise error.within("--plan" if select is None else "--select") from None
    if result.unmet_limits:
        warn(f"no plan meets the limits. In the nearest, {'; '.join(result.unmet_limits)}")
    return result, row


def changed_plan(result: "Result", row: int, settings: list[str] | None) -> "tuple[Model, Plan]":
    """One plan in its scenario under ``--set``. It is not repaired, and what it breaks is said."""
    from uavcb.cli.output import warn
    from uavcb.loading.scenarios import with_overrides
    from uavcb.model.evaluator import Evaluator
    from uavcb.model.mission_model import Model
    from uavcb.scenario.overrides import parse_settings
    from uavcb.solver.replanning import as_it_stands

    if not settings:
        return result.model, result.plan(row)
    try:
        model = Model(with_overrides(result.scenario, parse_settings(settings)))
        plan = as_it_stands(result.plan(row), result.scenario, model)
    except InputError as error:
        raise error.within("--set") from None
    for violation in Evaluator(model).broken(plan):
        warn(f"with these settings, the plan breaks {violation}")
    return model, plan


def need_some(paths: tuple[Path, ...], what: str) -> None:
    if not paths:
        raise InputError(f"name at least one {what}")


def as_planned(run: "Result", row: int) -> str:
    """The line that heads an analysis of one plan."""
    from uavcb.present.quantities import plan_summary

    summary = plan_summary(run.shown_figures(row), run.scenario.objectives, bool(run.private[row]))
    return f"Plan {row} as planned: {summary}"
