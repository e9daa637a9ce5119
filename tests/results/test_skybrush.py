"""Timed trajectories, read back from the zip and joined by straight lines."""

import io
import re
import zipfile

import numpy as np
import pytest

import uavcb
from tests.results.flights import (
    PADS_M,
    aloft,
    at,
    clearance_m,
    planned,
    refusal,
    sortie,
    unlimited,
    warned,
    written,
)
from tests.support import write_tiny
from uavcb.results.exports.formats import make_export


def files(timetable, autopilot=None):
    with zipfile.ZipFile(io.BytesIO(make_export(timetable, "skybrush", autopilot).content)) as zip_:
        return {name: zip_.read(name).decode("ascii") for name in zip_.namelist()}


def tracks_of(timetable, autopilot=None):
    texts = files(timetable, autopilot).values()
    rows = (np.loadtxt(text.splitlines(), delimiter=",", skiprows=1).T for text in texts)
    return [np.c_[ms / 1e3, -west_m, north_m, up_m] for ms, north_m, west_m, up_m in rows]


def peaks(tracks):
    """Climb, descent, and level and vertical acceleration."""
    path_m = at(tracks, np.arange(0, tracks[0][-1, 0], 0.25))
    up_m_s, push_m_s2 = 4 * np.diff(path_m[..., 2], axis=0), 16 * np.diff(path_m, 2, axis=0)
    level_m_s2 = np.linalg.norm(push_m_s2[..., :2], axis=-1).max()
    return np.array([up_m_s.max(), -up_m_s.min(), level_m_s2, abs(push_m_s2[..., 2]).max()])


def test_the_files_are_plain_ascii_at_4_hz_or_more():
    texts = files(unlimited())
    assert list(texts) == [f"uav-0{t}.csv" for t in ("0-1+1", "1-up", "2-Zoe", "3-zoe", "4")]
    for text in texts.values():
        assert re.fullmatch(r"Time_msec,x_m,y_m,z_m\n(\d+(,-?\d+\.\d+){3}\n)+", text)
    steps_s = np.diff([track[:, 0] for track in tracks_of(unlimited())])
    assert steps_s.min() > 0 and steps_s.max() == pytest.approx(0.25)


def test_a_sortie_keeps_the_plans_times_clearance_and_limits():
    timetable = sortie()
    tracks, (places_m, busy_s) = tracks_of(timetable), planned(timetable)
    for at_s in (busy_s[:, 0], busy_s[:, 1]):
        assert at(tracks, at_s) == pytest.approx(places_m, abs=1e-4)
    assert at(tracks, [0, 1e6]) == pytest.approx(np.array([PADS_M] * 2))
    last = timetable.report.timeline[-1]
    assert tracks[0][-1, 0] == pytest.approx(last.start_s + last.duration_s, abs=0.001)
    assert clearance_m(tracks) == pytest.approx(timetable.report.clearance_m, abs=0.002)
    assert (peaks(tracks) <= np.array([2.5, 1.5, 2.5, 1]) + 0.005).all()
    assert "retimed" not in warned(timetable, "skybrush")


@pytest.mark.parametrize(
    ("autopilot", "limits"), [(None, [2.5, 1.5, 2.5, 1]), ("px4", [3, 1.5, 3, 3])]
)
def test_a_plan_without_limits_is_retimed(autopilot, limits):
    timetable = unlimited()
    made, tracks = make_export(timetable, "skybrush", autopilot), tracks_of(timetable, autopilot)
    ready_s = np.array(re.findall(r" at ([\d.]+) s", made.notes[0]), dtype=float)
    places_m, busy_s = planned(timetable)
    assert at(tracks, ready_s) == pytest.approx(places_m, abs=0.001)
    assert peaks(tracks)[:2] == pytest.approx(limits[:2], abs=0.005)
    assert (peaks(tracks) <= np.array(limits) + 0.005).all()
    mission_s = float(re.search(r"retimed.* takes (\S+) s", " ".join(made.warnings))[1])
    assert mission_s == pytest.approx(np.ptp(ready_s) + np.ptp(busy_s[-1]), abs=0.07)


def test_the_scenarios_own_limits_hold_unless_an_autopilot_is_named():
    timetable = sortie(max_climb_m_s=4)
    assert peaks(tracks_of(timetable))[0] > 3
    assert peaks(tracks_of(timetable, "arducopter"))[0] == pytest.approx(2.5, abs=0.005)


def test_the_way_back_goes_by_an_earlier_formation_if_the_straight_way_is_not_clear():
    # The two swap places by way of a quarter turn, so straight back they would meet.
    start_m = [[10, 20, 110], [30, 20, 110]]
    stations_m = [[[20, 10, 110], [20, 30, 110]], start_m[::-1]]
    timetable = aloft(start_m, stations_m, 20, {"swarm.min_separation_m": 6})
    assert clearance_m(tracks_of(timetable)) == pytest.approx(200**0.5, abs=0.01)
    assert "which the plan does not have" not in warned(timetable, "skybrush")


def test_the_way_back_keeps_out_of_no_fly_areas():
    area = {"no_fly": [{"name": "mast", "area": [[15, 15], [25, 15], [25, 25], [15, 25]]}]}
    stations_m = [[[40, 0, 110], [60, 0, 110]], [[40, 40, 110], [60, 0, 110]]]
    track = tracks_of(aloft([[0, 0, 110], [60, 0, 110]], stations_m, 20, area))[0]
    assert abs(track[:, 1:3] - 20).max(axis=1).min() > 5


@pytest.mark.parametrize("format", ["skybrush", "wpl"])
def test_starts_above_one_another_are_refused(format):
    start_m = [[0, 0, 102], [1, 0, 118]]
    timetable = aloft(start_m, [start_m], 0, {"swarm.min_separation_m": 6})
    assert re.search(r"the take-off two UAVs come within 1\.00 m", refusal(timetable, format))


def test_a_battery_that_lasts_only_the_plan_is_refused():
    start_m = [[0, 0, 110], [20, 0, 110]]
    small, large = (aloft(start_m, [start_m], 0, {"swarm.battery_j": j}) for j in (5e3, 5e6))
    assert small.report.feasible and "its battery has 5,000 J" in refusal(small, "skybrush")
    assert "origin to lat -37.8100000, lon 144.9600000" in make_export(large, "skybrush").notes[-1]


def test_a_flight_of_days_is_refused():
    start_m = [[0, 0, 110], [20, 0, 110]]
    with pytest.raises(uavcb.InputError, match="too long to sample"):
        make_export(aloft(start_m, [start_m], 1e6), "skybrush")


def test_only_an_export_is_replaced(tmp_path):
    (path,) = written(sortie(), "skybrush", tmp_path)
    first = path.read_bytes()
    assert written(sortie(), "skybrush", tmp_path)[0].read_bytes() == first
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("lights.csv", "mine")
    for data in (path.read_bytes(), b"mine"):
        path.write_bytes(data)
        with pytest.raises(uavcb.InputError, match="so it is kept"):
            written(sortie(), "skybrush", tmp_path)
        assert path.read_bytes() == data


def test_the_command_needs_a_file_and_no_site(cli, tmp_path):
    cli("solve", write_tiny(tmp_path, {"errors.hold_m": 0}))
    for arguments, fix in [
        ("--format skybrush", "add --out FILE.zip"),
        ("--out show.zip", "add --format skybrush"),
        ("--format csv --out tables --autopilot px4", "goes with --format"),
    ]:
        done = cli("export", "results", *arguments.split())
        assert done.status == 2 and fix in done.err
    done = cli("export", "results", "--format", "skybrush", "--out", "a.zip", "--autopilot", "px4")
    assert done.status == 0 and "retimed for PX4" in done.err
    assert zipfile.is_zipfile(tmp_path / "a.zip")
