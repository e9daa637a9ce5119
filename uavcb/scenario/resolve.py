"""From the tables of a file to a resolved, checked scenario."""

import contextlib
import copy
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import attrs

from uavcb.errors import InputError, Mistake, Notify, distinct, first_of
from uavcb.scenario import schema
from uavcb.scenario.checks.between_keys import find_mistakes
from uavcb.scenario.expansion.point_sets import Expander
from uavcb.scenario.given import given_in, with_given
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.parsing.text import Document, without_format
from uavcb.scenario.schema import Scenario
from uavcb.scenario.sites.formats.files import PointFiles

_MOST_MISTAKES = 40
Check = Callable[[Scenario], Iterable[Mistake]]
"""Finds the mistakes that lie between keys. It sees every height as one above flat ground."""


def resolve(
    document: Document,
    files: PointFiles | None = None,
    notify: Notify = warnings.warn,
    check: Check = find_mistakes,
    solved_format: int = schema.FORMAT,
) -> Scenario:
    """Fill in defaults, expand sources of points, and check everything.

    Without ``files``, the document may name none. ``solved_format`` is a stored result's.

    Raises:
        InputError: with every mistake found, each starting with its key.
    """
    sources = Expander(files, notify, solved_format)
    table = sources.expand(without_format(document, schema.FORMAT))
    mistakes = list(sources.mistakes)
    try:
        scenario = attrs.evolve(structure(table, Scenario), solved_format=solved_format)
    except InputError as error:
        mistakes += error.found
        mistakes += [] if sources.mistakes else _remaining_mistakes(table, error.found, check)
    else:
        mistakes = mistakes or list(check(scenario))
    mistakes = distinct(map(sources.at_its_row, mistakes))
    if mistakes:
        raise InputError(*first_of(mistakes, _MOST_MISTAKES, "mistakes"))
    if scenario.terrain:
        from uavcb.scenario.terrain.grounding import on_its_ground  # Shapely is slow to import

        scenario = on_its_ground(scenario, sources.elevation_files, files, notify)
    return with_given(scenario, given_in(document))


def _remaining_mistakes(table: Document, known: Iterable[Mistake], check: Check) -> list[Mistake]:
    """The mistakes between keys that remain if each bad key takes its default."""
    table = copy.deepcopy(table)
    with contextlib.suppress(InputError, LookupError, TypeError, ValueError):  # no default to take
        for mistake in known:
            *path, key = mistake.steps
            node: Any = table
            for step in path:
                node = node[step]
            # An item of a list has no default, and another model would refuse sound keys.
            if not isinstance(node, dict) or mistake.key == "radio.model":
                return []
            del node[key]
        return list(check(structure(table, Scenario)))
    return []
