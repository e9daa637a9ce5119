"""Any scenario that `check` accepts goes through every command, without a crash or a raw warning.

ODD_SCENARIOS=200 draws more of them.
"""

import os
import threading

import numpy as np
import pytest
import tomli_w

from tests.support import CASES, TABLE
from uavcb.model.flight.no_fly import Area
from uavcb.present.markup import latex_text, markdown_text
from uavcb.scenario.schema import NoFly

NAMES = ["plain", "=1+1 ../up", "$\\frac{a}{ [/b] <i>", "北京\u202e"]


def odd_scenario(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def some(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.35}

    def far(height_m):
        return [
            *(pick(550, 2000, 4000) * rng.uniform(0.6, 1, 2) * rng.choice([-1, 1], 2)),
            height_m,
        ]

    rays, count, side_m, floor_m = (
        pick(True, False),
        pick(1, 2, 3, 5),
        pick(45, 300),
        pick(2, 38, 100),
    )
    starts = [[9 * uav, pick(0, 3)] for uav in range(count)]
    swarm = {
        "region": {
            "x": [0, side_m],
            "y": [0, pick(3, side_m)],
            "z": [floor_m, floor_m + pick(0, 30)],
        }
    }
    swarm |= pick({"pads": {"positions": starts}}, {"positions": [[*at, floor_m] for at in starts]})
    curve = [{"airspeed_m_s": 0, "w": 300}, {"airspeed_m_s": 7, "w": 280}]
    swarm |= {"data_bits": pick(1, 1e7)} | some(
        autopilot=pick("px4", "arducopter"),
        settle_s=2,
        battery_wh=pick(9, 200),
        min_vertical_separation_m=12,
        airframe=pick({"mass_kg": 6}, {"power_curve": curve}),
    )
    clusters = [
        {"name": pick(*NAMES), "data_bits": pick(8, 1e7), "select": (select := pick(1, 3))}
        | {"scatter": {"count": select + pick(0, 4), "center": far(0), "size_m": pick(1, 60)}}
        for _ in range(pick(0, 1, 2))
    ]
    corners = [far(0)[:2] for _ in range(3)]
    zones = [
        {"line": corners},
        {"area": corners},
        {"sector": {"bearing_deg": [350, 9], "range_m": [0, 900]}},
    ]
    radio = {"model": "paper"} | some(
        rates=TABLE, duty_cycle=0.1, direct_uplink=True, coding="secret"
    )
    if rays:
        radio |= {"model": "rays", "trials": pick(100, 200, 333)} | some(colluding=True)
    areas = [
        {"circle": {"center": [30, 25], "radius_m": 12}},
        {"area": [[-5, -5], [60, -5], [60, 70], [-5, 20]], "inclusion": True},
    ]
    return {
        "name": pick(*NAMES),
        "radio": radio,
        "channel": {"environment": pick("open", "rural-macro", "urban-macro", "urban-micro")},
        "swarm": swarm,
        "clusters": clusters,
        "base_stations": {"positions": [far(pick(0, 30)) for _ in range(pick(1, 2))]}
        | some(serve="any"),
        "eavesdroppers": [pick({"position": far(1)}, *zones * rays) for _ in range(pick(0, 1, 2))],
        "no_fly": [own for own in areas if rng.random() < 0.3],
        "solver": {
            "algorithm": pick("structured", "structured", "emssa", "hover"),
            "evaluations": 90,
        },
    } | pick(
        {}, *[{"site": {"origin": pick({"lat": 50, "lon": 8}, {"lat": -16, "lon": 179.999})}}] * 3
    )


@pytest.mark.filterwarnings("error", "ignore:.*no plan can be exported")
@pytest.mark.parametrize("seed", range(int(os.environ.get("ODD_SCENARIOS", "4"))))
@pytest.mark.slow
def test_an_odd_scenario_goes_through_every_command(cli, tmp_path, seed):
    scenario = odd_scenario(seed)
    (tmp_path / "odd.toml").write_text(tomli_w.dumps(scenario), encoding="utf-8")
    checked = cli("check", "odd.toml")
    assert checked.status == 0, checked.err
    solved = cli("solve", "odd.toml", "--jobs", 1)
    assert "Traceback" not in solved.err and "Warning" not in solved.err
    if solved.status:
        assert "no feasible plan" in solved.err
        return
    for command in ("show results", "report", "export results --format csv --out tables"):
        done = cli(*command.split())
        assert done.status == 0, done.err
    for format in ("skybrush", "wpl")[: 1 + ("site" in scenario)]:
        done = cli("export", "results", "--format", format, "--out", format, "--plan", 0)
        assert (tmp_path / format).exists() == (done.status == 0)
        assert done.status == 0 or "no mission is written" in done.err or "too long" in done.err


@pytest.mark.slow
def test_a_report_takes_any_number_of_trials(cli):
    assert cli("solve", CASES / "trials200.toml", "--jobs", 1).status == cli("report").status == 0


def test_threads_may_share_an_area():
    turns, ways_m = np.linspace(0, 6, 500), np.random.default_rng(0).normal(0, 30, (2, 3, 400))
    for _ in range(20):  # each builds its index anew
        area, found = Area(NoFly(name="a", area=20 * np.c_[np.cos(turns), np.sin(turns)])), []
        work = lambda: found.append(area.entered(*ways_m).sum())  # noqa: B023, E731
        threads = [threading.Thread(target=work) for _ in range(4)]
        for step in (threading.Thread.start, threading.Thread.join):
            [*map(step, threads)]
        assert found == found[:1] * 4 and found[0] > 100


def test_markup_spells_out_a_right_to_left_override():
    assert latex_text("a\u202eb") == r"a\textbackslash{}u202eb"
    assert markdown_text("a\u202eb") == r"a\\u202eb"
