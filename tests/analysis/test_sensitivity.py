"""Each row of a sensitivity study is what `evaluate` gives for the scenario changed by hand."""

import csv
import io
import json

import attrs
import numpy as np
import pytest

import uavcb
from tests import terrain_twins
from tests.support import PADS, RAYS, ROAD, TABLE, hovering, tiny
from uavcb.analysis.sensitivity.effects import STEPS, input_effects, ranked
from uavcb.analysis.sensitivity.inputs import uncertain_inputs
from uavcb.loading.scenarios import with_overrides
from uavcb.model.evaluator import Evaluator
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans

CASE = (
    RAYS
    | PADS
    | {
        "radio.rates": TABLE,
        "radio.trials": 500,
        "radio.noise_figure_db": 12,
        "base_stations.positions": [[9000, 900, 30]],
        "swarm.battery_wh": 5.5,
        "eavesdroppers": [{"position": [-35000, 0, 2]}],
    }
)


@pytest.fixture(scope="module")
def study():
    scenario = tiny(CASE)
    plan = hovering(scenario)
    return plan, {
        row["input"]: row
        for row in (e.to_json() for e in ranked(input_effects(Model(scenario), plan)))
    }


def by_hand(plan, key, value):
    named = {
        "base_stations.antenna": lambda db: {key: {"gain_dbi": db}},
        "eavesdroppers.antenna": lambda db: {key: {"gain_dbi": db}},
        "wind.speed_m_s": lambda m_s: {"wind": {"speed_m_s": m_s, "from_deg": 0}},
    }
    return uavcb.evaluate(tiny(CASE | named.get(key, lambda v: {key: v})(value)), plan)


def test_it_moves_every_kind_of_input(study):
    assert {key.split(".")[1] for key in study[1]} == {
        *("ground", "antenna", "noise_figure_db", "phase_deg", "jitter_m", "hold_m"),
        *("speed_m_s", "battery_wh", "range", "bearing"),
    }


@pytest.mark.parametrize(
    "key",
    [
        "channel.ground.permittivity",
        "base_stations.antenna",
        "eavesdroppers.antenna",
        "radio.noise_figure_db",
        "errors.phase_deg",
        "swarm.battery_wh",
    ],
)
def test_the_ends_are_the_evaluators(study, key):
    plan, rows = study
    for end in "low", "high":
        report, row = by_hand(plan, key, rows[key][end]), rows[key]
        assert (row[f"feasible_{end}"], row[f"private_{end}"]) == (report.feasible, report.private)
        for name in "time_s", "intercept_chance":
            assert row[f"{name}_{end}"] == pytest.approx(report.figures[name])


def test_the_breaking_value_is_where_the_evaluator_turns(study):
    plan, rows = study
    for key, rule in ("swarm.battery_wh", "battery_j"), ("eavesdroppers.antenna", "privacy"):
        row = rows[key]
        assert row["breaks_at"], row
        end = row["low" if row["breaks_at"] < row["planned"] else "high"]
        before, after = (
            by_hand(plan, key, row["breaks_at"] - n * (end - row["planned"]) / STEPS)
            for n in (1, 0)
        )
        assert row["breaks"].startswith(rule)
        assert before.feasible and before.private and not (after.feasible and after.private)


def test_those_that_break_it_soonest_come_first(study):
    shares = [
        np.inf
        if row["breaks_at"] is None
        else max(
            (row["breaks_at"] - row["planned"]) / (row[end] - row["planned"] + 1e-30)
            for end in ("low", "high")
        )
        for row in study[1].values()
    ]
    assert shares == sorted(shares) and np.isfinite(shares[1]) and np.isinf(shares[-1])


def test_a_dipole_that_loses_gain_loses_just_that():
    scenario = tiny(RAYS)
    plan = hovering(scenario)
    lossy = next(
        i for i in uncertain_inputs(Model(scenario), plan) if i.key == "swarm.antenna"
    ).applied(-6)
    before, after = (
        Evaluator(Model(own))(Plans.of(plan), links=True).links.snr_db for own in (scenario, lossy)
    )
    assert after - before == pytest.approx(-6)


@pytest.mark.parametrize(
    "zone",
    [
        ROAD["eavesdroppers"][0],
        {
            "area": [[900, 0], [1500, 0], [1500, 700]],
            "holes": [[[1400, 50], [1450, 50], [1450, 90]]],
        },
        {"sector": {"bearing_deg": [350, 30], "range_m": [800, 2000], "origin": [50, 50]}},
    ],
)
def test_a_zone_moves_about_the_swarm(zone):
    model = Model(tiny(RAYS | {"eavesdroppers": [zone]}))
    plan = hovering(model.scenario)
    inputs = {each.key: each for each in uncertain_inputs(model, plan)}

    def seen(model):
        return (model.links.zones[0].outline_m - plan.positions_m.mean(axis=(0, 1))[:2]) @ [1, 1j]

    for key, value, factor in ("range", 50, 0.5), ("bearing", 15, np.exp(-1j * np.radians(15))):
        moved = Model(inputs[f"eavesdroppers.{key}"].applied(value))
        assert seen(moved) == pytest.approx(factor * seen(model))


def test_a_head_wind_slows_the_legs_and_breaks_nothing():
    scenario = tiny({"swarm.max_speed_m_s": 15, "swarm.max_airspeed_m_s": 15})
    plan = hovering(scenario)
    plan = attrs.evolve(plan, positions_m=plan.positions_m * [0.5, 1, 1], leg_s=[2.0, 2, 2])
    wind = list(input_effects(Model(scenario), plan))[-1]
    assert (
        wind.input.label == "wind from 270°" and not wind.planned.violations + wind.high.violations
    )
    assert wind.high.figures["time_s"] > wind.planned.figures["time_s"] + 1


@pytest.mark.slow
def test_over_terrain_trees_reach_the_floor():
    scenario = with_overrides(uavcb.load_scenario(terrain_twins.RIDGE), {"radio.trials": 200})
    effects = {e.input.key: e for e in input_effects(Model(scenario), hovering(scenario))}
    assert effects["terrain.shadowing_db"].swing > 0
    assert effects["terrain.clutter_m"].high.figures != effects["terrain.clutter_m"].planned.figures


def test_the_command_and_python_agree(cli):
    result = uavcb.solve(tiny(), evaluations=30, out="results")
    rows = uavcb.sensitivity(result.path, plan=0).rows()
    assert json.loads(cli("sensitivity", "results", "--plan", 0, "--json").out) == rows
    table = csv.DictReader(
        io.StringIO(cli("sensitivity", "results", "--plan", 0, "--format", "csv").out)
    )
    assert [float(row["time_s_high"]) for row in table] == [row["time_s_high"] for row in rows]
    text = cli("sensitivity", "results", "--plan", 0).out
    assert all(row["label"] in text for row in rows)
    assert cli("plot", "results", "--kind", "sensitivity", "--out", "a.svg").status == 0
