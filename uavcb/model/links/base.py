"""What every link model answers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.radios import LinkFigures, Radios
from uavcb.physics.gradients import Sloped as Sloped
from uavcb.physics.units import Floats, from_db, norm, to_db
from uavcb.scenario.schema import Scenario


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


class LinkModel(ABC):
    """Arrays in, link figures out.

    :meth:`radiate` is the dear part and takes one size of array at a time. :meth:`figures` is
    cheap, and takes all links at once.

    Attributes:
        radios: Each link's settings.
        listeners_m: ``(eavesdropper, 3)``.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.radios = Radios.of(scenario)
        self.listeners_m = np.array([e.position for e in scenario.eavesdroppers]).reshape(-1, 3)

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
    def pattern(self, array: Arrays, rays_m: Floats) -> Floats:
        """One array's floored share of the target's power, ``(3, point)`` from its centre."""

    @abstractmethod
    def delay_turns(self, planned: Arrays, believed_m: Floats) -> Floats:
        """``(element, batch)``: the delays that steer at the target from these positions."""

    @abstractmethod
    def point_rate_bps(
        self, link: int, from_m: Floats, to_m: Floats, eirp_w: Floats | None = None
    ) -> Floats:
        """A link's rate between points ``(3, ...)``, by default from one antenna at full power."""

    @abstractmethod
    def air_s_per_bit(self, distance_m: Floats) -> Floats:
        """The time that a bit takes from one UAV to another."""

    @abstractmethod
    def coherent_share(self, *, aloft: bool) -> float:
        """The share of the swarm's or a cluster's power that the errors leave in phase."""

    @abstractmethod
    def leakage_limit_db(self, link: int) -> float:
        """The least leakage that the errors and the floor allow a link."""

    @property
    @abstractmethod
    def sight_steps_m(self) -> dict[float, float]:
        """Each height at which line of sight jumps, and the least height that is past the jump."""

    def score(self, arrays: Arrays, link: int) -> LinkFigures:
        """The figures ``(batch,)`` of arrays that all have this link's radio."""
        return self.figures(self.radiate(arrays), self.radios.only(link))

    def floored(self, overheard: Floats) -> Floats:
        """Power ratios, none deeper than ``null_floor_db``."""
        return np.maximum(overheard, from_db(self.scenario.radio.null_floor_db))

    def leakage_db(self, overheard: Floats) -> Floats:
        """The floored level at the worst eavesdropper (the first axis); NaN if there is none."""
        if not len(overheard):
            return np.full(overheard.shape[1:], np.nan)
        return np.maximum(to_db(overheard.max(axis=0)), self.scenario.radio.null_floor_db)

    def broadcast_s_per_bit(self, formation_m: Floats, receivers_m: Floats) -> Floats:
        """``(..., receiver)``: the time that a bit takes to reach the farthest UAV.

        The formation is ``(..., uav, 3)``, and the receivers ``(..., receiver, 3)``.
        """
        gaps_m = formation_m[..., None, :, :] - receivers_m[..., None, :]
        return self.air_s_per_bit(norm(np.moveaxis(gaps_m, -1, 0)).max(axis=-1))
