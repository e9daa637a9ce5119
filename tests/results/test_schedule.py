"""The radios' schedule, read back beside the flight files."""

import csv
import io
import json
import zipfile

import numpy as np
import pytest

import uavcb
from tests import twins
from tests.support import PADS, RAYS, TABLE, numbers, tiny

JOB = (
    RAYS
    | PADS
    | {
        "site": {"origin": {"lat": 47.4, "lon": 8.5}},
        "radio.rates": TABLE,
        "radio.sync": {},
        "radio.direct_uplink": True,
        "radio.trials": 500,
        "base_stations.antenna": {"gain_dbi": 15},
        "clusters.data_bits": 2e9,
        "clusters.sharing_s": 15,
        "swarm.min_separation_m": 5,
        "swarm.autopilot": "px4",
        "swarm.battery_j": 90e3,
        "swarm.turnaround_s": 60,
        "solver": {"algorithm": "structured", "evaluations": 60},
    }
)


@pytest.fixture(scope="module")
def result():
    return uavcb.solve(tiny(JOB))


def schedule_of(result, folder, row=0):
    uavcb.export(result, folder / "schedule.json", "schedule", plan=row)
    return json.loads((folder / "schedule.json").read_text())


def tracks_of(result, folder, row):
    """A function from a time to every UAV's east, north and up."""
    uavcb.export(result, folder / "show.zip", "skybrush", plan=row)
    with zipfile.ZipFile(folder / "show.zip") as archive:
        tables = [
            np.loadtxt(archive.open(name), delimiter=",", skiprows=1).T
            for name in archive.namelist()
        ]
    return lambda at_s: np.array(
        [
            [np.interp(1e3 * at_s, ms, axis) for axis in (-west, north, up)]
            for ms, north, west, up in tables
        ]
    )


def rebuilt(scenario, rows, at):
    def of(phase, link):
        return [row for row in rows if (row["phase"], row["link"]) == (phase, link)]

    def place_m(row):
        return at((row["start_s"] + row["end_s"]) / 2)

    ups = [of("uplink", cluster.name) for cluster in scenario.clusters]
    downs = [of("downlink", name) for name in scenario.base_stations.names]
    starts_s = [down[0]["start_s"] for down in downs]
    ends_s = [row["end_s"] for row in rows if row["phase"] != "sharing"]
    for first, *_ in ups + downs:  # nobody moves while a link is up
        assert at(first["start_s"]) == pytest.approx(at(first["end_s"]), abs=1e-3)
    return uavcb.Plan(
        receivers=[scenario.swarm.names.index(up[0]["target"]) for up in ups],
        sensors=[[row["index"] for row in up] for up in ups],
        sensor_weights=[[row["weight"] for row in up] for up in ups],
        direct=[up[0]["direct"] for up in ups],
        collect_m=place_m(ups[0][0]),
        order=np.argsort(starts_s),
        positions_m=[place_m(down[0]) for down in downs],
        uav_weights=[[row["weight"] for row in down] for down in downs],
        leg_s=[start_s - max(s for s in ends_s if s < start_s + 1e-5) for start_s in starts_s],
        **{
            key: [link[0][key] for link in ups + downs]
            for key in ("power_share", "noise_share", "nulling")
        },
    )


@pytest.mark.filterwarnings("ignore")
def test_the_plan_rebuilt_from_the_schedule_and_the_tracks_has_the_same_figures(result, tmp_path):
    for row in {0, len(result) - 1}:
        schedule = schedule_of(result, tmp_path, row)
        rows, planned = schedule["rows"], result.report(row)
        again = uavcb.evaluate(
            result.scenario, rebuilt(result.scenario, rows, tracks_of(result, tmp_path, row))
        )
        found, expected = numbers(again.figures), numbers(planned.figures)
        # Secrecy is a difference of two rates, so the tracks' millimetres move it more.
        secrecy_bps = expected.pop("worst_secrecy_bps")
        assert found.pop("worst_secrecy_bps") == pytest.approx(secrecy_bps, rel=0.01)
        assert found == pytest.approx(expected, rel=2e-3, abs=0.02)
        assert schedule["sorties"] == again.sorties > 1
        for link in again.links:
            own = [
                r for r in rows if (r["phase"], r["link"]) == (link.kind, link.name) and r["weight"]
            ]
            for sent in own:
                assert sent["power_dbm"] == pytest.approx(
                    link.power_dbm + 20 * np.log10(sent["weight"])
                )
                assert (sent["rate_bps"], sent["frame_s"] or 0) == pytest.approx(
                    (link.rate_bps, link.frame_s or 0), rel=0.01
                )
                carried = sent["rate_bps"] * link.airtime_share * (sent["end_s"] - sent["start_s"])
                assert carried == pytest.approx(sent["bits"], rel=1e-3)
                assert sent["bits"] * schedule["sorties"] == pytest.approx(2e9)
        sharing = [row for row in rows if row["phase"] == "sharing"]
        assert {(row["start_s"], row["end_s"]) for row in sharing} == {(0, 15)}
        assert max(row["power_dbm"] for row in sharing) == pytest.approx(
            again.links[0].sharing_power_dbm
        )


def test_the_missions_clock_is_the_one_that_their_export_gives(cli, result, tmp_path):
    saved = uavcb.solve(tiny(JOB), out=tmp_path / "results").path
    told = cli("export", saved, "--plan", 0, "--format", "qgc", "--out", "missions").err
    assert (
        cli("export", saved, "--plan", 0, "--format", "schedule", "--out", "missions").status == 0
    )
    rows = json.loads((tmp_path / "missions" / "schedule.json").read_text())["rows"]
    for row in (row for row in rows if row["phase"] == "downlink"):
        assert f"for {row['link']} at {row['mission_start_s']:.2f} s" in told
        assert row["mission_start_s"] > row["start_s"]
    printed = cli("export", saved, "--plan", 0, "--format", "schedule").out
    assert printed == (tmp_path / "missions" / "schedule.csv").read_text()
    assert [float(row["end_s"]) for row in csv.DictReader(io.StringIO(printed))] == [
        row["end_s"] for row in rows
    ]


@pytest.mark.filterwarnings("ignore")
def test_a_duty_cycle_gives_bursts_that_keep_it(tmp_path):
    limits = {
        "radio.duty_cycle": 0.1,
        "radio.duty_window_s": 50,
        "swarm.min_separation_m": 5,
        "solver.evaluations": 40,
    }
    result = uavcb.solve(tiny(PADS | limits | {"solver.algorithm": "hover"}))
    rows = [row for row in schedule_of(result, tmp_path)["rows"] if row["weight"]]
    sent = [((r["kind"] == "uav" or r["link"], r["index"]), r["start_s"], r["end_s"]) for r in rows]
    assert twins.peak_airtime_s(sent, 50) == pytest.approx(5, abs=1e-4)
    first = [r for r in rows if (r["link"], r["index"]) == ("station-0", 0)]
    assert len(first) > 2 and sum(r["bits"] for r in first) == pytest.approx(13e7)
    assert rows[-1]["end_s"] >= result.figures["time_s"][0] and rows[0]["mission_start_s"] is None


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["radios.csv", "radios.JSON"])
def test_one_file_replaces_only_its_own(result, tmp_path, name):
    for row in 0, len(result) - 1:
        assert uavcb.export(result, tmp_path / name, "schedule", plan=row) == [tmp_path / name]
    assert (tmp_path / name).read_text().startswith("radio," if "csv" in name else "{")
    (tmp_path / name).write_text("mine")
    with pytest.raises(uavcb.InputError, match="is kept"):
        uavcb.export(result, tmp_path / name, "schedule", plan=0)
