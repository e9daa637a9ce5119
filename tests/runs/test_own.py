"""A researcher's own figures and path loss."""

import json
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest

import uavcb
from tests.support import RAYS, ROOT, document, hovering, random_plans, tiny, write_tiny
from uavcb.model import user_functions
from uavcb.runs.custom import import_user_functions

MINE = """
import numpy as np, uavcb, helper

slowest = uavcb.Figure(
    lambda links: links.rate_bps.min(axis=1) / 1e6, name="slowest", unit="Mb/s", more_is_better=True
)

def loss(paths):
    return 35 + helper.slope() * np.log10(paths.distance_m)
"""
GOAL = {"goal.objectives": ["energy_j", "slowest"]}
FLAGS = ["--figure", "mine:slowest", "--path-loss", "mine:loss"]
SLOWEST = uavcb.Figure(lambda x: x.rate_bps.min(axis=1) / 1e6, name="slowest", more_is_better=True)


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """Writes the module, and forgets it as a new process would."""

    def start_anew(slope=20):
        (tmp_path / "mine.py").write_text(MINE)
        (tmp_path / "helper.py").write_text(f"def slope():\n    return {slope}\n")
        for name in ("mine", "helper"):
            sys.modules.pop(name, None)
        import_user_functions.cache_clear()
        user_functions._LOADED.clear()

    monkeypatch.syspath_prepend(tmp_path)
    start_anew()
    return start_anew


@pytest.mark.parametrize("model", [{}, RAYS], ids=["paper", "rays"])
@pytest.mark.parametrize("algorithm", ["structured", "emssa"])
def test_a_figure_is_an_objective_or_a_bound(model, algorithm):
    def solve(goal):
        return uavcb.solve(document(model | goal), algorithm=algorithm, figures=[SLOWEST])

    sought = solve(GOAL)
    best = sought.select("slowest")
    report = uavcb.evaluate(sought.scenario, sought.plan(best))
    assert report.slowest == pytest.approx(min(link.rate_bps for link in report.links) / 1e6)
    assert sought.objectives[:, 1].min() == pytest.approx(-report.slowest)
    least = 0.5 * report.slowest
    assert solve({"goal.constraints.slowest.min": least}).figures["slowest"].min() >= least
    with pytest.raises(uavcb.NoFeasiblePlan, match=r"slowest: is .* below the goal's min"):
        solve({"goal.constraints.slowest.min": 1e3})


@pytest.mark.parametrize("model", [{"channel.environment": "open"}, RAYS], ids=["paper", "rays"])
def test_a_path_loss_replaces_the_models(model):
    def free_space_and_4_db(paths):
        return 20 * np.log10(4 * np.pi * paths.distance_m * paths.carrier_hz / 299_792_458) + 4

    plain = tiny(model)
    ours = uavcb.load_scenario(plain, path_loss=free_space_and_4_db)
    before, after = (uavcb.evaluate_all(s, [hovering(plain)]).links for s in (plain, ours))
    assert after.snr_db == pytest.approx(before.snr_db - 3)  # the model has 1 dB of excess
    assert after.eavesdropper_snr_db == pytest.approx(before.eavesdropper_snr_db - 3)


def test_a_result_opens_without_the_code_and_no_file_imports_it(cli, mine, tmp_path):
    path = write_tiny(tmp_path, GOAL)
    assert "needs --figure" in cli("check", path).err
    assert cli("solve", path, *FLAGS, "--seed", "0,1", "--jobs", 2).status == 0
    first = sorted(tmp_path.glob("results/*/*"))[0]
    whole = json.loads(cli("show", first, "--json", *FLAGS).out)
    (tmp_path / "resolved.toml").write_text(cli("check", path, "--resolved", *FLAGS).out)
    mine()
    shown = cli("show", first, "--json")
    bare = json.loads(shown.out)
    assert (bare["slowest"], bare["time_s"]) == pytest.approx((whole["slowest"], whole["time_s"]))
    assert (
        bare["links"][0]["snr_db"] is None
        and bare["links"][0]["gain_dbi"] == whole["links"][0]["gain_dbi"]
    )
    assert "--path-loss" in shown.err and "Mb/s" in cli("show", first, "--select", "slowest").out
    assert (
        json.loads(cli("compare", "--format", "json").out)[0]["scale_best_slowest"]
        >= whole["slowest"]
    )
    for kind in ("front", "convergence", "hypervolume"):
        assert cli("plot", "--kind", kind, "--out", "a.png").status == 0
    assert cli("export", first, "--out", "plan.toml").status == 0
    for command in (
        ("solve", "resolved.toml"),
        ("evaluate", "resolved.toml", "plan.toml"),
        ("stress", first),
    ):
        refused = cli(*command)
        assert refused.status == 2 and "mine:loss" in refused.err
    assert "mine" not in sys.modules
    assert cli("stress", first, *FLAGS, "--trials", 20).status == 0


def test_a_changed_function_is_never_answered_from_an_old_file(cli, mine, tmp_path):
    command = "solve", write_tiny(tmp_path, GOAL), *FLAGS, "--jobs", 1
    assert "1 done" in cli(*command).err and "1 skipped" in cli(*command).err
    [old] = tmp_path.glob("results/*/*")
    mine(slope=20.5)
    assert (
        "1 done" in cli(*command).err
        and len(json.loads(cli("compare", "--format", "json").out)) == 2
    )
    assert "--path-loss" in cli("show", old, *FLAGS).err

    power = [1.0]
    figure = uavcb.Figure(lambda links: links.time_s.sum(axis=1) ** power[0], name="slowest")
    scenario = uavcb.load_scenario(document(GOAL), figures=[figure])
    first = uavcb.solve(scenario, out=tmp_path)
    power[0] = 2.0
    assert uavcb.solve(scenario, out=tmp_path).path != first.path


def test_two_results_may_differ_on_a_figures_sense(tmp_path):
    least = uavcb.Figure(SLOWEST.function, name="slowest")
    for figure in SLOWEST, least:
        uavcb.solve(document(GOAL), figures=[figure], out=tmp_path)
    table = uavcb.compare(tmp_path)
    assert sorted(
        np.sign(np.subtract(table["scale_best_slowest"], table["scale_worst_slowest"]))
    ) == [-1, 1]


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ({"figures": [lambda links: 0]}, "needs a name"),
        ({"figures": [uavcb.Figure(len, name="time_s")]}, "name that is taken"),
        (
            {"figures": [uavcb.Figure(lambda links: links.snr_db, name="a")]},
            r"shape \(6,\), not shape \(6, 5\)",
        ),
        ({"path_loss": lambda paths: -paths.distance_m}, "return dB, 0 or more"),
        ({"path_loss": "mine:loss"}, "must be a function"),
    ],
)
def test_bad_code_is_named(code, text):
    with pytest.raises(uavcb.InputError, match=text):
        uavcb.evaluate_all(uavcb.load_scenario(tiny(), **code), random_plans(tiny()))


def test_a_plan_whose_figure_is_no_number_is_infeasible():
    def slowest(links):
        return np.where(links.gain_dbi[:, -1] > 6, links.time_s[:, 0], np.nan)

    assert np.isfinite(
        uavcb.solve(document(GOAL), figures=[slowest], algorithm="mopso").objectives
    ).all()


@pytest.mark.slow
def test_the_worked_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(ROOT / "docs/examples/fairness.py")["main"](2, 90)
    assert "hypervolume_a12" in capsys.readouterr().out
    assert r"\textbf" in (tmp_path / "table.tex").read_text()
    assert (tmp_path / "hypervolume.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_fits_a_column(tmp_path):
    names = ["time_s", "leakage_db", "energy_j", "worst_secrecy_bps"]
    results = [
        uavcb.solve(
            tiny({"goal.objectives": goal, "solver.label": label}), seed=seed, evaluations=20
        )
        for goal in (names, names[:3])
        for label in ("a_very_long_label&$with#no%spaces", "WWWW MMMM")
        for seed in range(2)
    ]
    table = uavcb.compare(results, baseline="WWWW MMMM", format="latex")
    page = rf"\documentclass[twocolumn]{{article}}\begin{{document}}{table}\end{{document}}"
    (tmp_path / "a.tex").write_text(page)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Overfull" not in done.stdout
