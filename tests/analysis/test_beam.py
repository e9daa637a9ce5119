import attrs
import numpy as np
import pytest

import uavcb
from tests.support import random_plans, tiny
from uavcb.analysis.radio.beam import Beam
from uavcb.model.mission_model import Model


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
@pytest.mark.parametrize("link", [0, 3])
def test_markers_and_cuts_equal_the_evaluators_figures(wavefront, link):
    listeners = [{"position": [1500, 900]}, {"position": [-900, 90], "uncertainty_m": 20}]
    scenario = tiny(
        {"radio.wavefront": wavefront, "errors.phase_deg": 9, "eavesdroppers": listeners}
    )
    plan = random_plans(scenario)[0]
    beam, scored = Beam(Model(scenario), plan, link), uavcb.evaluate(scenario, plan).links[link]
    assert [m.level_db for m in beam.markers] == pytest.approx(
        [0, *scored.eavesdropper_db], abs=1e-9
    )
    assert beam.markers[0].range_m == pytest.approx(scored.distance_m)
    for marker in beam.markers[:2]:
        for axis in ("azimuth", "elevation"):
            level_db = beam.levels_db(axis, marker, np.array([marker.angle_deg(axis, 0)]))
            assert level_db[0] == pytest.approx(marker.level_db, abs=1e-6)


def test_thinning_keeps_the_peaks_of_a_far_finer_cut():
    scenario = tiny()
    beam = Beam(Model(scenario), random_plans(scenario)[0], 2)
    cut = beam.cut("azimuth", beam.markers[0], (0, 360), 60)
    fine_db = beam.levels_db("azimuth", beam.markers[0], np.arange(120_000) * 0.003).reshape(60, -1)
    assert cut.peaks_db.max() == pytest.approx(0, abs=1e-3)
    assert cut.peaks_db == pytest.approx(fine_db.max(axis=1), abs=1)
    assert np.median(cut.nulls_db) < -15


def test_azimuth_is_by_compass_and_runs_across_north():
    scenario = tiny({"base_stations.positions": [[30, 9000], [9000, 20]]})
    plan = random_plans(scenario)[0]
    centred_m = plan.positions_m - plan.positions_m.mean(axis=1, keepdims=True)
    plan = attrs.evolve(plan, positions_m=centred_m + np.array([31, 20, 110]))
    north, east = (Beam(Model(scenario), plan, link) for link in (2, 3))
    assert east.markers[0].azimuth_deg == pytest.approx(90)
    assert 359.99 < north.markers[0].azimuth_deg < 360
    before, after = (north.cut("azimuth", north.markers[0], (a - 1, a + 1), 41) for a in (0, 360))
    assert before.peaks_db == pytest.approx(after.peaks_db, abs=1e-6)
    assert before.peaks_db.argmax() == 20
