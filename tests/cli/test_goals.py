"""Every command under another goal, and the worst link in every summary."""

import json

import pytest

import uavcb
from tests.model.test_goal import FAR, GOALS
from tests.support import write_tiny


@pytest.mark.parametrize("goal", ["one", "four"])
@pytest.mark.slow
def test_every_command_follows_the_goal(cli, tmp_path, goal):
    bound = {"goal.objectives": GOALS[goal], "goal.constraints.clearance_m.min": 1}
    path = write_tiny(tmp_path, FAR | bound)
    checked = cli("check", path).out
    assert "goal: most worst_secrecy_bps" in checked and "with clearance_m at least 1" in checked
    assert ": secrecy " in cli("solve", path, "--jobs", 1).out
    result = uavcb.read_result("results")
    shown = json.loads(cli("show", "results", "--select", "worst_secrecy_bps", "--json").out)
    assert shown["worst_secrecy_bps"] == pytest.approx(result.figures["worst_secrecy_bps"].max())
    assert shown["objectives"] == GOALS[goal]
    [row] = json.loads(cli("stress", "results", "--trials", 20, "--jitter-m", 3, "--json").out)
    assert row["goal_broken_chance"] > 0 and row["worst_secrecy_bps"]["p50"] >= 0
    assert "secrecy" in cli("stress", "results", "--trials", 20).out
    uavcb.solve(path, overrides={"solver.population": 6}, out="results")
    for kind in ("front", "convergence"):
        assert cli("plot", "--kind", kind, "--out", f"{kind}.svg").status == 0
        assert "secrecy (Mb/s)" in (tmp_path / f"{kind}.svg").read_text()
    for flags in (["--update"], []):
        assert cli("verify", path, "--golden", "g", "--algorithm", "mssa", *flags).status == 0


def test_more_secrecy_is_better_in_a_comparison(cli, tmp_path):
    goal = {"goal.objectives": ["worst_secrecy_bps"], "selection.strategy": "worst_secrecy_bps"}
    path = write_tiny(tmp_path, FAR | goal)
    for algorithm in ("hover", "structured"):
        for seed in range(5):
            uavcb.solve(path, algorithm=algorithm, seed=seed, evaluations=600, out="results")
    hover, ours = json.loads(cli("compare", "--baseline", "hover", "--format", "json").out)
    assert ours["worst_secrecy_bps"] > hover["worst_secrecy_bps"]
    assert ours["worst_secrecy_bps_verdict"] == ours["hypervolume_verdict"] == "better"
    assert ours["scale_best_worst_secrecy_bps"] > ours["scale_worst_worst_secrecy_bps"] > 0
    assert "secrecy" in cli("compare", "--format", "latex").out


@pytest.mark.parametrize("exposed", [True, False])
def test_a_summary_gives_the_worst_link_and_warns_of_no_secrecy(cli, tmp_path, exposed):
    path = write_tiny(tmp_path, {} if exposed else FAR)
    solved = cli("solve", path, "--jobs", 1)
    figures = uavcb.read_result("results").figures_of()
    assert (figures["worst_secrecy_bps"] == 0) == exposed
    cli("export", "results", "--out", "plan.toml")
    others = [["show", "results"], ["evaluate", path, "plan.toml"], ["stress", "results"]]
    for done in (solved, *(cli(*command) for command in others)):
        [line] = [line for line in done.out.splitlines() if ": time " in line]
        assert f"worst link {figures['worst_leakage_db']:.1f} dB" in line
        assert ("a link has no secrecy" in line) == exposed
    for command in (
        ["compare"],
        ["export", "results", "--format", "csv", "--out", "csv"],
        ["strategies", path, "--plan", "plan.toml"],
        ["show", "results", "--json"],
    ):
        done = cli(*command)
        assert ("not private" in done.out + done.err) == exposed
    assert "worst link" in cli("compare").out and "warning" not in solved.err
