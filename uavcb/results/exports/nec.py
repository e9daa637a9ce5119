"""One link as a NEC-2 deck: an upright half-wave dipole for each element, and the ground."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.model.links.arrays import link_array, link_names
from uavcb.model.links.conditions import scenario_conditions
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.physics.units import to_db

_SEGMENTS = 11
# In wavelengths: the thin wire that NEC-2 finds resonant.
_LENGTH = 0.4845
_RADIUS = 1e-4
_RESISTANCE_OHM = 72.0
_COMMENT_WIDTH = 76


def _card(name: str, *fields: float) -> str:
    """Fields parted by spaces, which every NEC-2 of today reads."""
    return " ".join([name, *(f"{field + 0:.9g}" for field in fields)])


class Deck:
    """The array at its planned places, with x and y from its centre, fed with the plan's signal.

    Each dipole has a voltage source, sized for the power that the plan gives that element.
    """

    def __init__(self, model: Model, plan: Plan, link: int) -> None:
        scenario = self._scenario = model.scenario
        self._name, self._array = link_names(scenario)[link], link_array(scenario, plan, link)
        self._steering = model.links.steer(self._array, link)
        self._origin_m = self._array.centre_m[:, 0] * [1, 1, 0]
        self._at_m = self._array.positions_m[..., 0].T - self._origin_m
        self._half_m = _LENGTH * scenario.radio.wavelength_m / 2
        self._points_m = (
            model.links.apparent_m(
                self._array, np.hstack([self._array.target_m, model.links.eavesdroppers_m.T])
            ).T
            - self._origin_m
        )
        self._antenna = (scenario.swarm if self._array.aloft else scenario.clusters[link]).antenna
        self._fed = np.flatnonzero(self._steering.weights)
        if scenario.channel.ground and (lowest_m := self._at_m[self._fed, 2].min()) <= self._half_m:
            raise InputError(
                Mistake(
                    f"--link {self._name}",
                    f"has an element {lowest_m:g} m up, where a dipole {2 * self._half_m:.3g} m "
                    "long would touch the ground; give its antenna's height",
                )
            )

    def warnings(self) -> Iterator[str]:
        if self._antenna.kind != "dipole":
            yield "the deck has half-wave dipoles and this link does not, so its gain will differ"
        if self._scenario.terrain:
            yield "the deck is in free space, with each receiver where it appears over the terrain"
        if self._steering.noise_share:
            yield "the deck has the signal alone: NEC-2 cannot send this link's artificial noise"
        if scenario_conditions(self._scenario).wavefront == "plane":
            yield "the plan was made for plane wavefronts, so NEC-2 will not find its nulls"

    def _comments(self, power_w: float) -> Iterator[str]:
        names = ["the target", *self._scenario.listener_names]
        text = (
            f"uavcb link {self._name} of {self._scenario.name}. x is east, y north and z up, "
            f"in metres from [{self._origin_m[0]:.4f}, {self._origin_m[1]:.4f}]. The sources "
            f"give {to_db(power_w) + 30:.2f} dBm in all. Their phases hold only at these places. "
            f"Near fields follow for: {', '.join(names)}."
        )
        plain = " ".join(text.split()).encode("ascii", "replace").decode()
        printable = "".join(letter if letter.isprintable() else "?" for letter in plain)
        return (f"CM {line}" for line in textwrap.wrap(printable, _COMMENT_WIDTH))

    def text(self) -> str:
        radio, ground, steering = (
            self._scenario.radio,
            self._scenario.channel.ground,
            self._steering,
        )
        signal_w = steering.power_w * radio.efficiency * (1 - steering.noise_share)
        drives = steering.weights[self._fed] * math.sqrt(signal_w)
        cards = [*self._comments(float(np.vdot(drives, drives).real)), "CE"]
        for tag, (x, y, z) in enumerate(self._at_m[self._fed].round(6), 1):
            ends = x, y, round(z - self._half_m, 6), x, y, round(z + self._half_m, 6)
            cards.append(
                _card("GW", tag, _SEGMENTS, *ends, float(f"{_RADIUS * radio.wavelength_m:.3g}"))
            )
        cards.append(_card("GE", bool(ground)))
        if ground:  # by reflection coefficients, as in the model
            cards.append(_card("GN", 0, 0, 0, 0, ground.permittivity, ground.conductivity_s_m))
        # NEC-2 takes light's speed as 299.8e6 m/s, and a sparse array needs the exact wavelength.
        cards.append(_card("FR", 0, 1, 0, 0, 299.8 / radio.wavelength_m, 0))
        for tag, volts in enumerate(drives * math.sqrt(2 * _RESISTANCE_OHM), 1):
            cards.append(_card("EX", 0, tag, _SEGMENTS // 2 + 1, 0, volts.real, volts.imag))
        cards += [_card("NE", 0, 1, 1, 1, *at_m.round(4), 0, 0, 0) for at_m in self._points_m]
        east_m, north_m, up_m = self._points_m[0] - self._at_m.mean(axis=0)
        from_zenith_deg = math.degrees(math.atan2(math.hypot(east_m, north_m), up_m))
        # Over ground NEC-2 has no far field below the horizon.
        from_zenith_deg = min(from_zenith_deg, 180 - from_zenith_deg) if ground else from_zenith_deg
        toward_deg = math.degrees(math.atan2(north_m, east_m))
        cards.append(
            _card("RP", 0, 1, 721, 1000, round(from_zenith_deg, 4), round(toward_deg, 4), 0, 0.5)
        )
        return "\n".join([*cards, "EN", ""])
