"""The kinds of value that a file may hold. The converter enforces the bounds given here."""

from typing import Annotated, NewType

import attrs

MAX_COORDINATE_M = 1e7


@attrs.frozen
class Bounds:
    """The range of a number. ``open_low`` leaves out the lower end."""

    low: float
    high: float
    open_low: bool = False

    def check(self, value: float) -> None:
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
Latitude = NewType("Latitude", float)
Longitude = NewType("Longitude", float)

Positive = Annotated[float, Bounds(1e-9, 1e15)]
NonNegative = Annotated[float, Bounds(0, 1e15)]
Length = Annotated[float, Bounds(0, MAX_COORDINATE_M)]
Seed = Annotated[int, Bounds(0, 2**63 - 1)]
