"""The app: opening runs, solving scenarios, and the keys that work in every view."""

import asyncio
import time
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import attrs
from rich.text import Text
from textual import work
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Footer, Static, TabbedContent, TabPane
from textual.worker import get_current_worker

from uavcb.analysis.deferred_metrics import lacks_worst_spot
from uavcb.errors import InputError, RunError, printable
from uavcb.labels import counted
from uavcb.loading.goal_checks import BLENDED_STRATEGIES, SHORT_STRATEGIES
from uavcb.loading.plan_file import plan_toml
from uavcb.model.limits import within_limits
from uavcb.present.quantities import plan_summary
from uavcb.results.episodes import Rollout
from uavcb.results.folder import safe_name, write_whole
from uavcb.results.parquet import read_result
from uavcb.results.result import Result
from uavcb.runs.api import solve
from uavcb.scenario.schema import PRIVATE, Scenario
from uavcb.solver.problem import Progress
from uavcb.solver.selection import choose
from uavcb.tui.help import HelpScreen
from uavcb.tui.player import Player
from uavcb.tui.state import State
from uavcb.tui.views.base import View
from uavcb.tui.views.beam import BeamView
from uavcb.tui.views.convergence import ConvergenceView
from uavcb.tui.views.front import FrontView
from uavcb.tui.views.map import MapView
from uavcb.tui.views.mission import MissionView
from uavcb.tui.views.runs import RunsView
from uavcb.tui.views.sensitivity import SensitivityView
from uavcb.tui.views.stress import StressView

TABS = ("runs", "front", "beam", "map", "mission", "convergence", "stress", "inputs")
_LIVE_EVERY_S = 0.2

_HELD_KEY_S = 0.15
"""A held key skips plans faster than this."""


class Browser(App[None]):
    """Browses result files, after solving any scenarios into ``out``."""

    TITLE = "uavcb"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (130, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (38, "-tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(str(n), f"view('{tab}')", tab, show=False) for n, tab in enumerate(TABS, 1)),
        Binding("c", "cancel", "Cancel"),
        Binding("n", "step(1)", "Plan", key_display="n p"),
        Binding("p", "step(-1)", "Previous plan", show=False),
        Binding("s", "strategy", "Pick"),
        Binding("e", "export", "Export"),
        Binding("v", "episodes", "Episodes"),
        Binding("t", "toggle_dark", "Theme", show=False),
        Binding("question_mark", "help", "Help"),
        Binding("q", "quit", "Quit"),
    ]

    def __init__(
        self,
        results: Sequence[Path],
        scenarios: Sequence[Scenario] = (),
        out: Path = Path("results"),
        tasks: Sequence[Sequence[Rollout]] = (),
    ) -> None:
        super().__init__()
        self.state = State()
        self.exported: list[Path] = []
        self._scenarios, self._out, self._rollouts = scenarios, out, tasks
        self._only_episodes = bool(tasks) and not (results or scenarios)
        self._solving = self._failure = ""
        self._why_empty = Static(id="why-empty", markup=False)
        self._cancelling = False
        self._runs = RunsView(self.state, results)
        others = (
            FrontView,
            BeamView,
            MapView,
            MissionView,
            ConvergenceView,
            StressView,
            SensitivityView,
        )
        views = (self._runs, *(view(self.state) for view in others))
        self._views: dict[str, View] = dict(zip(TABS, views, strict=True))
        self._tabs = TabbedContent(initial="front" if scenarios else "runs")
        self._status, self._plan = (
            Static(id="status", markup=False),
            Static(id="plan", markup=False),
        )

    def compose(self) -> ComposeResult:
        yield self._status
        yield self._plan
        yield self._why_empty
        with self._tabs:
            for number, (name, view) in enumerate(self._views.items(), 1):
                pane = TabPane(f"{number} {name.title()}", view, id=name)
                # Otherwise a late focus event from the view just left switches back to it.
                pane.disable_messages(TabPane.Focused)
                yield pane
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self.theme_changed_signal.subscribe(self, lambda _: self.call_after_refresh(self.redraw))
        if self._scenarios:
            self._solving = "Starting"
            self._solve()
        self.redraw()
        if self._only_episodes:
            self.action_episodes()

    @property
    def view(self) -> View:
        return self._views[self._tabs.active or "runs"]

    @work(group="spot", exclusive=True)
    async def _seek_worst_spot(self, result: Result, row: int) -> None:
        await asyncio.sleep(_HELD_KEY_S)
        await asyncio.to_thread(result.shown_figures, row)
        if not lacks_worst_spot(result.model, result.figures, row):
            self.redraw()

    def redraw(self) -> None:
        """Bring the two top lines and the visible view up to date."""
        state, result = self.state, self.state.result
        title = state.title + (" (cancelled, not saved)" if result and result.cancelled else "")
        self._status.update(self._solving or title or "uavcb", layout=False)
        if result:
            private, objectives = bool(result.private[state.row]), result.scenario.objectives
            figures = plan_summary(result.figures_of(state.row), objectives, private)
            if lacks_worst_spot(result.model, result.figures, state.row):
                figures += ", worst spot …"
                self._seek_worst_spot(result, state.row)
            passes = within_limits(result.figures, state.selection.limits)[state.row]
            why = (
                (f" by {state.picked_by}" if state.picked_by else "") if passes else " fails limits"
            )
            line = f"Plan {state.row}{why}: {figures}"
        else:
            line = "No plan yet" if self._solving else "No run is open"
        # It wraps, so that its warning is never cut off; laying out anew is slow, and rare.
        lines = len(Text(line).wrap(self.console, max(self.size.width - 2, 1)))
        self._plan.update(line, layout=lines != self._plan.size.height)
        self.view.redraw()
        self._why_empty.display = self.view.has_class("empty")
        if self._why_empty.display:
            waiting = (
                "Front shows the plans so far. The rest follows when solving ends, or after c."
            )
            self._why_empty.update(
                waiting if self._solving else self._failure or "Open a run in Runs (1)."
            )

    def on_view_changed(self) -> None:
        self.redraw()

    def on_tabbed_content_tab_activated(self) -> None:
        nothing_open = self.state.result is None and not self._solving
        if nothing_open and self.view is not self._runs and (path := self._runs.highlighted):
            self._open(path, show=False)
        self._refresh_view()

    def _refresh_view(self) -> None:
        self.redraw()
        self.view.take_focus()
        self.refresh_bindings()

    def on_runs_view_listed(self) -> None:
        if len(self._runs.entries) == 1 and not self._scenarios:
            self._open(next(iter(self._runs.entries)), show=True)

    def on_runs_view_opened(self, event: RunsView.Opened) -> None:
        self._open(event.path, show=True)

    @work(exclusive=True, group="open")
    async def _open(self, path: Path, *, show: bool) -> None:
        try:
            result = await asyncio.to_thread(read_result, path)
        except InputError as error:
            self._runs.add({path: str(error)})
            self._complain("Cannot open this run", error)
            return
        if show:
            self.action_view("front")
        self._show(result)

    def _show(self, result: Result) -> None:
        self.state.open(result)
        self._refresh_view()

    def _complain(self, title: str, error: Exception) -> None:
        self.clear_notifications()
        self.notify(printable(error), title=title, severity="error", timeout=15, markup=False)

    @work(thread=True, group="solve")
    def _solve(self) -> None:
        worker, shown_s = get_current_worker(), 0.0
        for scenario in self._scenarios:

            def watch(progress: Progress, name: str = scenario.name) -> bool:
                nonlocal shown_s
                if time.monotonic() - shown_s > _LIVE_EVERY_S:
                    shown_s = time.monotonic()
                    self.call_later(self._advance, name, progress)
                return self._cancelling or worker.is_cancelled

            try:
                self.call_later(self._solved, solve(scenario, out=self._out, progress=watch))
            except (InputError, RunError) as error:
                self.call_later(self._failed, scenario.name, error)
            if self._cancelling or worker.is_cancelled:
                break
        self.call_later(self._stop_solving)

    def _advance(self, name: str, progress: Progress) -> None:
        spent = f"{progress.evaluations:,} of {progress.budget:,} evaluations"
        self._solving = (
            f"Solving {printable(name)}: {spent}, {counted(len(progress.front), 'plan')}"
        )
        if self.state.result is None:
            self.state.live = progress
            self.redraw()
        else:
            self._status.update(self._solving, layout=False)

    def _solved(self, result: Result) -> None:
        if result.path:
            self._runs.add({result.path: result.header})
            self.notify(printable(result.path), title="Saved", markup=False)
        if self.state.result is None:
            self._show(result)

    def _failed(self, name: str, error: Exception) -> None:
        self._failure = printable(f"{name} was not solved: {error}")
        if self.state.result or len(self._scenarios) > 1:
            self.notify(self._failure, severity="error", timeout=30, markup=False)

    def _stop_solving(self) -> None:
        self._solving, self.state.live = "", None
        self.redraw()
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "episodes":
            return bool(self._rollouts)
        if action == "cancel":
            return bool(self._solving)
        return action not in ("step", "strategy", "export") or self.state.result is not None

    def action_view(self, name: str) -> None:
        self._tabs.active = name
        self.view.take_focus()  # now, so that the very next key goes to the new view

    def action_cancel(self) -> None:
        self._cancelling = True

    def action_episodes(self) -> None:
        self.push_screen(Player(self._rollouts, alone=self._only_episodes))

    def action_help(self) -> None:
        self.push_screen(HelpScreen())

    def action_step(self, by: int) -> None:
        if result := self.state.result:
            self.state.row, self.state.picked_by = (self.state.row + by) % len(result), None
            self.redraw()

    def action_strategy(self) -> None:
        state = self.state
        if state.result:
            goal = [
                n for n in state.result.scenario.objectives if n not in SHORT_STRATEGIES.values()
            ]
            own = state.result.scenario.selection.strategy
            strategies = list(
                dict.fromkeys([PRIVATE, *SHORT_STRATEGIES, *goal, *BLENDED_STRATEGIES, own])
            )
            following = strategies.index(state.selection.strategy) + bool(state.picked_by)
            strategy = state.picked_by = strategies[following % len(strategies)]
            state.selection = attrs.evolve(state.selection, strategy=strategy)
            state.row = choose(state.result.figures, state.result.scenario, state.selection).row
            self.redraw()

    @work(group="export")
    async def action_export(self) -> None:
        if not (result := self.state.result):
            return
        # The name is of this very plan, so an export never replaces anything else.
        run = result.run[:8] + (f"-cancelled{result.info.evaluations}" if result.cancelled else "")
        path = Path(f"{safe_name(result.scenario.name)}-{safe_name(run)}-plan{self.state.row}.toml")
        plan = self.state.plan
        try:
            await asyncio.to_thread(lambda: write_whole(path, plan_toml(plan).encode()))
        except RunError as error:
            self._complain("Not exported", error)
            return
        self.exported.append(path)
        self.clear_notifications()
        self.notify(printable(path), title="Exported", markup=False)
