"""``uavcb strategies``."""

from pathlib import Path
from typing import Annotated, Any

from uavcb.cli.options import WHOLE, Code, Json, Settings, load_code
from uavcb.cli.output import FAILED, complain, note, say_json, say_table, warn

_FIGURES = ("time_s", "energy_j", "peak_uav_energy_j", "sorties")
_EXPOSURE_FIGURES = ("worst_secrecy_bps", "intercept_chance", "worst_spot_chance")


def strategies(
    scenario: Path,
    /,
    *,
    plan: Path | None = None,
    algorithm: str | None = None,
    evaluations: Annotated[int | None, WHOLE] = None,
    settings: Settings = None,
    as_json: Json = False,
    code: Code | None = None,
) -> int:
    """Set a beamforming plan beside the multi-hop, ferry and one-relay missions.

    Parameters
    ----------
    scenario
        A scenario file.
    plan
        A plan file. By default the scenario is solved, and nothing is saved.
    algorithm
        Solve with this instead of the scenario's.
    evaluations
        The budget, instead of the scenario's.
    """
    import attrs

    from uavcb.analysis.api import evaluate
    from uavcb.analysis.baselines.strategies import simulate_baselines
    from uavcb.analysis.warnings.plan import NONE_FOUND, privacy_warning
    from uavcb.errors import InputError, NoFeasiblePlan
    from uavcb.loading.scenarios import ScenarioFile
    from uavcb.model.mission_model import Model
    from uavcb.model.user_functions import require_loaded
    from uavcb.present.quantities import headings, quantity
    from uavcb.present.tables import Table
    from uavcb.runs.api import solve
    from uavcb.scenario.overrides import parse_settings
    from uavcb.scenario.schema import PRIVATE

    resolved = ScenarioFile.read(scenario, load_code(code)).resolve(parse_settings(settings), warn)
    require_loaded(resolved)
    rivals = map(attrs.asdict, simulate_baselines(Model(resolved)))
    rows: list[dict[str, Any]] = [{"strategy": rival.pop("mission")} | rival for rival in rivals]
    if plan is None:
        note("Solving for the beamforming plan")
        try:
            chosen = solve(resolved, algorithm=algorithm, evaluations=evaluations).plan()
            report = evaluate(resolved, chosen)
        except InputError as error:
            raise error.within(scenario) from None
        except NoFeasiblePlan as error:
            complain(str(error))
            report = None
    else:
        report = evaluate(resolved, plan)
        complain(*(f"{plan}: is infeasible: {violation}" for violation in report.violations))
    if report:
        searched = NONE_FOUND if resolved.selection.strategy == PRIVATE else None
        if caution := privacy_warning(resolved, report, None if plan else searched):
            warn(f"beamforming is {caution}")
        own = {name: report.figures[name] for name in (*_FIGURES, *_EXPOSURE_FIGURES)}
        rows.insert(0, {"strategy": "beamforming", "speed": None, "speed_m_s": None, **own})
    for row in rows:
        if (row["peak_uav_energy_j"] or 0) > (resolved.swarm.battery_j or float("inf")):
            warn(f"{row['strategy']} at {row['speed'] or 'its'} speed exceeds swarm.battery_j")
        if row["speed"] == "top" and row["time_s"] is None:
            warn(f"{row['strategy']} never delivers: a hop carries nothing, or its way is barred")
    if as_json:
        say_json(rows)
    else:
        from uavcb.model.metrics import METRICS

        names = [
            *(n for n in _FIGURES if n != "sorties" or resolved.swarm.most_sorties > 1),
            *(
                n
                for n in _EXPOSURE_FIGURES
                if resolved.eavesdroppers and not METRICS[n].null_when(resolved)
            ),
        ]
        cells = [
            [
                row["strategy"],
                f"{row['speed']}, {row['speed_m_s']:.1f} m/s" if row["speed"] else "",
                *(quantity(name).number(row[name]) for name in names),
            ]
            for row in rows
        ]
        say_table(Table(["strategy", "speed", *headings(map(quantity, names))], cells, 2))
    return 0 if report and report.feasible else FAILED
