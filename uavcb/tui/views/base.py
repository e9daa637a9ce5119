"""What the views share."""

from collections.abc import Callable
from typing import ClassVar, TypeVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.message import Message
from textual.widget import Widget
from textual.widgets import OptionList
from textual.worker import get_current_worker

from uavcb.errors import printable
from uavcb.model.links.arrays import link_names
from uavcb.results.result import Result
from uavcb.tui.chart import Ink
from uavcb.tui.state import State

T = TypeVar("T")

OVERLAY_STYLES: tuple[tuple[str, Ink], ...] = (
    ("×", "accent"),
    ("+", "error"),
    ("△", "plain"),
    ("□", "warning"),
    ("▽", "success"),
    ("*", "primary"),
)


class View(Container, can_focus=True):
    """A tab. Only the one on show is redrawn."""

    class Changed(Message):
        """A view changed the state."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state

    def redraw(self) -> None:
        """Show the state; a view that needs a result is hidden until there is one."""
        self.set_class(self.state.result is None, "empty")
        if self.state.result is not None:
            self.show_result(self.state.result)

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    def show_result(self, result: Result) -> None:
        raise NotImplementedError

    def key_taker(self) -> Widget:
        """The widget that gets the keys."""
        return self

    def take_focus(self) -> None:
        self.screen.set_focus(self.key_taker() if self.key_taker().focusable else self)

    def in_background(self, work: Callable[[], T], then: Callable[[T], object]) -> None:
        """Work in a thread and use the outcome here, unless newer work has replaced it."""

        def run() -> None:
            worker, outcome = get_current_worker(), work()
            self.call_later(lambda: None if worker.is_cancelled else then(outcome))

        self.run_worker(run, thread=True, exclusive=True)


class ArrayList(OptionList, can_focus=False):
    """The plan's arrays in the order in which they transmit."""


class ArrayView(View):
    """A view of one array at a time."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "array(1)", "Array", key_display="↑↓"),
        Binding("up", "array(-1)", "Previous array", show=False),
    ]

    _listed: tuple[str, ...] = ()

    def stops(self, result: Result) -> list[int]:
        """The links in the order of the list."""
        clusters = len(result.scenario.clusters)
        return [*range(clusters), *(clusters + self.state.plan.order).tolist()]

    def current_stop(self) -> int:
        return self.state.link

    def go_to(self, stop: int) -> None:
        self.state.link = stop

    def stop_name(self, result: Result, stop: int) -> str:
        return printable(link_names(result.scenario)[stop])

    def list_arrays(self, result: Result) -> None:
        stops, arrays = self.stops(result), self.query_one(ArrayList)
        if self.state.link not in stops:  # another plan served another station
            self.state.link = stops[-1]
        names = tuple(self.stop_name(result, stop) for stop in stops)
        if names != self._listed:
            self._listed = names
            arrays.set_options(Text(name, no_wrap=True, overflow="ellipsis") for name in names)
        arrays.highlighted = stops.index(self.current_stop())

    def action_array(self, by: int) -> None:
        if self.state.result:
            stops = self.stops(self.state.result)
            self.go_to(stops[(stops.index(self.current_stop()) + by) % len(stops)])
            self.redraw()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.state.result:
            self.go_to(self.stops(self.state.result)[event.option_index])
            self.redraw()
