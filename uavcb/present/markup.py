"""Tables as Markdown and LaTeX, with users' text kept as text."""

import re

from uavcb.errors import printable
from uavcb.present.tables import Table

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ at the end of a row, a bracket or a star would be read as its option
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "±": r"$\pm$",
    "°": r"$^\circ$",
    "²": "$^2$",
    "³": "$^3$",
}


def _one_line(text: str) -> str:
    return printable(text.replace("\n", " "))


def markdown_text(text: str) -> str:
    # An underscore inside a word is no emphasis, so keys stay readable.
    special = r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, r"\\\g<0>", _one_line(text)).strip()


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in _one_line(text)).strip()


def latex_number(text: str) -> str:
    return re.sub(r"(?<![\w-])-(?=\d)", "$-$", latex_text(text))


def markdown(table: Table) -> str:
    rows = [[*map(markdown_text, row)] for row in (table.headings, *table.rows)]
    return table.formatted(rows, "pipe", headers="firstrow")


def latex(table: Table) -> str:
    """A tabular that needs no package."""
    first = table.text_columns
    rows = [
        [*map(latex_text, row[:first]), *map(latex_number, row[first:])]
        for row in (table.headings, *table.rows)
    ]
    return table.formatted(rows, "latex_raw", headers="firstrow")
