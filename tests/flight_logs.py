"""Logs of a simulated flight, in each format. The binary ones follow their specifications."""

import struct

import numpy as np
from pymavlink.dialects.v20 import common

from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.analysis.trajectory.route import Route


def flown(result, uav, hold_m=0.0, slower=1.0, watts=300.0):
    """Rows of time, east, north, up and power, at 5 Hz. Legs take ``slower`` times as long."""
    model, plan = result.model, result.plan()
    route = Route.of(model, plan, FlightPlan.of(model, plan).itinerary)
    arrive_s, leave_s = route.in_step(model.flight)
    late = route.itinerary.times(slower * (arrive_s[1:] - leave_s[:-1]))
    time_s = np.arange(0, late.arrive_s[-1] + 2, 0.2)
    as_planned_s = np.interp(time_s, np.ravel(late, "F"), np.ravel([arrive_s, leave_s], "F"))
    at_m = route.positions_m(model.flight, as_planned_s)[:, uav].T - [
        0,
        0,
        route.stops_m[0, uav, 2],
    ]
    speeds_m_s = np.linalg.norm(np.gradient(at_m, time_s, axis=0), axis=1)
    at_m += hold_m * np.random.default_rng(uav).standard_normal(at_m.shape)
    return np.c_[100 + time_s, at_m, watts * (1 + 0.2 * speeds_m_s)]


def _in_degrees(rows, frame):
    return np.c_[rows[:, 0], frame.to_degrees(rows[:, 1:3]), rows[:, 3:]].tolist()


def table(rows, frame):
    lines = (",".join(f"{x:.8f}" for x in row) for row in _in_degrees(rows, frame))
    return "\n".join(["time_s,lat,lon,height_m,power_w", *lines]).encode()


def dataflash(rows, frame):
    def record(kind, layout, *values):
        return b"\xa3\x95" + struct.pack(f"<B{layout}", kind, *values)

    formats = [
        (128, 89, b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns"),
        (64, 27, b"POS", b"QLLff", b"TimeUS,Lat,Lng,Alt,RelHomeAlt"),
        (65, 20, b"BAT", b"QBff", b"TimeUS,Inst,Volt,Curr"),
    ]
    parts = [record(128, "BB4s16s64s", *each) for each in formats]
    for time_s, lat, lon, up_m, watts in _in_degrees(rows, frame):
        us = round(time_s * 1e6)
        parts.append(record(64, "Qiiff", us, round(lat * 1e7), round(lon * 1e7), 500 + up_m, up_m))
        parts += [record(65, "QBff", us, 0, 16, watts / 16), record(65, "QBff", us, 1, 5, 1)]
    return b"".join(parts)


def telemetry(rows, frame, system=1):
    link, parts = common.MAVLink(None, srcSystem=system, srcComponent=1), []
    for time_s, lat, lon, up_m, watts in _in_degrees(rows, frame):
        place = round(lat * 1e7), round(lon * 1e7), round(500e3 + 1e3 * up_m), round(1e3 * up_m)
        for message in (
            link.global_position_int_encode(round(time_s * 1e3), *place, 0, 0, 0, 0),
            link.sys_status_encode(0, 0, 0, 0, 16_000, round(watts / 0.16), *[0] * 7),
        ):
            parts.append(struct.pack(">Q", round((1.7e9 + time_s) * 1e6)) + message.pack(link))
    return b"".join(parts)


def ulog(rows, frame):
    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    topics = {
        b"vehicle_global_position": b"double lat;double lon;float alt;",
        b"battery_status": b"float voltage_v;float current_a;",
        b"home_position": b"float alt;",
    }
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    parts += [message(b"F", name + b":uint64_t timestamp;" + own) for name, own in topics.items()]
    parts += [message(b"A", struct.pack("<BH", 0, i) + name) for i, name in enumerate(topics)]
    parts.append(message(b"D", struct.pack("<HQf", 2, 1, 500)))
    for time_s, lat, lon, up_m, watts in _in_degrees(rows, frame):
        us = round(time_s * 1e6)
        parts.append(message(b"D", struct.pack("<HQddf", 0, us, lat, lon, 500 + up_m)))
        parts.append(message(b"D", struct.pack("<HQff", 1, us, 16, watts / 16)))
    return b"".join(parts)


WRITERS = {".csv": table, ".bin": dataflash, ".tlog": telemetry, ".ulg": ulog}
