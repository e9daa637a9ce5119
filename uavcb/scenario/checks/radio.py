"""Mistakes in radios, antennas and eavesdroppers' zones, and keys that need the ray model."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from uavcb.errors import Mistake
from uavcb.physics.radio.channel import shannon_rate
from uavcb.physics.units import TOLERANCE, from_db
from uavcb.scenario.datasheets import power_dbm
from uavcb.scenario.rules import has_current_rules
from uavcb.scenario.schema import MAX_RATES, MAX_RECEIVER_TRIALS, Eavesdropper, Radio, Scenario
from uavcb.scenario.types import Antenna, Points

ZONES = ("position", "line", "area", "sector", "file")
"""An eavesdropper has one of these."""
RAY_KEYS = (
    *(("radio", key) for key in ("phasing", "confidence", "trials", "artificial_noise", "sync")),
    ("channel", "ground"),
    ("errors", "hold_m"),
    ("errors", "survey_m"),
    ("errors", "silent_uavs"),
)
NEEDS_RAYS = 'needs radio.model = "rays"; set that, or remove this'
_LEAST_IN_TAIL = 5
_LEAST_AREA_M2 = 1e-6
_LEAST_STEPS = 4
_MOST_STEPS = 3600


def radio_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    radio = scenario.radio
    senders = {f"clusters.{index}": cluster for index, cluster in enumerate(scenario.clusters)}
    tables = {"radio": radio.rates} | {at: own.rates or () for at, own in senders.items()}
    for at, rates in tables.items():
        if len(rates) > MAX_RATES:
            yield Mistake(f"{at}.rates", f"has {len(rates):,} rows; the limit is {MAX_RATES}")
    if has_current_rules(scenario):
        yield from _beyond_shannon(scenario)
    yield from _power_mistakes(scenario)
    for at, antenna in antennas(scenario).items():
        if text := _antenna_mistake(antenna):
            yield Mistake(f"{at}.antenna", text)
    for index, listener in enumerate(scenario.eavesdroppers):
        yield from _zone_mistakes(listener, f"eavesdroppers.{index}")
    if not scenario.rays:
        yield from (Mistake(key, text) for key, text in _ray_keys_used(scenario))
        return
    yield from _sync_mistakes(radio)
    if scenario.errors.silent_uavs >= scenario.swarm.count:
        text = f"must leave one UAV sending, and the swarm has {scenario.swarm.count}; lower it"
        yield Mistake("errors.silent_uavs", text)
    listeners = len(scenario.eavesdroppers)
    if radio.trials * (listeners + 1) > MAX_RECEIVER_TRIALS:
        most = MAX_RECEIVER_TRIALS // (listeners + 1)
        yield Mistake("radio.trials", f"may be at most {most:,} with {listeners} eavesdroppers")
    if radio.trials < (least := round(_LEAST_IN_TAIL / (1 - radio.confidence))):
        yield Mistake(
            "radio.trials",
            f"cannot show a confidence of {radio.confidence:g}; give at least {least:,}",
        )


def _sync_mistakes(radio: Radio) -> Iterator[Mistake]:
    if not (sync := radio.sync):
        return
    if radio.phasing != "feedback":
        yield Mistake("radio.sync", 'needs radio.phasing = "feedback"; set that, or remove this')
    least_s = (sync.pilot_s or 0) + 2 * sync.turnaround_s
    if sync.frame_s and sync.frame_s <= least_s:
        text = f"leaves no time for data after {least_s:g} s of pilots and turnarounds; lengthen it"
        yield Mistake("radio.sync.frame_s", text)


def _beyond_shannon(scenario: Scenario) -> Iterator[Mistake]:
    """Such a row would show secrecy from an eavesdropper who hears better than the target."""
    radio = scenario.radio
    tables = [("radio.rates", radio.rates, radio.bandwidth_hz, "")]
    for index, own in enumerate(scenario.clusters):
        key = f"clusters.{index}.rates"
        if own.rates is not None:
            tables.append((key, own.rates, own.bandwidth_hz, ""))
        elif own.bandwidth_hz < radio.bandwidth_hz:
            tables.append(
                (key, radio.rates, own.bandwidth_hz, ", or give the cluster its own rates")
            )
    for key, rates, bandwidth_hz, other_fix in tables:
        for row in rates:
            most_bps = float(shannon_rate(bandwidth_hz, np.asarray(from_db(row.snr_db))))
            if row.bps > most_bps * (1 + TOLERANCE):
                doubt = "that snr_db is over the whole band"
                if row.sensitivity_dbm is not None:
                    doubt = "radio.noise_figure_db, which turns a sensitivity into an SNR"
                yield Mistake(
                    key,
                    f"has {row.bps:,.0f} b/s at {row.snr_db:.4g} dB, but by Shannon's limit no "
                    f"radio carries over {most_bps:,.0f} b/s in {bandwidth_hz:,.0f} Hz at that "
                    f"SNR; check bandwidth_hz, and {doubt}{other_fix}",
                )
                break


def _power_mistakes(scenario: Scenario) -> Iterator[Mistake]:
    senders: dict[str, Any] = {f"clusters.{i}": own for i, own in enumerate(scenario.clusters)}
    for at, sender in (senders | {"swarm": scenario.swarm}).items():
        most_dbm = power_dbm(sender.power_w)
        if sender.min_power_dbm is not None and sender.min_power_dbm > most_dbm + TOLERANCE:
            yield Mistake(
                f"{at}.min_power_dbm",
                f"is {sender.min_power_dbm:g}, above the radio's most ({most_dbm:.4g} dBm); "
                "lower it, or raise power_dbm",
            )


def antennas(scenario: Scenario) -> dict[str, Antenna]:
    """Every antenna, by the key of the table that has it."""
    owners: dict[str, Any] = {"swarm": scenario.swarm, "base_stations": scenario.base_stations}
    for key in ("clusters", "eavesdroppers", "interferers"):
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
    if antenna.tilt_deg and not any(cuts):
        return "has no pattern for tilt_deg to tip; add a file or beamwidth_deg, or remove it"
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
        receives = at.startswith(("base_stations", "eavesdroppers", "interferers"))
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
    elif listener.holes and (text := holes_mistake(listener.area, listener.holes)):
        yield Mistake(f"{at}.holes", text)
    if listener.branches and not listener.line:
        yield Mistake(f"{at}.branches", "goes with line; remove it")
    elif any(len({corner[:2] for corner in own}) < 2 for own in listener.branches or ()):
        yield Mistake(f"{at}.branches", "has one of no length; give each two or more corners")
    if sector := listener.sector:
        if len(sector.bearing_deg) != 2 or not 0 < abs(sector.turn_deg) <= 360:
            text = "must be [from, to], clockwise and at most a whole turn, such as [350, 20]"
            yield Mistake(f"{at}.sector.bearing_deg", text)
        if sector.range_m[0] < 0 or sector.range_m[1] == 0:
            yield Mistake(f"{at}.sector.range_m", "must be [near, far], from 0 up")


def holes_mistake(area: Points | None, holes: tuple[Points, ...]) -> str | None:
    import shapely

    if not area:
        return "goes with area; remove it"
    for index, hole in enumerate(holes):
        if text := outline_mistake(hole):
            return f"hole {index} {text}"
    outline, *inner = (shapely.Polygon([at[:2] for at in ring]) for ring in (area, *holes))
    if outline.difference(shapely.union_all(inner)).area < _LEAST_AREA_M2:
        return "leave nothing of the area; draw them inside it"
    return None


def outline_mistake(corners: Sequence[Sequence[float]]) -> str | None:
    """What keeps corners from being a polygon, if anything."""
    import shapely

    level_m = [tuple(corner[:2]) for corner in corners]
    shape = shapely.Polygon(level_m if len(set(level_m)) > 2 else None)
    if shape.convex_hull.area < _LEAST_AREA_M2:
        return "encloses nothing; give three or more corners that are not in line"
    if not shape.is_valid:
        where = shapely.is_valid_reason(shape).partition("[")[2].rstrip("]").replace(" ", ", ")
        return f"crosses itself at [{where}]; list its corners in order round the edge"
    return None
