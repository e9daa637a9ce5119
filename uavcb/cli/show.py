"""``uavcb show``."""

from uavcb.cli.options import Json, PlanRow, ResultPath, Select, picked_plan
from uavcb.cli.output import say, say_json, say_report, say_table, warn


def show(
    result: ResultPath, /, *, plan: PlanRow = None, select: Select = None, as_json: Json = False
) -> None:
    """Print a result's front, then one plan's timeline and link budget."""
    from uavcb.mission.evaluator import Evaluator
    from uavcb.mission.report import report_plan
    from uavcb.mission.warnings import wavefront_warning
    from uavcb.study.tables import counted, element_lines, front_table, run_title, stale_notice

    run, row = picked_plan(result, plan, select)
    header = run.header
    report = report_plan(Evaluator(run.scenario), run.plan(row))
    if notice := stale_notice(run, row, report):
        warn(notice)
    caution = wavefront_warning(run.scenario, run.plan(row))
    if as_json:
        if caution:
            warn(caution)
        whose = ("scenario", "problem", "overrides", "algorithm", "label", "seed", "run")
        front = [
            {"plan": index, "chosen": index == run.chosen, **run.figures_of(index)}
            for index in range(len(run))
        ]
        selected = zip(run.scenario.clusters, run.plan(row).sensors, strict=True)
        names = {
            "sensor_names": [[cluster.names[s] for s in chosen] for cluster, chosen in selected],
            "uav_names": run.scenario.swarm.names,
        }
        say_json(
            {key: getattr(header, key) for key in whose}
            | {"front": front, "plan": row, **report.to_json(), **names}
        )
        return
    title = run_title(header.scenario, header.label, header.seed, header.overrides)
    effort = f"{counted(run.info.evaluations, 'evaluation')} in {run.info.wall_time_s:.1f} s"
    say(f"{title}: {counted(len(run), 'plan')} from {effort}", "")
    say_table(front_table(run, row))
    say("")
    say_report(f"Plan {row}", report)
    say("", *element_lines(run.scenario, run.plan(row)))
    if caution:
        say("", caution)
