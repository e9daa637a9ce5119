"""From a command's files and settings to the checked list of its runs."""

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from uavcb.analysis.warnings.scenario import scenario_warnings
from uavcb.errors import InputError, Mistake, Notify, distinct
from uavcb.loading.scenarios import ScenarioFile
from uavcb.model.mission_model import Model
from uavcb.results.folder import result_path
from uavcb.runs.algorithms import check_solvable, checked_scenario
from uavcb.runs.api import read_start, solver_overrides
from uavcb.runs.custom import (
    UserFunctionNames,
    algorithm_source,
    file_hash,
    import_algorithm,
    import_user_functions,
    is_custom,
)
from uavcb.runs.identity import run_hash, setup_hash, source_hash
from uavcb.runs.jobs import Job
from uavcb.runs.run import RunOptions

MAX_RUNS = 100_000


class Labelled(NamedTuple):
    """An algorithm and its label; None for the scenario's."""

    algorithm: str | None = None
    label: str | None = None


@attrs.frozen(kw_only=True)
class Request:
    """What to solve: every file × algorithm × combination of swept values × seed."""

    files: Sequence[Path]
    algorithms: Sequence[Labelled] = (Labelled(),)
    own: UserFunctionNames = UserFunctionNames()
    start: Path | None = None
    time_limit_s: float | None = None
    seeds: Sequence[int] | None = None
    evaluations: int | None = None
    settings: dict[str, Any] = attrs.Factory(dict)
    sweeps: dict[str, list[Any]] = attrs.Factory(dict)

    @property
    def size(self) -> int:
        axes = (self.files, self.algorithms, self.seeds or [0], *self.sweeps.values())
        return math.prod(map(len, axes))


@attrs.frozen(kw_only=True)
class Setup:
    """A checked scenario with its settings, to be run for each seed.

    It holds the file rather than the resolved scenario, so that a long sweep stays small.
    """

    file: ScenarioFile
    overrides: dict[str, Any]
    solver_settings: dict[str, Any]
    custom_file: str
    own: UserFunctionNames
    options: RunOptions
    name: str
    label: str
    seeds: Sequence[int]
    hash: str

    def run(self, seed: int) -> str:
        return run_hash(self.hash, seed)

    def path(self, out: Path, seed: int) -> Path:
        return result_path(out, self.name, self.label, seed, self.run(seed))

    def job(self, seed: int) -> Job:
        settings = self.overrides | self.solver_settings | {"solver.seed": seed}
        return Job(
            scenario=self.file.resolve(settings, lambda notice: None),
            overrides=self.overrides,
            run=self.run(seed),
            source=source_hash(),
            custom_file=self.custom_file,
            own=self.own,
            options=self.options,
        )


class _Source(NamedTuple):
    """The hashes of a custom algorithm; empty for a built-in."""

    file: str = ""
    contents: str = ""

    @classmethod
    def of(cls, name: str | None) -> "_Source":
        if not name or not is_custom(name):
            return cls()
        algorithm = import_algorithm(name)
        return cls(file_hash(algorithm), algorithm_source(algorithm))


def plan_runs(request: Request, notify: Notify) -> tuple[list[Setup], list[Mistake]]:
    """Check every combination. Returns the setups of the sound files, and the others' mistakes.

    A file with any bad combination is left out whole. Warnings go to ``notify``, each once.
    """
    if request.size > MAX_RUNS:
        raise InputError(
            f"that is {request.size:,} runs, and the limit is {MAX_RUNS:,}; split the study"
        )
    RunOptions(time_limit_s=request.time_limit_s)  # which checks it
    solver_overrides(request.settings | request.sweeps, seed=request.seeds)
    sources = {each: _Source.of(each.algorithm) for each in request.algorithms}
    own = import_user_functions(request.own)
    setups: dict[str, Setup] = {}
    mistakes: list[Mistake] = []
    for path in request.files:
        notices: list[str] = []
        try:
            found = list(_setups(ScenarioFile.read(path, own), request, sources, notices))
        except InputError as error:
            mistakes += error.found
            continue
        setups |= {f"{setup.hash}{setup.seeds[0]}": setup for setup in found}
        for notice in notices:
            notify(f"{path}: {notice}")
    return list(setups.values()), mistakes


def _setups(
    file: ScenarioFile, request: Request, sources: dict[Labelled, _Source], notices: list[str]
) -> Iterator[Setup]:
    warned: set[str] = set()
    mistakes: list[Mistake] = []

    def notice(text: str, topic: str | None = None) -> None:
        if (topic or text) not in warned:
            warned.add(topic or text)
            notices.append(text)

    for values in itertools.product(*request.sweeps.values()):
        overrides = request.settings | dict(zip(request.sweeps, values, strict=True))
        for (algorithm, label), source in sources.items():
            settings = solver_overrides(
                overrides, algorithm=algorithm, label=label, evaluations=request.evaluations
            )
            try:
                scenario = checked_scenario(file, overrides | settings, notice, custom=any(source))
                if start := read_start(request.start, scenario):
                    check_solvable(scenario, start)
            except InputError as error:
                mistakes += error.found
                continue
            for warning in scenario_warnings(Model(scenario), solving=True):
                notice(str(warning), topic=warning.key)
            options = RunOptions(start=start, time_limit_s=request.time_limit_s)
            yield Setup(
                file=file,
                overrides=overrides,
                solver_settings=settings,
                custom_file=source.file,
                own=request.own,
                options=options,
                name=scenario.name,
                label=scenario.solver.label,
                seeds=request.seeds or [scenario.solver.seed],
                hash=setup_hash(scenario, overrides, source.contents + options.hash),
            )
    if mistakes:
        raise InputError(*distinct(mistakes))
