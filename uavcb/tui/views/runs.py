"""Runs: every result found, from its footer alone."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from rich.cells import cell_len
from rich.text import Text
from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.widget import Widget
from textual.widgets import DataTable, Input, Static
from textual.worker import get_current_worker

from uavcb.errors import InputError, printable
from uavcb.labels import counted, overrides_text
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.exposure import WORST_LEAKAGE_DB
from uavcb.present.quantities import headings, quantity
from uavcb.results.parquet import read_figures, read_header
from uavcb.results.result import Header
from uavcb.runs.groups import values_order
from uavcb.scenario.schema import MAX_OBJECTIVES
from uavcb.tui.state import Overlay, State
from uavcb.tui.summary import SummaryScreen
from uavcb.tui.views.base import View

_ROWS_AT_ONCE = 60
_SETTINGS = 4
_PLANS = 5
_FIRST_FIGURE = 6
_MARGINS = 3
"""A column of padding on each side, and the scrollbar."""
NOTHING_YET = """\
No results here yet. Make some with

    uavcb init mine.toml
    uavcb solve mine.toml

or watch one being solved with

    uavcb tui mine.toml"""


class _RunsTable(DataTable[Text]):
    # The table's own key, so that it waits its turn behind the arrows that came before it.
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "select_cursor", "Open")]


class RunsView(View):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "mark", "Overlay"),
        Binding("a", "summary", "Summary"),
        Binding("slash", "filter", "Filter"),
        Binding("escape", "leave_filter", "Leave the filter", show=False),
    ]

    class Listed(Message):
        """Every footer has been read."""

    class Opened(Message):
        def __init__(self, path: Path) -> None:
            super().__init__()
            self.path = path

    def __init__(self, state: State, paths: Sequence[Path]) -> None:
        super().__init__(state)
        self._paths = paths
        self.entries: dict[Path, Header | str] = {}
        """Each file's header, or why it cannot be read."""
        self._shown: list[Path] = []
        self._figures: list[str] = []
        self._laid_out_for = 0
        self._table = _RunsTable(cursor_type="row", zebra_stripes=True, header_height=2)

    def compose(self) -> ComposeResult:
        yield Input(placeholder="/ filters by scenario, algorithm, seed or setting", compact=True)
        yield self._table
        yield Static(NOTHING_YET, id="nothing-yet", markup=False)
        yield Static(id="about", markup=False)

    def on_mount(self) -> None:
        self.set_class(not self._paths, "no-runs")
        self._describe()
        self._read_footers()

    @work(thread=True, group="footers")
    def _read_footers(self) -> None:
        entries: dict[Path, Header | str] = {}
        for path in self._paths:
            if get_current_worker().is_cancelled:
                return
            try:
                entries[path] = read_header(path)
            except InputError as error:
                entries[path] = str(error)
        self.call_later(self.add, entries)
        self.post_message(self.Listed())

    def add(self, entries: dict[Path, Header | str]) -> None:
        """List more files, or replace what is known of some."""
        current, self.entries = self.highlighted, self.entries | entries
        self.set_class(not self.entries, "no-runs")
        self._fill(current)

    def redraw(self) -> None:
        if self._laid_out_for != self.app.size.width:
            self._laid_out_for = self.app.size.width
            self._fill(self.highlighted)

    def key_taker(self) -> Widget:
        return self._table

    @property
    def highlighted(self) -> Path | None:
        return self._shown[self._table.cursor_row] if self._table.row_count else None

    def _cells(self, path: Path) -> list[str]:
        entry, mark = self.entries[path], "●" if path in self.state.overlays else " "
        if isinstance(entry, str):
            return ["!", printable(path.name), "unreadable", *[""] * (3 + len(self._figures))]
        return [
            mark,
            printable(entry.scenario),
            printable(entry.label),
            str(entry.seed),
            overrides_text(entry.overrides),
            str(entry.plans),
            *(
                ("!" if name == WORST_LEAKAGE_DB.name and not entry.private else "")
                + quantity(name).number(entry.chosen.get(name))
                for name in self._figures
            ),
        ]

    def _rank(self, path: Path) -> tuple[object, ...]:
        entry = self.entries[path]
        if isinstance(entry, str):
            return (1, str(path))
        return (0, entry.scenario, entry.label, values_order(entry.overrides), entry.seed)

    def _matches(self, path: Path, words: list[str]) -> bool:
        entry, cells = self.entries[path], self._cells(path)
        algorithm = "" if isinstance(entry, str) else entry.algorithm
        text = f"{cells[1]} {cells[2]} {algorithm} {cells[_SETTINGS]}".lower()
        seeds = (cells[3], f"seed{cells[3]}", "seed")
        return all(
            word in seeds or (word in text and not word.isdecimal()) or f"={word} " in f"{text} "
            for word in words
        )

    @work(exclusive=True, group="rows")
    async def _fill(self, keep: Path | None) -> None:
        """Rebuild the table a few rows at a time, so that keys are never kept waiting."""
        words, table = self.query_one(Input).value.lower().split(), self._table
        shown = sorted((p for p in self.entries if self._matches(p, words)), key=self._rank)
        table.clear(columns=True)
        self._shown = shown
        self._figures = _figures_listed([self.entries[path] for path in shown])
        figures = headings(map(quantity, self._figures))
        titles = [" ", "scenario", "algorithm", "seed", "settings", "plans", *figures]
        rows = [self._cells(path) for path in shown]
        widths = _widths(
            [[max(t.split("\n"), key=len) for t in titles], *rows], self.app.size.width - _MARGINS
        )
        for column, width in widths.items():
            lines = (_fitted(line, column, width) for line in titles[column].split("\n"))
            table.add_column(Text("\n").join(lines), width=width)
        self._describe()
        for first in range(0, len(shown), _ROWS_AT_ONCE):
            for path, row in zip(shown[first:], rows[first : first + _ROWS_AT_ONCE], strict=False):
                table.add_row(
                    *(_fitted(row[column], column, width) for column, width in widths.items())
                )
                if path == keep:
                    table.move_cursor(row=table.row_count - 1)
            await asyncio.sleep(0.005)

    def _describe(self) -> None:
        if self._paths and self._paths[0] not in self.entries:
            self.query_one("#about", Static).update(f"Reading {counted(len(self._paths), 'file')}…")
            return
        unreadable = sum(isinstance(entry, str) for entry in self.entries.values())
        counts = [f"{len(self._shown):,} of {counted(len(self.entries), 'run')}"]
        counts += [f"{unreadable} unreadable (!)"] if unreadable else []
        counts += [f"{len(self.state.overlays)} overlaid (●)"] if self.state.overlays else []
        entry = self.entries[path] if (path := self.highlighted) else ""
        detail = printable(
            entry if isinstance(entry, str) else f"{path} {overrides_text(entry.overrides)}"
        )
        self.query_one("#about", Static).update(f"{', '.join(counts)}\n{detail}")

    def on_data_table_row_highlighted(self) -> None:
        self._describe()

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        self.post_message(self.Opened(self._shown[event.cursor_row]))

    def on_input_submitted(self) -> None:
        self.take_focus()

    def on_input_changed(self) -> None:
        self._fill(None)

    def action_summary(self) -> None:
        """Of the runs that the filter leaves."""
        if paths := [path for path in self._shown if isinstance(self.entries[path], Header)]:
            self.app.push_screen(SummaryScreen(paths))

    def action_filter(self) -> None:
        self.screen.set_focus(self.query_one(Input))

    def action_leave_filter(self) -> None:
        self.query_one(Input).value = ""
        self.take_focus()

    def action_mark(self) -> None:
        if path := self.highlighted:
            self._toggle(path)

    @work(group="marks")
    async def _toggle(self, path: Path) -> None:
        try:
            if self.state.overlays.pop(path, None) is None:
                self.state.overlays[path] = Overlay(*await asyncio.to_thread(read_figures, path))
        except InputError as error:
            self.add({path: str(error)})
            return
        if path in self._shown[: self._table.row_count]:
            cell = self._table.cursor_coordinate._replace(row=self._shown.index(path), column=0)
            self._table.update_cell_at(cell, Text(self._cells(path)[0]))
        self._describe()
        self.post_message(self.Changed())


def _figures_listed(entries: Sequence[Header | str]) -> list[str]:
    """The commonest objectives of the runs, and the worst link."""
    counts = Counter(name for e in entries if isinstance(e, Header) for name in e.objectives)
    commonest = dict(counts.most_common(MAX_OBJECTIVES))
    return [
        name
        for name in dict.fromkeys([*METRICS, *commonest])
        if name in commonest or name == WORST_LEAKAGE_DB.name
    ]


def _widths(rows: list[list[str]], room: int) -> dict[int, int]:
    """The columns to show, in order, and their widths. Words give way, so that no number is cut."""
    natural = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    # Settings tell a sweep's runs apart, so they come before the figures.
    order = [0, 1, 2, 3, *([_SETTINGS] if any(row[_SETTINGS] for row in rows[1:]) else [])]
    order += [*range(_FIRST_FIGURE, len(natural)), *([_PLANS] if room > 100 else [])]
    widths = {column: natural[column] for column in order}
    words = [column for column in (1, 2, _SETTINGS) if column in widths]
    while sum(widths.values()) + 2 * len(widths) > room and max(widths[c] for c in words) > 6:
        widths[max(words, key=widths.__getitem__)] -= 1
    return widths


def _fitted(cell: str, column: int, width: int) -> Text:
    if column == _SETTINGS and cell_len(cell) > width:
        cell = f"…{cell[1 - width :]}"  # the end holds the value
    text = Text(cell, justify="right" if column >= 3 and column != _SETTINGS else "left")
    text.truncate(width, overflow="ellipsis")
    return text
