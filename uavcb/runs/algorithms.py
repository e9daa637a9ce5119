"""The algorithms by name, and the check of a scenario's ``[solver]``."""

import contextlib
import os
from pathlib import Path
from typing import Any

from uavcb.errors import InputError, Mistake, Notify, suggestion
from uavcb.loading.scenarios import ScenarioFile
from uavcb.model.plan import Plans
from uavcb.model.plan_shapes import check_shapes
from uavcb.model.user_functions import require_loaded
from uavcb.runs.custom import is_custom
from uavcb.scenario.overrides import apply_overrides
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.schema import Scenario, Solver
from uavcb.solver.hover import Hover
from uavcb.solver.metaheuristics.box import BoxAlgorithm
from uavcb.solver.metaheuristics.emssa import Emssa
from uavcb.solver.metaheuristics.moda import Moda
from uavcb.solver.metaheuristics.momvo import Momvo
from uavcb.solver.metaheuristics.mopso import Mopso
from uavcb.solver.metaheuristics.mospo import Mospo
from uavcb.solver.metaheuristics.mssa import Mssa
from uavcb.solver.metaheuristics.pymoo import PYMOO_PREFIX, Nsga2, Pymoo, pymoo_name
from uavcb.solver.problem import Algorithm
from uavcb.solver.random_laa import RandomLaa
from uavcb.solver.structured.search import Structured

BUILT_IN: dict[str, type[Any]] = {
    "structured": Structured,
    "hover": Hover,
    "emssa": Emssa,
    "mssa": Mssa,
    "mopso": Mopso,
    "moda": Moda,
    "momvo": Momvo,
    "mospo": Mospo,
    "random-laa": RandomLaa,
    "nsga2": Nsga2,
}

_COPIES_OF_A_POPULATION = 16
_COPIES_OF_AN_ARCHIVE = 8


def check_name(solver: Solver) -> None:
    """What can be checked of ``[solver]`` without the rest of its scenario."""
    if solver.algorithm.startswith(PYMOO_PREFIX):
        pymoo_name(solver.algorithm)
    else:
        _ours(solver)


def built_in(scenario: Scenario) -> Algorithm:
    """The algorithm that a scenario names, with its options checked and filled in."""
    of_pymoo = scenario.solver.algorithm.startswith(PYMOO_PREFIX)
    return Pymoo.of(scenario) if of_pymoo else _ours(scenario.solver)


def _ours(solver: Solver) -> Algorithm:
    if ":" in solver.algorithm:
        raise InputError(
            Mistake(
                "solver.algorithm",
                f"a file cannot import code; pass --algorithm {solver.algorithm}",
            )
        )
    if solver.algorithm not in BUILT_IN:
        fix = suggestion(solver.algorithm, BUILT_IN)
        raise InputError(Mistake("solver.algorithm", f"cannot be {solver.algorithm!r}; {fix}"))
    algorithm: Algorithm = structure(solver.options, BUILT_IN[solver.algorithm], "solver.options")
    return algorithm


def machine_memory_bytes() -> int:
    """The memory of this machine or its container; 8 GB where the system does not say."""
    if not hasattr(os, "sysconf"):
        return 8 * 10**9
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical


def refuse_motion(scenario: Scenario) -> None:
    for key in scenario.motions:
        text = "a plan needs everyone to stand still; use `uavcb rollout`, or remove it"
        raise InputError(Mistake(key, text))


def check_solvable(scenario: Scenario, start: Plans | None = None) -> None:
    """Refuse, before any work, a scenario that its algorithm or this machine cannot take."""
    refuse_motion(scenario)
    _check_memory(scenario)
    require_loaded(scenario)
    if start:
        try:
            check_shapes(start, scenario)
        except InputError as error:
            raise error.within("start") from None
    if is_custom(name := scenario.solver.algorithm):
        return
    algorithm = built_in(scenario)
    if check := getattr(algorithm, "check", None):
        check(scenario)
    if start and not isinstance(algorithm, Structured | BoxAlgorithm | Emssa):
        raise InputError(Mistake("start", f"needs an algorithm that searches, and {name} does not"))


def _check_memory(scenario: Scenario) -> None:
    """Refuse settings whose population and archive cannot fit in memory."""
    solver = scenario.solver
    sensors = sum(cluster.count for cluster in scenario.clusters)
    variables = 2 * sensors + 4 * scenario.base_stations.count * scenario.swarm.count
    rows = {
        "population": _COPIES_OF_A_POPULATION * solver.population,
        "archive": _COPIES_OF_AN_ARCHIVE * min(solver.archive, solver.evaluations),
    }
    # Counting neighbours compares every two plans of a merged front.
    needed = 8 * (variables * sum(rows.values()) + 3 * (solver.population + solver.archive) ** 2)
    if needed > (limit := machine_memory_bytes()):
        raise InputError(
            Mistake(
                f"solver.{max(rows, key=lambda key: rows[key])}",
                f"a population of {solver.population:,} and an archive of {solver.archive:,} "
                f"need about {needed / 1e9:,.0f} GB of memory, "
                f"and the limit here is {limit / 1e9:.0f} GB; lower them",
            )
        )


def checked_scenario(
    file: ScenarioFile,
    overrides: dict[str, Any],
    notify: Notify,
    *,
    custom: bool = False,
    may_move: bool = False,
) -> Scenario:
    """Resolve a file and check its ``[solver]`` too, reporting the mistakes of both at once."""
    mistakes: list[Mistake] = []
    solver = None
    try:
        scenario = file.resolve(overrides, notify)
        solver = scenario.solver
    except InputError as error:
        mistakes += error.found
        with contextlib.suppress(InputError):  # already among the mistakes
            document = apply_overrides(file.document, overrides, lambda notice: None)
            solver = structure(document.get("solver", {}), Solver)
    try:
        if solver and not custom:
            check_name(solver)
        if not mistakes and not (may_move and scenario.motions):
            check_solvable(scenario)
    except InputError as error:
        mistakes += error.within(file.path).found
    if mistakes:
        raise InputError(*mistakes)
    return scenario
