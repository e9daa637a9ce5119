import numpy as np
import pytest

import uavcb
from tests.support import RAYS, hovering, tiny
from uavcb.analysis.warnings.plan import link_warnings
from uavcb.analysis.warnings.scenario import scenario_warnings
from uavcb.model.mission_model import Model
from uavcb.present.tables import link_tables


def curve(w):
    return [{"airspeed_m_s": 0, "w": w}, {"airspeed_m_s": 9, "w": w}]


@pytest.mark.parametrize(
    ("overrides", "keys"),
    [
        ({}, []),
        ({"radio.wavefront": "plane"}, ["radio.wavefront"]),
        ({"errors.jitter_m": 0.1}, ["errors"]),
        ({"errors.phase_deg": 40}, ["errors"]),
        ({"errors.phase_deg": 10}, []),
        ({"eavesdroppers.uncertainty_m": 100}, ["eavesdroppers.0.uncertainty_m"]),
        ({"eavesdroppers.uncertainty_m": 60}, []),
        ({"swarm.region.z": [10, 60]}, []),
        ({"swarm.min_separation_m": 0.15}, ["swarm.min_separation_m"]),
        (
            {"clusters": [], "swarm.data_bits": 1e6, "eavesdroppers.uncertainty_m": 100},
            ["eavesdroppers.0.uncertainty_m"],
        ),
        ({"radio.bandwidth_hz": 1e6, "radio.rates": [{"snr_db": 0, "bps": 0.9e6}]}, []),
        ({"swarm.airframe.power_curve": curve(4.77)}, ["swarm.airframe.power_curve"]),
        (
            {"swarm.airframe": {"power_curve": curve(300), "hover_w": 900}},
            ["swarm.airframe.hover_w"],
        ),
        ({"swarm.airframe": {"power_curve": curve(300), "hover_w": 300}}, []),
    ],
)
def test_warnings(overrides, keys):
    assert [warning.key for warning in scenario_warnings(Model(tiny(overrides)))] == keys


def at_height(height_m):
    return np.tile([[10 * uav, 0, height_m] for uav in range(5)], (3, 1, 1))


@pytest.mark.parametrize(
    ("overrides", "changes", "said"),
    [
        ({}, {}, []),
        ({"swarm.region.z": [90, 120]}, {"positions_m": at_height(100.2)}, ["just past 100 m"]),
        ({"swarm.region.z": [90, 120]}, {"positions_m": at_height(104)}, []),
        ({}, {"positions_m": at_height(100.2)}, []),
        ({}, {"uav_weights": np.tile([1.0, 1, 0, 0, 0], (3, 1))}, ["try swarm.use = 2"]),
    ],
)
def test_a_plans_warnings(overrides, changes, said):
    scenario = tiny(overrides | {"eavesdroppers.position": [9e4, 9e4]})
    plan = hovering(scenario, **changes)
    lines = list(link_warnings(Model(scenario), plan))
    assert len(lines) == len(said) and all(map(str.__contains__, lines, said))


@pytest.mark.parametrize("model", [{}, RAYS], ids=["paper", "rays"])
def test_the_power_to_set_follows_the_cap(model):
    free, capped = tiny(model), tiny(model | {"radio.max_eirp_dbm": 10})
    before, after = (uavcb.evaluate(own, hovering(own)) for own in (free, capped))
    assert not any(link.at_eirp_cap for link in before.links)
    for full, link in zip(*([*r.links, *r.broadcasts] for r in (before, after)), strict=True):
        assert full.power_dbm == pytest.approx(20) and link.at_eirp_cap
        assert link.power_dbm - 20 == pytest.approx(10 - full.eirp_dbm, abs=0.5)
    assert "power" in link_tables(after)[-1].text().plain
