import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import uavcb
from tests.support import tiny
from uavcb.present.plots.studies import sweep_plot
from uavcb.runs.groups import load_cases
from uavcb.runs.significance import Test as RankSum
from uavcb.runs.significance import corrected, seeds_needed

NASTY = "=a_b|$x^2$ & <i>%"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two problems × two algorithms × six seeds."""
    out = tmp_path_factory.mktemp("study")
    for count in (10, 4):
        for seed in range(6):
            for algorithm in ("mssa", "random-laa"):
                label = NASTY if algorithm == "mssa" else algorithm
                uavcb.solve(
                    tiny({"solver.label": label, "solver.algorithm": algorithm}),
                    seed=seed,
                    evaluations=40,
                    overrides={"clusters.data_bits": count * 1e7},
                    out=out,
                )
    return out


def rows_of(cli, *arguments):
    return json.loads(cli("compare", *arguments, "--format", "json").out)


def test_corrections():
    from scipy.stats import false_discovery_control

    raw = np.array([0.01, 0.04, 0.03, 0.5])
    assert corrected(raw, "holm") == pytest.approx([0.04, 0.09, 0.09, 0.5])
    assert corrected(raw, "bonferroni") == pytest.approx([0.04, 0.16, 0.12, 1])
    assert corrected(raw, "bh") == pytest.approx(false_discovery_control(raw))
    assert corrected(raw, "none") == pytest.approx(raw)


def test_effect_sizes_and_the_seeds_needed():
    test = RankSum.of(np.array([1, 2, 5]), np.array([2, 3, 4]), more_is_better=False)
    assert test.a12 == pytest.approx(5.5 / 9)
    # Runs that never overlap give 2 / C(2n, n): 0.029 at 4 seeds, 0.0079 at 5 and 0.0022 at 6.
    counts = [(1, "holm"), (5, "holm"), (10, "bonferroni"), (10, "none")]
    assert [seeds_needed([test] * n, how) for n, how in counts] == [4, 5, 6, 4]


def test_summaries_follow_from_the_runs_behind_them(cli, study):
    summary, runs = (
        rows_of(cli, study, "--baseline", "random-laa"),
        rows_of(cli, study, "--per-run"),
    )
    assert [(row["clusters.data_bits"], row["seeds"]) for row in summary] == [(4e7, 6)] * 2 + [
        (1e8, 6)
    ] * 2
    row, ours, theirs = summary[0], runs[:6], runs[6:12]
    quartiles = np.percentile([run["time_s"] for run in ours], [25, 50, 75])
    assert [row["time_s_q1"], row["time_s"], row["time_s_q3"]] == pytest.approx(quartiles)
    # One plan's hypervolume is the box from it to the reference point.
    ends = [
        (row[f"scale_best_{n}"], row[f"scale_worst_{n}"], theirs[0][n])
        for n in ("time_s", "leakage_db", "energy_j")
    ]
    box = np.prod([1.1 - (value - best) / (worst - best) for best, worst, value in ends])
    assert theirs[0]["hypervolume"] == pytest.approx(box)
    # Six all above six: p = 2 / C(12, 6), times the family of five.
    assert min(run["time_s"] for run in ours) > max(run["time_s"] for run in theirs)
    assert (row["time_s_p"], row["time_s_verdict"]) == (pytest.approx(5 * 2 / 924), "worse")
    assert "time_s_p" not in summary[1]


def test_it_says_when_the_seeds_are_too_few_to_show_anything(cli, study):
    # Four above four: p = 2 / C(8, 4) = 0.029, times the family of five.
    few = sorted(study.glob("*/*-seed[0-3]-*.parquet"))
    assert "each row needs at least" in cli("compare", *few, "--baseline", "random-laa").out
    assert "too few seeds" not in cli("compare", study, "--baseline", "random-laa").out


def test_unlike_runs_are_never_pooled_and_a_seed_counts_once(cli):
    uavcb.solve(tiny(), evaluations=20, out="results")
    newest = uavcb.solve(tiny({"description": "edited"}), evaluations=20, out="results")
    uavcb.solve(tiny(), evaluations=30, seed=1, out="results")
    uavcb.solve(tiny({"radio.efficiency": 0.5}), evaluations=20, seed=2, out="results")
    done = cli("compare", "--per-run", "--format", "json")
    assert "1 older run" in done.err and "unequal budgets" in done.err
    assert [row["run"] for row in json.loads(done.out) if row["seed"] == 0] == [newest.run]
    assert [row["seeds"] for row in rows_of(cli)] == [1, 1, 1]
    assert "| problem " in cli("compare", "--format", "markdown").out
    assert "did you mean" in cli("compare", "--baseline", "emssa solver").err


def test_names_stay_text_in_every_format(cli, study):
    def output(kind):
        return cli("compare", study, "--format", kind).out

    assert NASTY in output("table") and "reference point is 1.1" in output("table")
    assert r"| =a_b\|\$x^2\$ \& \<i\>% |" in output("markdown")
    assert r"=a\_b\textbar{}\$x\textasciicircum{}2\$ \& \textless{}i\textgreater{}\% &" in output(
        "latex"
    )
    row = next(csv.DictReader(io.StringIO(output("csv"))))
    assert row["label"] == f"'{NASTY}" and float(row["leakage_db"]) < 0


@pytest.mark.parametrize("kind", ["front", "convergence", "sweep", "beam", "map", "formations"])
@pytest.mark.slow
def test_every_kind_of_figure_is_drawn(cli, study, kind, tmp_path):
    paths = [study] if kind in ("front", "convergence", "sweep") else [next(study.rglob("a_b*"))]
    assert cli("plot", *paths, "--kind", kind, "--out", "figure.svg").status == 0
    assert "$x^2$ &amp; &lt;i&gt;%" in (tmp_path / "figure.svg").read_text("utf-8")


def test_figures_of_two_objectives_and_their_formats(cli, tmp_path):
    uavcb.solve(tiny({"eavesdroppers": []}), algorithm="hover", out="results")
    for kind, out in (("front", "a.png"), ("beam", "b.pdf"), ("convergence", "c.png")):
        assert cli("plot", "--kind", kind, "--out", out).status == 0
    assert Image.open("a.png").width == 1440 and (tmp_path / "b.pdf").read_bytes().startswith(
        b"%PDF"
    )
    for arguments, words in [
        (["--kind", "front", "--out", "a.jpg"], "must end in"),
        (["--kind", "sweep", "--out", "a.png"], "sweep nothing"),
        (["--kind", "beam", "--out", "a.png", "--link", "station0"], "did you mean 'station-0'"),
        (["--kind", "front", "--out", "a.png", "--plan", "0"], "does nothing"),
    ]:
        done = cli("plot", *arguments)
        assert done.status == 2 and words in done.err


def solve_each(key, values, evaluations=20, **settings):
    for value in values:
        overrides = {key: value}
        uavcb.solve(tiny(), overrides=overrides, evaluations=evaluations, out="r", **settings)


def lines_along(key):
    figure = sweep_plot(load_cases([Path("r")], lambda notice: None), key, "time_s")
    return [line.get_xdata().tolist() for line in figure.axes[0].lines]


def test_two_sweeps_share_the_scenarios_own_point(cli):
    solve_each("radio.efficiency", [0.5, 1.0])
    solve_each("errors.phase_deg", [0, 9])
    uavcb.solve(tiny(), evaluations=20, out="r")
    assert lines_along("radio.efficiency") == [[0.5, 1]]
    assert lines_along("errors.phase_deg") == [[0, 9]]
    swept = {
        (row.get("radio.efficiency"), row.get("errors.phase_deg")) for row in rows_of(cli, "r")
    }
    assert swept == {(0.5, None), (1, 0), (None, 9)}


def test_a_sweep_never_joins_unequal_budgets_and_plot_flags_them(cli):
    solve_each("errors.phase_deg", [1, 2])
    solve_each("errors.phase_deg", [3, 4], evaluations=40)
    assert lines_along("errors.phase_deg") == [[1, 2], [3, 4]]
    solve_each("errors.phase_deg", [1], evaluations=40, algorithm="mssa")
    assert "unequal budgets" in cli("plot", "r", "--kind", "front", "--out", "f.png").err


def test_a_swept_seed_is_only_a_seed(cli):
    solve_each("solver.seed", [1, 2])
    (row,) = rows_of(cli, "r")
    assert row["seeds"] == 2 and "solver.seed" not in row


def test_unmet_limits_and_a_baseline_of_several_rows_are_reported(cli):
    solve_each("solver.options.chaos", [True, False])
    solve_each("selection.limits.time_s.max", [0.1], algorithm="mssa")
    err = cli("compare", "r", "--baseline", "emssa").err
    assert "'emssa solver.options.chaos=true'" in err
    assert "no plan within the [selection] limits in 1 of 1 run" in err
