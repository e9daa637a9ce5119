"""Reading, writing and fingerprinting scenario files."""

import hashlib
import json
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import tomli_w

from uavcb.errors import InputError, Notify
from uavcb.scenario.converter import unstructure
from uavcb.scenario.model import FORMAT, Scenario
from uavcb.scenario.overrides import apply_overrides
from uavcb.scenario.resolve import resolve
from uavcb.scenario.sites.points import PointFiles
from uavcb.scenario.sources import Table, default_names
from uavcb.scenario.text import parse_toml, read_text

_PHYSICAL_TABLES = ("radio", "channel", "errors", "swarm", "base_stations")


@attrs.frozen
class ScenarioFile:
    """A file that has been parsed, and can be resolved under any overrides."""

    path: Path
    document: Table
    _files: PointFiles = attrs.Factory(lambda file: PointFiles(file.path.parent), takes_self=True)

    @classmethod
    def read(cls, path: Path) -> "ScenarioFile":
        try:
            return cls(path, {"name": path.stem[:200]} | parse_toml(read_text(path)))
        except InputError as error:
            raise error.within(path) from None

    def resolve(self, overrides: Mapping[str, Any], notify: Notify) -> Scenario:
        try:
            return resolve(apply_overrides(self.document, overrides, notify), self._files, notify)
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


def to_document(scenario: Scenario) -> Table:
    """The resolved scenario as plain tables."""
    table: Table = unstructure(scenario)
    for points in (*table["clusters"], table["swarm"]):
        # The long lists go last, where they hide no setting.
        points.update(positions=points.pop("positions"), names=points.pop("names"))
    return {"format": FORMAT} | table


def to_toml(scenario: Scenario) -> str:
    """The resolved scenario as the text of a file that needs no other."""
    return tomli_w.dumps(to_document(scenario), indent=2)


def from_toml(text: str) -> Scenario:
    """The inverse of :func:`to_toml`."""
    return resolve(parse_toml(text))


def with_overrides(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A changed copy, checked like a file. With no overrides it checks a scenario built in code."""
    document = to_document(scenario)
    # What resolving derived is left out again, so that it follows an override as in the file.
    sets = [(cluster, "sensor") for cluster in document["clusters"]]
    for points, noun in (*sets, (document["swarm"], "uav"), (document["base_stations"], "station")):
        if list(points["names"]) == default_names(noun, len(points["names"])):
            del points["names"]
        if points.get("bandwidth_hz") == scenario.radio.bandwidth_hz:
            del points["bandwidth_hz"]
    changed = apply_overrides(document, overrides, warnings.warn)
    return resolve(changed, PointFiles(Path()))


def fingerprint(value: object) -> str:
    """A short hash of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def problem_hash(scenario: Scenario) -> str:
    """A hash of the physical scenario alone: no names, site, solver or selection."""

    def unnamed(table: Table) -> Table:
        return {key: value for key, value in table.items() if key not in ("name", "names")}

    document = to_document(scenario)
    tables = [document[key] for key in _PHYSICAL_TABLES]
    return fingerprint(
        [unnamed(table) for table in (*tables, *document["clusters"], *document["eavesdroppers"])]
    )
