"""Rollouts: their files, and what opens them."""

import json
import sys
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats

import uavcb
from tests.screens import shows
from tests.support import GOLDEN, tiny, write_tiny
from tests.tui.test_app import piloted
from uavcb.tui.app import Browser

TASK, SHORT = "MobileEavesdropper8-v0", {"episode.steps": 5}
MINE = """
import numpy as np

class Counting:
    def reset(self):
        self.steps = 0

    def __call__(self, observation):
        self.steps += 1
        return np.tile([0, 0, 0, 1 if self.steps == 1 else -1], 8)

once, short = Counting(), lambda observation: [0]
"""


def test_from_the_command_to_tables_and_plots(cli, monkeypatch):
    Path("my_policies.py").write_text(MINE)
    monkeypatch.setattr(sys, "path", [*sys.path])
    names = "hover, line,$a_b&=my_policies:once"
    done = cli(
        "rollout", f"uavcb/{TASK}", "--policy", names, "--episodes", 4, "--set", "episode.steps=5"
    )
    assert done.status == 0 and "$a_b& loses to hover" in done.out
    table = pq.read_table("rollouts").to_pydict()
    assert len(table["reward"]) == 3 * 4 * 5 and set(table["seed"]) == {*range(10**6, 10**6 + 4)}
    mine = np.array(table["rate_bps"])[np.array(table["policy"]) == "$a_b&"]
    assert (mine > 0).tolist() == [True, False, False, False, False] * 4
    rows = json.loads(cli("compare", "rollouts", "--format", "json").out)
    assert [row["policy"] for row in rows if row["loses_to_hover"]][-1] == "$a_b&"
    assert r"\$a\_b\&" in cli("compare", "rollouts", "--format", "latex").out
    assert "better than line" in cli("compare", "rollouts", "--baseline", "line").out
    assert cli("compare", "rollouts", "--per-run", "--format", "markdown").out.count("100000") == 12
    for kind in ("returns", "episode", "front"):
        assert cli("plot", "rollouts", "--kind", kind, "--out", f"{kind}.svg").status == 0
    for arguments, message in (
        (
            ("plot", "rollouts", "--kind", "sweep", "--out", "a.png"),
            "of episodes there are returns",
        ),
        (
            ("plot", "rollouts", "--kind", "episode", "--seed", 3, "--out", "a.png"),
            "was not played",
        ),
        (("show", next(Path("rollouts").rglob("*.parquet"))), "holds episodes"),
        (("rollout", "MobileUser8-v1"), "did you mean"),
        (("rollout", TASK, "--policy", "hovver"), "did you mean"),
        (("rollout", TASK, "--policy", "hover=my_policies:once"), "name that is taken"),
        (("rollout", TASK, "--policy", "my_policies:short"), "my_policies:short: an action has 1"),
        (("rollout", TASK, "--episodes", 0), "episodes: "),
    ):
        done = cli(*arguments)
        assert done.status == 2 and message in done.err, arguments


def test_intervals_tests_and_hypervolumes():
    hover, random = uavcb.rollout(TASK, "hover,random", 6, overrides=SHORT)
    [row] = uavcb.compare(random).rows()  # hover's returns come with every rollout
    low, high = stats.ttest_1samp(random.returns, 0).confidence_interval()
    assert (row["return"], row["return_ci"]) == pytest.approx(((low + high) / 2, (high - low) / 2))
    assert row["return_p"] == pytest.approx(stats.ttest_rel(random.returns, hover.returns).pvalue)
    sides = 1e-6 * (row["secrecy_margin_bps"] + 2e6), 1e-3 * (2000 - row["excess_energy_j"])
    assert row["hypervolume"] == pytest.approx(np.prod(sides))


def test_modes_of_action_are_not_mixed_and_one_episode_is_not_tested():
    each = [
        uavcb.rollout(TASK, "line", 1, overrides=SHORT, action=mode)
        for mode in ("velocity", "weights")
    ]
    table = uavcb.compare(each)
    assert table["action"] == ["velocity", "weights"] and "return_p" not in table


def test_a_folder_may_hold_results_too_and_loses_no_rollout(cli, tmp_path):
    path = write_tiny(tmp_path, {"eavesdroppers.0.motion": {"model": "gauss-markov"}} | SHORT)
    assert "for rollout, and not for solve" in cli("check", path).out
    assert "uavcb rollout" in cli("solve", path).err
    uavcb.solve(tiny(), out="results")
    for count in 2, 3:
        made = uavcb.rollout(path, "random", count, out="results")
    assert len([*Path("results").rglob("*.episodes.parquet")]) == 2
    done = cli("compare")
    assert "emssa" in done.out and "random" in done.out and "older rollout" in done.err
    assert cli("show", "results").status == 0
    read = uavcb.read_rollout(made.path)
    assert read.scenario == made.scenario and read.table() == made.table()
    assert all((read.steps[name] == made.steps[name]).all() for name in made.steps)
    made.path.write_bytes(made.path.read_bytes()[:900])
    assert "damaged" in cli("compare").err


@pytest.mark.parametrize("sample", sorted((GOLDEN / "episodes").iterdir()), ids=lambda p: p.name)
def test_files_of_every_format_open(sample):
    [path] = sample.iterdir()
    read = uavcb.read_rollout(path)
    again = uavcb.rollout(read.scenario, read.policy, len(read.seeds))
    assert read.problem == pq.read_table(path)["problem"][0].as_py()
    assert read.steps["positions_m"].shape == (2, 5, 8, 3)
    assert read.returns == pytest.approx(again.returns, rel=1e-5)


@piloted
async def test_the_tui_plays_an_episode():
    each = uavcb.rollout(TASK, "hover,random", 2, overrides=SHORT)
    async with Browser([], tasks=[each]).run_test(size=(100, 30)) as pilot:
        best = max(each, key=lambda own: own.returns.mean())
        await shows(
            pilot, f"{best.policy}: episode 1 of 2 (seed 1000000), step 5 of 5", "E eavesdropper"
        )
        await shows(pilot, f"return {best.returns[0]:.1f}")
        await pilot.press("n", "right", "down")
        [other] = (own for own in each if own is not best)
        await shows(
            pilot, f"{other.policy}: episode 2 of 2", f"return {other.rewards[1, :2].sum():.1f}"
        )
        await pilot.press("a")
        await shows(pilot, "Summary", "± their 95%")
