"""The page that sets the paper's figures beside ours. Every figure and verdict is computed here."""

import re
from pathlib import Path
from string import Template

import attrs
import numpy as np
from scipy.stats import spearmanr

import uavcb
from tools.benchmarks.measure import path_of
from tools.reproduction import bearings, claims, paper, special
from tools.reproduction.claims import ADDED
from uavcb.analysis.baselines.strategies import simulate_baselines
from uavcb.model.mission_model import Model
from uavcb.present.compare_tables import measure, measure_cell, scale_note
from uavcb.present.markup import markdown
from uavcb.present.plots import studies, style
from uavcb.present.tables import Table
from uavcb.runs.compare import Comparison
from uavcb.runs.groups import Case, load_cases
from uavcb.runs.identity import source_hash
from uavcb.scenario.schema import DEFAULT_OBJECTIVES

SCENARIOS = Path(__file__).parents[2] / "scenarios"
ABLATIONS = {
    "no-start": "start=false",
    "no-chaos": "chaos=false",
    "no-discrete": "discrete=false",
    "no-levy": "levy=false",
    "grid-archive": "archive=grid",
}
READINGS = {
    "random-weights": "{weights='random'}",
    "random-centres": "{centre='random'}",
    "both-random": "{weights='random',centre='random'}",
}
"""Of RandomLAA, beside ours."""


def groups_by_case(out, seeds, evaluations):
    """For each case, the groups by label, from this uavcb's runs of these seeds and budget."""
    found = {name: {} for name in (*paper.TABLES, "nb-iot")}
    for case in load_cases([out / "methods", out / "ablation"], lambda notice: None):
        scenario = uavcb.load_scenario(path_of(case.header.scenario))
        for group in case.groups:
            runs = [
                run
                for run in group.runs
                if run.header.seed < seeds
                and run.header.info.versions["uavcb_source"] == source_hash()
            ]
            if runs and group.budget == (evaluations or scenario.solver.evaluations):
                found[scenario.name][group.header.label] = attrs.evolve(group, runs=runs, values={})
    return found


def case_of(groups, labels):
    return Case([groups[label] for label in labels if label in groups])


def rows_by_label(comparison):
    return {row["label"]: row for row in comparison.summary_rows()}


def methods_table(name, rows, seeds):
    cells = []
    for label in (*paper.METHODS, *ADDED):
        theirs = paper.BEAMFORMING[name].get(label, [None] * 3)
        row = rows.get(label, {"seeds": 0})
        cells.append([label + f" ({row['seeds']} feasible seeds)" * (row["seeds"] < seeds)])
        for objective, value in zip(DEFAULT_OBJECTIVES, theirs, strict=True):
            cells[-1] += [measure(objective).number(value), measure_cell(row, objective)]
        cells[-1].append(measure_cell(row, "hypervolume", quartiles=False))
    pairs = [
        f"{who} {measure(name).title}" for name in DEFAULT_OBJECTIVES for who in ("paper:", "ours:")
    ]
    return markdown(Table(["method", *pairs, "hypervolume"], cells))


def strategies_table(name, rows, outcomes):
    time, energy = measure("time_s").number, measure("energy_j").number
    ours = {(o.mission, o.speed): o for o in outcomes}
    cells = []
    for strategy, (time_s, energy_j) in paper.STRATEGIES[name].items():
        top, thrifty = ours[strategy, "top"], ours[strategy, "least-energy"]
        times = [time(time_s), f"{time(top.time_s)} / {time(thrifty.time_s)}"]
        energies = [energy(energy_j), f"{energy(top.energy_j)} / {energy(thrifty.energy_j)}"]
        cells.append([strategy, *times, *energies])
    for label in ("emssa", "structured"):
        time_s, _, energy_j = paper.BEAMFORMING[name].get(label, [None] * 3)
        row = rows[label]
        cells.append(
            [label, time(time_s), time(row["time_s"]), energy(energy_j), energy(row["energy_j"])]
        )
    titles = [
        "strategy",
        "paper: time (s)",
        "ours: time (s)",
        "paper: energy (kJ)",
        "ours: energy (kJ)",
    ]
    return markdown(Table(titles, cells))


def ablation_table(ablations, seeds):
    measures = (*DEFAULT_OBJECTIVES, "hypervolume")
    cells = [
        [name, label + f" ({row['seeds']} feasible seeds)" * (row["seeds"] < seeds)]
        + [measure_cell(row, measure, quartiles=False) for measure in measures]
        for name, rows in ablations.items()
        for label, row in rows.items()
    ]
    return markdown(Table(["case", "variant", *(measure(m).title for m in measures)], cells, 2))


def readings_table(groups, readings):
    cells = [
        [
            name,
            label,
            *(measure_cell(row, n, quartiles=False) for n in DEFAULT_OBJECTIVES),
            f"{bearings.over_bearings_db(groups[name][label]):.1f}",
        ]
        for name, rows in readings.items()
        for label, row in rows.items()
    ]
    titles = [*(measure(name).title for name in DEFAULT_OBJECTIVES), "over 72 bearings (dB)"]
    return markdown(Table(["case", "method", *titles], cells, 2))


def correlation(group):
    """Of time and energy along a front; the median over seeds."""
    each = [spearmanr(run.figures["time_s"], run.figures["energy_j"])[0] for run in group.runs]
    return np.nanmedian(each)


def write_page(out, seeds, evaluations):
    """Write the page and its figure into ``out``, and return their paths."""
    groups = groups_by_case(out, seeds, evaluations)
    methods, ablations, outcomes, sections, strategies = {}, {}, {}, [], []
    for name, (first, second) in paper.TABLES.items():
        comparison = Comparison(
            case_of(groups[name], (*paper.METHODS, *ADDED)), "emssa", reference="pooled"
        )
        methods[name] = rows_by_label(comparison)
        ablations[name] = rows_by_label(
            Comparison(case_of(groups[name], ("emssa", *ABLATIONS)), "emssa", reference="pooled")
        )
        outcomes[name] = simulate_baselines(Model(uavcb.load_scenario(SCENARIOS / f"{name}.toml")))
        table = methods_table(name, methods[name], seeds)
        sections.append(f"### Table {first}: {name}\n\n{table}\n\n{scale_note(comparison)}")
        strategies.append(
            f"### Table {second}: {name}\n\n{strategies_table(name, methods[name], outcomes[name])}"
        )

    readings = {
        name: rows_by_label(
            Comparison(
                case_of(groups[name], ("emssa", "random-laa", *READINGS)),
                "emssa",
                reference="pooled",
            )
        )
        for name in paper.TABLES
    }
    correlations = [correlation(groups[name]["emssa"]) for name in paper.TABLES]
    by_error = bearings.by_error_db(groups["paper-small-los"])
    page, figure = out / "reproduction.md", out / "fronts.png"
    with style.paper_style():
        cases = [case_of(groups[name], paper.METHODS) for name in paper.TABLES]
        style.save(studies.front_plot(cases, pairwise=False), figure)
    text = Template(Path(__file__).with_name("page.md").read_text("utf-8")).substitute(
        seeds=seeds,
        evaluations=f"{next(iter(groups.values()))['emssa'].budget:,}",
        claims=claims.table(methods, readings, ablations, outcomes, correlations, by_error),
        readings=readings_table(groups, readings),
        rough=bearings.table(by_error),
        methods="\n\n".join(sections),
        strategies="\n\n".join(strategies),
        trials=special.TRIALS,
        errors=special.errors_table(groups["paper-small-los"]),
        nb_iot=special.nb_iot_table(groups["nb-iot"]),
        ablation=ablation_table(ablations, seeds),
    )
    # Padded to the widest cell, a changed figure would rewrite its whole table.
    page.write_text(
        re.sub(r"( {2,}(?=\|)|(?<=\|) {2,})|(-{4,})", lambda m: " " if m[1] else "---", text),
        encoding="utf-8",
    )
    return page, figure
