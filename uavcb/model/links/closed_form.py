"""What only a link model with closed forms gives: means over the errors, and their gradients."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.base import LinkModel
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.radios import Radios
from uavcb.numerics.arrays import Floats
from uavcb.numerics.arrays import WithGradient as WithGradient


class Radiation(NamedTuple):
    """What arrays radiate, whatever their radios. The last axes of each field are the batch."""

    centre_m: Floats
    height_m: Floats
    target_m: Floats
    power_units: Floats
    """S = Σ I_n²: the power spent, in units of one element's at weight 1."""
    gain: Floats
    target_power: Floats
    """The power at the target, in units of one element's at the centre."""
    eavesdropper_power: Floats
    """``(eavesdropper, ...)``: the power toward each, in the same units."""
    least_share: Floats
    """The quietest sending element's share of its full power."""
    decoder_share: Floats
    """What the worst-placed UAV receives of a direct uplink, over the target's power; else 1."""


class PerturbedArray(NamedTuple):
    """One array as it really is in each trial, which is the last axis."""

    positions_m: Floats
    weights: Floats
    delay_turns: Floats
    """``(element, trial)``: the steering, with its errors."""


class ArrayGradients(NamedTuple):
    """Values of a batch of arrays, with their gradients by position and weight."""

    log_eirp: WithGradient
    """Up to a constant."""
    leakage_ratio: list[WithGradient]
    """For each eavesdropper asked about, the share of the target's power, before the floor."""


class ClosedForm(LinkModel):
    """A link model whose figures are exact means.

    :meth:`radiate` is the expensive part, and takes one size of array at a time.
    :meth:`link_budget` is cheap, and takes all links at once.
    """

    @abstractmethod
    def radiate(self, arrays: Arrays) -> Radiation:
        """What arrays radiate on average, under the scenario's errors."""

    @abstractmethod
    def radiate_drawn(self, planned: Arrays, drawn: PerturbedArray) -> Radiation:
        """What one array radiates in each trial. Only the drawn errors apply."""

    @abstractmethod
    def link_budget(self, radiation: Radiation, radios: Radios) -> LinkBudget:
        """The links' budgets, from what they radiate and their radios."""

    @abstractmethod
    def gradients(self, arrays: Arrays, eavesdroppers: Sequence[int]) -> ArrayGradients:
        """Gradients for descent, toward the target and these eavesdroppers."""

    @abstractmethod
    def delay_turns(self, planned: Arrays, believed_m: Floats) -> Floats:
        """``(element, batch)``: the delays that steer at the target from these positions."""

    @abstractmethod
    def coherent_share(self, *, aloft: bool) -> float:
        """The share of the swarm's or a cluster's power that the errors leave in phase."""
