"""``uavcb show``."""

from uavcb.cli.options import Code, Json, PlanRow, ResultPath, Select, load_code, picked_plan
from uavcb.cli.output import say, say_json, say_report, say_table, warn


def show(
    result: ResultPath,
    /,
    *,
    plan: PlanRow = None,
    select: Select = None,
    as_json: Json = False,
    code: Code | None = None,
) -> None:
    """Print a result's front, then one plan's timeline and link budget."""
    from uavcb.analysis.warnings.plan import link_warnings, wavefront_warnings
    from uavcb.labels import counted, run_title
    from uavcb.model.bound.mission import time_bound_s
    from uavcb.present.tables import element_lines, front_table, stale_notice

    load_code(code)
    run, row = picked_plan(result, plan, select)
    header = run.header
    report = run.report(row)
    run.shown_figures(row)
    if notice := stale_notice(run, row, report):
        warn(notice)
    for line in filter(
        None, [run.privacy_warning(report), *link_warnings(run.model, run.plan(row))]
    ):
        warn(line)
    caution = next(wavefront_warnings(run.model, run.plan(row)), None)
    bound_s = time_bound_s(run.model)
    gap = bound_s and report.time_s and report.time_s / bound_s - 1
    if as_json:
        if caution:
            warn(caution)
        whose = (
            "scenario",
            "problem",
            "overrides",
            "algorithm",
            "label",
            "seed",
            "run",
            "objectives",
        )
        front = [
            {
                "plan": index,
                "chosen": index == run.chosen,
                "private": private,
                **run.figures_of(index),
            }
            for index, private in enumerate(run.private.tolist())
        ]
        selected = zip(run.scenario.clusters, run.plan(row).sensors, strict=True)
        names = {
            "sensor_names": [[cluster.names[s] for s in chosen] for cluster, chosen in selected],
            "uav_names": run.scenario.swarm.names,
        }
        say_json(
            {key: getattr(header, key) for key in whose}
            | {"front": front, "plan": row, **report.to_json(), **names}
            | {"time_bound_s": bound_s, "time_gap": gap}
        )
        return
    title = run_title(header.scenario, header.label, header.seed, header.overrides)
    effort = f"{counted(run.info.evaluations, 'evaluation')} in {run.info.wall_time_s:.1f} s"
    say(f"{title}: {counted(len(run), 'plan')} from {effort}", *filter(None, [header.remark]), "")
    say_table(front_table(run, row))
    say("")
    say_report(f"Plan {row}", report, run.scenario.objectives)
    say("", *element_lines(run.scenario, run.plan(row)))
    if gap is not None:
        say("", f"No plan can take less than {bound_s:.2f} s. This one takes {gap:.1%} longer.")
    if caution:
        say("", caution)
