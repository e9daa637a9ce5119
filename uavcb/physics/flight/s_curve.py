"""The jerk-limited S-curve: the fastest progress s(t) from 0 to 1, from rest to rest."""

from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats

_TINY = 1e-150
# Gauss-Legendre quadrature on [0, 1].
_NODES = (np.polynomial.legendre.leggauss(7)[0] + 1) / 2
_WEIGHTS = np.polynomial.legendre.leggauss(7)[1] / 2


class SCurve(NamedTuple):
    """Speed rises, holds, and falls as it rose. In the rise, acceleration does the same.

    Attributes:
        pace_s: 1 / the peak of ds/dt.
        rise_s: The time to that peak.
        jerk_s: The time to the peak of acceleration.
    """

    pace_s: Floats
    rise_s: Floats
    jerk_s: Floats

    @classmethod
    def fastest(cls, first_s: Floats, second_s2: Floats, third_s3: Floats) -> "SCurve":
        """From the inverses of the bounds on ds/dt, d²s/dt² and d³s/dt³; 0 is no bound."""
        ramp_s = third_s3 / np.maximum(second_s2, _TINY)
        # The pace at which the rise and the fall alone cover the way.
        jerking_s = np.cbrt(4 * third_s3)
        accelerating_s = (ramp_s + np.hypot(ramp_s, 2 * np.sqrt(second_s2))) / 2
        unhurried_s = np.where(second_s2**2 >= jerking_s * third_s3, accelerating_s, jerking_s)
        pace_s = np.maximum(np.maximum(first_s, unhurried_s), _TINY)
        jerk_s = np.minimum(ramp_s, np.sqrt(third_s3 / pace_s))
        return cls(pace_s, np.maximum(second_s2 / pace_s, jerk_s) + jerk_s, jerk_s)

    @property
    def duration_s(self) -> Floats:
        return self.pace_s + self.rise_s

    def progress(self, at_s: Floats) -> Floats:
        """The share s of the leg flown at these times, which broadcast with the curve's fields."""
        duration_s = self.duration_s
        early_s = np.minimum(at_s, duration_s - at_s).clip(0)
        rising_s, jerk_s = np.minimum(early_s, self.rise_s), self.jerk_s
        steady_s = np.maximum(self.rise_s - jerk_s, _TINY)

        def ramp_s2(since_s: Floats) -> Floats:
            """The way covered under an acceleration that climbs to 1 and then stays."""
            climbing_s, after_s = since_s.clip(0, jerk_s), (since_s - jerk_s).clip(0)
            return np.asarray(climbing_s**3 / (6 * jerk_s + _TINY) + after_s * since_s / 2)

        risen_s = (ramp_s2(rising_s) - ramp_s2(rising_s - steady_s)) / steady_s
        early = (risen_s + early_s - rising_s) / self.pace_s
        return np.asarray(np.where(2 * at_s <= duration_s, early, 1 - early))

    def quadrature(self) -> tuple[Floats, Floats]:
        """ds/dt at Gauss's nodes ``(node, ...)``, and the share of the time that each has."""
        nodes, weights = (each.reshape(-1, *[1] * self.pace_s.ndim) for each in (_NODES, _WEIGHTS))
        jerk_s, rise_s = self.jerk_s, self.rise_s
        gained = jerk_s / np.maximum(rise_s - jerk_s, _TINY) / 2
        speeds = [gained * nodes**2, gained + (1 - 2 * gained) * nodes, 1 - gained * nodes**2]
        times_s = [2 * weights * each_s for each_s in (jerk_s, rise_s - 2 * jerk_s, jerk_s)]
        return (
            np.concatenate([*speeds, np.ones_like(rise_s)[None]]) / self.pace_s,
            np.concatenate([*times_s, (self.pace_s - rise_s)[None]]) / self.duration_s,
        )
