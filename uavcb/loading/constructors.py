"""The public classes that build a scenario and its parts from a file's keys.

Each gives an object of the schema's class of that name, with a file's defaults and errors.
"""

from abc import ABC
from pathlib import Path
from typing import Any

from uavcb.errors import InputError, Mistake
from uavcb.loading.documents import as_document
from uavcb.loading.scenarios import load_scenario
from uavcb.model.metrics.user import UserFigures
from uavcb.model.user_functions import PathLoss
from uavcb.scenario import schema
from uavcb.scenario.resolve import resolve
from uavcb.scenario.sites.formats.files import PointFiles

_STAND_IN = {
    "name": "part",
    "swarm": {"region": {axis: [0, 1] for axis in "xyz"}, "positions": [[0, 0]]},
    "base_stations": {"positions": [[0, 0]]},
}
"""The least scenario in which a part's own keys can be checked."""
_NEEDS_SITE = "; or, as a part made alone has no origin, give this table to Scenario as a dict"


def _part(kind: type, place: str, keys: dict[str, Any], *, in_list: bool = False) -> Any:
    """A part, as it would be in a scenario of defaults. It keeps its keys for a real one."""
    table = as_document(keys)
    document = _STAND_IN | {place: [table] if in_list else table}
    try:
        scenario = resolve(document, PointFiles(Path()), check=lambda _: ())
    except InputError as error:
        key = f"{place}.0" if in_list else place
        raise InputError(*(_of_part(mistake, key, kind) for mistake in error.found)) from None
    part = getattr(scenario, place)[0] if in_list else getattr(scenario, place)
    object.__setattr__(part, "written", table)
    return part


def _of_part(mistake: Mistake, key: str, kind: type) -> Mistake:
    def renamed(text: str) -> str:
        return kind.__name__ + text.removeprefix(key) if text.startswith(key) else text

    text = mistake.text + _NEEDS_SITE if "[site]" in mistake.text else mistake.text
    return Mistake(renamed(mistake.key), text, tuple(map(renamed, mistake.places)))


class Scenario(ABC):
    """A whole scenario, whose tables may be dicts or parts."""

    def __new__(
        cls, *, figures: UserFigures = (), path_loss: PathLoss | None = None, **keys: Any
    ) -> Any:
        return load_scenario(keys, figures=figures, path_loss=path_loss)


class Cluster(ABC):
    """One of ``[[clusters]]``."""

    def __new__(cls, **keys: Any) -> Any:
        return _part(cls, "clusters", keys, in_list=True)


class Eavesdropper(ABC):
    """One of ``[[eavesdroppers]]``."""

    def __new__(cls, **keys: Any) -> Any:
        return _part(cls, "eavesdroppers", keys, in_list=True)


class Swarm(ABC):
    """The table ``[swarm]``."""

    def __new__(cls, **keys: Any) -> Any:
        return _part(cls, "swarm", keys)


class BaseStations(ABC):
    """The table ``[base_stations]``."""

    def __new__(cls, **keys: Any) -> Any:
        return _part(cls, "base_stations", keys)


# So that isinstance knows what they give.
for _kind in (Scenario, Cluster, Eavesdropper, Swarm, BaseStations):
    _kind.register(getattr(schema, _kind.__name__))
