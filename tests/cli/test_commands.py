import json
import subprocess
import sys

import pytest

import uavcb
from tests.support import SCENARIOS, tiny, write_tiny


def test_from_nothing_to_a_scored_plan(cli):
    assert cli("init").status == 0
    checked = cli("check", "scenario.toml")
    assert (checked.status, checked.err) == (0, "")
    assert "6 UAVs" in checked.out and "ray model" in checked.out
    solved = cli("solve", "scenario.toml", "--evaluations", 300)
    assert solved.status == 0 and "1 done" in solved.err and "\x1b" not in solved.err
    shown = json.loads(cli("show", "results", "--select", "energy", "--json").out)
    assert shown["energy_j"] == pytest.approx(min(row["energy_j"] for row in shown["front"]))
    cli("export", "results", "--plan", shown["plan"], "--format", "toml", "--out", "plan.toml")
    scored = json.loads(cli("evaluate", "scenario.toml", "plan.toml", "--json").out)
    assert scored.items() <= shown.items() and scored["feasible"]
    assert cli("export", "results", "--out", "scenario.toml").status == 2
    drained = cli("evaluate", "scenario.toml", "plan.toml", "--set", "swarm.battery_j=9000")
    assert drained.status == 1 and "infeasible: battery_j" in drained.out


def test_init_never_overwrites(cli, tmp_path):
    (tmp_path / "scenario.toml").write_text("mine")
    assert cli("init").status == 2
    assert (tmp_path / "scenario.toml").read_text() == "mine"


def test_check_warns_on_stderr_and_resolves_to_the_same_scenario(cli, tmp_path):
    path = SCENARIOS / "paper-small-los.toml"
    done = cli("check", path, "--resolved")
    assert "warning" in done.err and "spherical" in done.err
    (tmp_path / "other.toml").write_text(done.out)
    assert uavcb.load_scenario("other.toml") == uavcb.load_scenario(path)


def test_check_lists_the_solvers_mistakes_with_the_rest(cli, tmp_path):
    done = cli("check", write_tiny(tmp_path, {"radio.efficiency": 2, "solver.algorithm": "x"}))
    assert done.status == 2 and "radio.efficiency" in done.err and "solver.algorithm" in done.err


def test_a_bad_or_infeasible_scenario_does_not_stop_the_others(cli, tmp_path):
    drained = write_tiny(tmp_path, {"name": "drained", "swarm.battery_j": 1}, "drained.toml")
    done = cli("solve", "missing.toml", drained, write_tiny(tmp_path))
    assert done.status == 2 and "missing.toml: no such file" in done.err
    assert "battery_j" in done.err and "1 done, 0 skipped, 1 failed" in done.err
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["tiny"]
    assert cli("solve", drained).status == 1


def test_unmet_limits_save_the_result_and_exit_1_every_time(cli, tmp_path):
    path = write_tiny(tmp_path, {"selection.limits.leakage_db.max": -999})
    for _ in range(2):
        done = cli("solve", path)
        assert done.status == 1 and "above its max of -999" in done.err
    result = uavcb.read_result("results")
    assert result.chosen == result.figures["leakage_db"].argmin()


def test_names_are_shown_as_text(cli):
    name = "[bold]x[/red]\x1b[2J"
    uavcb.solve(tiny({"name": name, "clusters.0.name": name}), out="results")
    out = cli("show", "results").out
    assert out.count(r"[bold]x[/red]\x1b[2J") == 5 and "\x1b" not in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["show", "results"], "holds 2 runs"),
        (["show", "nowhere"], "no such file"),
        (["show", "one", "--plan", "99"], "no plan 99"),
        (["show", "one", "--select", "fast"], "choose from private, time"),
        (["show", "one", "--plan", "0", "--select", "time"], "not both"),
        (["solve"], "at least one scenario"),
        (["solve", "x.toml", "--set", "nonsense"], "KEY=VALUE"),
        (["solve", "x.toml", "--jobs", "0"], "at least 1"),
        (["solve", "x.toml", "--jbs", "1"], "--jobs"),
        (["solve", "x.toml", "--evaluations", "1.5"], "not a whole number"),
        (["slove"], "solve"),
    ],
)
def test_bad_usage_exits_2(cli, arguments, words):
    for seed, out in enumerate(["results", "results", "one"]):
        uavcb.solve(tiny(), seed=seed, evaluations=10, out=out)
    done = cli(*arguments)
    assert (done.status, done.out) == (2, "") and words in done.err


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "uavcb", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "solve" in done.stdout and "cyclopts" in imported
    assert not imported & {"numpy", "scipy", "pyarrow", "textual", "matplotlib"}


@pytest.mark.slow
def test_planning_a_batch_leaves_scipys_slow_imports_to_the_workers(tmp_path):
    code = "import sys, uavcb.cli.main as m; m.run(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "solve", write_tiny(tmp_path)]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert "uavcb.runs.executors.local" in done.stdout
    assert "scipy.optimize" not in done.stdout and "scipy.sparse" not in done.stdout
