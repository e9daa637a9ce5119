import pytest

from tests.support import tiny
from uavcb.analysis.warnings import scenario_warnings
from uavcb.model.seams import Model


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
        ({"swarm.region.z": [90, 100]}, ["swarm.region.z"]),
        ({"swarm.region.z": [22.5, 30]}, ["swarm.region.z"]),
        ({"swarm.region.z": [10, 22.5]}, []),
        ({"swarm.min_separation_m": 0.15}, ["swarm.min_separation_m"]),
    ],
)
def test_warnings(overrides, keys):
    assert [warning.key for warning in scenario_warnings(Model(tiny(overrides)))] == keys
