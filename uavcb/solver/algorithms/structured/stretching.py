"""Wide formations for a station that has an eavesdropper nearly in line.

Such an eavesdropper's phases change slowly with position, so its leakage is smooth across the whole
region, and descent can move the UAVs many wavelengths. Gain is left to the fine tuning afterwards.
"""

import numpy as np

from uavcb.physics.gradients import beam_gradients
from uavcb.physics.units import Floats, dot, norm
from uavcb.scenario.model import Eavesdropper, Scenario
from uavcb.solver.algorithms.structured.descent import descend
from uavcb.solver.algorithms.structured.effort import Allowance

_STARTS = 4
_MOST_CALLS = 40


def reaches_m(scenario: Scenario) -> Floats:
    """How far a UAV may fly to its place. Few stations leave time to try more distances."""
    count = 12 if scenario.base_stations.count <= 2 else 5
    return scenario.swarm.region.diagonal_m * np.geomspace(0.02, 0.8, count)


def stretched(
    allowance: Allowance,
    anchor_m: Floats,
    station_m: Floats,
    listener: Eavesdropper,
    rng: np.random.Generator,
) -> Floats:
    """For each reach from ``anchor_m``, the quietest formation found: ``(reach, uav, 3)``.

    UAVs may end too close to each other.
    """
    scenario = allowance.problem.scenario
    region, wave = scenario.swarm.region, scenario.wave(aloft=True)
    reach_m = np.repeat(reaches_m(scenario), _STARTS)
    batch, shape = len(reach_m), (3, len(anchor_m), len(reach_m))
    low, high = (
        (edge_m - anchor_m).T[:, :, None] / reach_m for edge_m in (region.low_m, region.high_m)
    )
    weights, target_m = np.ones(shape[1:]), np.tile(station_m[:, None], batch)
    listeners = [(np.array(listener.position)[:, None], listener.uncertainty_m)]

    def places_m(moves: Floats) -> Floats:
        """A variable is a move in units of the reach, and one beyond that is cut back to it."""
        return anchor_m.T[:, :, None] + reach_m * moves / np.maximum(norm(moves), 1)

    def cost(x: Floats) -> tuple[Floats, Floats]:
        allowance.spend(batch)
        moves = x.reshape(shape)
        _, (ratio,) = beam_gradients(places_m(moves), weights, target_m, listeners, wave)
        length, slope = np.maximum(norm(moves), 1), ratio.gradient[:3]
        slope -= moves * ((length > 1) * dot(slope, moves) / length**2)
        return ratio.value, (slope * (reach_m / length)).reshape(x.shape)

    spread = np.resize(np.linspace(0.02, 0.6, _STARTS), batch)
    x, ratios = descend(
        cost,
        spread * rng.standard_normal((3 * len(anchor_m), batch)),
        low.reshape(-1, batch).clip(min=-3),
        high.reshape(-1, batch).clip(max=3),
        min(max(allowance.rounds(batch), 1), _MOST_CALLS),
        tolerance=1e-7,
    )
    best = ratios.reshape(-1, _STARTS).argmin(axis=1) + np.arange(0, batch, _STARTS)
    return np.asarray(places_m(x.reshape(shape)).take(best, axis=2).T)
