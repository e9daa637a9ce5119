"""Keys as datasheets give them, and the model's own keys that follow from them."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs

from uavcb.errors import InputError, Mistake
from uavcb.physics.units import GRAVITY_M_S2, from_db
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.schema import Airframe, Cluster, Radio, Rate, Swarm

INDUCED_FACTOR = 1.1
"""Induced power over momentum theory's ideal, as in Zeng, Xu and Zhang (2019)."""
_PROFILE_DRAG = 0.012
"""Their blades' drag coefficient."""
LIMIT_KEYS = (
    "max_climb_m_s",
    "max_descent_m_s",
    "max_acceleration_m_s2",
    "max_vertical_acceleration_m_s2",
    "max_jerk_m_s3",
)
AUTOPILOTS = {
    "arducopter": dict(zip(LIMIT_KEYS, (2.5, 1.5, 2.5, 1.0, 1.0), strict=True)),
    "px4": dict(zip(LIMIT_KEYS, (3.0, 1.5, 3.0, 3.0, 4.0), strict=True)),
}
"""Their defaults between waypoints. PX4 accelerates up at 4 m/s² and down at 3, so 3 holds."""
TOP_SPEEDS_M_S = {"arducopter": 20.0, "px4": 12.0}
"""The most that WPNAV_SPEED's range, and the default MPC_XY_VEL_MAX, let a mission ask."""
_POSSIBLE_INDUCED = (0.99, 1.6)
"""Over momentum theory's ideal: no rotor beats that, and small ones waste about half as much."""
_INDUCED_KEYS = ("induced_w", "induced_velocity_m_s")
ALTERNATIVE_KEYS = {
    "battery_j": ("battery_wh", "reserve"),
    "rotor_area_m2": ("rotors", "rotor_diameter_m"),
    "blade_profile_w": ("hover_w",),
    "power_w": ("power_dbm",),
    "data_bits": ("data_bytes",),
    "noise_dbm_per_hz": ("noise_figure_db",),
    "max_eirp_dbm": ("max_erp_dbm",),
    "snr_db": ("sensitivity_dbm",),
    "gain_dbi": ("gain_dbd",),
}
"""A key, and those that stand in for it. A table has one or the others."""
THERMAL_NOISE_DBM_PER_HZ = -174.0
DIPOLE_GAIN_DBI = 2.15
"""What dBi exceeds dBd by, and EIRP exceeds ERP by."""
POWER_RANGE_DB = 30.0
"""About how far a radio can turn its power down: Semtech's SX1262 runs from -9 to +22 dBm."""


class Momentum(NamedTuple):
    """Momentum theory in hover: v0 = √(m g / 2ρA), and the ideal power m g v0."""

    velocity_m_s: float
    ideal_w: float

    @classmethod
    def of(cls, frame: Airframe) -> "Momentum":
        weight_n = frame.mass_kg * GRAVITY_M_S2
        velocity_m_s = math.sqrt(weight_n / (2 * frame.air_density_kg_m3 * frame.rotor_area_m2))
        return cls(velocity_m_s, weight_n * velocity_m_s)


def _reader(table: dict[str, Any], kind: type, at: str) -> Callable[[str], Any]:
    """A key's checked value, or its default."""

    def read(key: str) -> Any:
        field = attrs.fields_dict(kind)[key]
        return structure(table.get(key, field.default), field.type or float, f"{at}.{key}")

    return read


def radio_values(table: dict[str, Any]) -> dict[str, float]:
    """The noise density from a noise figure, and the EIRP limit from an ERP."""
    figure_db, erp_dbm = map(_reader(table, Radio, "radio"), ("noise_figure_db", "max_erp_dbm"))
    values = {}
    if figure_db is not None:
        values["noise_dbm_per_hz"] = THERMAL_NOISE_DBM_PER_HZ + figure_db
    if erp_dbm is not None:
        values["max_eirp_dbm"] = erp_dbm + DIPOLE_GAIN_DBI
    return values


def rate_values(row: dict[str, Any], noise_dbm: float, at: str) -> dict[str, float]:
    """A row's SNR: its sensitivity, less the noise in the band of the table that has it."""
    sensitivity_dbm = _reader(row, Rate, at)("sensitivity_dbm")
    return {} if sensitivity_dbm is None else {"snr_db": round(sensitivity_dbm - noise_dbm, 12)}


def noise_dbm(radio: Radio, bandwidth_hz: float) -> float:
    return radio.noise_dbm_per_hz + 10 * math.log10(bandwidth_hz)


def antenna_values(table: dict[str, Any], at: str) -> dict[str, float]:
    if "gain_dbd" not in table:
        return {}
    return {"gain_dbi": structure(table["gain_dbd"], float, f"{at}.gain_dbd") + DIPOLE_GAIN_DBI}


def power_dbm(power_w: float) -> float:
    """Rounded, so that every machine resolves and hashes the same number."""
    return round(10 * math.log10(power_w) + 30, 12)


def sender_values(table: dict[str, Any], at: str) -> dict[str, float]:
    """A cluster's or the swarm's power and data, from decibels and bytes."""
    given_dbm, data_bytes = map(_reader(table, Cluster, at), ("power_dbm", "data_bytes"))
    values = {} if given_dbm is None else {"power_w": from_db(given_dbm - 30)}
    return values | ({} if data_bytes is None else {"data_bits": 8 * data_bytes})


def default_min_power_dbm(table: dict[str, Any], at: str) -> float:
    """The least that a cluster's or the swarm's radio sends in the ray model."""
    return round(power_dbm(_reader(table, Cluster, at)("power_w")) - POWER_RANGE_DB, 12)


def swarm_values(table: dict[str, Any]) -> dict[str, float]:
    """The keys of ``[swarm]`` that follow from its autopilot, its battery and its radio."""
    read = _reader(table, Swarm, "swarm")
    values = AUTOPILOTS.get(read("autopilot"), {}) | sender_values(table, "swarm")
    if read("battery_wh"):
        values["battery_j"] = 3600 * read("battery_wh") * (1 - read("reserve"))
    elif read("reserve"):
        raise InputError(Mistake("swarm.reserve", "goes with battery_wh; add that, or remove this"))
    return values


def top_speed_m_s(swarm: dict[str, Any]) -> float:
    """The most that a swarm's autopilot and its power curve allow."""
    frame, limit_m_s = swarm.get("airframe"), math.inf
    if isinstance(frame, dict):
        curve = _reader(frame, Airframe, "swarm.airframe")("power_curve")
        limit_m_s = (curve[-1].airspeed_m_s if curve else 0) or math.inf
    autopilot = _reader(swarm, Swarm, "swarm")("autopilot")
    return min(TOP_SPEEDS_M_S.get(autopilot, math.inf), limit_m_s)


def _lifting(table: dict[str, Any]) -> Airframe:
    """An airframe with the table's keys that momentum theory reads, and defaults for the rest."""
    read = _reader(table, Airframe, "swarm.airframe")
    return Airframe(**{key: read(key) for key in ("mass_kg", "air_density_kg_m3", "rotor_area_m2")})


def without_stale_induced(table: dict[str, Any]) -> dict[str, Any]:
    """Less the default airframe's induced power, if the table has it beside another's mass."""
    default, (least, most) = Airframe(), _POSSIBLE_INDUCED
    if least <= default.induced_w / Momentum.of(_lifting(table)).ideal_w <= most:
        return table
    stale = [key for key in _INDUCED_KEYS if table.get(key) == getattr(default, key)]
    return {key: value for key, value in table.items() if key not in stale}


def airframe_mistakes(frame: Airframe) -> Iterator[Mistake]:
    """A power that could not lift the aircraft, or a curve that cannot be read."""
    ideal_w = Momentum.of(frame).ideal_w
    speeds_m_s = [point.airspeed_m_s for point in frame.power_curve or ()]
    if frame.power_curve is None:
        if frame.induced_w < _POSSIBLE_INDUCED[0] * ideal_w:
            yield Mistake(
                "swarm.airframe.induced_w",
                f"is {frame.induced_w:.4g} W, but no rotors of {frame.rotor_area_m2:.3g} m² lift "
                f"{frame.mass_kg:g} kg on under {ideal_w:.4g} W; remove it, to follow the mass",
            )
    elif frame.power == "paper":
        yield Mistake("swarm.airframe.power_curve", 'goes with power = "measured"; remove one')
    elif len(speeds_m_s) < 2 or speeds_m_s[0] or speeds_m_s != sorted(set(speeds_m_s)):
        text = "needs two or more rows, whose airspeed_m_s starts at 0 and rises; reorder them"
        yield Mistake("swarm.airframe.power_curve", text)


def airframe_values(table: dict[str, Any], *, follows_mass: bool = True) -> dict[str, float]:
    """The constants of Eq. 9 that follow from the mass, the rotors and the hover power."""
    read = _reader(table, Airframe, "swarm.airframe")
    rotors, diameter_m, hover_w = map(read, ("rotors", "rotor_diameter_m", "hover_w"))
    if bool(rotors) != bool(diameter_m):
        given, lacking = ("rotors", "rotor_diameter_m")[:: 1 if rotors else -1]
        raise InputError(Mistake(f"swarm.airframe.{lacking}", f"is required with {given}; add it"))
    if not (rotors or hover_w or (follows_mass and _lifting(table) != Airframe())):
        return {}
    values = {"rotor_area_m2": rotors * math.pi * diameter_m**2 / 4} if rotors else {}
    frame = _lifting(table | values)
    momentum = Momentum.of(frame)
    values["induced_velocity_m_s"] = momentum.velocity_m_s
    values["induced_w"] = INDUCED_FACTOR * momentum.ideal_w
    if not (rotors or hover_w):
        return values
    induced_w = read("induced_w") if "induced_w" in table else values["induced_w"]
    if not hover_w:
        blades_m2 = read("rotor_solidity") * frame.rotor_area_m2
        swept_w = frame.air_density_kg_m3 * blades_m2 * read("tip_speed_m_s") ** 3
        return values | {"blade_profile_w": _PROFILE_DRAG / 8 * swept_w}
    if hover_w <= induced_w:
        raise InputError(
            Mistake(
                "swarm.airframe.hover_w",
                f"is {hover_w:g} W, but lifting {frame.mass_kg:g} kg on {frame.rotor_area_m2:.3g} "
                f"m² of rotors takes over {induced_w:.0f} W; check mass_kg, rotors and "
                "rotor_diameter_m (in metres)",
            )
        )
    return values | {"blade_profile_w": hover_w - induced_w}


def conflicts(table: dict[str, Any], values: dict[str, float], at: str) -> Iterator[Mistake]:
    """Keys that the table gives twice over, and differently. A resolved file has both, alike."""
    for key, (stand_in, *_) in ALTERNATIVE_KEYS.items():
        given = table.get(key)
        if stand_in in table and key in values and isinstance(given, int | float):  # noqa: SIM102
            if not math.isclose(given, values[key], rel_tol=1e-9):
                text = f"is {given:g}, but {stand_in} makes it {values[key]:.6g}; keep one of them"
                yield Mistake(f"{at}.{key}", text)
