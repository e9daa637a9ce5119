"""Mistakes in radios, antennas and eavesdroppers' zones, and keys that need the ray model."""

from collections.abc import Iterator
from typing import Any

import attrs

from uavcb.errors import Mistake
from uavcb.scenario.schema import MAX_HEARINGS, MAX_RATES, Eavesdropper, Scenario
from uavcb.scenario.types import Antenna, Points

ZONES = ("position", "line", "area", "sector", "file")
"""An eavesdropper has one of these."""
RAY_KEYS = (
    *(("radio", key) for key in ("phasing", "confidence", "trials")),
    ("channel", "ground"),
    ("errors", "hold_m"),
    ("errors", "survey_m"),
)
NEEDS_RAYS = 'needs radio.model = "rays"; set that, or remove this'
_LEAST_IN_TAIL = 5
_LEAST_STEPS, _MOST_STEPS = 4, 3600


def radio_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    radio = scenario.radio
    senders = {f"clusters.{index}": cluster for index, cluster in enumerate(scenario.clusters)}
    tables = {"radio": radio.rates} | {at: own.rates or () for at, own in senders.items()}
    for at, rates in tables.items():
        if len(rates) > MAX_RATES:
            yield Mistake(f"{at}.rates", f"has {len(rates):,} rows; the limit is {MAX_RATES}")
    for at, antenna in antennas(scenario).items():
        if text := _antenna_mistake(antenna):
            yield Mistake(f"{at}.antenna", text)
    for index, listener in enumerate(scenario.eavesdroppers):
        yield from _zone_mistakes(listener, f"eavesdroppers.{index}")
    if not scenario.rays:
        yield from (Mistake(key, text) for key, text in _ray_keys_used(scenario))
        return
    listeners = len(scenario.eavesdroppers)
    if radio.trials * (listeners + 1) > MAX_HEARINGS:
        most = MAX_HEARINGS // (listeners + 1)
        yield Mistake("radio.trials", f"may be at most {most:,} with {listeners} eavesdroppers")
    if radio.trials < (least := round(_LEAST_IN_TAIL / (1 - radio.confidence))):
        yield Mistake(
            "radio.trials",
            f"cannot show a confidence of {radio.confidence:g}; give at least {least:,}",
        )


def antennas(scenario: Scenario) -> dict[str, Antenna]:
    """Every antenna, by the key of the table that has it."""
    owners: dict[str, Any] = {"swarm": scenario.swarm, "base_stations": scenario.base_stations}
    for key in ("clusters", "eavesdroppers"):
        owners |= {f"{key}.{index}": each for index, each in enumerate(getattr(scenario, key))}
    return {at: owner.antenna for at, owner in owners.items()}


def _antenna_mistake(antenna: Antenna) -> str | None:
    cuts = antenna.horizontal_db, antenna.vertical_db
    if antenna.kind != "isotropic" and antenna != Antenna(kind=antenna.kind):
        return f'a {antenna.kind} has its own pattern; write just "{antenna.kind}"'
    if any(cuts) and not all(_LEAST_STEPS <= len(cut) <= _MOST_STEPS for cut in cuts):
        return f"needs horizontal_db and vertical_db, of {_LEAST_STEPS} to {_MOST_STEPS:,} numbers"
    if antenna.bearing_deg is not None and not any(cuts):
        return "has no pattern for bearing_deg to turn; add a file, or remove it"
    return None


def _ray_keys_used(scenario: Scenario) -> Iterator[tuple[str, str]]:
    for at, key in RAY_KEYS:
        table = getattr(scenario, at)
        if getattr(table, key) != attrs.fields_dict(type(table))[key].default:
            yield f"{at}.{key}", NEEDS_RAYS
    for index, listener in enumerate(scenario.eavesdroppers):
        for key in ("line", "area", "sector", "height_m"):
            if getattr(listener, key) is not None:
                yield f"eavesdroppers.{index}.{key}", NEEDS_RAYS
    for at, antenna in antennas(scenario).items():
        receives = at.startswith(("base_stations", "eavesdroppers"))
        if antenna != Antenna(gain_dbi=antenna.gain_dbi if receives else 0):
            yield f"{at}.antenna", f"{NEEDS_RAYS}. The paper's has only a receiver's gain_dbi"


def _zone_mistakes(listener: Eavesdropper, at: str) -> Iterator[Mistake]:
    given = [way for way in ZONES if getattr(listener, way, None) is not None]
    if not given:
        yield Mistake(f"{at}.position", "is required; add it, or a line, an area or a sector")
    elif len(given) > 1:
        yield Mistake(at, f"needs exactly one of {', '.join(ZONES)}; found {' and '.join(given)}")
    elif listener.uncertainty_m and not listener.position:
        yield Mistake(f"{at}.uncertainty_m", f"goes with position; widen the {given[0]} instead")
    if (corners := listener.line or listener.area) and any(corner[2] for corner in corners):
        yield Mistake(f"{at}.{given[-1]}", "has heights; give only x and y, and set height_m")
    elif listener.line and len({corner[:2] for corner in listener.line}) < 2:
        yield Mistake(f"{at}.line", "has no length; give two or more corners")
    elif listener.area and (text := outline_mistake(listener.area)):
        yield Mistake(f"{at}.area", text)
    if sector := listener.sector:
        if len(sector.bearing_deg) != 2 or not 0 < abs(sector.turn_deg) <= 360:
            text = "must be [from, to], clockwise and at most a whole turn, such as [350, 20]"
            yield Mistake(f"{at}.sector.bearing_deg", text)
        if sector.range_m[0] < 0 or sector.range_m[1] == 0:
            yield Mistake(f"{at}.sector.range_m", "must be [near, far], from 0 up")


def outline_mistake(corners: Points) -> str | None:
    """What keeps corners from being a polygon, if anything."""
    import shapely

    level_m = [corner[:2] for corner in corners]
    shape = shapely.Polygon(level_m if len(set(level_m)) > 2 else None)
    if shape.convex_hull.area < 1e-6:
        return "encloses nothing; give three or more corners that are not in line"
    if not shape.is_valid:
        where = shapely.is_valid_reason(shape).partition("[")[2].rstrip("]").replace(" ", ", ")
        return f"crosses itself at [{where}]; list its corners in order round the edge"
    return None
