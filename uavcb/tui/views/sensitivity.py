"""Inputs: what the selected plan's figures rest on."""

from itertools import takewhile

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import ScrollableContainer
from textual.widget import Widget
from textual.widgets import Static
from textual.worker import get_current_worker

from uavcb.analysis.sensitivity.effects import input_effects, ranked
from uavcb.errors import InputError, printable
from uavcb.present.sensitivity_tables import break_lines, sensitivity_line, sensitivity_table
from uavcb.results.result import Result
from uavcb.tui.views.base import View


class SensitivityView(View):
    _shown: tuple[Result, int] | None = None

    def compose(self) -> ComposeResult:
        with ScrollableContainer():
            yield Static(id="sensitivity")

    def key_taker(self) -> Widget:
        return self.query_one(ScrollableContainer)

    def show_result(self, result: Result) -> None:
        if self._shown == (result, self.state.row):
            return
        self._shown, plan = (result, self.state.row), self.state.plan

        def compose_page() -> Text:
            worker = get_current_worker()
            try:
                effects = ranked(
                    takewhile(lambda _: not worker.is_cancelled, input_effects(result.model, plan))
                )
            except InputError as error:
                return Text(printable(error))
            if worker.is_cancelled:
                return Text()
            parts = [Text(sensitivity_line(effects)), sensitivity_table(effects).text()]
            return Text("\n\n").join([*parts, Text("\n".join(break_lines(effects)))])

        page = self.query_one("#sensitivity", Static)
        page.update("Scoring the plan with each input moved…")
        self.in_background(compose_page, page.update)
