"""Variations on the shipped scenarios, to show that a solver is not fitted to them."""


def swarm(count, **region):
    sides = {f"swarm.region.{axis}": bounds for axis, bounds in region.items()}
    return sides | {"swarm.scatter.count": count}


WIDE = {"x": [-1500, 1500], "y": [-1500, 1500]}
LISTENERS = [{"position": p} for p in ([1500, 900], [-2200, -400], [300, -1800], [-900, 2500])]
FEW_SENSORS = {"clusters.positions": [[-900, 500], [-890, 520], [-870, 495]], "clusters.select": 3}
AT_THE_STATION = swarm(8) | {
    "base_stations.positions": [[3000, 50]],
    "clusters": [{"data_bits": 1e8, "select": 1, "positions": [[-900, 500]]}],
}
SHUFFLED = {
    "clusters.data_bits": 5e9,
    "base_stations.positions": [[4000, 0], [-4000, 500], [3500, 2000], [-3000, -2500], [0, 4000]],
}
SHORT = swarm(3, z=[20, 120]) | {
    "swarm.min_separation_m": 8,
    "base_stations.positions": [[5692, 4146]],
    "clusters": [{"data_bits": 2e7, "select": 3, "scatter": {"count": 6, "center": [-152, -447]}}],
    "eavesdroppers": [{"position": [830, -1260], "uncertainty_m": 20}],
}

GEOMETRIES = {
    "1 UAV": ("field", swarm(1)),
    "1 UAV, wide, much data": ("paper-small-prob", swarm(1, **WIDE) | {"clusters.data_bits": 2e9}),
    "1 UAV, 3 sensors, 1 station": (
        "paper-small-prob",
        swarm(1) | FEW_SENSORS | {"base_stations.positions": [[4000, 1000]]},
    ),
    "2 UAVs": ("paper-small-los", swarm(2)),
    "3 UAVs, errors": ("field", swarm(3)),
    "128 UAVs": ("paper-small-los", swarm(128) | {"solver.evaluations": 3000}),
    "paths kept apart": ("paper-small-los", {"swarm.separation": "path"}),
    "100 MHz": ("paper-small-los", {"radio.carrier_hz": 1e8, "swarm.min_separation_m": 2}),
    "5.8 GHz": ("paper-small-los", {"radio.carrier_hz": 5.8e9, "radio.wavefront": "spherical"}),
    "10 m apart": ("field", {"swarm.min_separation_m": 10} | swarm(12)),
    "wide": ("field", swarm(8, **WIDE)),
    "wide, much data": ("paper-small-prob", swarm(6, **WIDE) | {"clusters.data_bits": 5e9}),
    "flat": ("field", swarm(12, z=[80, 80])),
    "flat, a known eavesdropper": (
        "field",
        swarm(12, z=[80, 80]) | {"eavesdroppers.uncertainty_m": 0},
    ),
    "a corridor": ("paper-small-los", swarm(10, y=[0, 1]) | {"swarm.separation": "path"}),
    "spans line of sight": ("field", swarm(8, z=[30, 105])),
    "4 eavesdroppers": ("paper-small-los", {"eavesdroppers": LISTENERS}),
    "one in line": ("paper-small-los", {"eavesdroppers.0.position": [3470, 640, 55]}),
    "one in line, a tight start": (
        "paper-small-los",
        {
            "eavesdroppers.0.position": [3470, 645, 55],
            "base_stations.positions": [[6890, 1220]],
            "swarm.positions": [[50 + i % 3, 50 + i // 3, 110] for i in range(9)],
        },
    ),
    "one behind the station": (
        "field",
        AT_THE_STATION | {"eavesdroppers": [{"position": [3300, 50]}]},
    ),
    "one beside the station": (
        "field",
        AT_THE_STATION | {"eavesdroppers": [{"position": [3000, 52]}]},
    ),
    "no eavesdropper": ("field", {"eavesdroppers": []}),
    "a tight battery": ("field", {"swarm.battery_j": 33_100}),
    "a short mission": ("field", SHORT),
    "a short mission, a tight battery": ("field", SHORT | {"swarm.battery_j": 1250}),
    "a short mission, 8 UAVs": (
        "field",
        SHORT | swarm(8, z=[20, 120]) | {"swarm.region.x": [0, 200]},
    ),
    "wide, shuffled": ("paper-small-prob", swarm(4, **WIDE) | SHUFFLED),
    "3 sensors": ("field", FEW_SENSORS),
    "little data, slow UAVs": ("field", {"clusters.data_bits": 1e6, "swarm.max_speed_m_s": 2}),
}
