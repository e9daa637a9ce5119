"""Descent on a batch of formations: positions and weights together."""

import attrs
import numpy as np

from uavcb.model.links.arrays import Arrays, element_count
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.lbfgs import Cost, minimise_lbfgs
from uavcb.solver.structured.gradient.cost import LEAKAGE_WEIGHTS, CostWeights, array_cost
from uavcb.solver.structured.gradient.separating_planes import SeparatingPlanes, separating_planes
from uavcb.solver.structured.shared.budget import EvaluationBudget
from uavcb.solver.structured.shared.moves import smooth_max_length_m

_WEIGHT_SCALE = 3.0
"""Weights are stretched by this, to make the cost about as curved in them as in phases."""
_REACH_SEPARATIONS = 8
"""In one run a UAV moves at most a wavelength on each axis, or this many separations if less."""
_NEAR_REACHES = 2.5
"""Pairs within this many reaches of the separation are kept apart."""
_MARGIN = 0.1
"""Where the penalty starts, beyond the separation, in units of position."""
_TOLERANCE = 1e-5
_LEAKAGE_TOLERANCES_DB = (40, 140), (0, 0.05)
"""By a plan's elements. A formation has settled once its steps gain less than the two together.

The long crawl to a null is worth its cost in a small plan, or if the null can reach the floor.
"""


@attrs.frozen(eq=False, kw_only=True)
class FormationDescent:
    """The bounds and costs under which formations descend. Arrays end in the batch's axis.

    Attributes:
        low_m, high_m: Bounds on positions.
        most_weights: Upper bounds on weights.
        anchor_m: Where the UAVs start from.
        move_weight: The cost of each metre that the farthest-moved UAV lies from its anchor.
    """

    budget: EvaluationBudget
    rng: np.random.Generator
    separation_m: float
    low_m: Floats
    high_m: Floats
    most_weights: Floats | float = 1.0
    anchor_m: Floats
    move_weight: Floats

    def run(
        self,
        arrays: Arrays,
        terms: CostWeights,
        stiffness: float,
        calls: int,
        legs: tuple[Floats, Ints] | None = None,
    ) -> Arrays:
        """The arrays after descent.

        The separation is a penalty that starts a small margin early, and costs ``stiffness`` where
        the margin is used up. ``legs`` is as for :func:`separating_planes`.
        """
        # Positions are in radians of phase, unless the separation is the finer scale.
        wavelength_m = self.budget.problem.scenario.radio.wavelength_m
        unit_m = min(wavelength_m / (2 * np.pi), self.separation_m)
        reach_m = min(wavelength_m, _REACH_SEPARATIONS * self.separation_m)
        near_m = self.separation_m + _NEAR_REACHES * reach_m
        planes = separating_planes(arrays.positions_m, self.separation_m, near_m, self.rng, legs)
        scale = np.array([unit_m, unit_m, unit_m, 1 / _WEIGHT_SCALE])[:, None, None]
        shape = (4, *arrays.weights.shape)

        def pack(positions_m: Floats, weights: Floats) -> Floats:
            return np.asarray(
                (np.concatenate([positions_m, weights[None]]) / scale).reshape(-1, shape[2])
            )

        def cost_of(columns: Ints) -> Cost:
            own = attrs.evolve(
                self, anchor_m=self.anchor_m.take(columns, 2), move_weight=self.move_weight[columns]
            )
            own_terms = attrs.evolve(terms, leakage_weight=terms.leakage_weight[columns])
            own_planes, target_m = planes.of(columns, shape[2]), arrays.target_m.take(columns, 1)

            def cost(x: Floats) -> tuple[Floats, Floats]:
                self.budget.spend(len(columns))
                values = x.reshape(4, shape[1], -1) * scale
                tried = Arrays(values[:3], values[3], target_m, aloft=True)
                value, gradient = own.cost(tried, own_terms, own_planes, stiffness, unit_m)
                return value, (gradient * scale).reshape(x.shape)

            return cost

        scenario = self.budget.problem.scenario
        vague = any(listener.uncertainty_m for listener in scenario.eavesdroppers)
        tolerance_db = vague * np.interp(element_count(scenario), *_LEAKAGE_TOLERANCES_DB)
        ones = np.ones_like(arrays.weights)
        x, _ = minimise_lbfgs(
            cost_of(np.arange(shape[2])),
            pack(arrays.positions_m, arrays.weights),
            pack((arrays.positions_m - reach_m).clip(self.low_m, self.high_m), np.zeros_like(ones)),
            pack(
                (arrays.positions_m + reach_m).clip(self.low_m, self.high_m),
                self.most_weights * ones,
            ),
            calls,
            tolerance=_TOLERANCE
            + tolerance_db * terms.leakage_weight.clip(max=LEAKAGE_WEIGHTS[-1]),
            cost_of=cost_of,
        )
        values = x.reshape(shape) * scale
        return arrays._replace(
            positions_m=values[:3].clip(self.low_m, self.high_m), weights=values[3]
        )

    def cost(
        self,
        arrays: Arrays,
        terms: CostWeights,
        planes: SeparatingPlanes,
        stiffness: float,
        unit_m: float,
    ) -> tuple[Floats, Floats]:
        """The array's own cost, plus crowding and moving; and the gradient."""
        value, gradient = array_cost(self.budget.problem.model, arrays, terms)
        margin_m = _MARGIN * unit_m
        crowding_m2, push = planes.penalty(arrays.positions_m, self.separation_m + margin_m)
        moved_m, pull = smooth_max_length_m(arrays.positions_m - self.anchor_m, margin_m)
        spring = stiffness / margin_m**2
        gradient[:3] += spring * push + self.move_weight * pull
        return value + spring * crowding_m2 + self.move_weight * moved_m, gradient
