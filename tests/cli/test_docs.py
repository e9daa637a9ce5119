"""The docs' commands and links work."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support import ROOT, SCENARIOS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands_in(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), flags=re.DOTALL)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("uavcb ")]


def median_leakage_db(table):
    return float(re.search(r"p50 +\S+ +(\S+)", table)[1])


@pytest.mark.slow
def test_the_guide_to_stressing_a_plan(cli, tmp_path):
    (tmp_path / "scenarios").symlink_to(SCENARIOS)
    done = [cli(*command) for command in commands_in(ROOT / "docs" / "robustness.md")]
    assert [step.status for step in done] == [0] * 6
    assert "leakage -600.0 dB" in done[1].out
    assert -600 < median_leakage_db(done[4].out) < median_leakage_db(done[3].out) - 30


@pytest.mark.slow
def test_the_guide_to_exports(cli, tmp_path):
    (tmp_path / "scenarios").symlink_to(SCENARIOS)
    brief = ["--evaluations", 600, "--set", "radio.trials=1000", "--jobs", 1]
    commands = commands_in(ROOT / "docs" / "exports.md")
    done = [cli(*command, *brief * (command[0] == "solve")) for command in commands]
    assert [step.status for step in done] == [0] * 7
    assert all("have not been flown" in done[step].err for step in (3, 4, 6))
    assert "PX4's limits" in done[4].err and "ArduCopter's limits" in done[6].err
    assert [len(list((tmp_path / out).iterdir())) for out in ("px4", "missions")] == [8, 9]
    shown = cli("show", "results/farm").out
    assert all(name in shown for name in ("orchard selects O-", "swarm to pump house", "foxtrot"))


@pytest.mark.slow
def test_the_tutorial_from_a_spreadsheet_to_missions(cli, tmp_path):
    shutil.copytree(ROOT / "docs" / "examples" / "orchard", tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "docs" / "examples" / "valley", tmp_path, dirs_exist_ok=True)
    shutil.copy(SCENARIOS / "ridge" / "jacksboro.tif", tmp_path)
    done = [cli(*command) for command in commands_in(ROOT / "docs" / "first-mission.md")]
    assert [step.status for step in done] == [0, 1, *[0] * 8]
    assert "569 m at the origin" in done[5].out and "RTL_ALT must be" in done[9].err
    assert "4 of 5 sensors" in done[0].out and "swarm.use=1: no feasible plan" in done[1].err
    (starred,) = re.findall(r"\n(\d) ★", done[1].out)
    assert f"the least that holds is {starred} UAVs" in Path("orchard.html").read_text("utf-8")
    assert len(list(tmp_path.glob("missions/*.plan"))) == 4


@pytest.mark.slow
def test_the_tutorial_from_the_purchase_to_the_second_flight(cli, tmp_path):
    shutil.copytree(ROOT / "docs" / "examples" / "meadow", tmp_path, dirs_exist_ok=True)
    done = [cli(*command) for command in commands_in(ROOT / "docs" / "whole-job.md")]
    assert [step.status for step in done] == [0] * 12
    assert "the least that holds is 2 UAVs" in done[0].out and "2 ★   15" in done[0].out
    assert re.search(r"mast .* 4\.\d +3\.\d to 4\.\d", done[9].out)
    assert cli("report", "edited").status == 0 and "plan.toml" in Path("report.html").read_text(
        "utf-8"
    )


@pytest.mark.slow
def test_the_tutorial_from_the_papers_case_to_a_comparison(cli, tmp_path):
    (tmp_path / "scenarios").symlink_to(SCENARIOS)
    done = [cli(*command) for command in commands_in(ROOT / "docs" / "first-study.md")]
    assert [step.status for step in done] == [0] * 6
    assert re.search(r"structured .*\+.*\+.*\+", done[2].out)
    assert Path("fronts.pdf").stat().st_size and "tabular" in done[3].out


@pytest.mark.slow
def test_the_readmes_walk_through(cli):
    commands = [command for command in commands_in(ROOT / "README.md") if command[0] != "tui"]
    assert len(commands) >= 6
    assert [cli(*command).status for command in commands] == [0] * len(commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        headings = (
            re.findall(r"^#+ (.*)", path.read_text("utf-8"), flags=re.MULTILINE) if anchor else []
        )
        anchors = [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ]
        if not path.exists() or (anchor and anchor not in anchors):
            broken.append(f"{target}#{anchor}")
    assert not broken
