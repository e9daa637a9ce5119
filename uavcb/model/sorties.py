"""A job that takes several sorties. Each flies the same plan with an equal part of the data."""

import math
from typing import NamedTuple

import numpy as np

from uavcb.model.links.duty_cycle import DutyCycle
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Scenario


class Sorties(NamedTuple):
    """What a scenario allows. Arrays of any one shape go in and out."""

    most: int
    turnaround_s: float
    battery_j: float
    duty: DutyCycle

    @classmethod
    def of(cls, scenario: Scenario) -> "Sorties":
        swarm, radio = scenario.swarm, scenario.radio
        duty = DutyCycle(radio.duty_cycle, radio.duty_window_s)
        return cls(swarm.most_sorties, swarm.turnaround_s or 0.0, swarm.battery_j or math.inf, duty)

    @np.errstate(all="ignore")
    def fewest(self, fixed_j: Floats | float, shared_j: Floats) -> Floats:
        """The least n with fixed + shared / n within the battery; or else the most allowed."""
        count = np.ceil(shared_j / (self.battery_j + TOLERANCE - fixed_j))
        return np.where(fixed_j < self.battery_j, np.fmin(count, self.most).clip(1), self.most)

    @np.errstate(all="ignore")
    def ground_s(self, count: Floats, aloft_s: Floats, airtime_s: Floats) -> Floats:
        """From a landing to the next take-off: the turnaround, or longer for the duty cycle.

        If the busiest radio sends for a in each sortie, k = ⌊allowance / a⌋ sorties fit a window W,
        so take-offs are W / k apart. If not even one fits, the radios rest for a whole window.
        """
        fit = np.floor(self.duty.allowance_s / airtime_s + TOLERANCE)
        rest_s = np.where(fit > 0, self.duty.window_s / fit - aloft_s, self.duty.window_s)
        return np.fmax(np.where(self.duty.may_wait & (count > fit), rest_s, 0), self.turnaround_s)


def job_s(
    count: Floats | int, delivery_s: Floats, return_s: Floats, ground_s: Floats | float
) -> Floats:
    """From the first take-off to the last delivery: n · delivery + (n - 1)(return + ground)."""
    return np.asarray(count * delivery_s + (count - 1) * (return_s + ground_s))
