"""Reading a scenario, checked on its own and against the model."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from uavcb.errors import InputError, Mistake, Notify
from uavcb.model.checks import model_mistakes
from uavcb.model.sortie_checks import sortie_mistakes
from uavcb.names import from_system
from uavcb.scenario.checks import find_mistakes
from uavcb.scenario.files import to_document
from uavcb.scenario.given import as_written
from uavcb.scenario.nesting import refuse_deep
from uavcb.scenario.overrides import apply_overrides
from uavcb.scenario.resolve import resolve
from uavcb.scenario.schema import Scenario
from uavcb.scenario.sites.points import PointFiles
from uavcb.scenario.sources import Document
from uavcb.scenario.text import parse_toml, read_text


def all_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    yield from find_mistakes(scenario)
    yield from model_mistakes(scenario)
    yield from sortie_mistakes(scenario)


@attrs.frozen
class ScenarioFile:
    """A file that has been parsed, and can be resolved under any overrides."""

    path: Path
    document: Document
    _files: PointFiles = attrs.Factory(lambda file: PointFiles(file.path.parent), takes_self=True)

    @classmethod
    def read(cls, path: Path) -> "ScenarioFile":
        try:
            return cls(path, {"name": from_system(path.stem)[:200]} | parse_toml(read_text(path)))
        except InputError as error:
            raise error.within(path) from None

    def resolve(self, overrides: Mapping[str, Any], notify: Notify) -> Scenario:
        try:
            document = apply_overrides(self.document, overrides, notify)
            return resolve(document, self._files, notify, all_mistakes)
        except InputError as error:
            raise error.within(self.path) from None


def load_scenario(
    path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario file.

    Args:
        path: A TOML file.
        overrides: Values by dotted key, as ``--set`` gives them: ``{"errors.phase_deg": 5}``.

    Raises:
        InputError: listing every mistake with its file, key and fix.
    """
    return ScenarioFile.read(Path(path)).resolve(overrides or {}, warnings.warn)


def with_overrides(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A changed copy, checked like a file. With no overrides it checks a scenario built in code."""
    refuse_deep({"solver.options": scenario.solver.options}, dotted=True)
    document = as_written(to_document(scenario), scenario)
    changed = apply_overrides(document, overrides, warnings.warn)
    return resolve(changed, PointFiles(Path()), check=all_mistakes)
