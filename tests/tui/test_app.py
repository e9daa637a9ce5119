import asyncio
import functools
import threading

import pytest
from textual import events
from textual.widgets import DataTable

import uavcb
from tests.model.test_goal import FAR, GOALS
from tests.screens import shows
from tests.support import RAYS, ROAD, SORTIE, document, tiny
from uavcb.results import parquet
from uavcb.results.folder import find_results
from uavcb.tui import app as app_module
from uavcb.tui.app import Browser
from uavcb.tui.chart import Chart


def piloted(test):
    return functools.wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))


@pytest.fixture
def result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return uavcb.solve(tiny(), out="results")


def time_of(result, row):
    return f"time {result.figures['time_s'][row]:.2f} s"


@piloted
async def test_with_no_results_it_says_how_to_make_some():
    async with Browser([]).run_test() as pilot:
        await shows(pilot, "uavcb solve mine.toml")
        await pilot.press("2", "x", "l", "3", "down", "plus", "4", "5", "6", "e", "s", "n")
        await shows(pilot, "No run is open")


@piloted
async def test_runs_are_listed_from_footers_filtered_and_overlaid(result, tmp_path, monkeypatch):
    uavcb.solve(tiny(), seed=7, overrides={"errors.phase_deg": 4}, out="results")
    (tmp_path / "results" / "cut.parquet").write_bytes(result.path.read_bytes()[:500])
    reads, read = [], parquet._rows
    monkeypatch.setattr(parquet, "_rows", lambda *a: reads.append(a) or read(*a))
    async with Browser(find_results([tmp_path])).run_test(size=(120, 30)) as pilot:
        await shows(pilot, "3 of 3 runs, 1 unreadable", "errors.phase_deg=4", "cut.parquet")
        assert not reads
        await pilot.press("down", "down", "enter")
        await shows(pilot, "is damaged or cut short")
        await pilot.press("slash", "7", "enter")
        await shows(pilot, "1 of 3 runs")
        await pilot.press("space")
        await shows(pilot, "1 overlaid")
        await pilot.press("escape")
        await shows(pilot, "3 of 3 runs", "cut.parquet")
        await pilot.press("enter")
        await shows(
            pilot, "× tiny emssa seed 7 errors.phase_deg=4 (another problem)", time_of(result, 0)
        )


@piloted
@pytest.mark.slow
async def test_choosing_a_plan_by_key_click_strategy_and_limits(result):
    async with Browser([result.path]).run_test(size=(160, 48)) as pilot:
        app, quietest = pilot.app, result.select("leakage")
        await shows(pilot, f"Plan 0 by time: {time_of(result, 0)}", "◆ plan 0")
        await pilot.press("down", "right")
        await shows(pilot, f"Plan 2: {time_of(result, 2)}", "◆ plan 2")
        await pilot.press("s", "s")
        await shows(pilot, f"Plan {quietest} by leakage")
        await pilot.press("x")
        await shows(pilot, "↑ energy (kJ)", "leakage ≤")

        chart, table = app.view.query_one(Chart), app.view.query_one(DataTable)
        cells = chart.cells(result.figures["time_s"], result.figures["energy_j"] / 1e3)
        await pilot.click(chart.query_one("#plot"), offset=tuple(cells[:, 0].tolist()))
        await shows(pilot, "Plan 0:")
        await pilot.click(table, offset=(19, 0))
        await shows(pilot, "▲dB")
        assert table.get_row_at(0)[0].plain == str(quietest)
        await pilot.click(table, offset=(3, 2))
        await shows(pilot, f"Plan {quietest}:")

        cut_s = result.figures["time_s"][:2].mean()
        await pilot.press("l", *f"time<{cut_s:.4f}", "enter")
        await shows(pilot, "Plan 0 by leakage", "✗ 1", "· fails limits")
        await pilot.press("n")
        await shows(pilot, "Plan 1 fails limits")
        await pilot.press("e")
        await app.workers.wait_for_complete()
        assert uavcb.evaluate(result.scenario, app.exported[0]).figures == pytest.approx(
            result.figures_of(1)
        )


@piloted
async def test_beam_markers_are_the_evaluators_figures(result):
    plan = result.plan()
    links = uavcb.evaluate(result.scenario, plan).links
    async with Browser([result.path]).run_test() as pilot:
        await shows(pilot, "Plan 0")
        await pilot.press("3")
        link = links[2 + plan.order[0]]
        await shows(pilot, link.name, f"{link.leakage_db:.1f} dB", "compass azimuth")
        await pilot.press("0", "up", "o", *["plus"] * 8)
        await shows(pilot, "cluster-2, through eavesdropper", "1.41° shown")
        drawing = pilot.app.view.query_one("#azimuth").drawing
        marker, curve = drawing.marks[0], drawing.curves[0]
        assert marker.y[0] == pytest.approx(links[1].leakage_db, abs=1e-9)
        column = abs(curve.x - marker.x[0]).argmin()
        assert curve.floor[column] - 0.5 <= marker.y[0] <= curve.y[column] + 0.5
        await pilot.press("right", "x")
        await pilot.press("0")
        await shows(pilot, "elevation, 180° shown")
        panned = pilot.app.view.query_one("#azimuth").drawing.x_span
        assert panned[0] - drawing.x_span[0] == pytest.approx(360 / 2**8 / 4)


@pytest.mark.parametrize("eavesdroppers", [[], [{"position": [1500, 900]}]])
@pytest.mark.slow
def test_every_view_of_one_plan_with_hostile_names_at_every_size(tmp_path, eavesdroppers):
    name = "[b]x[/i]\x1b[0m"
    names = {
        "name": name,
        "solver.label": name,
        "clusters.1.name": name,
        "eavesdroppers": eavesdroppers,
    }
    path = uavcb.solve(tiny(names), algorithm="emssa", evaluations=1, out=tmp_path).path
    text = r"[b]x[/i]\x1b[0m"

    async def tour():
        async with Browser([path]).run_test() as pilot:
            assert "◆" in (await shows(pilot, text, "◆ plan 0")).split("time (s)")[0]
            for keys, seen in [
                (["3", "up"], f"dB: {text}"),
                (["4"], f"north (m): {text}"),
                (["down"], "R receiver"),
                (["t", "5"], "5 UAVs deliver"),
                (["end"], f"{text} selects"),
                (["6"], "best time (s) so far"),
                (["7"], "the scenario's own"),
                (["1"], "1 of 1 run"),
                (["question_mark"], "Choosing a plan"),
            ]:
                await pilot.press(*keys)
                for size in [(12, 5), (80, 24)] * bool(eavesdroppers):
                    await pilot.resize_terminal(*size)
                assert "\x1b" not in await shows(pilot, seen)

    asyncio.run(tour())


@piloted
async def test_a_scenario_is_solved_and_saved_as_solve_would(tmp_path):
    async with Browser([], [tiny()], tmp_path).run_test() as pilot:
        await shows(pilot, "Plan 0 by time")
    assert find_results([tmp_path]) == [uavcb.solve(tiny(), out=tmp_path).path]


@piloted
async def test_the_front_grows_live_and_keys_work_until_it_is_cancelled(tmp_path):
    async with Browser([], [tiny({"solver.evaluations": 10**8})], tmp_path).run_test() as pilot:
        await shows(pilot, "Solving tiny", "● energy ≤", "c Cancel")
        await pilot.press("x")
        await shows(pilot, "↑ energy (kJ)")
        await pilot.press("c")
        await shows(pilot, "(cancelled, not saved)", "Plan 0")
    assert not find_results([tmp_path])


@piloted
async def test_a_slow_file_does_not_block_keys(result, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(app_module, "read_result", lambda path: release.wait(20) and result)
    async with Browser([result.path]).run_test() as pilot:
        await pilot.press("question_mark")
        await shows(pilot, "Choosing a plan")
        await pilot.press("escape")
        release.set()
        await shows(pilot, "Plan 0")


@piloted
async def test_a_scenario_with_no_feasible_plan_says_why(tmp_path):
    async with Browser([], [tiny({"swarm.battery_j": 1})], tmp_path).run_test(
        size=(160, 48)
    ) as pilot:
        await shows(pilot, "tiny was not solved", "battery_j")


@piloted
async def test_the_stress_view_follows_the_selected_plan(result):
    async with Browser([result.path]).run_test(size=(160, 48)) as pilot:
        await shows(pilot, "Plan 0")
        await pilot.press("7", "n")
        link = uavcb.evaluate(result.scenario, result.plan(1)).links[0]
        own_db = " ".join([f"{result.figures['leakage_db'][1]:.1f}"] * 3)  # it has no errors
        await shows(pilot, own_db, f"{link.leakage_db:.1f}", "jitter 0.028 m", "silent sensors 1")


@piloted
async def test_the_inputs_view_ranks_what_the_plan_rests_on(result):
    async with Browser([result.path]).run_test(size=(80, 24)) as pilot:
        await shows(pilot, "Plan 0", "8 Inputs")
        await pilot.press("8")
        noise = next(r for r in uavcb.sensitivity(result).rows() if r["label"] == "noise figure")
        await shows(pilot, "uncertain inputs", "noise figure", f"{noise['time_s_high']:.1f}")


@piloted
async def test_a_long_list_of_runs_keeps_its_figures_whole_at_80_columns(tmp_path):
    scenario = tiny({"name": "a-name-that-takes-its-room"})
    overrides = {"radio.efficiency": 0.8}
    result = uavcb.solve(scenario, overrides=overrides, evaluations=20, out=tmp_path)
    for copy in range(30):
        (tmp_path / f"{copy}.parquet").hardlink_to(result.path)
    async with Browser(find_results([tmp_path])).run_test(size=(80, 24)) as pilot:
        await shows(
            pilot, "31 of 31", "energy", "kJ", f"{result.figures_of()['energy_j'] / 1e3:.1f}"
        )
        assert not pilot.app.view.query_one(DataTable).max_scroll_x


@pytest.mark.parametrize("goal", ["one", "four"])
@piloted
@pytest.mark.slow
async def test_every_view_follows_the_goal(goal, result):
    other = uavcb.solve(tiny(FAR | {"goal.objectives": GOALS[goal]}), out="results")
    async with Browser([result.path, other.path]).run_test(size=(80, 24)) as pilot:
        await shows(pilot, "2 of 2 runs", "secrecy", "worst link", "!-")
        await pilot.press("space")
        pilot.app._show(other)
        await pilot.press("2")
        await shows(
            pilot,
            "secrecy (Mb/s) →",
            "by time: secrecy ",
            "dBm" if goal == "four" else "worst link -",
        )
        await pilot.press("s", "s", "s")
        await shows(pilot, f"Plan {other.figures['worst_secrecy_bps'].argmax()} by worst_secrecy")
        await pilot.press("x", "o", "l", *"secrecy > 99", "enter")
        await shows(pilot, "fails limits")
        await pilot.press("6")
        best = other.figures["worst_secrecy_bps"].max() / 1e6
        await shows(pilot, f"best secrecy (Mb/s) so far; ends at {best:.2f}")
        pilot.app._show(result)
        await shows(pilot, "no secrecy")


@pytest.mark.slow
@piloted
async def test_a_sortie_shows_its_pads_areas_launch_and_return(tmp_path):
    sortie = uavcb.solve(tiny(SORTIE), out=tmp_path)
    async with Browser([sortie.path]).run_test(size=(160, 48)) as pilot:
        await shows(pilot, "Plan 0")
        await pilot.press("4", "up")
        await shows(pilot, "collecting", "□ pad", "no-fly")
        await pilot.press("5")
        await shows(pilot, "from the pads into", "return ")


@piloted
@pytest.mark.slow
async def test_every_view_of_a_ray_result(tmp_path):
    result = uavcb.solve(tiny(RAYS | ROAD), out=tmp_path)
    async with Browser([result.path]).run_test(size=(160, 48)) as pilot:
        await shows(pilot, "Plan 0", "overheard")
        for key, seen in zip(
            "34567", ["road", "north (m)", "nulling", "so far", "rate lost"], strict=True
        ):
            await pilot.press(key)
            await shows(pilot, seen)
        await pilot.press("2", "n")
        worst = uavcb.evaluate(result.scenario, result.plan(1)).worst_spot_chance
        await shows(pilot, "Plan 1", f"worst spot {100 * worst:.1f}%")


@piloted
async def test_keys_in_one_burst_open_the_run_that_they_reach_among_sorted_values(tmp_path):
    for count in 12, 1, 2:
        overrides = {"swarm.scatter.count": count}
        uavcb.solve(document(), algorithm="hover", overrides=overrides, out=tmp_path)
    async with Browser(find_results([tmp_path])).run_test(size=(120, 30)) as pilot:
        listed = await shows(pilot, "3 of 3 runs", "count=12")
        assert listed.index("count=1 ") < listed.index("count=2 ") < listed.index("count=12")
        for key in "down", "down", "enter":
            pilot.app.post_message(events.Key(key, None))
        await shows(pilot, "Plan 0 by time")
        assert pilot.app.state.result.scenario.swarm.count == 12


@piloted
@pytest.mark.slow
async def test_the_verdict_comes_first_and_the_map_shows_who_can_listen(tmp_path):
    result = uavcb.solve(tiny(RAYS), algorithm="hover", out=tmp_path)
    async with Browser([result.path]).run_test(size=(150, 60)) as pilot:
        await shows(pilot, "Plan 0")
        await pilot.press("5")
        page = await shows(pilot, "5 UAVs deliver", "Warning: ", "EIRP")
        assert page.index("5 UAVs deliver") < page.rindex("Warning: ") < page.index("range")
        await pilot.press("4")
        await shows(pilot, "· region", "· its zone")
        await pilot.press("x")
        assert (await shows(pilot, "chance of decoding: swarm to", "≥90%")).count("█") > 10
        await pilot.press("3")
        await shows(pilot, "through target", "through eavesdropper")
        spans = [
            pilot.app.query_one(f"#{name}", Chart).drawing.x_span for name in ("azimuth", "null")
        ]
        assert all(high - low < 10 for low, high in spans) and spans[0] != spans[1]
        await pilot.press("0")
        await shows(pilot, "360° shown")
