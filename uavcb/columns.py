"""Tables for programs and notebooks."""

import html
from collections.abc import Iterable, Mapping
from typing import Any

from tabulate import tabulate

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

    def _formatted(self, style: str) -> str:
        rows = [[*map(_cell, row.values())] for row in self.rows()]
        if len(rows) > _MOST_ROWS:
            rows[_MOST_ROWS // 2 : -_MOST_ROWS // 2] = [["…"] * len(self)]
        return tabulate(
            rows, [*map(printable, self)], style, stralign="right", disable_numparse=True
        )

    def __str__(self) -> str:
        return self._formatted("plain")

    def _repr_html_(self) -> str:
        return str(self._formatted("html"))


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
