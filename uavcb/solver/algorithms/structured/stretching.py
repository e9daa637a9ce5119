"""Wide formations for a station that has an eavesdropper nearly in line.

Such an eavesdropper's phases change slowly with position, so its leakage is smooth across the whole
region, and descent can move the UAVs many wavelengths. Gain is left to the fine tuning afterwards.
"""

import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.physics.units import Floats, dot, norm
from uavcb.scenario.schema import Scenario
from uavcb.solver.algorithms.structured.descent import descend
from uavcb.solver.algorithms.structured.effort import Allowance

_STARTS, _START_SPREADS = 4, (0.02, 0.6)
"""Random starts for each reach, scattered by from this share of it to that."""
_REACHES = (0.02, 0.8)
"""Of the region's diagonal."""
_REACH_COUNTS, _FEW_STATIONS = (12, 5), 2
"""For at most that many stations, and for more."""
_MOST_REACHES = 3
"""A variable stays within this many reaches, where its cut-back move still turns."""
_MOST_CALLS, _TOLERANCE = 40, 1e-7


def reaches_m(scenario: Scenario) -> Floats:
    """How far a UAV may fly to its place. Few stations leave time to try more distances."""
    count = _REACH_COUNTS[scenario.base_stations.count > _FEW_STATIONS]
    return scenario.swarm.region.diagonal_m * np.geomspace(*_REACHES, count)


def stretched(
    allowance: Allowance,
    anchor_m: Floats,
    station_m: Floats,
    listener: int,
    rng: np.random.Generator,
) -> Floats:
    """For each reach from ``anchor_m``, the quietest formation found: ``(reach, uav, 3)``.

    UAVs may end too close to each other.
    """
    scenario = allowance.problem.scenario
    region, links = scenario.swarm.region, allowance.problem.model.closed_form
    reach_m = np.repeat(reaches_m(scenario), _STARTS)
    batch, shape = len(reach_m), (3, len(anchor_m), len(reach_m))
    low, high = (
        (edge_m - anchor_m).T[:, :, None] / reach_m for edge_m in (region.low_m, region.high_m)
    )
    weights, target_m = np.ones(shape[1:]), np.tile(station_m[:, None], batch)

    def places_m(moves: Floats) -> Floats:
        """A variable is a move in units of the reach, and one beyond that is cut back to it."""
        return anchor_m.T[:, :, None] + reach_m * moves / np.maximum(norm(moves), 1)

    def cost(x: Floats) -> tuple[Floats, Floats]:
        allowance.spend(batch)
        moves = x.reshape(shape)
        _, (ratio,) = links.slopes(Arrays(places_m(moves), weights, target_m, True), [listener])
        length, slope = np.maximum(norm(moves), 1), ratio.gradient[:3]
        slope -= moves * ((length > 1) * dot(slope, moves) / length**2)
        return ratio.value, (slope * (reach_m / length)).reshape(x.shape)

    spread = np.resize(np.linspace(*_START_SPREADS, _STARTS), batch)
    x, ratios = descend(
        cost,
        spread * rng.standard_normal((3 * len(anchor_m), batch)),
        low.reshape(-1, batch).clip(min=-_MOST_REACHES),
        high.reshape(-1, batch).clip(max=_MOST_REACHES),
        min(max(allowance.rounds(batch), 1), _MOST_CALLS),
        tolerance=_TOLERANCE,
    )
    best = ratios.reshape(-1, _STARTS).argmin(axis=1) + np.arange(0, batch, _STARTS)
    return np.asarray(places_m(x.reshape(shape)).take(best, axis=2).T)
