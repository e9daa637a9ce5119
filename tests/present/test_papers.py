"""What goes into a paper: hypervolumes to cite, tables and figures to paste."""

import itertools
import re
import threading
import tomllib
from pathlib import Path

import numpy as np
import pytest

import uavcb
from tests.screens import screen, shows
from tests.support import GOLDEN, RAYS, SCENARIOS, tiny
from tests.tui.test_app import piloted
from uavcb.labels import overrides_words
from uavcb.results.folder import find_results
from uavcb.tui.app import Browser
from uavcb.tui.views import runs

GOAL = {"goal.objectives": ["time_s", "worst_secrecy_bps"]}
POINT = {"time_s": 400, "worst_secrecy_bps": 1e3}
SWEPT = {"errors.phase_deg": 5, "swarm.use": 4}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out, scenario = (
        tmp_path_factory.mktemp("study"),
        tiny(GOAL | {"goal.reference": POINT, "eavesdroppers.0.position": [9000, 9000]}),
    )
    for algorithm, seed in itertools.product(("emssa", "hover", "structured"), range(2)):
        uavcb.solve(scenario, algorithm=algorithm, seed=seed, overrides=SWEPT, out=out)
    return out


def test_a_hypervolume_does_not_depend_on_the_folder(study, cli):
    [path] = study.rglob("hover-seed0*")
    figures = uavcb.read_result(path).figures
    area = (400 - figures["time_s"][0]) / 400 * (figures["worst_secrecy_bps"][0] - 1e3) / 1e3
    table = uavcb.compare(study)
    assert uavcb.compare(path)["hypervolume"] == [table["hypervolume"][1]] == [pytest.approx(area)]
    assert area > 0 and table["reference_time_s"] == [400] * 3
    assert uavcb.compare(path, reference={"time_s": 800})["hypervolume"][0] > area
    assert uavcb.compare(path, reference="pooled")["hypervolume"] == [pytest.approx(1.21)]
    done = cli("compare", study, "--reference", "time_s=1,worst_secrecy_bps=0")
    assert "point time_s 1, worst_secrecy_bps 0" in done.out and "no plan within" in done.err
    assert "did you mean" in cli("compare", study, "--reference", "time=1").err


@pytest.mark.parametrize("path", sorted(SCENARIOS.glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_scenarios_have_a_reference_beyond_their_fronts(path):
    reference = tomllib.loads(path.read_text("utf-8"))["goal"]["reference"]
    result = uavcb.read_result(GOLDEN / "scenarios" / path.stem)
    assert (result.objectives < [reference[name] for name in result.scenario.objectives]).all()


def test_a_latex_table_needs_no_editing(study):
    text = uavcb.compare(study, baseline="hover", format="latex")
    printed = "\n".join(line for line in text.split("\n") if not line.startswith("%"))
    table = uavcb.compare(study)
    volumes = dict(zip(table["algorithm"], table["hypervolume"], strict=True))
    rising = sorted(["emssa", "structured"], key=volumes.get)
    assert re.findall(r"raggedright (\w+) &", printed)[:4] == ["algorithm", "hover", *rising]
    assert (
        r"tiny, phase error 5$^\circ$, 4 UAVs: 2 seeds" in printed and "phase\\_deg" not in printed
    )
    assert "too few seeds" in printed and not re.search(r"\de-1\d", printed)


def test_settings_in_words():
    keys = {
        "swarm.use": 1,
        "radio.colluding": True,
        "clusters.0.power_dbm": 14,
        "wind.speed_m_s": 6.5,
    }
    assert overrides_words(keys) == [
        "1 UAV",
        "colluding on",
        "cluster 0 power 14 dBm",
        "wind speed 6.5 m/s",
    ]


@pytest.mark.parametrize("kind", ["front", "convergence", "hypervolume"])
def test_a_plot_takes_a_title_and_a_size_and_cuts_nothing_off(study, kind):
    title = "A title that is far longer than one column of a journal's page is wide, at any size"
    page = uavcb.plot(study, kind, title=title, size=(2.5, 3))
    page.draw_without_rendering()
    assert (
        page.get_size_inches().tolist() == [2.5, 3] and page.get_suptitle().split() == title.split()
    )
    for part in (page._suptitle, *page.legends):
        assert 0 <= part.get_window_extent().x0 < part.get_window_extent().x1 <= page.bbox.width


def test_the_flags_for_those(study, cli):
    assert (
        cli(
            "plot", study, "--kind", "front", "--size", "9x6cm", "--title", "", "--out", "a.svg"
        ).status
        == 0
    )
    assert 'width="255.118' in Path("a.svg").read_text("utf-8")
    assert (
        "must be like 3.5x2.5"
        in cli("plot", study, "--kind", "front", "--size", "big", "--out", "a.svg").err
    )


@pytest.mark.parametrize("model", [{}, RAYS], ids=["paper", "rays"])
@pytest.mark.parametrize("algorithm", ["structured", "emssa"])
def test_a_figure_of_ones_own_sees_every_figure(model, algorithm):
    def bits_per_joule(links):
        assert len([*links.figures.values()]) > 20
        return 1e8 / links.figures["energy_j"]

    figure = uavcb.Figure(bits_per_joule, more_is_better=True)
    scenario = uavcb.load_scenario(
        tiny(model), {"goal.objectives": ["bits_per_joule"]}, figures=[figure]
    )
    result = uavcb.solve(scenario, algorithm=algorithm, evaluations=60)
    assert result.figures["bits_per_joule"] == pytest.approx(1e8 / result.figures["energy_j"])
    assert np.isfinite(result.figures["bits_per_joule"]).all()


@piloted
async def test_the_tui_says_that_it_reads_and_sums_up_each_algorithm(study, monkeypatch):
    release, read = threading.Event(), runs.read_header
    monkeypatch.setattr(runs, "read_header", lambda path: release.wait(30) and read(path))
    async with Browser(find_results([study])).run_test(size=(120, 30)) as pilot:
        await pilot.pause(0.2)
        assert "Reading 6 files" in screen(pilot.app) and "0 of 0" not in screen(pilot.app)
        release.set()
        await shows(pilot, "6 of 6 runs")
        await pilot.press("a")
        await shows(pilot, "Summary", "hypervolume", "structured")
