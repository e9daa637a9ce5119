"""Reading a scenario, checked on its own and against the model."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from uavcb.errors import InputError, Mistake, Notify
from uavcb.loading.documents import as_document
from uavcb.loading.goal_checks import model_mistakes
from uavcb.loading.sortie_checks import sortie_mistakes
from uavcb.model.metrics.user import UserFigures, register
from uavcb.model.user_functions import PathLoss, merge_records, rehashed
from uavcb.scenario.checks.between_keys import find_mistakes
from uavcb.scenario.given import as_written
from uavcb.scenario.horizon import horizon_mistakes
from uavcb.scenario.overrides import apply_overrides
from uavcb.scenario.parsing.converter import structure, unstructure
from uavcb.scenario.parsing.nesting import refuse_deep
from uavcb.scenario.parsing.text import Document, parse_toml, read_text
from uavcb.scenario.resolve import resolve
from uavcb.scenario.schema import Scenario, UserFunctions
from uavcb.scenario.serialise import to_document
from uavcb.scenario.sites.formats.files import PointFiles

ScenarioLike = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def all_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    yield from find_mistakes(scenario)
    yield from horizon_mistakes(scenario)
    yield from model_mistakes(scenario)
    yield from sortie_mistakes(scenario)


@attrs.frozen
class ScenarioFile:
    """A file that has been parsed, and can be resolved under any overrides."""

    path: Path
    document: Document
    _files: PointFiles = attrs.Factory(lambda file: PointFiles(file.path.parent), takes_self=True)

    @classmethod
    def read(cls, path: Path, functions: UserFunctions = UserFunctions()) -> "ScenarioFile":
        try:
            document = {
                "name": os.fsencode(path.stem).decode(errors="backslashreplace")[:200]
            } | parse_toml(read_text(path))
            return cls(path, with_user_functions(document, functions))
        except InputError as error:
            raise error.within(path) from None

    @property
    def readings(self) -> dict[str, str]:
        """What the last resolving read from other files, by key."""
        return self._files.readings

    def resolve(self, overrides: Mapping[str, Any], notify: Notify) -> Scenario:
        try:
            document = apply_overrides(self.document, overrides, notify)
            return resolve(document, self._files, notify, all_mistakes)
        except InputError as error:
            raise error.within(self.path) from None


def with_user_functions(document: Document, functions: UserFunctions) -> Document:
    """With the records of a user's functions."""
    if functions == UserFunctions():
        return document
    return document | {
        "own": unstructure(
            merge_records(structure(document.get("own", {}), UserFunctions, "own"), functions)
        )
    }


def _from_keys(
    keys: Mapping[str, Any], overrides: Mapping[str, Any], functions: UserFunctions
) -> Scenario:
    document = with_user_functions({"name": "scenario"} | as_document(keys), functions)
    changed = apply_overrides(document, overrides, warnings.warn)
    return resolve(changed, PointFiles(Path()), check=all_mistakes)


def load_scenario(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    figures: UserFigures = (),
    path_loss: PathLoss | None = None,
) -> Scenario:
    """Read a scenario, and check it.

    Args:
        scenario: A TOML file; a dict of what one would hold; or a scenario, to copy with changes.
        overrides: Values by dotted key, as ``--set`` gives them: ``{"errors.phase_deg": 5}``.
        figures: Figures of your own, which the goal may then name.
        path_loss: Your own, for every link between the air and the ground.

    Raises:
        InputError: listing every mistake with its file, key and fix.
    """
    functions = register(figures, path_loss)
    if isinstance(scenario, Scenario):
        return with_overrides(
            attrs.evolve(scenario, own=merge_records(rehashed(scenario.own), functions)),
            overrides or {},
        )
    if isinstance(scenario, Mapping):
        return _from_keys(scenario, overrides or {}, functions)
    return ScenarioFile.read(Path(scenario), functions).resolve(overrides or {}, warnings.warn)


def with_overrides(
    scenario: Scenario, overrides: Mapping[str, Any], solved_format: int | None = None
) -> Scenario:
    """A changed copy, checked like a file. With no overrides it checks a scenario built in code.

    A stored result's scenario keeps its model, unless ``solved_format`` names another's.
    """
    refuse_deep({"solver.options": scenario.solver.options}, dotted=True)
    document = as_written(to_document(scenario), scenario)
    changed = apply_overrides(document, overrides, warnings.warn)
    files, solved_format = PointFiles(Path()), solved_format or scenario.solved_format
    return resolve(changed, files, check=all_mistakes, solved_format=solved_format)
