"""What a link model with closed forms answers besides: means over the errors, and their slopes."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.base import LinkModel
from uavcb.model.links.radios import LinkFigures, Radios
from uavcb.physics.gradients import Sloped as Sloped
from uavcb.physics.units import Floats


class Radiation(NamedTuple):
    """What arrays radiate, whatever their radios. The last axes of each field are the batch."""

    centre_m: Floats
    height_m: Floats
    target_m: Floats
    power_units: Floats
    """S = Σ I_n²: the power spent, in units of one element's at weight 1."""
    gain: Floats
    main: Floats
    """The power at the target, in units of one element's at the centre."""
    heard: Floats
    """``(eavesdropper, ...)``: the power toward each, in the same units."""
    least_share: Floats
    """The quietest sending element's share of its full power."""
    audience_share: Floats
    """What the worst-placed UAV receives of a direct uplink, over the target's power; else 1."""


class Drawn(NamedTuple):
    """One array as it really is in each trial, which is the last axis."""

    positions_m: Floats
    weights: Floats
    delay_turns: Floats
    """``(element, trial)``: the steering, with its errors."""
    listeners_m: Floats
    """``(eavesdropper, 3, trial)``"""


class Slopes(NamedTuple):
    """Values of a batch of arrays, with their gradients by position and weight."""

    log_eirp: Sloped
    """Up to a constant."""
    overheard: list[Sloped]
    """For each eavesdropper asked about, the share of the target's power, before the floor."""


class ClosedForm(LinkModel):
    """:meth:`radiate` is the dear part and takes one size of array at a time. :meth:`figures` is
    cheap, and takes all links at once.
    """

    @abstractmethod
    def radiate(self, arrays: Arrays) -> Radiation:
        """What arrays radiate on average, under the scenario's errors."""

    @abstractmethod
    def radiate_drawn(self, planned: Arrays, drawn: Drawn) -> Radiation:
        """What one array radiates in each trial. Only the drawn errors apply."""

    @abstractmethod
    def figures(
        self, radiation: Radiation, radios: Radios, listeners_m: Floats | None = None
    ) -> LinkFigures:
        """The links' budgets. ``listeners_m``, ``(eavesdropper, 3, ...)``, moves the listeners."""

    @abstractmethod
    def slopes(self, arrays: Arrays, listeners: Sequence[int]) -> Slopes:
        """Gradients for descent, toward the target and these eavesdroppers."""

    @abstractmethod
    def delay_turns(self, planned: Arrays, believed_m: Floats) -> Floats:
        """``(element, batch)``: the delays that steer at the target from these positions."""

    @abstractmethod
    def coherent_share(self, *, aloft: bool) -> float:
        """The share of the swarm's or a cluster's power that the errors leave in phase."""
