"""What ``solve`` and ``verify`` share: the arguments that say what to run, and where."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import attrs
from cyclopts import Parameter

from uavcb.cli.options import WHOLE, Code, Settings, need_some
from uavcb.cli.output import complain, warn
from uavcb.errors import InputError, Mistake

if TYPE_CHECKING:
    from uavcb.runs.batch import Executor
    from uavcb.runs.planning import Setup


@Parameter(name="*")
@attrs.frozen(kw_only=True)
class Study:
    """Which runs to make.

    Parameters
    ----------
    algorithm
        Names with commas between: a built-in, pymoo:NAME, or module:function for your own.
        LABEL=NAME labels one. By default the scenario's.
    start
        A result to start from, whose front is repaired for this scenario; or a plan file.
    seed
        Numbers and ranges, such as 0-29 or 1,5,9. By default the scenario's.
    evaluations
        The budget of each run. By default the scenario's.
    time_limit
        End each run within so many seconds, with its best plans so far.
    sweep
        KEY=V1,V2: a run for each value. May be repeated, for every combination.
    jobs
        How many local processes; by default one a core. Fewer runs share them as threads.
    scheduler
        Run on this Dask scheduler instead, such as tcp://127.0.0.1:8786.
    """

    algorithm: str | None = None
    start: Annotated[Path | None, Parameter(name=["--from", "--start"])] = None
    code: Code | None = None
    seed: str | None = None
    evaluations: Annotated[int | None, WHOLE] = None
    time_limit: float | None = None
    settings: Settings = None
    sweep: Annotated[list[str] | None, Parameter(json_list=False)] = None
    jobs: Annotated[int | None, WHOLE] = None
    scheduler: str | None = None

    def executor(self) -> "Executor":
        from uavcb.numerics.threads import core_count
        from uavcb.runs.executors.dask import import_dask, run_on_dask
        from uavcb.runs.executors.local import run_locally

        if self.scheduler is None:
            if self.jobs is not None and self.jobs < 1:
                raise InputError(Mistake("--jobs", f"must be at least 1, not {self.jobs}"))
            return partial(run_locally, slots=self.jobs or core_count())
        if self.jobs is not None or not self.scheduler.strip():
            raise InputError(
                Mistake("--scheduler", "give it an address, and no --jobs: its workers set that")
            )
        import_dask()
        return partial(run_on_dask, address=self.scheduler, notify=warn)

    def plan(self, scenarios: tuple[Path, ...]) -> "tuple[list[Setup], bool]":
        """The sound setups, and whether any file was left out. Mistakes are printed."""
        from uavcb.runs.arguments import parse_algorithms, parse_seeds, parse_sweeps
        from uavcb.runs.planning import Labelled, Request, plan_runs
        from uavcb.scenario.overrides import parse_settings

        need_some(scenarios, "scenario file; `uavcb init` writes one")
        settings = parse_settings(self.settings)
        request = Request(
            files=scenarios,
            own=(self.code or Code()).names,
            start=self.start,
            time_limit_s=self.time_limit,
            algorithms=[Labelled()] if self.algorithm is None else parse_algorithms(self.algorithm),
            seeds=None if self.seed is None else parse_seeds(self.seed),
            evaluations=self.evaluations,
            settings=settings,
            sweeps=parse_sweeps(self.sweep, settings),
        )
        setups, mistakes = plan_runs(request, warn)
        complain(*mistakes)
        return setups, bool(mistakes)
