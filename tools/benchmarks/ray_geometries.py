"""Missions of the ray model, from 1 to 128 UAVs, to show that a solver is not fitted to three."""

import math

from tools.benchmarks.measure import scenario
from uavcb.loading.scenarios import with_overrides
from uavcb.scenario.serialise import to_document

SHANNON = {"radio.rates": []}
QUIET = {"goal": {"objectives": ["time_s", "intercept_chance"]}}
THRIFTY = {"goal": {"objectives": ["time_s", "energy_j"]}}
JAMMING = {"radio.artificial_noise": True}
PLAIN = {"radio.coding": "plain"}
THREE = {"base_stations.positions": [[6890, 1220, 30], [-8190, 5740, 30], [1300, -7390, 30]]}
FAR_COLLUDERS = {
    "radio.colluding": True,
    "eavesdroppers.0.position": [4500, 2700, 1.5],
    "eavesdroppers.1.position": [-6600, -1200, 1.5],
}
"""Noise does not hinder colluders, and from a third as far they leave no plan to compare."""
FEWER_TRIALS = {"radio.trials": 6000, "solver.archive": 20}
"""Or scoring the rivals' fronts would take most of the benchmark's time."""


def pads(count, across, step_m):
    return {
        "swarm.pads.positions": [
            [step_m * (i % across), step_m * (i // across)] for i in range(count)
        ]
    }


def aloft(count, **region):
    sides = {f"swarm.region.{axis}": bounds for axis, bounds in region.items()}
    return sides | {"swarm.scatter": {"count": count}}


GEOMETRIES = {
    "1 UAV": ("roadside", {"swarm.use": 1, "goal.constraints": {}}),
    "2 UAVs, Shannon's rate": ("roadside", {"swarm.use": 2} | SHANNON | QUIET),
    "a road, turned": ("roadside", {"turn_deg": 130}),
    "a road, at its worst spot": (
        "roadside",
        JAMMING | {"goal.constraints.worst_spot_chance.max": 0.1, "swarm.min_power_dbm": -30},
    ),
    "a village": (
        "roadside",
        QUIET | {"eavesdroppers": [{"area": [[900, 200], [1500, 300], [1400, 1300], [800, 1100]]}]},
    ),
    "a far mast": ("roadside", {"base_stations.positions": [[19000, -14000, 20]]} | QUIET),
    "least power": ("roadside", {"goal": {"objectives": ["time_s", "peak_eirp_dbm"]}}),
    "32 pads": ("roadside", pads(32, 8, 8)),
    "a city, turned": ("relief", {"turn_deg": 220}),
    "a city, 4 UAVs, every station": (
        "relief",
        {"swarm.use": 4, "base_stations.serve": "all", "swarm.battery_j": 1e6} | THRIFTY,
    ),
    "a city, Shannon's rate": ("relief", SHANNON | THRIFTY),
    "a city, 64 UAVs": ("relief", pads(64, 8, 11) | THRIFTY | {"no_fly": []}),
    "secret, 6 UAVs": ("secret", aloft(6) | THREE),
    "secret, turned and tall": ("secret", aloft(10, z=[60, 140]) | THREE | {"turn_deg": 65}),
    "secret, colluding": ("secret", aloft(12) | THREE | FAR_COLLUDERS),
    "most secrecy": (
        "secret",
        aloft(8) | THREE | PLAIN | {"goal.objectives": ["time_s", "worst_secrecy_bps"]},
    ),
    "the paper's goal, no ground": (
        "field",
        aloft(8) | THREE | {"radio.model": "rays", "errors.hold_m": 0.2},
    ),
    "wide, much data": (
        "secret",
        aloft(4, x=[-1500, 1500], y=[-1500, 1500])
        | THREE
        | PLAIN
        | {"clusters.data_bits": 5e9, "eavesdroppers": []},
    ),
    "no clusters, flat": (
        "secret",
        aloft(9, z=[80, 80]) | THREE | PLAIN | QUIET | {"clusters": [], "swarm.data_bits": 4e8},
    ),
    "128 UAVs": (
        "secret",
        aloft(128, x=[0, 200], y=[0, 200]) | THREE | PLAIN | {"eavesdroppers": []},
    ),
}


def turned(case, turn_deg):
    """With the clusters, stations and eavesdroppers turned anticlockwise about the origin."""
    turn, document = (
        complex(math.cos(math.radians(turn_deg)), math.sin(math.radians(turn_deg))),
        to_document(case),
    )

    def moved(points):
        places = [(turn * complex(x, y), z) for x, y, z in points]
        return [[round(place.real, 2), round(place.imag, 2), z] for place, z in places]

    for table in (*document["clusters"], document["base_stations"]):
        table["positions"] = moved(table["positions"])
    for table in document["eavesdroppers"]:
        for key in table.keys() & {"line", "area"}:
            table[key] = moved(table[key])
        if "position" in table:
            table["position"] = moved([table["position"]])[0]
        if "sector" in table:
            table["sector"]["bearing_deg"] = [b - turn_deg for b in table["sector"]["bearing_deg"]]
    return with_overrides(
        case, {k: document[k] for k in ("clusters", "base_stations", "eavesdroppers")}
    )


def geometry(title):
    name, overrides = GEOMETRIES[title]
    overrides = FEWER_TRIALS | overrides
    turn_deg = overrides.pop("turn_deg", 0)
    case = scenario(name, overrides)
    return turned(case, turn_deg) if turn_deg else case
