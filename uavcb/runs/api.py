"""``uavcb.solve``, ``uavcb.evaluate`` and ``uavcb.steer``."""

import contextlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from uavcb.analysis.report import Report, report_plan
from uavcb.errors import InputError, Mistake
from uavcb.model.links.arrays import find_link, link_array
from uavcb.model.links.base import Steering
from uavcb.model.loading import load_scenario, with_overrides
from uavcb.model.plan import Plan, Plans
from uavcb.model.plan_file import check_shapes, read_plan
from uavcb.model.seams import Model
from uavcb.results.folder import check_writable, result_path, write_whole
from uavcb.results.parquet import read_result, to_bytes
from uavcb.results.result import Result
from uavcb.runs.algorithms import built_in, check_solvable
from uavcb.runs.custom import algorithm_name, algorithm_source, import_algorithm
from uavcb.runs.identity import run_hash, setup_hash
from uavcb.runs.run import run_algorithm
from uavcb.scenario.nesting import refuse_deep
from uavcb.scenario.schema import Scenario
from uavcb.solver.problem import Algorithm, ProgressCallback

AnyPath = str | os.PathLike[str]


def solver_overrides(overrides: Mapping[str, Any], **settings: object) -> dict[str, Any]:
    """The given settings as keys of ``[solver]``, which the overrides must not set too."""
    keys = {f"solver.{key}": value for key, value in settings.items() if value is not None}
    if twice := keys.keys() & overrides.keys():
        raise InputError(
            *(Mistake(key, "is given twice; drop the override") for key in sorted(twice))
        )
    return keys


def _resolved(scenario: Scenario | AnyPath, overrides: Mapping[str, Any]) -> Scenario:
    if isinstance(scenario, Scenario):
        return with_overrides(scenario, overrides)
    return load_scenario(scenario, overrides)


def solve(
    scenario: Scenario | AnyPath,
    *,
    algorithm: str | Algorithm | None = None,
    seed: int | None = None,
    evaluations: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: AnyPath | None = None,
    force: bool = False,
    progress: ProgressCallback | None = None,
) -> Result:
    """Solve a scenario in this process, on one BLAS thread.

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

    Raises:
        InputError: for a mistake in the scenario or the arguments.
        NoFeasiblePlan: if no plan meets every constraint.
        RunError: if the result cannot be saved.
    """
    name = algorithm_name(algorithm) if callable(algorithm) else algorithm
    if isinstance(algorithm, str) and ":" in algorithm:
        algorithm = import_algorithm(algorithm)
    refuse_deep(overrides or {}, dotted=True)
    kept: dict[str, Any] = json.loads(json.dumps(dict(overrides or {}), default=_plain))
    settings = solver_overrides(kept, algorithm=name, seed=seed, evaluations=evaluations)
    resolved = _resolved(scenario, kept | settings)
    check_solvable(resolved)
    solver = resolved.solver
    source = algorithm_source(algorithm) if callable(algorithm) else ""
    search = algorithm if callable(algorithm) else built_in(solver)
    run = run_hash(setup_hash(resolved, kept, source), solver.seed)
    if out is None:
        return run_algorithm(resolved, search, kept, run, progress)

    path = result_path(Path(out), resolved.name, solver.label, solver.seed, run)
    if not force:
        with contextlib.suppress(InputError):  # missing or damaged
            if (saved := read_result(path)).run == run:
                # Equal, but the file that was solved may have spelled out other defaults.
                return attrs.evolve(saved, scenario=resolved)
    check_writable(Path(out))
    result = run_algorithm(resolved, search, kept, run, progress)
    if result.cancelled:
        return result
    write_whole(path, to_bytes(result))
    return attrs.evolve(result, path=path)


def _plain(value: Any) -> Any:
    """A NumPy number or array, or a set of words, as JSON holds it."""
    if isinstance(value, frozenset):
        return sorted(value)
    if not hasattr(value, "tolist"):
        raise InputError(
            Mistake("overrides", f"{value!r} is not a value that a scenario file can hold")
        )
    return value.tolist()


def evaluate(scenario: Scenario | AnyPath, plan: Plan | AnyPath) -> Report:
    """Score one plan: its figures, the constraints it breaks, its links and its timeline.

    Args:
        scenario: A scenario, or its file.
        plan: A plan, or its file.

    Raises:
        InputError: for a mistake in either, such as a plan made for another number of UAVs.
    """
    resolved = _resolved(scenario, {})
    return report_plan(
        Model(resolved), plan if isinstance(plan, Plan) else read_plan(plan, resolved)
    )


def steer(
    scenario: Scenario | AnyPath,
    plan: Plan | AnyPath,
    link: int | str,
    positions_m: ArrayLike | None = None,
    channel: ArrayLike | None = None,
    *,
    target_m: ArrayLike | None = None,
) -> Steering:
    """What one link's elements should send, from where they really are: an aircraft's rule.

    Args:
        scenario, plan: Objects, or their files.
        link: A cluster's or a station's name; or its number, the clusters first.
        positions_m: ``(element, 3)`` as measured: every UAV, or the selected sensors in the plan's
            order. By default, as planned.
        channel: ``(element,)``, each one's measured complex channel to the target at weight 1, on
            any common scale. By default it follows from the positions.
        target_m: ``(3,)``, where the receiver is; by default, as planned.

    Raises:
        InputError: for a link that the plan does not use, or measurements of the wrong shape.
    """
    resolved = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    own = plan if isinstance(plan, Plan) else read_plan(plan, resolved)
    check_shapes(Plans.of(own), resolved)
    index = find_link(resolved, own, link, "link")
    array = link_array(resolved, own, index)
    count = len(array.weights)
    if positions_m is not None:
        at_m = _measured(positions_m, "positions_m", (count, 3), float)
        array = array._replace(positions_m=at_m.T[:, :, None])
    if target_m is not None:
        array = array._replace(target_m=_measured(target_m, "target_m", (3,), float)[:, None])
    known = None if channel is None else _measured(channel, "channel", (count,), complex)
    if not np.any(array.weights[:, 0] * (1 if known is None else known)):
        raise InputError(Mistake("channel", "is 0 for every element that has a weight"))
    return Model(resolved).links.steer(array, index, known)


def _measured(values: ArrayLike, key: str, shape: tuple[int, ...], kind: type) -> Any:
    with contextlib.suppress(TypeError, ValueError):
        array: Any = np.array(values, dtype=kind)
        if array.shape == shape and np.isfinite(array).all():
            return array
    raise InputError(Mistake(key, f"must be finite numbers of shape {shape}"))
