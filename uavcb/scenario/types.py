"""The kinds of value that a file may hold. The converter enforces the bounds given here."""

from contextvars import ContextVar
from typing import Annotated, Literal, NewType

import attrs

MAX_COORDINATE_M = 1e7
MAX_ELEMENTS = 1024
STORED = ContextVar("stored", default=False)
"""Whether the scenario being read is a result's."""


@attrs.frozen
class Bounds:
    """The range of a number. ``open_low`` leaves out the lower end.

    ``once_positive`` marks one that format 1 let fall to just above 0, as a result may hold it.
    """

    low: float
    high: float
    open_low: bool = False
    once_positive: bool = False

    def check(self, value: float) -> None:
        if self.once_positive and STORED.get() and 0 < value <= self.high:
            return
        if value < self.low or (self.open_low and value == self.low):
            least = "above" if self.open_low else "at least"
            raise ValueError(f"must be {least} {_digits(self.low)}, not {_digits(value)}")
        if value > self.high:
            raise ValueError(f"must be at most {_digits(self.high)}, not {_digits(value)}")


def _digits(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:.12g}"


Point = NewType("Point", tuple[float, float, float])
Points = NewType("Points", tuple[Point, ...])
Interval = NewType("Interval", tuple[float, float])
Name = NewType("Name", str)
LossLimit = NewType("LossLimit", float)
"""Decibels, or ``inf``, which becomes ``NO_LIMIT_DB`` as JSON has no infinity."""
NO_LIMIT_DB = 1000.0
Fleet = NewType("Fleet", object)
"""A count of UAVs, or a tuple of their names."""
ExtraLosses = NewType("ExtraLosses", tuple[float, ...])
"""Decibels: one for all, or one for each."""
Latitude = NewType("Latitude", float)
Longitude = NewType("Longitude", float)

Positive = Annotated[float, Bounds(1e-9, 1e15)]
NonNegative = Annotated[float, Bounds(0, 1e15)]
Length = Annotated[float, Bounds(0, MAX_COORDINATE_M)]
ExtraLoss = Annotated[float, Bounds(-60, 200)]
Seed = Annotated[int, Bounds(0, 2**63 - 1)]

_Losses = tuple[Annotated[float, Bounds(0, 1000)], ...]


@attrs.frozen(kw_only=True)
class Antenna:
    """A file gives one as a word, as ``{ gain_dbi }``, or as a pattern's two cuts.

    Attributes:
        gain_dbi: In every direction; or, with cuts, at the pattern's peak.
        bearing_deg: Where a pattern points, by the compass.
        tilt_deg: How far it is tipped down about its level axis, so that its back rises.
        horizontal_db: The loss from the peak at even steps of a turn, clockwise from boresight.
        vertical_db: The same, downward from the horizon in front.
    """

    kind: Literal["isotropic", "dipole"] = "isotropic"
    gain_dbi: Annotated[float, Bounds(-60, 80)] = 0.0
    bearing_deg: Annotated[float, Bounds(-360, 360)] | None = None
    horizontal_db: _Losses = ()
    vertical_db: _Losses = ()
    tilt_deg: Annotated[float, Bounds(-90, 90)] = 0.0


@attrs.frozen(kw_only=True)
class Oscillator:
    """Its Allan variance is q1 / τ + q2 τ / 3: white, and random-walk, frequency noise."""

    q1_s: Annotated[float, Bounds(0, 1e-6)]
    q2_per_s: Annotated[float, Bounds(0, 1e-6)]


OSCILLATORS = {
    "crystal": Oscillator(q1_s=1e-19, q2_per_s=3.9e-19),
    "tcxo": Oscillator(q1_s=1e-21, q2_per_s=3.9e-19),
    "ocxo": Oscillator(q1_s=1e-25, q2_per_s=1.2e-23),
}
"""Brown and Hwang's classes. A poor TCXO stands in for the crystal."""
