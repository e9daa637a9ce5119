"""What the views show: the open run, its selected plan, and the runs laid over it."""

from pathlib import Path

import attrs

from uavcb.labels import run_title
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.base import Metric
from uavcb.model.plan import Plan
from uavcb.numerics.arrays import Floats
from uavcb.results.result import Header, Result
from uavcb.scenario.schema import Selection
from uavcb.solver.problem import Progress


def title_of(header: Header) -> str:
    return run_title(header.scenario, header.label, header.seed, header.overrides) + (
        f" ({header.remark})" if header.remark else ""
    )


@attrs.frozen(eq=False)
class Overlay:
    header: Header
    figures: dict[str, Floats]


@attrs.define(eq=False)
class State:
    """One object shared by the app and its views.

    Attributes:
        row: The selected plan.
        picked_by: The strategy that picked it; None once it is moved by hand.
        link: The array in the Beam and Map views: the clusters, then the stations.
        live: The front of the run being solved, while that is on show.
    """

    result: Result | None = None
    title: str = ""
    problem: str = ""
    row: int = 0
    selection: Selection = attrs.Factory(Selection)
    picked_by: str | None = None
    link: int = 0
    overlays: dict[Path, Overlay] = attrs.Factory(dict)
    live: Progress | None = None

    def open(self, result: Result) -> None:
        header = result.header
        self.result, self.title, self.problem, self.live = (
            result,
            title_of(header),
            header.problem,
            None,
        )
        self.row, self.selection = result.chosen, result.scenario.selection
        self.picked_by = self.selection.strategy
        self.link = len(result.scenario.clusters) + int(self.plan.order[0])

    @property
    def plan(self) -> Plan:
        assert self.result
        return self.result.plan(self.row)

    @property
    def metrics(self) -> dict[str, Metric]:
        return self.result.model.metrics if self.result else METRICS

    def name_of(self, overlay: Overlay) -> str:
        unlike = self.problem and overlay.header.problem != self.problem
        return title_of(overlay.header) + (" (another problem)" if unlike else "")

    def others(self) -> list[Overlay]:
        """The marked runs, less the open one."""
        shown = self.result.run if self.result else None
        return [overlay for overlay in self.overlays.values() if overlay.header.run != shown]
