"""The lists that a study's command line gives: seeds, algorithms and swept values."""

import re
from collections.abc import Iterator
from typing import Any

from uavcb.errors import InputError, Mistake
from uavcb.runs.planning import MAX_RUNS, Labelled
from uavcb.scenario.overrides import parse_value, split_assignment

_PIECE = re.compile(r"""("(?:\\.|[^"\\])*"|'[^']*'|.)""", re.DOTALL)


def parse_seeds(text: str) -> list[int]:
    """Seeds from a list of numbers and inclusive ranges, such as ``0-29`` or ``1,5,9``."""
    ranges = []
    for part in text.split(","):
        if not (ends := re.fullmatch(r"\s*([0-9]{1,19})\s*(?:[-–]\s*([0-9]{1,19})\s*)?", part)):
            raise InputError(
                Mistake(f"--seed {text}", "write whole numbers and ranges, such as 0-29 or 1,5,9")
            )
        first, last = int(ends[1]), int(ends[2] or ends[1])
        if first > last or last >= 2**63:
            raise InputError(Mistake(f"--seed {text}", "a range must rise, and stay below 2^63"))
        ranges.append((first, last + 1))
    if (count := sum(stop - start for start, stop in ranges)) > MAX_RUNS:
        raise InputError(
            Mistake(f"--seed {text}", f"is {count:,} seeds, and the limit is {MAX_RUNS:,} runs")
        )
    return list(dict.fromkeys(seed for ends in ranges for seed in range(*ends)))


def parse_algorithms(text: str) -> list[Labelled]:
    """Each is ``NAME`` or ``LABEL=NAME``."""
    parts = [[word.strip() for word in item.rsplit("=", 1)] for item in text.split(",")]
    if not all(map(all, parts)):
        fix = "write names with commas between, such as emssa,hover or Ours=mine:search,EMSSA=emssa"
        raise InputError(Mistake(f"--algorithm {text}", fix))
    each = list(dict.fromkeys(Labelled(*words[::-1]) for words in parts))
    if len({own.label or own.algorithm for own in each}) < len(each):
        raise InputError(Mistake(f"--algorithm {text}", "gives one label twice; give each its own"))
    return each


def _top_level_items(text: str) -> Iterator[str]:
    """The parts between commas that are outside brackets and quotes."""
    depth, item = 0, ""
    for piece in _PIECE.findall(text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and not depth:
            yield item
            item = ""
        else:
            item += piece
    yield item


def parse_sweeps(assignments: list[str] | None, settings: dict[str, Any]) -> dict[str, list[Any]]:
    """The values of each ``--sweep KEY=V1,V2``. A key is swept once, and not also set."""
    sweeps: dict[str, list[Any]] = {}
    for text in assignments or ():
        key, values = split_assignment(text, "--sweep")
        items = list(_top_level_items(values))
        if not all(item.strip() for item in items):
            raise InputError(Mistake(f"--sweep {text}", "has an empty value; write KEY=V1,V2"))
        if key in sweeps or key in settings:
            raise InputError(
                Mistake(f"--sweep {text}", f"{key} is given twice; put all its values in one list")
            )
        sweeps[key] = [parse_value(item, key) for item in items]
    return sweeps
