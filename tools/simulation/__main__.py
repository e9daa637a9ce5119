"""Fly each scenario's chosen and quietest plans in RotorPy, from their Skybrush exports.

Exits with 1 unless every UAV is within 0.1 m of its place when each transmission starts, and no
two ever come nearer than the separation.
"""

import argparse
import subprocess
import sys
import tempfile
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist

import uavcb
from tools.simulation.rotorpy_flight import STEP_S, fly
from uavcb.analysis.trajectory.autopilots import Autopilot
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.analysis.trajectory.route import Route
from uavcb.model.plan import collecting_m

PLACE_M = 0.1
SCENARIOS = [Path("scenarios/vineyard.toml"), Path("scenarios/farm.toml")]
HEAD = """\
| Scenario | Plan | Flight (s) | Off its place (m) | Off its trajectory (m) \
| Clearance, exported (m) | Clearance, flown (m) | Separation (m) | Target |
|---|---|---|---|---|---|---|---|---|"""


def exported(result, row, folder):
    """Each drone's rows, from the zip that the command writes."""
    out = folder / "trajectories.zip"
    export = ["export", result.path, "--plan", str(row), "--format", "skybrush", "--out", out]
    done = subprocess.run([sys.executable, "-m", "uavcb", *export], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    with zipfile.ZipFile(out) as archive:
        files = map(archive.open, sorted(archive.namelist()))
        rows = [np.loadtxt(file, delimiter=",", skiprows=1) for file in files]
    return [own[:, [0, 2, 1, 3]] * [1, -1, 1, 1] for own in rows]  # from north and west


def clearance_m(positions_m):
    """Of positions ``(step, uav, 3)``."""
    return min(pdist(each_m).min(initial=np.inf) for each_m in positions_m)


def measure(result, row, folder, pool):
    """A row of the table, and whether it meets the target."""
    drones, plan, swarm = exported(result, row, folder), result.plan(row), result.scenario.swarm
    flown_m = np.stack(list(pool.map(fly, drones)), axis=1)
    at_ms = 1e3 * STEP_S * np.arange(len(flown_m))
    wanted_m = np.array([[np.interp(at_ms, d[:, 0], d[:, k]) for d in drones] for k in (1, 2, 3)]).T
    route = Route.of(result.model, plan, FlightPlan.of(result.model, plan).itinerary)
    sends_s = route.in_step(Autopilot.of(swarm).in_step(swarm, strict=False)).arrive_s
    places_m = [collecting_m(swarm, plan), *plan.positions_m[plan.order]]
    sending_m = flown_m[(sends_s[route.itinerary.working] / STEP_S).astype(int)]
    off_m = np.linalg.norm(sending_m - places_m, axis=-1).max()
    nearest_m, separation_m = clearance_m(flown_m), result.model.airspace.separation_m
    missed = ["place"] * (not off_m <= PLACE_M) + ["separation"] * (not nearest_m >= separation_m)
    cells = [
        f"{at_ms[-1] / 1e3:.0f}",
        f"{off_m:.3f}",
        f"{np.linalg.norm(flown_m - wanted_m, axis=-1).max():.3f}",
        f"{clearance_m(wanted_m):.3f}",
        f"{nearest_m:.3f}",
        f"{separation_m:g}",
        f"Missed: {', '.join(missed)}" if missed else "Met",
    ]
    return cells, not missed


def main():
    parser = argparse.ArgumentParser(prog="tools/simulate", description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, default=SCENARIOS)
    paths, all_met = parser.parse_args().scenarios, True
    print(HEAD, flush=True)
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        for path in paths:
            result = uavcb.solve(uavcb.load_scenario(path), out=Path(scratch))
            rows = {"Chosen": result.row(None)}
            if result.scenario.eavesdroppers:
                rows["Quietest"] = result.select("leakage")
            for name, row in rows.items():
                cells, met = measure(result, row, Path(scratch), pool)
                print(f"| {' | '.join([path.stem, name, *cells])} |", flush=True)
                all_met &= met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
