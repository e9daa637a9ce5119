"""From the tables of a file to a resolved, checked scenario."""

import contextlib
import copy
import warnings
from typing import Any

from uavcb.errors import InputError, Notify, first_of
from uavcb.scenario import model
from uavcb.scenario.checks import find_mistakes
from uavcb.scenario.converter import structure
from uavcb.scenario.model import Scenario
from uavcb.scenario.sites.points import PointFiles
from uavcb.scenario.sources import Sources, Table
from uavcb.scenario.text import without_format

_MOST_MISTAKES = 40


def resolve(
    document: Table, files: PointFiles | None = None, notify: Notify = warnings.warn
) -> Scenario:
    """Fill in defaults, expand sources of points, and check everything.

    Without ``files``, the document may name none.

    Raises:
        InputError: with every mistake found, each starting with its key.
    """
    sources = Sources(files, notify)
    table = sources.expand(without_format(document, model.FORMAT))
    mistakes = list(sources.mistakes)
    try:
        scenario = structure(table, Scenario)
    except InputError as error:
        mistakes += error.mistakes
        mistakes += [] if sources.mistakes else _mistakes_behind(table, error.mistakes)
    else:
        mistakes = mistakes or list(find_mistakes(scenario))
    mistakes = list(dict.fromkeys(map(sources.at_its_row, mistakes)))
    if mistakes:
        raise InputError(*first_of(mistakes, _MOST_MISTAKES, "mistakes"))
    return scenario


def _mistakes_behind(table: Table, known: tuple[str, ...]) -> list[str]:
    """The mistakes between keys that remain if each bad key takes its default."""
    table = copy.deepcopy(table)
    with contextlib.suppress(InputError, LookupError, TypeError, ValueError):  # no default to take
        for mistake in known:
            *path, key = mistake.partition(":")[0].split(".")
            node: Any = table
            for step in path:
                node = node[step if isinstance(node, dict) else int(step)]
            del node[key]
        return list(find_mistakes(structure(table, Scenario)))
    return []
