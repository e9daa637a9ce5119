"""The map of who can listen, against the evaluator and against a plain fine grid."""

import numpy as np
import pytest

from tests.support import RAYS, ROAD, hovering, tiny
from uavcb.analysis.radio.exposure import Emission, emissions, exposure, map_listener
from uavcb.analysis.report import report_plan
from uavcb.model.links.arrays import link_array
from uavcb.model.links.ground_grid import Beamwidth, map_places_m
from uavcb.model.mission_model import Model


def listening(model, plan, link):
    array = link_array(model.scenario, plan, link)
    return model.links.coverage(array, link, map_listener(model)[0])


@pytest.mark.parametrize("link", [0, 3])
def test_the_papers_map_is_the_snr_that_an_eavesdropper_there_would_have(link):
    place = [1500, 900, 2]
    scenario = tiny({"eavesdroppers": [{"position": place, "antenna": {"gain_dbi": 6}}]})
    model, plan = Model(scenario), hovering(scenario)
    ear, scored = listening(model, plan, link), report_plan(model, plan).links[link]
    assert ear.level(np.c_[place].astype(float))[0] == pytest.approx(scored.eavesdropper_snr_db)
    assert ear.worst_spots[0][1] == pytest.approx(scored.eavesdropper_snr_db)


def test_the_ray_map_is_the_chance_that_an_eavesdropper_there_would_have():
    settings = {"noise_share": [0.01] * 3, "power_share": [0.5] * 3}
    places = [[1500, 900, 1.5], [2500, 460, 1.5], [800, 160, 1.5]]
    scored, mapped = [], []
    for place in places:
        scenario = tiny(RAYS | {"eavesdroppers": [{"position": place}]})
        model, plan = Model(scenario), hovering(scenario, **settings)
        scored.append(report_plan(model, plan, spots=False).links[1].intercept_chance)
        mapped.append(listening(model, plan, 1).level(np.c_[place])[0])
    assert np.ptp(scored) > 0.3
    assert mapped == pytest.approx(scored, abs=0.08)


def test_no_cell_misses_a_beam_far_narrower_than_itself():
    scenario = tiny(
        {"swarm.scatter.count": 40, "swarm.region.x": [0, 200], "swarm.region.y": [0, 200]}
    )
    model, plan = Model(scenario), hovering(scenario)
    found, ear = exposure(model, plan, Emission(2), cells=12), listening(model, plan, 2)
    shares = np.linspace(0.4, 0.65, 40)[:, None]
    on_beam_m = (found.source_m + shares * (found.target_m - found.source_m)) * [1, 1, 0]
    east, north = ((on_beam_m[:, :2] - found.corners_m[0]) // found.cell_m).astype(int).T
    middles_m = np.c_[found.corners_m[0] + (np.c_[east, north] + 0.5) * found.cell_m, 0 * east]
    beam_db = ear.level(on_beam_m.T)
    assert np.median(beam_db - ear.level(middles_m.T)) > 5
    assert (found.values[north, east] > beam_db - 1).all()
    anywhere_m = np.random.default_rng(0).uniform(*found.corners_m, (50_000, 2))
    east, north = ((anywhere_m - found.corners_m[0]) // found.cell_m).astype(int).T
    over_db = ear.level(np.c_[anywhere_m, 0 * east].T) - found.values[north, east]
    assert over_db.max() < 3 and not found.thinned


def test_a_huge_array_thins_the_side_lobes_and_says_so_but_keeps_its_beam():
    beam, corners_m = (
        Beamwidth(np.array([0, 0, 50.0]), 2000, 50, 0.1),
        np.c_[[-5e3, 5e3], [-5e3, 5e3], [1, 1]],
    )
    at_m, thinned = map_places_m(beam, np.array([3e3, 4e3, 30]), corners_m, 100, 100_000)
    on_beam = np.abs(np.arctan2(*at_m[:2]) - np.arctan2(3, 4)) < 1e-9
    ranges_m = np.sort(np.hypot(*at_m[:2, on_beam]))
    assert thinned and ranges_m[-1] > 6000 and np.diff(ranges_m).max() < 100


def test_every_zone_has_its_own_worst_spot_and_the_worst_is_the_reports():
    field = {"name": "field", "area": [[-900, -900], [-700, -900], [-800, -700]]}
    scenario = tiny(RAYS | {"eavesdroppers": [*ROAD["eavesdroppers"], field]})
    model, plan = Model(scenario), hovering(scenario)
    report, every = report_plan(model, plan), emissions(model, plan)
    assert [own.kind for own in every] == ["beam"] * 3 + ["broadcast", "sharing"]
    shared = max(value for _, value in exposure(model, plan, every[4], 4).worst_spots)
    assert shared == pytest.approx(report.links[0].sharing_worst_spot_chance, abs=0.03)
    for index, link in (1, report.links[1]), (3, report.broadcasts[0]):
        (on_road_m, road), (in_field_m, other) = exposure(model, plan, every[index], 4).worst_spots
        assert on_road_m[0] >= 800 and in_field_m[0] <= -700
        assert max(road, other) == pytest.approx(link.worst_spot_chance, abs=0.02)
