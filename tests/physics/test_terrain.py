"""Diffraction and clearance over real ground, against slow twins and a separate implementation."""

import json

import numpy as np
import pytest

import uavcb
from tests import terrain_twins as twins
from tests.support import GOLDEN
from uavcb.model.mission_model import Model
from uavcb.physics.terrain.diffraction import Method, profile_loss_db

CHECKS = json.loads((GOLDEN / "checks" / "terrain.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def model():
    return Model(uavcb.load_scenario(twins.RIDGE))


def random_places_m(model, rng, count, heights_m):
    places_m = rng.uniform([-2500, -2000, heights_m[0]], [3500, 9000, heights_m[1]], (count, 3))
    return model.scenario.ground.lifted(places_m)


def test_heights_and_floors_are_a_separate_implementations(model):
    for row in CHECKS["ground"]:
        place_m = np.array([*row["place_m"], 0.0])
        assert model.scenario.ground.height_m(place_m) == pytest.approx(row["ground_m"], abs=0.01)
        floor_m = model.airspace.without_margin().height_limits_m(place_m)[0]
        assert floor_m == pytest.approx(row["floor_m"], abs=0.01)


@pytest.mark.parametrize("row", CHECKS["paths"])
def test_paths_are_a_separate_implementations(model, row):
    ends_m = [model.scenario.ground.lifted(np.array([row[k]])) for k in ("from_agl_m", "to_agl_m")]
    found = [model.links.terrain.loss_db(*ends_m, cautious=each).item() for each in (False, True)]
    assert found == pytest.approx(
        [row["diffraction_db"], row["toward_an_eavesdropper_db"]], abs=0.01
    )


@pytest.mark.parametrize(("carrier_hz", "clutter_m"), [(915e6, 0), (60e6, 15)])
def test_the_kernel_matches_its_twin(carrier_hz, clutter_m):
    keys = {"radio.carrier_hz": carrier_hz, "terrain.clutter_m": clutter_m}
    model, rng = Model(uavcb.load_scenario(twins.RIDGE, keys)), np.random.default_rng(1)
    from_m, to_m = random_places_m(model, rng, 6, (0, 300)), random_places_m(model, rng, 7, (0, 30))
    to_m[0] = model.scenario.ground.lifted(from_m[0] * [1, 1, 0] + [70, 0, 0])
    for lowered_m, most_db in (None, np.inf), (5, 40):
        given = model.scenario.radio.wavelength_m, clutter_m, lowered_m
        slow_db = np.array([[twins.path_loss_db(a, b, *given) for a in from_m] for b in to_m])
        found_db = model.links.terrain.loss_db(from_m, to_m, cautious=bool(lowered_m))
        assert found_db == pytest.approx(slow_db.clip(max=most_db), abs=0.02)
        assert slow_db.min() < 3 and slow_db.max() > 20


@pytest.mark.parametrize(("length_m", "t", "r"), [(5e3, 30, 1.5), (60e3, 30, 10), (200, 0.5, 0.5)])
def test_over_a_smooth_earth_it_matches_its_twin(length_m, t, r):
    x, h = np.linspace(0, length_m, 200), np.zeros(200)
    found_db = profile_loss_db(x, h, h, float(t), float(r), Method(0.3276))
    assert found_db == pytest.approx(twins.delta_bullington_db(x, h, h, t, r, 0.3276), abs=1e-6)
    assert found_db > 9


def test_a_grazed_knife_edge_takes_half_the_field():
    x, h = np.linspace(0, 200, 21), np.where(np.arange(21) == 10, 500.0, 0)
    loss_db = profile_loss_db(x, h, h, 500.0, 500.0, Method(0.3, edge_alone=True))
    assert loss_db == pytest.approx(6.02, abs=0.02)


def test_a_legs_clearance_is_that_of_its_every_point(model):
    rng, airspace = np.random.default_rng(2), model.airspace.without_margin()
    starts_m = random_places_m(model, rng, 30, (20, 130))
    ends_m = model.scenario.ground.lifted(
        starts_m * [1, 1, 0] + rng.uniform([-400, -400, 20], [400, 400, 130], (30, 3))
    )
    ends_m[0], ends_m[1, 0], ends_m[2, 1] = starts_m[0], starts_m[1, 0], starts_m[2, 1]
    slow_m = np.array(
        [twins.clearances_m(np.array(ends), 0.02) for ends in zip(starts_m, ends_m, strict=True)]
    ).T
    assert np.array(airspace.agl_m(starts_m.T, ends_m.T)) == pytest.approx(slow_m[1:], abs=0.02)
    off_m = airspace.off_band_m(starts_m.T, ends_m.T)
    assert off_m == pytest.approx(np.array([35 - slow_m[0], slow_m[2] - 120]), abs=0.03)


def test_a_formation_at_its_limits_keeps_the_band_and_its_margin(model):
    places_m, airspace = (
        random_places_m(model, np.random.default_rng(3), 2000, (0, 1)),
        model.airspace,
    )
    for side, heights_m in enumerate(airspace.height_limits_m(places_m)):
        at_m = np.vstack([places_m.T[:2], heights_m])
        assert airspace.off_band_m(at_m, at_m)[side] == pytest.approx(0, abs=1e-9)
        assert airspace.without_margin().off_band_m(at_m, at_m)[side].max() == pytest.approx(
            -1.2015, abs=1e-3
        )
