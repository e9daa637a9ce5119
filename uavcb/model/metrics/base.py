"""What a figure of a plan is."""

from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np

from uavcb.model.links.budget import LinkBudget
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario

_DECADE_DB = 10.0
_SMALL_CHANCE = 0.1


@attrs.frozen
class LinkReduction:
    """A figure that combines one of :class:`LinkBudget` over links.

    Attributes:
        combine: ``np.add`` for a sum; ``np.maximum`` or ``np.minimum`` for the worst link, or
            ``np.fmax`` for the worst of those that have the figure.
        links: ``every`` counts broadcasts and sharing too, where those are overheard.
    """

    link_figure: str
    combine: np.ufunc
    links: Literal["all", "every", "downlinks"] = "all"

    def of(self, links: LinkBudget) -> Floats:
        values: Floats = getattr(links, self.link_figure)
        return values

    def each(self, inputs: MetricInputs) -> Floats:
        """``(link, plan)``, of the links that count."""
        if self.links == "every" and inputs.model.links.overhears_broadcasts:
            return inputs.all_transmissions(self.link_figure)
        clusters = len(inputs.model.scenario.clusters)
        rows = {"downlinks": slice(clusters, None)}
        return self.of(inputs.links)[rows.get(self.links, slice(None))]

    def __call__(self, inputs: MetricInputs) -> Floats:
        return np.asarray(self.combine.reduce(self.each(inputs), axis=0))


@attrs.frozen(eq=False)
class Metric:
    """One figure of a plan. Call it on :class:`MetricInputs` for its values ``(plan,)``.

    Attributes:
        name: Its key in files, which ends in its unit.
        label, unit, scale, decimals: How it is shown: ``value × scale`` is in ``unit``.
        resolution: Plans nearer than this are alike: in decibels, or else as a share of the value.
            A chance's is a share of its value and 10%.
        null_when: Why a scenario has no such figure, if it has none.
        expensive: Whether a search skips it, unless the scenario names it.
        reported_only: The same, for a cheap figure that no search needs.
        from_stress: Whether it is a share of stressed missions, which no search sees.
    """

    name: str
    measure: Callable[[MetricInputs], Floats]
    label: str
    unit: str = ""
    scale: float = attrs.field(default=1.0, kw_only=True)
    decimals: int = attrs.field(default=1, kw_only=True)
    more_is_better: bool = attrs.field(default=False, kw_only=True)
    resolution: float = attrs.field(default=1e-3, kw_only=True)
    null_when: Callable[[Scenario], str | None] = attrs.field(default=lambda _: None, kw_only=True)
    expensive: bool = attrs.field(default=False, kw_only=True)
    reported_only: bool = attrs.field(default=False, kw_only=True)
    from_stress: bool = attrs.field(default=False, kw_only=True)

    def __call__(self, inputs: MetricInputs) -> Floats:
        if self.name not in inputs.cached:
            null = self.null_when(inputs.model.scenario)
            count = len(inputs.flights.time_s)
            inputs.cached[self.name] = np.full(count, np.nan) if null else self.measure(inputs)
        return inputs.cached[self.name]

    @property
    def sign(self) -> float:
        """The figure times this is a cost, of which less is better."""
        return -1.0 if self.more_is_better else 1.0

    @property
    def in_decibels(self) -> bool:
        return self.unit.startswith("dB")

    @property
    def is_chance(self) -> bool:
        """Whether it is a share of trials, and so no figure of a single mission."""
        of_links = self.reduction and self.reduction.link_figure.endswith("_chance")
        return self.from_stress or bool(of_links)

    @property
    def of_one_mission(self) -> bool:
        """Whether a single drawn mission has it."""
        return not self.is_chance and not (self.reduction and self.expensive)

    @property
    def reduction(self) -> LinkReduction | None:
        """How links combine into it, if it is made of nothing else."""
        return self.measure if isinstance(self.measure, LinkReduction) else None

    def size(self, value: float) -> float:
        """A large change from this value, which puts figures of any unit on one scale."""
        if self.is_chance:
            return abs(value) + _SMALL_CHANCE
        return _DECADE_DB if self.in_decibels else abs(value) or 1.0

    def step(self, value: float) -> float:
        """The least change from this value that matters."""
        return self.resolution * (1.0 if self.in_decibels else self.size(value))
