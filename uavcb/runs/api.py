"""``uavcb.solve``."""

import contextlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from uavcb.code_hash import source_name
from uavcb.errors import InputError, Mistake
from uavcb.loading.plan_file import read_plan
from uavcb.loading.scenarios import ScenarioLike, load_scenario, with_overrides
from uavcb.model.metrics.user import UserFigures
from uavcb.model.plan import Plan, Plans
from uavcb.model.user_functions import PathLoss
from uavcb.numerics.threads import allowed_threads
from uavcb.results.folder import check_writable, result_path, write_whole
from uavcb.results.parquet import read_result, to_bytes
from uavcb.results.result import Result
from uavcb.runs.algorithms import built_in, check_solvable
from uavcb.runs.custom import algorithm_source, import_algorithm, is_custom
from uavcb.runs.identity import run_hash, setup_hash
from uavcb.runs.run import RunOptions, run_algorithm
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.parsing.nesting import refuse_deep
from uavcb.scenario.schema import FORMAT, Scenario
from uavcb.solver.problem import Algorithm, ProgressCallback
from uavcb.solver.replanning import carried_over

AnyPath = str | os.PathLike[str]


def solver_overrides(overrides: Mapping[str, Any], **settings: object) -> dict[str, Any]:
    """The given settings as keys of ``[solver]``, which the overrides must not set too."""
    keys = {f"solver.{key}": value for key, value in settings.items() if value is not None}
    if twice := keys.keys() & overrides.keys():
        raise InputError(
            *(Mistake(key, "is given twice; drop the override") for key in sorted(twice))
        )
    return keys


def read_start(start: Plans | Plan | Result | AnyPath | None, scenario: Scenario) -> Plans | None:
    """Plans to start from: as given, a plan file's, or a result's, carried over to the scenario."""
    if start is None or isinstance(start, Plans):
        return start
    if isinstance(start, Plan):
        return Plans.of(start)
    if not isinstance(start, Result):
        if Path(start).suffix.lower() == ".toml":
            return Plans.of(read_plan(start, scenario))
        start = read_result(start)
    if start.header.problem == problem_hash(scenario):
        return start.plans
    return carried_over(start.plans, start.chosen, start.scenario, scenario)


def solve(
    scenario: ScenarioLike,
    *,
    algorithm: str | Algorithm | None = None,
    seed: int | None = None,
    evaluations: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: AnyPath | None = None,
    force: bool = False,
    progress: ProgressCallback | None = None,
    figures: UserFigures = (),
    path_loss: PathLoss | None = None,
    start: Plans | Plan | Result | AnyPath | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Result:
    """Solve a scenario in this process.

    Args:
        scenario: A scenario, or its file.
        algorithm: A built-in's name, ``"module:function"``, or a callable ``(problem, rng)`` that
            returns plans. By default the scenario's, as for ``seed`` and ``evaluations``.
        overrides: Values by dotted key, as ``--set`` gives them. The result keeps them.
        out: A folder to save the result in. If it holds this run already, that is returned.
            Without it nothing is written.
        force: Solve again even so.
        progress: Called often with the front so far. Returning True cancels the run, whose result
            then holds the best plans so far and is not saved.
        figures, path_loss: As for :func:`load_scenario`.
        start: Plans to begin from, or their file. A result's are repaired for this scenario.
        time_limit: In seconds. Such a run has a name of its own, unlike a full one's.
        threads: For a large run; by default one a core. The result does not depend on it.

    Raises:
        InputError: for a mistake in the scenario or the arguments.
        NoFeasiblePlan: if no plan meets every constraint.
        RunError: if the result cannot be saved.
    """
    name = source_name(algorithm) if callable(algorithm) else algorithm
    if isinstance(algorithm, str) and is_custom(algorithm):
        algorithm = import_algorithm(algorithm)
    refuse_deep(overrides or {}, dotted=True)
    kept = kept_overrides(overrides or {})
    settings = solver_overrides(kept, algorithm=name, seed=seed, evaluations=evaluations)
    resolved = load_scenario(scenario, kept | settings, figures=figures, path_loss=path_loss)
    if resolved.solved_format < FORMAT:
        resolved = with_overrides(resolved, {}, FORMAT)
    options = RunOptions(
        start=read_start(start, resolved),
        time_limit_s=time_limit,
        threads=max(threads or allowed_threads(), 1),
    )
    check_solvable(resolved, options.start)
    solver = resolved.solver
    source = algorithm_source(algorithm) if callable(algorithm) else ""
    search = algorithm if callable(algorithm) else built_in(resolved)
    run = run_hash(setup_hash(resolved, kept, source + options.hash), solver.seed)
    if out is None:
        return run_algorithm(resolved, search, kept, run, progress, options)

    path = result_path(Path(out), resolved.name, solver.label, solver.seed, run)
    if not force:
        with contextlib.suppress(InputError):  # missing or damaged
            if (saved := read_result(path)).run == run:
                # Equal, but the file that was solved may have spelled out other defaults.
                return attrs.evolve(saved, scenario=resolved)
    check_writable(Path(out))
    result = run_algorithm(resolved, search, kept, run, progress, options)
    if result.cancelled:
        return result
    write_whole(path, to_bytes(result))
    return attrs.evolve(result, path=path)


def kept_overrides(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """As a result holds them. JSON has no infinity, and the key that takes one takes the word."""
    text = json.dumps(dict(overrides), default=_plain)
    kept: dict[str, Any] = json.loads(
        text, parse_constant=lambda word: "inf" if word == "Infinity" else float(word)
    )
    return kept


def _plain(value: Any) -> Any:
    """A NumPy number or array, as JSON holds it."""
    if not hasattr(value, "tolist"):
        raise InputError(
            Mistake("overrides", f"{value!r} is not a value that a scenario file can hold")
        )
    return value.tolist()
