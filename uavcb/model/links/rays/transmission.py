"""A steered array in a block of trials, and a link as the source of such blocks."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavcb.model.links.frames import NO_FRAME, Frame
from uavcb.model.links.ground_grid import Beamwidth
from uavcb.model.links.radios import Radios
from uavcb.model.links.rays.draws import Draws, ReceiverDraws
from uavcb.model.links.rays.shadows import Arrivals, FlatPaths
from uavcb.numerics.arrays import Floats
from uavcb.physics.radio.antennas import Pattern
from uavcb.physics.radio.field import (
    Field,
)


class Decoders(NamedTuple):
    """The UAVs that decode a direct uplink beside its receiver."""

    true_m: Floats
    """``(3, uav, trial)``"""
    active: Floats
    """``(uav, trial)``: 0 for the silent ones, which need no data."""


class Transmission(NamedTuple):
    """A steered array in one block of trials, which are the last axis.

    Attributes:
        true_m: ``(3, element, trial)``, where the elements really are.
        excitations, sums: From :func:`excite`.
        centre_m, height_m: The elements' plain mean, and their weighted mean height.
        receivers: With the target's true position, not its offset.
        paths: What the ground does to its signal.
        target_gain: For a broadcast or sharing, the path gain to the worst-placed receiver.
        los_ceiling_m: The target's line of sight is that of this height at most.
        extra_gains: From ``extra_loss_db``: toward the target, and toward anyone else.
    """

    field: Field
    true_m: Floats
    excitations: Floats
    sums: Floats
    centre_m: Floats
    height_m: Floats
    receivers: ReceiverDraws
    paths: FlatPaths
    target_gain: Floats | None = None
    decoders: Decoders | None = None
    los_ceiling_m: float = math.inf
    extra_gains: tuple[float, float] = (1.0, 1.0)

    def first(self, count: int) -> "Transmission":
        """Its first trials, for listeners other than the target."""
        arrays = (np.ascontiguousarray(part[..., :count]) for part in self[1:6])
        receivers = ReceiverDraws._make(part[..., :count] for part in self.receivers)
        return Transmission._make(
            [self.field, *arrays, receivers, self.paths, None, None, *self[-2:]]
        )

    def powers(self, arrivals: Arrivals) -> Floats:
        """``(2, point, trial)``: the signal and the artificial noise, in 1/m²."""
        return self.field.powers(self.true_m, self.excitations, arrivals.points_m, arrivals.fading)

    @property
    def beamwidth(self) -> Beamwidth:
        return Beamwidth.of(self.true_m.mean(axis=2), self.field.medium.wavelength_m)


class Source(NamedTuple):
    """One link over a set of draws: its transmission in each block, and its target's antenna."""

    block: Callable[[int], Transmission]
    target_pattern: Pattern
    radios: Radios
    draws: Draws
    diffraction_db: float = math.nan
    frame: Frame = NO_FRAME
