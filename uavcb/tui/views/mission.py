"""Mission: the verdict, the warnings, the link budget and the timeline."""

import attrs
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import ScrollableContainer
from textual.widget import Widget
from textual.widgets import Static

from uavcb.analysis.report import Report
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.present.quantities import detail_lines
from uavcb.present.schedule_table import schedule_table
from uavcb.present.tables import Table, element_lines, link_tables, timeline_table
from uavcb.present.verdict import blockers, verdict
from uavcb.results.result import Result
from uavcb.tui.views.base import View

_BAR_SHADES = (
    {"uplink": "▓", "broadcast": "▒", "flight": "░", "downlink": "█"}
    | dict.fromkeys(("launch", "return"), "░")
    | {"turnaround": "·"}
    | {"sharing": "▒"}
)


class MissionView(View):
    _shown: Result | None = None

    def compose(self) -> ComposeResult:
        with ScrollableContainer():
            yield Static(id="mission")

    def key_taker(self) -> Widget:
        return self.query_one(ScrollableContainer)

    def show_result(self, result: Result) -> None:
        row, plan, width = self.state.row, self.state.plan, self.size.width - 4

        def compose_page() -> Text:
            report = result.report(row)
            doubts = blockers(result, row, report)
            words = [
                Text("\n".join(verdict(result, result.figures_of(row) | report.figures))),
                *(
                    [Text("\n".join(f"Warning: {line}" for line in doubts), "italic")]
                    if doubts
                    else []
                ),
            ]
            tables = [
                Text("\n".join(detail_lines(report.figures, result.scenario.objectives))),
                *(table.text() for table in link_tables(report)),
                _with_bars(timeline_table(report), report, width).text(),
                *(
                    [schedule_table(FlightPlan.of_report(result.model, plan, report)).text()]
                    if report.timeline
                    else []
                ),
                Text("\n".join(element_lines(result.scenario, plan))),
            ]
            return Text("\n\n").join([*words, *tables])

        page = self.query_one("#mission", Static)
        if result is not self._shown:
            self._shown = result
            page.update("Working out the verdict…")
        self.in_background(compose_page, page.update)


def _with_bars(timeline: Table, report: Report, width: int) -> Table:
    """The timeline with a bar for each step, in whatever width is left."""
    room = width - max(map(len, timeline.lines()[1]), default=0) - 2
    if room < 10 or not report.time_s or not report.timeline:
        return timeline
    rows, whole_s = [], max(step.start_s + step.duration_s for step in report.timeline)
    for row, step in zip(timeline.rows, report.timeline, strict=True):
        first = min(int(step.start_s / whole_s * room), room - 1)
        length = round((step.start_s + step.duration_s) / whole_s * room) - first
        bar = _BAR_SHADES[step.phase] * max(length, step.duration_s > 0)
        rows.append([*row, (" " * first + bar).ljust(room)])
    return attrs.evolve(timeline, headings=[*timeline.headings, ""], rows=rows)
