"""Where a feasible plan is unsafe, or will not do what it says."""

from collections.abc import Iterator

import numpy as np

from uavcb.analysis.report import Link, Report
from uavcb.errors import first_of
from uavcb.model.evaluator import Evaluator
from uavcb.model.links.arrays import link_names
from uavcb.model.metrics.exposure import LEAKAGE_DB, WORST_LEAKAGE_DB
from uavcb.model.plan import Plan, Plans
from uavcb.model.seams import Model
from uavcb.physics.geodesy import horizon_m
from uavcb.physics.units import TOLERANCE, to_db
from uavcb.scenario.schema import Scenario

GPS_CLEARANCE_M = 5.0
"""Two UAVs that each hold their place to 2.5 m."""
WAVEFRONT_LOSS_DB = 3.0
POWER_RANGE_DB = 30.0
"""About how far a radio's power can be turned down."""
_HEARD_AS_WELL = (
    "an eavesdropper hears at least as well as the target; pick another plan, or put "
    "worst_secrecy_bps in [goal]"
)
_BETTER_RECEIVER = (
    "an eavesdropper with a perfect receiver could decode the rate, though one with your radio "
    "may not; put worst_secrecy_bps in [goal], or encrypt"
)
_MOST_NAMED = 4


def _named(links: list[Link]) -> str:
    names = [link.name + "'s broadcast" * (link.kind == "broadcast") for link in links]
    return ", ".join(first_of(names, _MOST_NAMED))


def secrecy_warning(report: Report) -> str | None:
    """A line that names the links which an eavesdropper hears as well as their target does."""
    heard = [x for x in (*report.links, *report.broadcasts) if x.eavesdropper_snr_db is not None]
    if not (exposed := [link for link in heard if link.secrecy_rate_bps == 0 and link.rate_bps]):
        return None
    # A table's rate is below Shannon's, so a weaker eavesdropper may already have room for it.
    weaker = all((link.eavesdropper_snr_db or 0) < (link.snr_db or 0) for link in exposed)
    return f"no secrecy on {_named(exposed)}: " + (_BETTER_RECEIVER if weaker else _HEARD_AS_WELL)


def wavefront_warning(model: Model, plan: Plan) -> str | None:
    """A line if a plan made for plane wavefronts leaks much more under true ones."""
    scenario = model.scenario
    if scenario.radio.wavefront != "plane" or scenario.rays or not scenario.eavesdroppers:
        return None
    planned, true = (Evaluator(each).work_out(Plans.of(plan)) for each in (model, model.spherical))
    planned_db, true_db = LEAKAGE_DB(planned)[0], LEAKAGE_DB(true)[0]
    each_db = (true_db - planned_db) / len(link_names(scenario))
    if each_db <= WAVEFRONT_LOSS_DB:
        return None
    return (
        f"Under true (spherical) wavefronts this plan leaks {true_db:.1f} dB, "
        f"{each_db:.1f} dB a link more, and its worst link {WORST_LEAKAGE_DB(true)[0]:.1f} dB; "
        "see `uavcb stress`."
    )


def _over_the_horizon(scenario: Scenario, plan: Plan) -> Iterator[str]:
    stations = scenario.base_stations
    for station in plan.order:
        at_m, to_m = plan.positions_m[station].mean(axis=0), stations.positions_m[station]
        range_m, reach_m = np.hypot(*(to_m - at_m)[:2]), horizon_m(at_m[2]) + horizon_m(to_m[2])
        if range_m > reach_m > 0:
            yield (
                f"{stations.names[station]} is {range_m / 1e3:.0f} km away, and from "
                f"{at_m[2]:.0f} m up the radio horizon is at {reach_m / 1e3:.0f} km, which the "
                "model's flat ground does not have; raise the floor of swarm.region"
            )
            return


def _too_faint(scenario: Scenario, report: Report) -> Iterator[str]:
    links = (*report.links, *report.broadcasts) if scenario.eavesdroppers else ()
    full_w = [own.power_w for own in scenario.clusters] + [scenario.swarm.power_w] * len(links)
    under_db = [
        0 if link.power_dbm is None else float(to_db(power_w)) + 30 - link.power_dbm
        for link, power_w in zip(links, full_w, strict=False)
    ]
    if faint := [link for link, db in zip(links, under_db, strict=True) if db > POWER_RANGE_DB]:
        yield (
            f"the power of {_named(faint)} is turned down by as much as {max(under_db):.0f} dB, "
            "which few radios can do, and more power is overheard more; switch in an attenuator"
        )


def _mute(scenario: Scenario, plan: Plan) -> Iterator[str]:
    count, sending = scenario.swarm.count, int(plan.uav_weights[plan.order].any(axis=0).sum())
    if 0 < sending <= count / 2:
        yield (
            f"only {sending} of the {count} UAVs ever send{'s' * (sending == 1)} to a station, so "
            f"fewer may do better; try swarm.use = {sending}"
        )


def link_warnings(model: Model, plan: Plan, report: Report) -> Iterator[str]:
    """Where a plan's links may not do what they say, or need not all its UAVs."""
    yield from filter(None, [secrecy_warning(report)])
    yield from _over_the_horizon(model.scenario, plan)
    yield from _too_faint(model.scenario, report)
    yield from _mute(model.scenario, plan)


def plan_warnings(model: Model, plan: Plan, report: Report) -> Iterator[str]:
    """Every warning, for a plan that is to be flown."""
    swarm, clearance_m = model.scenario.swarm, report.figures["clearance_m"]
    if clearance_m is not None and clearance_m < swarm.min_separation_m - TOLERANCE:
        yield (
            f"clearance_m is {clearance_m:.2f} m, under the separation of "
            f"{swarm.min_separation_m:g} m: UAVs pass that near between formations; solve again "
            'with swarm.separation = "path"'
        )
    if clearance_m is not None and clearance_m < GPS_CLEARANCE_M - TOLERANCE:
        yield (
            f"clearance_m is {clearance_m:.2f} m, and ordinary GPS cannot keep UAVs apart under "
            f"{GPS_CLEARANCE_M:g} m; raise swarm.min_separation_m, or fly with RTK"
        )
    if caution := wavefront_warning(model, plan):
        yield caution
    yield from link_warnings(model, plan, report)
