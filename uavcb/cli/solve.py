"""``uavcb solve``."""

import contextlib
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from uavcb.cli.options import WHOLE, Settings, need_some
from uavcb.cli.output import BAD_INPUT, FAILED, INTERRUPTED, complain, note, say, warn
from uavcb.errors import InputError, RunError

if TYPE_CHECKING:
    from uavcb.study.batch import Executor, Saved
    from uavcb.study.planning import Setup


def solve(
    *scenarios: Path,
    out: Path = Path("results"),
    algorithm: str | None = None,
    seed: Annotated[int | None, WHOLE] = None,
    evaluations: Annotated[int | None, WHOLE] = None,
    settings: Settings = None,
    jobs: Annotated[int | None, WHOLE] = None,
    force: bool = False,
) -> int:
    """Solve scenarios, save each front as Parquet, and print each chosen plan.

    Parameters
    ----------
    scenarios
        Scenario files.
    out
        The folder for results. Runs that it holds already are skipped.
    algorithm
        Instead of the scenario's.
    seed
        Instead of the scenario's.
    evaluations
        The budget of each run, instead of the scenario's.
    jobs
        How many runs at once; by default one a core.
    force
        Solve finished runs again.
    """
    from uavcb.scenario.overrides import parse_settings
    from uavcb.study.local import core_count, run_locally
    from uavcb.study.planning import Request, plan_runs

    need_some(scenarios, "scenario file; `uavcb init` writes one")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs: must be at least 1, not {jobs}")
    request = Request(
        files=scenarios,
        algorithms=[algorithm],
        seeds=None if seed is None else [seed],
        evaluations=evaluations,
        settings=parse_settings(settings),
    )
    setups, mistakes = plan_runs(request, warn)
    complain(*mistakes)
    if not setups:
        return BAD_INPUT
    status = _run(setups, out, partial(run_locally, slots=jobs or core_count()), force)
    if mistakes:
        complain("some scenarios were not solved; see the errors above")
    return max(status, BAD_INPUT if mistakes else 0)


def _run(setups: "list[Setup]", out: Path, executor: "Executor", force: bool) -> int:
    from uavcb.cli.progress import BatchProgress
    from uavcb.study.batch import Lost, Saved, run_batch
    from uavcb.study.jobs import Working
    from uavcb.study.tables import run_title

    status = 0
    progress = BatchProgress(sum(len(setup.seeds) for setup in setups))
    try:
        with progress, contextlib.closing(run_batch(setups, out, executor, force=force)) as events:
            for event in events:
                if isinstance(event, Saved):
                    progress.done += event.fresh
                    progress.skipped += not event.fresh
                    status = max(status, _announce(event))
                elif isinstance(event, Lost):
                    progress.failed += 1
                    scenario, solver = event.job.scenario, event.job.scenario.solver
                    title = run_title(scenario.name, solver.label, solver.seed, event.job.overrides)
                    complain(f"{title}: {event.reason}")
                    status = FAILED
                progress.update(event.runs if isinstance(event, Working) else 0)
    except KeyboardInterrupt:
        note("Interrupted. Finished runs are kept, and the same command does the rest.")
        status = INTERRUPTED
    except RunError as error:
        complain(str(error))
        status = FAILED
    note(progress.summary())
    return status


def _announce(saved: "Saved") -> int:
    from uavcb.scenario.model import OBJECTIVES
    from uavcb.study.tables import counted, figures_phrase, run_title

    header = saved.header
    title = run_title(header.scenario, header.label, header.seed, header.overrides)
    found = "" if saved.fresh else " (skipped: already solved)"
    say(
        f"{title}: {figures_phrase(header.chosen, OBJECTIVES)}",
        f"  {counted(header.plans, 'plan')} in {saved.path}{found}",
    )
    if header.unmet_limits:
        complain(
            f"{title}: no plan meets the limits. In the nearest, {'; '.join(header.unmet_limits)}"
        )
    return FAILED if header.unmet_limits else 0
