"""Section 8.2's special cases: channel estimates, jitter, phase error and NB-IoT."""

import numpy as np

from uavcb.analysis.stress.conditions import conditions_for
from uavcb.analysis.stress.monte_carlo import stress_plan
from uavcb.model.metrics import METRICS
from uavcb.present.markup import markdown
from uavcb.present.quantities import quantity
from uavcb.present.tables import Table
from uavcb.scenario.schema import DEFAULT_OBJECTIVES

ALGORITHMS = ("emssa", "structured")
TRIALS = 500
ERRORS = {
    "none": {},
    "channel estimates of 4 bits": {"phase_bits": 4},
    "channel estimates of 2 bits": {"phase_bits": 2},
    "jitter of 1 cm": {"jitter_m": 0.01},
    "jitter of 10 cm": {"jitter_m": 0.1},
    "jitter of 10 cm, tracked": {"jitter_m": 0.1, "tracked": True},
    "von Mises phase error of 5°": {"phase_deg": 5, "phase_model": "von-mises"},
    "von Mises phase error of 30°": {"phase_deg": 30, "phase_model": "von-mises"},
    "true wavefronts": {"wavefront": "spherical"},
    "the eavesdropper off by 5 m": {"eavesdropper_m": 5},
}


def errors_table(groups):
    """The median mission of each seed's plan under each error, then the median over seeds."""
    shown = DEFAULT_OBJECTIVES[:2]
    cells = [[name] for name in ERRORS]
    for label in ALGORITHMS:
        results = [run.result() for run in groups[label].runs]
        for row, levels in zip(cells, ERRORS.values(), strict=True):
            stressed = [
                stress_plan(r.model, r.plan(), conditions_for(r.scenario, **levels), TRIALS)
                for r in results
            ]
            for name in shown:
                median = np.median([each.percentiles[name]["p50"] for each in stressed])
                row.append(quantity(name).number(median))
    titles = [f"{label}: {quantity(name).title}" for label in ALGORITHMS for name in shown]
    return markdown(Table(["error", *titles], cells))


def nb_iot_table(groups):
    shown = list(METRICS)[:7]
    cells = [
        [label]
        + [
            quantity(n).number(np.median([r.header.chosen[n] for r in groups[label].runs]))
            for n in shown
        ]
        for label in ALGORITHMS
    ]
    return markdown(Table(["method", *(quantity(name).title for name in shown)], cells))
