"""All that the report says of one scenario, as plain text and pictures for the template."""

import base64
import shlex
from collections.abc import Iterator
from typing import Any

from uavcb.analysis.radio.exposure import Emission, Exposure, emissions, exposure, map_listener
from uavcb.analysis.report import Report
from uavcb.analysis.sensitivity.effects import input_effects, ranked
from uavcb.analysis.stress.monte_carlo import StressResult, stress_plan
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.errors import printable
from uavcb.labels import run_title
from uavcb.loading.plan_file import plan_toml
from uavcb.model.user_functions import require_loaded
from uavcb.present import stress_tables, tables
from uavcb.present.exposure_words import listener_sentence, measure
from uavcb.present.plots.maps import MOST_NUMBERED
from uavcb.present.quantities import headings, percent, quantity
from uavcb.present.report import pictures
from uavcb.present.report.lineup import Lineup
from uavcb.present.schedule_table import schedule_table
from uavcb.present.sensitivity_tables import sensitivity_line, sensitivity_table
from uavcb.present.stress_tables import CHANCE, OWN_ERRORS
from uavcb.present.tables import Table
from uavcb.present.verdict import blockers, verdict
from uavcb.results.folder import safe_name
from uavcb.results.result import Result
from uavcb.scenario.serialise import to_toml

TRIALS = 1000
MOST_MAPS = 12


def _most_exposed(result: Result, row: int, report: Report) -> list[Emission]:
    """In the mission's order. A report's links come in the same order as the emissions."""
    every = emissions(result.model, result.plan(row))
    links = (*report.links, *report.broadcasts)[: sum(own.kind != "sharing" for own in every)]
    levels = [(link.worst_spot_chance or 0, link.eavesdropper_snr_db or -999) for link in links]
    for emission in every[len(links) :]:
        levels.append((report.links[emission.link].sharing_worst_spot_chance or 0, -999))
    kept = sorted(range(len(every)), key=levels.__getitem__, reverse=True)[:MOST_MAPS]
    return [every[index] for index in sorted(kept)]


def _spots_table(result: Result, found: dict[Emission, Exposure]) -> Table:
    scenario, shown = result.scenario, measure(result.model)
    rows = [
        [
            printable(emission.title(scenario)),
            printable(name),
            shown.number(value),
            *(f"{along_m:z,.0f}" for along_m in at_m[:2]),
        ]
        for emission, own in found.items()
        for name, (at_m, value) in zip(scenario.listener_names, own.worst_spots, strict=True)
    ]
    return Table(["link", "zone", *headings([shown]), "east\nm", "north\nm"], rows, 2)


def _stress_cells(row: StressResult) -> dict[str, str]:
    """By heading, with what matters most first, as a phone shows only a few."""
    chances = {stress_tables.rule_name(key): CHANCE.number(v) for key, v in row.chances.items()}
    time_s, leakage_db = row.percentiles["time_s"], row.percentiles["leakage_db"]["p50"]
    cells = {
        "delivered\n%": CHANCE.number(row.delivered_chance),
        "median time\ns": quantity("time_s").number(time_s["p50"]),
        "95% of days\ns": quantity("time_s").number(row.time_95_s),
    }
    if row.holds_chance is not None:
        cells |= {"all holds\n%": CHANCE.number(row.holds_chance)}
        cells |= {"rate lost\n%": chances["rate"], "secrecy lost\n%": chances["secrecy"]}
    else:
        exposed = max(link.zero_secrecy_chance for link in row.links)
        cells["median leakage\ndB"] = quantity("leakage_db").number(leakage_db)
        cells["no secrecy\n%"] = CHANCE.number(exposed)
    if peak_j := row.percentiles.get("peak_uav_energy_j"):
        cells["peak UAV, p95\nkJ"] = quantity("peak_uav_energy_j").number(peak_j["p95"])
    return cells | {"never ends\n%": chances["link"], "too near\n%": chances["separation"]}


def _stress_table(stressed: dict[str, StressResult]) -> Table:
    rows = [{"errors": name} | _stress_cells(row) for name, row in stressed.items()]
    return Table([*rows[0]], [[*row.values()] for row in rows])


def _loss_of_one(stressed: dict[str, StressResult]) -> str:
    own = stressed[OWN_ERRORS]
    planned = own.conditions.silent_uavs
    if not (lost := stressed.get(f"silent UAVs {planned + 1}")):
        working = " that is not silent" * bool(planned)
        return f"There is only one UAV{working}, so its loss ends the mission."
    opening = f"If one {'more ' * bool(planned)}UAV, taken at random, falls silent,"
    if lost.holds_chance is not None and own.holds_chance is not None:
        return (
            f"{opening} the job is delivered with everyone home on "
            f"{percent(lost.delivered_chance)} of days, against {percent(own.delivered_chance)}. "
            f"The whole mission holds as planned on {percent(lost.holds_chance)}, against "
            f"{percent(own.holds_chance)}."
        )
    after, before = (quantity("time_s").amount(r.percentiles["time_s"]["p50"]) for r in (lost, own))
    return (
        f"{opening} the median mission takes {after}, against {before}. The paper's model lets a "
        "silent UAV go on receiving."
    )


def _timeline(report: Report) -> Iterator[dict[str, Any]]:
    """Each step's cells, with its bar's start and length in per cent."""
    whole_s = max(step.start_s + step.duration_s for step in report.timeline) or 1
    for cells, step in zip(tables.timeline_table(report).rows, report.timeline, strict=True):
        shares = (round(100 * seconds / whole_s, 2) for seconds in (step.start_s, step.duration_s))
        yield dict(zip(("cells", "start", "length"), (cells, *shares), strict=True))


def _reproduction(result: Result, row: int) -> dict[str, Any]:
    scenario, folder = result.scenario, safe_name(result.scenario.name)
    file, own = f"{folder}.resolved.toml", scenario.own
    code = [word for figure in own.figures for word in ("--figure", figure.source)]
    code += ["--path-loss", own.path_loss.source] if own.path_loss else []
    solving = ["uavcb", "solve", file, *code, "--out", "again"]
    if ":" in scenario.solver.algorithm:
        solving += ["--algorithm", scenario.solver.algorithm]
    given = plan_toml(result.plan(row)) if result.header.is_given else ""
    if given:
        solving = ["uavcb", "evaluate", file, "plan.toml", *code, "--out", "again"]
    plan = ["--plan", str(row)] if row != result.chosen else []
    commands = solving, ["uavcb", "report", "again", *plan, *code, "--out", "again.html"]
    versions = (f"{k} {v}" for k, v in result.info.versions.items() if "source" not in k)
    return {
        "file": file,
        "toml": base64.b64encode(to_toml(scenario).encode()).decode(),
        "plan": base64.b64encode(given.encode()).decode(),
        "commands": [printable(shlex.join(command)) for command in commands],
        "versions": printable(", ".join(versions)),
        "run": printable(result.path.name if result.path else result.run),
        "finished": printable(result.info.finished[:16].replace("T", " ") + " UTC"),
    }


def chapter(lineup: Lineup, row: int | None = None) -> dict[str, Any]:
    """Of the featured run's chosen plan, or of another row."""
    result = lineup.featured.result
    scenario, model, row = result.scenario, result.model, result.row(row)
    require_loaded(scenario, figures=False)
    plan, report, solver = result.plan(row), result.report(row), scenario.solver
    figures = result.shown_figures(row) | report.figures
    stressed = {
        name: stress_plan(model, plan, conditions, TRIALS)
        for name, conditions in stress_tables.ladder(scenario, factors=(2,)).items()
    }
    effects = ranked(input_effects(model, plan))
    found = {own: exposure(model, plan, own) for own in _most_exposed(result, row, report)}
    return {
        "name": printable(scenario.name),
        "title": run_title(scenario.name, solver.label, solver.seed, result.overrides),
        "fit_to_fly": result.model.links.fit_to_fly,
        "terrain": bool(scenario.terrain),
        "sync": bool(scenario.radio.sync),
        "sorties": int(figures["sorties"] or 1),
        "wind": bool(scenario.wind),
        "row": row,
        "plans": len(result),
        "verdict": [
            *verdict(result, figures),
            stress_tables.delivery_line(stressed[OWN_ERRORS]),
            sensitivity_line(effects),
            *lineup.least_fleets(),
        ],
        "why_featured": lineup.why_featured(),
        "outdated": lineup.outdated,
        "blockers": blockers(result, row, report, [stressed[OWN_ERRORS]]),
        "site": pictures.site(result, row),
        "ground": pictures.terrain(result, row),
        "exposures": pictures.exposures(result, found),
        "unmapped": len(emissions(model, plan)) - len(found),
        "listener": listener_sentence(*map_listener(model), [*found.values()]),
        "spots": _spots_table(result, found),
        "front": pictures.front(result, row),
        "front_table": tables.front_table(result, row),
        "budgets": tables.link_tables(report),
        "timeline": list(_timeline(report)),
        "formations": pictures.formations(result, row),
        "numbered": scenario.swarm.count <= MOST_NUMBERED,
        "most_formations": pictures.MOST_FORMATIONS * (len(plan.order) > pictures.MOST_FORMATIONS),
        "elements": tables.element_lines(scenario, plan),
        "trials": f"{TRIALS:,}",
        "stress": _stress_table(stressed),
        "loss_of_one": _loss_of_one(stressed),
        "sensitivity": sensitivity_table(effects),
        "tornado": pictures.tornado(effects),
        "schedule": schedule_table(FlightPlan.of_report(model, plan, report)),
        "lineup": lineup if len(lineup.entries) > 1 else None,
        "sweep": pictures.sweep(lineup),
        "assumptions": tables.scenario_lines(model),
        "again": _reproduction(result, row),
    }
