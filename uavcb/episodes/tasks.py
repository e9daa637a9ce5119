"""The versioned tasks. Whatever changes a task's figures makes a new version."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from uavcb.episodes.spaces import ActionMode
from uavcb.errors import InputError, Mistake, suggestion
from uavcb.loading.scenarios import ScenarioLike, load_scenario
from uavcb.scenario.schema import Scenario

NAMESPACE = "uavcb/"
_FOLDER = Path(__file__).with_name("task_files")


class Task(NamedTuple):
    path: Path
    uavs: int
    action: ActionMode


TASKS = {
    f"{NAMESPACE}{real}{family}{uavs}-v0": Task(
        _FOLDER / f"{real}{family}-v0.toml", uavs, "position" if family == "OneSlot" else "velocity"
    )
    for real in ("", "Real")
    for family in ("MobileEavesdropper", "MobileUser", "OneSlot")
    for uavs in (8, 16)
}


def load_task(
    given: ScenarioLike, overrides: Mapping[str, Any] | None = None
) -> tuple[Scenario, ActionMode]:
    """A task by its name, with or without ``uavcb/``, or any scenario; and its action mode."""
    if not isinstance(given, str) or os.path.exists(given):  # noqa: PTH110  (for overlong names)
        return load_scenario(given, overrides), "velocity"
    name = given.removeprefix("uavcb.envs:").removeprefix(NAMESPACE)
    if task := TASKS.get(NAMESPACE + name):
        keys = {"name": name, "swarm.scatter.count": task.uavs}
        return load_scenario(task.path, keys | dict(overrides or {})), task.action
    if given.lower().endswith(".toml"):
        return load_scenario(given), "velocity"  # which says that it is missing
    raise InputError(
        Mistake.of(given, f"is no task or file; {suggestion(NAMESPACE + name, TASKS)}")
    )
