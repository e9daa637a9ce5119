"""``uavcb solve``."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

from uavcb.cli.output import BAD_INPUT, FAILED, INTERRUPTED, complain, note, say, say_table
from uavcb.cli.studies import Study
from uavcb.errors import RunError

if TYPE_CHECKING:
    from uavcb.runs.batch import Executor, Saved
    from uavcb.runs.planning import Setup


def solve(
    *scenarios: Path,
    out: Path = Path("results"),
    study: Study | None = None,
    force: bool = False,
    dry_run: bool = False,
) -> int:
    """Solve every combination, save each front as Parquet, and print each chosen plan.

    Parameters
    ----------
    scenarios
        Scenario files.
    out
        The folder for results. Runs that it holds already are skipped.
    force
        Solve finished runs again.
    dry_run
        List the runs, and solve nothing.
    """
    from uavcb.runs.executors.forkserver import preload_workers

    study = study or Study()
    if not (dry_run or study.scheduler):
        preload_workers()
    executor = study.executor()
    setups, any_bad = study.plan(scenarios)
    if not setups:
        return BAD_INPUT
    status = _list(setups, out, force) if dry_run else _run(setups, out, executor, force)
    if any_bad:
        complain("some scenarios were left out; see the errors above")
    return BAD_INPUT if any_bad else status


def _list(setups: "list[Setup]", out: Path, force: bool) -> int:
    from uavcb.labels import run_title
    from uavcb.runs.batch import saved_header

    done = total = 0
    for setup in setups:
        for seed in setup.seeds:
            saved = not force and saved_header(setup.path(out, seed), setup.run(seed)) is not None
            title = run_title(setup.name, setup.label, seed, setup.overrides)
            say(f"{title}: {'done' if saved else 'to do'}")
            done, total = done + saved, total + 1
    note(f"{total - done:,} to do, {done:,} done")
    return 0


def _run(setups: "list[Setup]", out: Path, executor: "Executor", force: bool) -> int:
    from uavcb.cli.progress import BatchProgress
    from uavcb.labels import run_title
    from uavcb.runs.batch import Lost, Saved, run_batch
    from uavcb.runs.jobs import Working

    status, paths = 0, list[Path]()
    progress = BatchProgress(sum(len(setup.seeds) for setup in setups))
    try:
        with progress, contextlib.closing(run_batch(setups, out, executor, force=force)) as events:
            for event in events:
                if isinstance(event, Saved):
                    progress.done += event.fresh
                    progress.skipped += not event.fresh
                    status = max(status, _announce(event))
                    paths.append(event.path)
                elif isinstance(event, Lost):
                    progress.failed += 1
                    scenario, solver = event.job.scenario, event.job.scenario.solver
                    title = run_title(scenario.name, solver.label, solver.seed, event.job.overrides)
                    complain(f"{title}: {event.reason}")
                    status = FAILED
                progress.update(*(event.runs, event.kernels) if isinstance(event, Working) else ())
    except KeyboardInterrupt:
        note("Interrupted. Finished runs are kept, and the same command does the rest.")
        status = INTERRUPTED
    except RunError as error:
        complain(str(error))
        status = FAILED
    note(progress.summary())
    fleets = {str(setup.overrides.get("swarm.use")) for setup in setups}
    if paths and len(fleets) > 1 and status != INTERRUPTED:
        _compare_fleets(paths)
    return status


def _announce(saved: "Saved") -> int:
    from uavcb.labels import counted, run_title
    from uavcb.present.quantities import plan_summary

    header = saved.header
    title = run_title(header.scenario, header.label, header.seed, header.overrides)
    found = "" if saved.fresh else " (skipped: already solved)"
    found += f" ({header.remark})" if header.remark else ""
    summary = plan_summary(header.chosen, header.objectives, header.private)
    if header.lacks_privacy:
        summary += f". {header.lacks_privacy}, and this is the least exposed"
    say(
        f"{title}: {summary}",
        f"  {counted(header.plans, 'plan')} in {saved.path}{found}",
    )
    if header.unmet_limits:
        complain(
            f"{title}: no plan meets the limits. In the nearest, {'; '.join(header.unmet_limits)}. "
            "Limits only choose among plans; [goal] constraints steer the search"
        )
    return FAILED if header.unmet_limits else 0


def _compare_fleets(paths: list[Path]) -> None:
    from uavcb.present.report.lineup import lineups

    for lineup in lineups(paths, lambda caution: None):  # each run has given its own
        say("", f"{lineup.featured.result.scenario.name}:")
        say_table(lineup.table())
        say(*lineup.least_fleets())
