"""A duty cycle as regulators count it: a radio's time on the air in any sliding window."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE


class DutyCycle(NamedTuple):
    """No radio sends for more than ``share`` of any ``window_s``.

    With a window of 0 the pauses are spread evenly, as a slower rate, and no radio has to wait.
    """

    share: float
    window_s: float

    @property
    def allowance_s(self) -> float:
        """The most airtime that any window can hold."""
        return self.share * self.window_s or math.inf

    @property
    def may_wait(self) -> bool:
        return self.share < 1 and self.window_s > 0

    @property
    def rate_factor(self) -> float:
        """What a link's rate is multiplied by."""
        return 1.0 if self.window_s else self.share

    def wait_s(self, airtime_s: Floats) -> Floats:
        """The pauses in one transmission of a rested radio: (⌈T/A⌉ - 1)(W - A)."""
        if not self.may_wait:
            return np.zeros(np.shape(airtime_s))
        pauses = np.maximum(np.ceil(airtime_s / self.allowance_s - TOLERANCE) - 1, 0)
        return np.asarray(pauses * (self.window_s - self.allowance_s))


class AirtimeBudget:
    """One radio's airtime. Each second that it spends comes back one window later."""

    def __init__(self, duty: DutyCycle) -> None:
        self.duty = duty
        self._spans = deque([[-math.inf, duty.allowance_s]])
        """From when each part is free again, and how long it is; the earliest first."""

    @property
    def next_span(self) -> Sequence[float]:
        return self._spans[0]

    def spend(self, start_s: float, airtime_s: float) -> None:
        """Send a burst that the next span covers."""
        first, last, back_s = self._spans[0], self._spans[-1], start_s + self.duty.window_s
        sliver_s = TOLERANCE * self.duty.allowance_s
        if abs(last[0] + last[1] - back_s) < sliver_s:
            last[1] += airtime_s
        else:
            self._spans.append([back_s, airtime_s])
        first[0] += airtime_s
        first[1] -= airtime_s
        if first[1] < sliver_s / 2:
            self._spans.popleft()

    def delay(self, seconds: float) -> None:
        for span in self._spans:
            span[0] += seconds


def bursts_s(
    radios: Sequence[AirtimeBudget], start_s: float, airtime_s: float
) -> Iterator[tuple[float, float]]:
    """The start and the end of each burst, if radios that may wait send whenever all can."""
    clock_s, left_s = start_s, airtime_s
    while left_s > TOLERANCE * min(radios[0].duty.allowance_s, airtime_s):
        free_s, lengths_s = zip(*(radio.next_span for radio in radios), strict=True)
        start_s, burst_s = max(clock_s, *free_s), min(left_s, *lengths_s)
        for radio in radios:
            radio.spend(start_s, burst_s)
        clock_s, left_s = start_s + burst_s, left_s - burst_s
        yield start_s, clock_s


def transmit(radios: Sequence[AirtimeBudget], start_s: float, airtime_s: float) -> float:
    """When a transmission ends, if its radios send whenever all of them may."""
    if not (radios and radios[0].duty.may_wait and math.isfinite(start_s + airtime_s)):
        return start_s + airtime_s
    duty = radios[0].duty
    # From its first allowance on, a transmission repeats itself in every window.
    repeats = max(math.floor(airtime_s / duty.allowance_s) - 1, 0)
    bursts = bursts_s(radios, start_s, airtime_s - repeats * duty.allowance_s)
    clock_s = max((end_s for _, end_s in bursts), default=start_s)
    for radio in radios:
        radio.delay(repeats * duty.window_s)
    return clock_s + repeats * duty.window_s
