"""Path loss between an array and a receiver (Eqs. 5-6), for every link model and for the bound."""

from typing import NamedTuple

import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.model.user_functions import Paths, call_user_function, is_unloaded
from uavcb.numerics.arrays import Floats, norm
from uavcb.physics.radio.channel import (
    LOS_BREAKPOINTS_M,
    ElevationLos,
    excess_loss,
    los_probability,
    path_gain,
)
from uavcb.physics.units import TOLERANCE, from_db
from uavcb.scenario.rules import keeps_off_breakpoints
from uavcb.scenario.schema import Scenario

_PAST_BREAKPOINT_M = 1e-6
"""The aerial formula for line of sight holds only above its height."""
_MARGIN_SIGMAS = 3


class PathGain(NamedTuple):
    """Paths of any one shape.

    Attributes:
        los_probability: NaN if a user's path loss takes its place.
        gain: The power ratio between isotropic antennas, of which the path loss is the inverse.
    """

    distance_m: Floats
    los_probability: Floats
    gain: Floats


class PathLossModel:
    """g = 1 / (K0 d^α μ): a log-distance loss, and an excess μ that depends on line of sight."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._channel = scenario, scenario.channel

    def between(
        self,
        from_m: Floats,
        from_height_m: Floats,
        to_m: Floats,
        *,
        to_height_m: Floats | None = None,
        los_uniform: Floats | None = None,
        los_ceiling_m: Floats | None = None,
    ) -> PathGain:
        """The paths from arrays' centres to receivers, both ``(3, ...)``.

        Args:
            from_height_m: Each array's weighted mean height above the ground.
            to_height_m: Each receiver's, if that is not its z.
            los_uniform: A trial has line of sight where this is under its probability. By default
                the excess loss is the mean over both cases.
            los_ceiling_m: The greatest height that counts toward that probability.
        """
        ray_m = to_m - from_m
        distance_m, level_m = norm(ray_m), norm(ray_m[:2])
        to_height_m = to_m[2] if to_height_m is None else to_height_m
        height_m = np.maximum(from_height_m, to_height_m)
        if los_ceiling_m is not None:
            height_m = np.minimum(height_m, los_ceiling_m)
        probability = self.los_probability(height_m, level_m)
        carrier_hz = self._scenario.radio.carrier_hz
        paths = Paths(distance_m, level_m, from_height_m, to_height_m, probability, carrier_hz)
        return self._path(paths, los_uniform)

    def _path(self, paths: Paths, los_uniform: Floats | None) -> PathGain:
        probability = paths.los_probability
        los = probability if los_uniform is None else (los_uniform < probability).astype(float)
        return PathGain(paths.distance_m, probability, self.gain(paths.distance_m, los))

    def gain(self, distance_m: Floats, los: Floats | float) -> Floats:
        """g, where ``los`` is 1 for a clear path, 0 for a blocked one, or the probability."""
        ratios = from_db(self._channel.los_excess_db), from_db(self._channel.nlos_excess_db)
        return self.distance_gain(distance_m) / excess_loss(np.asarray(los), *ratios)

    def distance_gain(self, distance_m: Floats) -> Floats:
        """1 / (K0 d^α), with no excess loss: the gain between two UAVs, or two sensors."""
        wavelength_m = self._scenario.radio.wavelength_m
        return path_gain(distance_m, wavelength_m, self._channel.path_loss_exponent)

    def los_probability(self, height_m: Floats, level_m: Floats) -> Floats:
        """The probability of line of sight, at the higher end's height and a level distance."""
        if isinstance(environment := self._channel.environment, ElevationLos):
            return environment.probability(height_m, level_m)
        return los_probability(environment, height_m, level_m)

    @property
    def los_breakpoints_m(self) -> dict[float, float]:
        """Each height at which that probability jumps, and the least height past the jump."""
        if isinstance(environment := self._channel.environment, ElevationLos):
            return {}
        aerial_m, certain_m = LOS_BREAKPOINTS_M[environment]
        if margin_m := self.breakpoint_margin_m:
            return {height_m: height_m + margin_m for height_m in (aerial_m, certain_m)}
        return {aerial_m: aerial_m + _PAST_BREAKPOINT_M, certain_m: certain_m}

    @property
    def breakpoint_margin_m(self) -> float:
        """How far past a jump a real mission must hover, since all its UAVs may sink."""
        if not keeps_off_breakpoints(self._scenario):
            return 0.0
        return max(_MARGIN_SIGMAS * self._scenario.errors.stray_m, _PAST_BREAKPOINT_M)

    def los_ceiling_m(self, planned_m: float) -> float:
        """The greatest height whose line of sight a UAV planned for this one may count on."""
        jumps_m = self.los_breakpoints_m.items() if self.breakpoint_margin_m else ()
        unpassed_m = [jump_m for jump_m, past_m in jumps_m if planned_m < past_m - TOLERANCE]
        return min(unpassed_m, default=np.inf) - 2 * TOLERANCE


class UserPathLossModel(PathLossModel):
    """A user's function, in place of the exponent and the excess on paths to the ground."""

    def _path(self, paths: Paths, los_uniform: Floats | None) -> PathGain:
        record = self._scenario.own.path_loss
        assert record
        arrays = [np.array(each) for each in np.broadcast_arrays(*paths[:-1])]  # it may change them
        given = Paths._make([*arrays, paths.carrier_hz])
        valid = np.isfinite(given.distance_m + given.from_height_m) & (given.distance_m > 0)
        loss_db = call_user_function(record, given, valid.shape)
        if not is_unloaded(record) and (bad := valid & ~(loss_db >= 0)).any():
            at_m = given.distance_m[bad][0]
            text = f"gave {loss_db[bad][0]:g} at {at_m:.4g} m; return dB, 0 or more"
            raise InputError(Mistake(record.source, text))
        return PathGain(paths.distance_m, np.full(valid.shape, np.nan), 10 ** (loss_db / -10))


def path_loss_model(scenario: Scenario) -> PathLossModel:
    return (UserPathLossModel if scenario.own.path_loss else PathLossModel)(scenario)
