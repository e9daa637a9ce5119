"""A scenario's antennas and ground, as the ray kernels take them."""

import math
from functools import lru_cache

import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.physics.radio.antennas import DIPOLE, Medium, Pattern
from uavcb.physics.units import from_db
from uavcb.scenario.schema import Scenario
from uavcb.scenario.types import Antenna


@lru_cache(maxsize=64)
def _unturned(antenna: Antenna) -> Pattern:
    peak = math.sqrt(from_db(antenna.gain_dbi))
    if antenna.kind == "dipole":
        return DIPOLE._replace(peak=DIPOLE.peak * peak)
    cuts_db = (np.array(db, float) for db in (antenna.horizontal_db, antenna.vertical_db))
    return Pattern(peak, False, 0.0, next(cuts_db), next(cuts_db), math.radians(antenna.tilt_deg))


def pattern_of(antenna: Antenna, toward_m: Floats) -> Pattern:
    """One with cuts but no bearing points along ``toward_m``. Like ones without are one object."""
    if not antenna.horizontal_db:
        return _unturned(antenna)
    bearing_deg = math.degrees(math.atan2(toward_m[0], toward_m[1]))
    bearing_deg = bearing_deg if antenna.bearing_deg is None else antenna.bearing_deg
    return _unturned(antenna)._replace(bearing_turns=bearing_deg / 360)


def medium_of(scenario: Scenario) -> Medium:
    wavelength_m = scenario.radio.wavelength_m
    if not (ground := scenario.channel.ground):
        return Medium(wavelength_m)
    loss = -60 * wavelength_m * ground.conductivity_s_m
    return Medium(wavelength_m, True, float(ground.permittivity), float(loss))
