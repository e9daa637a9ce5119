"""Each population algorithm's own work against the time of its evaluations."""

import uavcb
from tools.benchmarks.measure import Measure, overhead, scenario, timing

ALGORITHMS = ("emssa", "mssa", "mopso", "moda", "momvo", "mospo", "nsga2")


def measures():
    case = scenario("paper-large-los")
    for name in ALGORITHMS:
        with timing(uavcb.Problem, "evaluate_unit") as spent_s:
            wall_s, scoring_s, _ = overhead(case, name)
        shared_s = sum(spent_s) - scoring_s
        yield Measure(
            f"paper-large-los: {name}'s own work / the evaluator's",
            (wall_s - sum(spent_s)) / scoring_s,
            float("inf") if name == "nsga2" else 1,
            detail=f"the shared decoding and repair add {shared_s / scoring_s:.2f}; {wall_s:.1f} s",
        )
