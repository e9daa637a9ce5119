"""Stress: the selected plan under a ladder of errors."""

import contextlib

import attrs
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widget import Widget
from textual.widgets import DataTable, Static
from textual.worker import WorkerCancelled, get_current_worker

from uavcb.analysis.stress.monte_carlo import StressResult, stress_plan
from uavcb.errors import InputError, printable
from uavcb.model.mission_model import Model
from uavcb.present.quantities import quantity
from uavcb.present.stress_tables import (
    CHANCE,
    delivery_line,
    holds_line,
    ladder,
    links_table,
    rule_name,
)
from uavcb.present.tables import Table
from uavcb.results.result import Result
from uavcb.tui.state import State
from uavcb.tui.views.base import View

TRIALS = 1000
_MEDIANS = "A plan's leakage adds its links' means; the median mission may lie either side."
_COLUMNS = {
    "errors": 20,
    "time s\np50": 7,
    "leakage dB\np5 p50 p95": 20,
    "energy kJ\np50": 9,
    "breaks a\nrule %": 8,
}


def _cut(name: str, width: int) -> str:
    text = Text(name)
    text.truncate(width, overflow="ellipsis")
    return text.plain


class StressView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._table: DataTable[Text] = DataTable(cursor_type="row", header_height=2)
        self._rows: list[StressResult] = []
        self._stressing: object = None

    def compose(self) -> ComposeResult:
        yield self._table
        with VerticalScroll():
            yield Static(id="stressed")

    def key_taker(self) -> Widget:
        return self._table

    def show_result(self, result: Result) -> None:
        state = self.state
        if self._stressing == (result, state.row, state.selection.limits):
            return
        self._stressing = result, state.row, state.selection.limits
        scenario, plan = attrs.evolve(result.scenario, selection=state.selection), state.plan
        model = Model(scenario)
        rows = self._rows = []
        self._table.clear(columns=True)
        for index, (title, width) in enumerate(_COLUMNS.items()):
            self._table.add_column(Text(title, justify="right" if index else "left"), width=width)
        self.query_one("#stressed", Static).update(f"Drawing {TRIALS:,} missions for each row…")

        def stop_if_replaced(trials_done: int) -> None:
            if get_current_worker().is_cancelled:
                raise WorkerCancelled

        def climb() -> None:
            with contextlib.suppress(WorkerCancelled):
                for name, conditions in ladder(scenario).items():
                    try:
                        stressed = stress_plan(
                            model, plan, conditions, TRIALS, progress=stop_if_replaced
                        )
                    except InputError as error:
                        self.call_later(
                            self.query_one("#stressed", Static).update, Text(printable(error))
                        )
                        return
                    self.call_later(self._add, rows, name, stressed)

        # A short wait lets the screen redraw first, and a held key skip plans.
        self.workers.cancel_node(self)
        self.set_timer(0.15, lambda: rows is self._rows and self.run_worker(climb, thread=True))

    def _add(self, rows: list[StressResult], name: str, stressed: StressResult) -> None:
        if rows is not self._rows:
            return
        rows.append(stressed)
        shares = stressed.percentiles
        figures = [
            quantity("time_s").number(shares["time_s"]["p50"]),
            " ".join(map(quantity("leakage_db").number, shares["leakage_db"].values())),
            quantity("energy_j").number(shares["energy_j"]["p50"]),
            CHANCE.number(max(stressed.chances.values())),
        ]
        self._table.add_row(Text(name), *(Text(figure, justify="right") for figure in figures))
        self.on_data_table_row_highlighted()

    def on_data_table_row_highlighted(self) -> None:
        if not self._rows:
            return
        row = self._rows[self._table.cursor_row]
        spreads = [
            [quantity(name).title, *map(quantity(name).number, shares.values())]
            for name, shares in row.percentiles.items()
        ]
        broken = ", ".join(f"{rule_name(k)} {CHANCE.number(v)}%" for k, v in row.chances.items())
        links = links_table(row)
        figures = Table(links.headings[1:], [rest for _, *rest in links.rows], 0)
        room = self.query_one(VerticalScroll).size.width - len(figures.lines()[0][0]) - 5
        links = attrs.evolve(
            links, rows=[[_cut(n, max(room, 8)), *rest] for n, *rest in links.rows]
        )
        parts = [links.text(), Table(["", "p5", "p50", "p95"], spreads).text()]
        parts += [Text(f"Broken: {broken}"), Text(holds_line(row) or _MEDIANS)]
        parts.insert(0, Text(delivery_line(row)))
        self.query_one("#stressed", Static).update(Text("\n\n").join(parts))
