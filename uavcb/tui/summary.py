"""The screen that sums up each algorithm or policy, as ``uavcb compare`` does."""

import asyncio
from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import ScrollableContainer
from textual.screen import ModalScreen
from textual.widgets import Static

from uavcb.errors import InputError, printable
from uavcb.present.comparing import Compared
from uavcb.present.tables import Table
from uavcb.runs.compare_policies import Source


class SummaryScreen(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,a,q", "dismiss", "Close")]

    def __init__(self, sources: Sequence[Source]) -> None:
        super().__init__()
        self._sources = sources

    def compose(self) -> ComposeResult:
        with ScrollableContainer() as page:
            page.border_title, page.border_subtitle = "Summary", "arrows scroll · esc close"
            yield Static("Comparing…", markup=False)

    def _parts(self) -> list[str | Table]:
        warnings: list[str] = []
        try:
            parts = [
                *Compared.of(self._sources, None, "holm", None, warnings.append).for_terminal()
            ]
        except InputError as error:
            parts = [str(error)]
        return [*parts, *(f"Warning: {line}" for line in warnings)]

    def on_mount(self) -> None:
        self._compare()

    @work
    async def _compare(self) -> None:
        parts, page = await asyncio.to_thread(self._parts), self.query_one(ScrollableContainer)
        await page.remove_children()
        await page.mount_all(
            Static(Text(printable(own)))
            if isinstance(own, str)
            else Static(own.text(), classes="table")
            for own in parts
        )
