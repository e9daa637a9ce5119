"""The ``uavcb`` program: its commands, and errors as exit statuses."""

from collections.abc import Callable, Sequence

from cyclopts import App, CycloptsError, Parameter

from uavcb import __version__
from uavcb.cli import (
    calibrate,
    check,
    compare,
    evaluate,
    export,
    init,
    plot,
    report,
    rollout,
    sensitivity,
    show,
    solve,
    strategies,
    stress,
    tui,
    verify,
)
from uavcb.cli.output import BAD_INPUT, FAILED, complain, note
from uavcb.errors import InputError, RunError

app = App(
    name="uavcb",
    help="Plan collaborative beamforming for a UAV swarm: mission time, leakage and energy.",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    help_format="plaintext",  # Markdown takes a fifth of --help to import
)
_COMMANDS: tuple[Callable[..., int | None], ...] = (
    init.init,
    check.check,
    solve.solve,
    show.show,
    report.report,
    tui.tui,
    evaluate.evaluate,
    stress.stress,
    sensitivity.sensitivity,
    export.export,
    calibrate.calibrate,
    rollout.rollout,
    compare.compare,
    plot.plot,
    strategies.strategies,
    verify.verify,
)
for _rank, _command in enumerate(_COMMANDS):
    app.command(_command, sort_key=_rank)


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    try:
        return int(app(list(arguments), exit_on_error=False, print_error=False) or 0)
    except CycloptsError as error:
        complain(*str(error).splitlines())
        note("see `uavcb --help` or `uavcb COMMAND --help`")
        return BAD_INPUT
    except InputError as error:
        complain(*error.found)
        return BAD_INPUT
    except RunError as error:
        complain(str(error))
        return FAILED
