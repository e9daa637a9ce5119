"""Choosing where to hover over terrain."""

import re

import numpy as np
import pytest

import uavcb
from tests import terrain_twins as twins
from uavcb.analysis.site_survey import SiteMap
from uavcb.analysis.stress.wrong_ground import on_wrong_ground
from uavcb.model.links.arrays import Arrays
from uavcb.model.mission_model import Model
from uavcb.model.siting import what_binds
from uavcb.solver.hover import hover_plan
from uavcb.solver.structured.sampling.sites import sited

STRIP = {"swarm.region.y": [-300, 300], "radio.trials": 500}


def ridge(overrides=None):
    return uavcb.load_scenario(twins.RIDGE, STRIP | (overrides or {}))


def test_the_screening_agrees_with_the_model_that_a_search_scores_by():
    model = Model(ridge({"radio.trials": 2000}))
    screening, links = model.screening, model.links.for_search(8, 0)
    shape_m = model.scenario.swarm.over_pads_m - model.scenario.swarm.over_pads_m.mean(axis=0)
    near = np.flatnonzero(np.abs(screening.lack_db[1]) < 15)
    for place in np.random.default_rng(0).choice(near, 12):
        at_m = (screening.places_m[place] + shape_m).T[:, :, None]
        array = Arrays(at_m, np.ones((6, 1)), model.scenario.base_stations.positions_m.T, True)
        snr_db = 10 * np.log10(links.score(array, 1).snr[0])
        assert 4 + 1 - snr_db == pytest.approx(screening.lack_db[1, place], abs=1.5)


def test_stations_share_a_place_where_that_pays():
    stations = {"positions": [[-2800, 18500, 30], [-3900, 300, 5]], "antenna": {"gain_dbi": 8}}
    model = Model(ridge({"base_stations": stations, "swarm.battery_j": 1e7}))
    first_m, second_m = sited(model, hover_plan(model), quiet=False)[0].positions_m
    assert (first_m == second_m).all()


def test_stations_that_no_place_serves_together_are_visited_the_nearer_first():
    model = Model(
        ridge(
            {"base_stations.positions": [[-2800, 18500, 30]] * 2, "base_stations.names": ["a", "b"]}
        )
    )
    east_m = model.screening.places_m[:, 0]
    heard = np.array([east_m < np.inf, east_m < -1200, abs(east_m + 500) < 100])
    model.screening = model.screening._replace(
        lack_db=np.where(heard, -1.0, 20.0), link_s=np.full(heard.shape, 50.0)
    )
    plan = sited(model, hover_plan(model), quiet=False)[0]
    assert plan.order.tolist() == [1, 0]
    assert plan.positions_m[..., 0].mean(axis=1) == pytest.approx([-1230, -500], abs=105)


def test_a_price_on_exposure_moves_the_swarm_behind_the_crest():
    model = Model(ridge({"swarm.max_control_loss_db": np.inf}))
    fast, *others = (
        plan.positions_m[0, :, 0].mean() for plan in sited(model, hover_plan(model), quiet=True)
    )
    assert min(others) < -1600 < fast < -900
    assert any(-1600 < east_m < fast - 100 for east_m in others)  # under a cap, and so between


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            {"swarm.region.x": [-100, 500]},
            r"mast needs about \d\d? dB more from anywhere in the region$",
        ),
        ({"swarm.region.x": [-2500, -2300]}, r"the pilot's link needs \d+ dB more"),
        (
            {"swarm.battery_j": 100e3},
            r"aloft for about \d{3} s or more, and its battery lasts 417 s",
        ),
    ],
)
def test_what_binds_is_named(overrides, words):
    assert re.search(words, what_binds(Model(ridge(overrides))))


def test_with_no_place_the_error_says_how_much_is_lacking_and_that_much_is_enough():
    near = {"swarm.region.x": [-100, 500], "radio.max_eirp_dbm": 100}
    assert what_binds(Model(ridge())) is None
    with pytest.raises(uavcb.NoFeasiblePlan, match="mast needs about") as error:
        uavcb.solve(ridge(near), algorithm="hover")
    lack_db = int(re.search(r"about (\d+) dB", str(error.value))[1])
    stronger = {"base_stations.antenna.gain_dbi": 8 + lack_db + 2, "swarm.battery_j": 1e7}
    assert uavcb.solve(ridge(near | stronger), algorithm="hover").report().feasible


@pytest.mark.slow
def test_a_hopeless_site_is_given_up_without_spending_the_budget():
    spent = []
    hidden = {
        "swarm.region.x": [-100, 100],
        "swarm.region.y": [-100, 100],
        "base_stations.antenna.gain_dbi": -2,
    }
    with pytest.raises(uavcb.NoFeasiblePlan, match="mast needs about"):
        uavcb.solve(
            ridge(hidden), evaluations=300, progress=lambda so_far: spent.append(so_far.evaluations)
        )
    assert max(spent) < 290


def test_the_map_of_sites_has_the_crest_and_not_the_valley():
    found = SiteMap.of(Model(ridge()))
    east_m = np.linspace(*found.corners_m[:, 0], found.time_s.shape[1])
    assert np.isnan(found.time_s[:, east_m > -500]).all()
    assert -1500 < east_m[np.nanargmin(found.time_s) % len(east_m)] < -1000
    assert 400 < np.nanmin(found.time_s) < 500 and east_m[found.lost.any(axis=0)].max() < -800


@pytest.mark.parametrize(
    ("kind", "spread_m"), [("shifted", (5, 25)), ("noisy", (2, 6)), ("coarse", (1, 8))]
)
def test_wrong_ground_differs_by_about_its_error_and_keeps_the_pads(kind, spread_m):
    scenario = ridge()
    places_m = np.random.default_rng(0).uniform(-1500, 1500, (500, 2))
    one, other = (on_wrong_ground(scenario, kind, draw, 0) for draw in (0, 3))
    assert (
        spread_m[0]
        < (one.ground.height_m(places_m) - scenario.ground.height_m(places_m)).std()
        < spread_m[1]
    )
    assert not np.allclose(one.ground.height_m(places_m), other.ground.height_m(places_m))
    assert one.swarm.positions_m[:, 2].mean() == pytest.approx(
        scenario.swarm.positions_m[:, 2].mean()
    )
    assert one.ground.agl_m(one.base_stations.positions_m) == pytest.approx(30)


@pytest.mark.slow
def test_the_ridges_fastest_plan_does_not_live_on_one_cell():
    result = uavcb.solve(ridge({"radio.trials": 2000}), evaluations=3000)
    assert result.figures["time_s"][0] < 610
    rows = uavcb.stress(
        result.scenario, result.plan(0), ground=["given", "shifted", "noisy", "coarse"]
    )
    given, *wrong = rows["rate_broken_chance"]
    # A plan made for the ground as given loses its rate in a third of trials.
    assert given < max(wrong) < 0.25 and max(rows["band_broken_chance"][1:]) < 0.02
