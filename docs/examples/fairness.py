"""From a new objective to a paper's table and figure: python fairness.py [SEEDS [EVALUATIONS]]"""

import sys
from pathlib import Path

import numpy as np

import uavcb


def jain_index(links):
    """1 if every station gets the same secrecy rate, and 1/stations if one gets it all."""
    rates = links.secrecy_rate_bps[:, links.downlinks]  # (plan, station)
    return rates.sum(axis=1) ** 2 / (rates.shape[1] * (rates**2).sum(axis=1) + 1e-9)


def log_distance(paths):
    """The loss in dB: free space for the first metre, and an exponent of 2.1 beyond."""
    return 20 * np.log10(paths.carrier_hz) - 147.55 + 21 * np.log10(paths.distance_m)


fairness = uavcb.Figure(jain_index, name="fairness", more_is_better=True)

scenario = uavcb.Scenario(
    name="fair",
    swarm=uavcb.Swarm(
        region={"x": [0, 40], "y": [0, 40], "z": [100, 120]},
        scatter={"count": 8},
        data_bits=2e8,  # the swarm only transmits
    ),
    base_stations=uavcb.BaseStations(positions=[(2000, 300), (-1500, 2500), (500, -4000)]),
    eavesdroppers=[uavcb.Eavesdropper(position=(1500, 900), uncertainty_m=20)],
    goal={"objectives": ["time_s", "fairness"]},
    figures=[fairness],
    path_loss=log_distance,
)


def main(seeds=10, evaluations=3000):
    results = [
        uavcb.solve(
            scenario,
            algorithm=algorithm,
            overrides={"solver.label": label},
            seed=seed,
            evaluations=evaluations,
            out="results",  # so a second run of this script solves nothing again
        )
        for label, algorithm in {
            "EMSSA": "emssa",
            "NSGA-III": "pymoo:NSGA3",
            "MOEA/D": "pymoo:MOEAD",
        }.items()
        for seed in range(seeds)
    ]
    print(results[0], end="\n\n")
    table = uavcb.compare(results, baseline="EMSSA")
    print(table.only(["label", "hypervolume", "hypervolume_p", "hypervolume_a12"]))
    Path("table.tex").write_text(uavcb.compare(results, baseline="EMSSA", format="latex"))
    uavcb.plot(results, "hypervolume", "hypervolume.pdf")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
