"""The structured solver under ArduCopter's limits, against hovering, EMSSA and NSGA-II."""

from tools.benchmarks.geometries import GEOMETRIES
from tools.benchmarks.goals import lead_steps
from tools.benchmarks.measure import Measure, scenario
from tools.benchmarks.structured import covered, front

LIMITS = {"swarm.autopilot": "arducopter", "swarm.settle_s": 1}
SHIPPED = {
    name: (name, {"radio.model": "paper"}) for name in ("field", "farm", "nb-iot", "vineyard")
}
RIVALS = ("hover", "emssa", "nsga2")


def measures():
    for title, (name, overrides) in (SHIPPED | GEOMETRIES).items():
        case = scenario(name, overrides | LIMITS)
        ours, ours_s = front(case, "structured")
        theirs = [front(case, rival)[0] for rival in RIVALS]
        lead = min(lead_steps(case, ours, each).min() for each in theirs)
        shares = ", ".join(f"{covered(ours, each):.0%}" for each in theirs)
        yield Measure(
            f"{title}: least lead on any objective, in steps",
            round(lead, 6),
            least=0,
            detail=f"covers {shares} of {', '.join(RIVALS)}; {ours_s:.1f} s",
        )
