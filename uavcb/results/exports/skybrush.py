"""Timed trajectories as Skybrush Studio imports them: a zip of one ASCII CSV a drone."""

import io
import zipfile
from collections.abc import Sequence

import numpy as np

from uavcb.analysis.trajectory.route import Route
from uavcb.errors import InputError, Mistake
from uavcb.model.flight.dynamics import FlightModel

STEP_MS = 250
_LONGEST_H = 24
_CHUNK = 4096


def trajectories_zip(route: Route, flight: FlightModel, names: Sequence[str]) -> bytes:
    """The same bytes for the same plan. ``names`` are the files'.

    Skybrush's frame is right-handed with X along the show's orientation, by default north.
    """
    arrive_s, leave_s = route.in_step(flight)
    if not leave_s[-1] <= 3600 * _LONGEST_H:
        text = f"the flight lasts over {_LONGEST_H} hours, too long to sample; use --format csv"
        raise InputError(Mistake("--format skybrush", text))
    # All UAVs share their times, and each leg's ends are among them. Straight lines between the
    # samples then keep one shared progress, and so the plan's clearance.
    at_rest_s = np.concatenate([arrive_s, arrive_s - flight.settle_s]).clip(0)
    ends_ms = np.concatenate([np.floor(1e3 * leave_s), np.ceil(1e3 * at_rest_s)])
    at_ms = np.union1d(np.arange(0, ends_ms.max(), STEP_MS), ends_ms)
    parts_ms = np.split(at_ms, range(_CHUNK, len(at_ms), _CHUNK))
    positions_m = np.dstack([route.positions_m(flight, part_ms / 1e3) for part_ms in parts_ms])
    east_m, north_m, up_m = positions_m
    positions_m, data = np.array([north_m, -east_m, up_m]), io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for uav, name in enumerate(names):
            rows = np.vstack([at_ms, positions_m[:, uav].round(4) + 0.0]).T.tolist()
            lines = (f"{ms:.0f},{x:.4f},{y:.4f},{z:.4f}\n" for ms, x, y, z in rows)
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            text = "Time_msec,x_m,y_m,z_m\n" + "".join(lines)
            archive.writestr(entry, text.encode("ascii"), zipfile.ZIP_DEFLATED)
    return data.getvalue()
