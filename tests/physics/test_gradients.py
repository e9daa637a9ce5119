import numpy as np
import pytest

from tests.support import tiny
from uavcb.model.links.arrays import Arrays
from uavcb.model.mission_model import Model


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
@pytest.mark.parametrize("count", [1, 4, 19])
def test_gradients_match_finite_differences_of_the_evaluator(wavefront, count):
    # Near, vague eavesdroppers and a long wave make the small terms (centre, Hessian) count.
    listeners = [{"position": [150, 90], "uncertainty_m": 30}, {"position": [-90, 60]}]
    scenario = tiny(
        {
            "radio.wavefront": wavefront,
            "radio.carrier_hz": 1e8,
            "errors.phase_deg": 15,
            "eavesdroppers": listeners,
        }
    )
    rng = np.random.default_rng(count)
    x = np.concatenate([rng.uniform(0, 12, (3, count, 2)), rng.uniform(0.2, 1, (1, count, 2))])
    x[2] += 100
    target_m, links = np.array([[300.0, -40], [100, 200], [0, 30]]), Model(scenario).links

    def scored(x):
        radiation = links.radiate(Arrays(x[:3], x[3], target_m, aloft=True))
        return np.array(
            [
                np.log(radiation.power_units * radiation.gain),
                *radiation.eavesdropper_power / radiation.target_power,
            ]
        )

    strength, ratios = links.gradients(Arrays(x[:3], x[3], target_m, aloft=True), [0, 1])
    values, gradients = map(np.array, zip(strength, *ratios, strict=True))
    assert values == pytest.approx(scored(x), rel=1e-4)  # the pair sums are in singles
    for axis, element in np.ndindex(4, count):
        step = np.zeros_like(x)
        step[axis, element] = 1e-5
        expected = (scored(x + step) - scored(x - step)) / 2e-5
        assert gradients[:, axis, element] == pytest.approx(expected, rel=1e-3, abs=2e-6)
