"""The structured solver on small sites whose constraints a population method can only just meet."""

import warnings

import numpy as np

import uavcb
from tools.benchmarks.measure import Measure
from uavcb.loading.scenarios import all_mistakes
from uavcb.model.metrics import METRICS
from uavcb.scenario.resolve import resolve

SITES = 300
RIVALS = ("emssa", "mopso", "mssa", "momvo", "emssa", "nsga2")
POPULATIONS = ("emssa", "mssa", "mopso", "moda", "momvo", "mospo", "nsga2")
BOUNDED = (
    ["peak_uav_energy_j"],
    ["peak_uav_energy_j", "worst_leakage_db"],
    ["time_s", "energy_j"],
    ["time_s", "worst_secrecy_bps"],
    ["energy_j", "leakage_db"],
    ["time_s", "peak_eirp_dbm"],
    ["peak_uav_energy_j", "clearance_m"],
)
SLACK_STEPS = 3


def site(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def somewhere(nearest_m, farthest_m):
        place_m = rng.uniform(nearest_m, farthest_m) * np.exp(2j * np.pi * rng.random())
        return [round(place_m.real), round(place_m.imag)]

    side_m = pick(40, 100, 300)
    clusters = [
        {
            "data_bits": pick(2e6, 2e7, 2e8),
            "select": pick(1, 2, 3, 4),
            "scatter": {"count": 6, "center": somewhere(550, 1200)},
        }
        for _ in range(pick(1, 1, 2))
    ]
    document = {
        "name": f"site-{seed}",
        "channel": {
            "environment": pick("urban-macro", "urban-macro", "rural-macro", "urban-micro")
        },
        "errors": {"phase_deg": pick(0, 5, 10)},
        "clusters": clusters,
        "swarm": {
            "region": {
                "x": [0, side_m],
                "y": [0, side_m],
                "z": pick([20, 120], [20, 120], [5, 50], [100, 120]),
            },
            "scatter": {"count": pick(1, 2, 3, 3, 4, 6), "seed": seed},
            "min_separation_m": pick(2, 8, 12),
            "max_speed_m_s": pick(8, 30),
        },
        "base_stations": {"positions": [somewhere(2500, 8000) for _ in range(pick(1, 1, 2, 3))]},
        "eavesdroppers": [
            {"position": somewhere(1400, 4000), "uncertainty_m": pick(0, 20)}
            for _ in range(pick(1, 1, 2))
        ],
    }
    return resolve(document, check=all_mistakes)


def tightened(seed):
    """A site, with bounds just outside a plan that a rival found when they were its objectives."""
    case = site(seed)
    names = [name for name in BOUNDED[seed % len(BOUNDED)] if not METRICS[name].null_when(case)]
    rival = uavcb.solve(
        case, algorithm=RIVALS[seed % len(RIVALS)], overrides={"goal.objectives": names}
    )
    figures, overrides = rival.figures_of(rival.select("topsis")), {}
    for metric in map(METRICS.get, names):
        value = figures[metric.name]
        bound = value + metric.sign * SLACK_STEPS * metric.step(value)
        if metric.name == "peak_uav_energy_j":
            overrides["swarm.battery_j"] = bound
        else:
            side = "min" if metric.more_is_better else "max"
            overrides[f"goal.constraints.{metric.name}.{side}"] = bound
    return case, overrides


def solved(case, overrides, algorithm="structured"):
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(uavcb.solve(case, algorithm=algorithm, overrides=overrides))
    except uavcb.NoFeasiblePlan:
        return False


def measures():
    sites = {seed: tightened(seed) for seed in range(SITES)}
    missed = [seed for seed, bounded in sites.items() if not solved(*bounded)]
    lost = [seed for seed in missed if any(solved(*sites[seed], rival) for rival in POPULATIONS)]
    for what, seeds, most in (
        ("structured finds no feasible plan", missed, np.inf),
        ("a population method then does", lost, 0),
    ):
        detail = " ".join(map(str, seeds))
        yield Measure(f"sites of {SITES} where {what}", len(seeds), most, detail=detail)
