"""Tables for programs and notebooks."""

import html
from collections.abc import Iterable, Mapping
from typing import Any

from uavcb.errors import printable

_MOST_ROWS = 40


def _cell(value: object) -> str:
    if value is None or value != value:
        return "–"
    return f"{value:.6g}" if isinstance(value, float) else printable(value)


class Columns(dict[str, list[Any]]):
    """A dict of equal lists, so ``pandas.DataFrame(columns)`` reads it. None is null."""

    @classmethod
    def of(cls, rows: Iterable[Mapping[str, Any]]) -> "Columns":
        rows = list(rows)
        names = dict.fromkeys(name for row in rows for name in row)
        return cls({str(name): [row.get(name) for row in rows] for name in names})

    def rows(self) -> list[dict[str, Any]]:
        return [dict(zip(self, row, strict=True)) for row in zip(*self.values(), strict=True)]

    def only(self, names: Iterable[str]) -> "Columns":
        """Those of these columns that hold anything."""
        return Columns({n: self[n] for n in names if any(v is not None for v in self.get(n, ()))})

    def _cells(self) -> list[list[str]]:
        rows = [[*map(_cell, row.values())] for row in self.rows()]
        if len(rows) > _MOST_ROWS:
            rows[_MOST_ROWS // 2 : -_MOST_ROWS // 2] = [["…"] * len(self)]
        return [[*map(printable, self)], *rows]

    def __str__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)

    def _repr_html_(self) -> str:
        head, *rows = ([*map(html.escape, row)] for row in self._cells())
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
        top = f"<tr><th>{'</th><th>'.join(head)}</th></tr>"
        return f"<table><thead>{top}</thead><tbody>{body}</tbody></table>"


class Shown:
    """Prints as a title over some tables, in a terminal or a notebook."""

    __slots__ = ()

    def _shown(self) -> tuple[str, list[Columns]]:
        raise NotImplementedError

    def __str__(self) -> str:
        title, tables = self._shown()
        return "\n\n".join([printable(title), *map(str, tables)])

    def _repr_html_(self) -> str:
        title, tables = self._shown()
        return f"<p>{html.escape(printable(title))}</p>" + "".join(t._repr_html_() for t in tables)
