"""A scenario's antennas and ground, as the ray kernels take them."""

import math

import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.physics.radio.antennas import DIPOLE, Medium, Pattern
from uavcb.physics.units import from_db
from uavcb.scenario.schema import Scenario
from uavcb.scenario.types import Antenna


def pattern_of(antenna: Antenna, toward_m: Floats) -> Pattern:
    """A pattern with no bearing of its own points along ``toward_m``."""
    if antenna.kind == "dipole":
        return DIPOLE._replace(peak=DIPOLE.peak * math.sqrt(from_db(antenna.gain_dbi)))
    bearing_deg = math.degrees(math.atan2(toward_m[0], toward_m[1]))
    bearing_deg = bearing_deg if antenna.bearing_deg is None else antenna.bearing_deg
    level_db, upright_db = (
        np.array(db, float) for db in (antenna.horizontal_db, antenna.vertical_db)
    )
    peak, tilt_rad = math.sqrt(from_db(antenna.gain_dbi)), math.radians(antenna.tilt_deg)
    return Pattern(peak, False, bearing_deg / 360, level_db, upright_db, tilt_rad)


def medium_of(scenario: Scenario) -> Medium:
    wavelength_m = scenario.radio.wavelength_m
    if not (ground := scenario.channel.ground):
        return Medium(wavelength_m)
    loss = -60 * wavelength_m * ground.conductivity_s_m
    return Medium(wavelength_m, True, float(ground.permittivity), float(loss))
