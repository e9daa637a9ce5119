"""The uncertain inputs of a scenario, and the range that each may plausibly have.

The ranges are assumptions, which docs/robustness.md lists.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import attrs

from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.scenario.schema import Eavesdropper, Scenario, Wind
from uavcb.scenario.types import Interval

_THERMAL_DBM_PER_HZ = -174.0
_DRY_PERMITTIVITY = 4.0
_WET_PERMITTIVITY = 30.0
_MORE_WIND_M_S = 8.0
_LESS_WIND_M_S = 5.0
_MOST_WIND_SHARE = 0.9
"""Of the top airspeed, beyond which no leg into the wind would end."""


class UncertainInput(NamedTuple):
    """One input, and its range.

    Attributes:
        key: The scenario's own, where one key holds the value.
        applied: The scenario at a value.
        changes_links: Whether the links must be scored again.
    """

    key: str
    label: str
    unit: str
    planned: float
    low: float
    high: float
    applied: Callable[[float], Scenario]
    changes_links: bool = True


def _with(table: Any, key: str, value: object) -> Any:
    first, _, rest = key.partition(".")
    return attrs.evolve(
        table, **{first: _with(getattr(table, first), rest, value) if rest else value}
    )


def _keyed(
    scenario: Scenario, key: str, label: str, unit: str, least_step: float, least: float = 0.5
) -> UncertainInput:
    """From a share of its value up to twice that, or a step more."""
    value: Any = reduce(getattr, key.split("."), scenario)
    high = max(2 * value, value + least_step)
    return UncertainInput(
        key, label, unit, value, least * value, high, partial(_with, scenario, key)
    )


def _ground(scenario: Scenario) -> Iterator[UncertainInput]:
    if scenario.terrain:
        yield _keyed(scenario, "terrain.clutter_m", "trees and buildings", "m", 15)
        yield _keyed(scenario, "terrain.shadowing_db", "shadowing", "dB", 3)
    elif ground := scenario.channel.ground:
        value, key = ground.permittivity, "channel.ground.permittivity"
        ends = min(value, _DRY_PERMITTIVITY), max(value, _WET_PERMITTIVITY)
        yield UncertainInput(
            key, "ground's permittivity", "", value, *ends, partial(_with, scenario, key)
        )
        yield _keyed(scenario, "channel.ground.unevenness_m", "ground's unevenness", "m", 0.5)
    elif not scenario.own.path_loss:
        yield _keyed(scenario, "channel.los_excess_db", "excess path loss", "dB", 5, least=0)


def _with_gain(scenario: Scenario, table: str, more_db: float) -> Scenario:
    def changed(owner: Any) -> Any:
        return _with(owner, "antenna.gain_dbi", owner.antenna.gain_dbi + more_db)

    owners = getattr(scenario, table)
    given = tuple(map(changed, owners)) if isinstance(owners, tuple) else changed(owners)
    changed_scenario: Scenario = _with(scenario, table, given)
    return changed_scenario


def _antennas(model: Model) -> Iterator[UncertainInput]:
    """The paper's model has only receivers' gains. An airframe may take much from an antenna."""
    scenario, real = model.scenario, model.links.fit_to_fly
    ranges_db = {
        "base_stations": ("stations' antenna", -3.0, 3.0, True),
        "swarm": ("UAVs' antenna", -6.0, 1.0, real),
        "clusters": ("sensors' antenna", -3.0, 3.0, real and scenario.clusters),
        "eavesdroppers": ("listeners' antenna", -3.0, 10.0, scenario.eavesdroppers),
    }
    for table, (label, low_db, high_db, applies) in ranges_db.items():
        if applies:
            applied = partial(_with_gain, scenario, table)
            yield UncertainInput(
                f"{table}.antenna", label, "dB more", 0.0, low_db, high_db, applied
            )


def _errors(model: Model) -> Iterator[UncertainInput]:
    scenario = model.scenario
    figure_db = scenario.radio.noise_dbm_per_hz - _THERMAL_DBM_PER_HZ
    yield UncertainInput(
        "radio.noise_figure_db",
        "noise figure",
        "dB",
        figure_db,
        max(figure_db - 2, min(figure_db, 0)),
        figure_db + 4,
        lambda db: _with(scenario, "radio.noise_dbm_per_hz", db + _THERMAL_DBM_PER_HZ),
    )
    yield _keyed(scenario, "errors.phase_deg", "phase error", "°", 10)
    step_m = float(f"{0.05 * scenario.radio.wavelength_m:.1g}")
    yield _keyed(scenario, "errors.jitter_m", "hover's jitter", "m", step_m)
    if model.links.fit_to_fly:
        yield _keyed(scenario, "errors.hold_m", "hover's hold", "m", 0.5)
    if scenario.radio.sync:
        yield _keyed(scenario, "radio.sync.drift_m_s", "hover's drift", "m/s", 0.2)


def wind_from(scenario: Scenario, from_deg: float) -> UncertainInput:
    speed_m_s = scenario.wind.speed_m_s if scenario.wind else 0.0
    most_m_s = min(speed_m_s + _MORE_WIND_M_S, _MOST_WIND_SHARE * scenario.swarm.top_airspeed_m_s)
    return UncertainInput(
        "wind.speed_m_s",
        f"wind from {from_deg % 360:g}°",
        "m/s",
        speed_m_s,
        max(speed_m_s - _LESS_WIND_M_S, 0.0),
        max(most_m_s, speed_m_s),
        lambda m_s: attrs.evolve(scenario, wind=Wind(speed_m_s=m_s, from_deg=from_deg)),
        changes_links=False,
    )


def _battery(scenario: Scenario) -> Iterator[UncertainInput]:
    """A cold or aged pack holds less."""
    if not (battery_j := scenario.swarm.battery_j):
        return
    whole_wh = scenario.swarm.battery_wh
    key, unit, size = ("battery_wh", "Wh", whole_wh) if whole_wh else ("battery_j", "J", battery_j)
    yield UncertainInput(
        f"swarm.{key}",
        "battery",
        unit,
        size,
        0.7 * size,
        1.1 * size,
        lambda value: _with(scenario, "swarm.battery_j", battery_j * value / size),
        changes_links=False,
    )


def _moved(listener: Eavesdropper, about: complex, factor: complex) -> Eavesdropper:
    """With every corner z = x + jy taken to about + factor · (z - about)."""

    def moved(places: Any) -> Any:
        if not places or isinstance(places[0], tuple):
            return places and tuple(map(moved, places))
        at = about + factor * (complex(*places[:2]) - about)
        return at.real, at.imag, places[2]

    if sector := listener.sector:
        turn_deg = math.degrees(cmath.phase(factor))
        sector = attrs.evolve(
            sector,
            origin=moved(sector.origin),
            bearing_deg=tuple(deg - turn_deg for deg in sector.bearing_deg),
            range_m=Interval((abs(factor) * sector.range_m[0], abs(factor) * sector.range_m[1])),
        )
    shapes = {
        key: moved(getattr(listener, key))
        for key in ("position", "line", "branches", "area", "holes")
    }
    return attrs.evolve(listener, sector=sector, **shapes)


def _listeners(scenario: Scenario, plan: Plan) -> Iterator[UncertainInput]:
    """All the zones together, as seen from where the swarm sends."""
    if not scenario.eavesdroppers:
        return
    about = complex(*plan.positions_m[plan.order].mean(axis=(0, 1))[:2])

    def moved(factor: complex) -> Scenario:
        listeners = tuple(_moved(each, about, factor) for each in scenario.eavesdroppers)
        return attrs.evolve(scenario, eavesdroppers=listeners)

    yield UncertainInput(
        "eavesdroppers.range",
        "listeners' range",
        "%",
        100.0,
        50.0,
        150.0,
        lambda share: moved(share / 100),
    )
    yield UncertainInput(
        "eavesdroppers.bearing",
        "listeners' bearing",
        "° more",
        0.0,
        -15.0,
        15.0,
        lambda deg: moved(cmath.rect(1, -math.radians(deg))),
    )


def uncertain_inputs(model: Model, plan: Plan) -> list[UncertainInput]:
    """All that the scenario has, but for the wind, which needs a bearing."""
    scenario = model.scenario
    return [
        *_ground(scenario),
        *_antennas(model),
        *_errors(model),
        *_battery(scenario),
        *_listeners(scenario, plan),
    ]
