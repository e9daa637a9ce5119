"""Wide formations for a station that has an eavesdropper nearly in line.

Such an eavesdropper's phases change slowly with position, so its leakage is smooth across the whole
region, and descent can move the UAVs many wavelengths. Gain is left to the descent that follows.
"""

import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.model.mission_model import Model
from uavcb.numerics.arrays import Floats, dot, norm
from uavcb.numerics.lbfgs import minimise_lbfgs
from uavcb.solver.structured.shared.budget import EvaluationBudget

# Random starts for each reach, scattered by from this share of it to that.
_STARTS = 4
_START_SPREADS = (0.02, 0.6)
_REACHES = (0.02, 0.8)
"""Of the region's diagonal."""
# For at most that many stations, and for more.
_REACH_COUNTS = (12, 5)
_FEW_STATIONS = 2
_MOST_REACHES = 3
"""A variable stays within this many reaches, where its cut-back move still turns."""
_MOST_CALLS = 40
_TOLERANCE = 1e-7


def reaches_m(model: Model) -> Floats:
    """How far a UAV may fly to its place. Few stations leave time to try more distances."""
    count = _REACH_COUNTS[model.scenario.base_stations.count > _FEW_STATIONS]
    return model.airspace.bounds.diagonal_m * np.geomspace(*_REACHES, count)


def wide_formations(
    budget: EvaluationBudget,
    anchor_m: Floats,
    station_m: Floats,
    listener: int,
    rng: np.random.Generator,
) -> Floats:
    """For each reach from ``anchor_m``, the quietest formation found: ``(reach, uav, 3)``.

    UAVs may end too close to each other.
    """
    model = budget.problem.model
    region, links = model.airspace.bounds, model.closed_form
    reach_m = np.repeat(reaches_m(model), _STARTS)
    batch, shape = len(reach_m), (3, len(anchor_m), len(reach_m))
    low, high = (
        (edge_m - anchor_m).T[:, :, None] / reach_m for edge_m in (region.low_m, region.high_m)
    )
    weights, target_m = np.ones(shape[1:]), np.tile(station_m[:, None], batch)

    def places_m(moves: Floats) -> Floats:
        """A variable is a move in units of the reach, and one beyond that is cut back to it."""
        return anchor_m.T[:, :, None] + reach_m * moves / np.maximum(norm(moves), 1)

    def cost(x: Floats) -> tuple[Floats, Floats]:
        budget.spend(batch)
        moves = x.reshape(shape)
        _, (ratio,) = links.gradients(Arrays(places_m(moves), weights, target_m, True), [listener])
        length, slope = np.maximum(norm(moves), 1), ratio.gradient[:3]
        slope -= moves * ((length > 1) * dot(slope, moves) / length**2)
        return ratio.value, (slope * (reach_m / length)).reshape(x.shape)

    spread = np.resize(np.linspace(*_START_SPREADS, _STARTS), batch)
    x, ratios = minimise_lbfgs(
        cost,
        spread * rng.standard_normal((3 * len(anchor_m), batch)),
        low.reshape(-1, batch).clip(min=-_MOST_REACHES),
        high.reshape(-1, batch).clip(max=_MOST_REACHES),
        min(max(budget.rounds(batch), 1), _MOST_CALLS),
        tolerance=_TOLERANCE,
    )
    best = ratios.reshape(-1, _STARTS).argmin(axis=1) + np.arange(0, batch, _STARTS)
    return np.asarray(places_m(x.reshape(shape)).take(best, axis=2).T)
