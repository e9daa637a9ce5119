"""The public functions that score and study given plans."""

import contextlib
import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from uavcb.analysis.radio.beam import Beam
from uavcb.analysis.report import Report, report_plan
from uavcb.analysis.stress.delivery import StressingEvaluator
from uavcb.columns import Columns
from uavcb.errors import InputError, Mistake, one_of
from uavcb.loading.plan_file import read_plan
from uavcb.loading.scenarios import ScenarioLike, load_scenario
from uavcb.model.evaluator import Evaluation
from uavcb.model.links.arrays import find_link, link_array
from uavcb.model.links.base import Steering
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans
from uavcb.model.plan_shapes import check_shapes
from uavcb.model.user_functions import require_loaded
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario

PlanLike = Plan | str | os.PathLike[str]
_LEAST_ANGLES = 721


def _loaded(scenario: ScenarioLike, plan: PlanLike) -> tuple[Scenario, Plan]:
    resolved = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    loaded = plan if isinstance(plan, Plan) else read_plan(plan, resolved)
    check_shapes(Plans.of(loaded), resolved)
    return resolved, loaded


def evaluate(scenario: ScenarioLike, plan: PlanLike) -> Report:
    """Score one plan: its figures, the constraints it breaks, its links and its timeline.

    Args:
        scenario: A scenario, or its file.
        plan: A plan, or its file.

    Raises:
        InputError: for a mistake in either, such as a plan made for another number of UAVs.
    """
    resolved = load_scenario(scenario)
    require_loaded(resolved)
    return report_plan(
        Model(resolved), plan if isinstance(plan, Plan) else read_plan(plan, resolved)
    )


def steer(
    scenario: ScenarioLike,
    plan: PlanLike,
    link: int | str,
    positions_m: ArrayLike | None = None,
    channel: ArrayLike | None = None,
    *,
    target_m: ArrayLike | None = None,
) -> Steering:
    """What one link's elements should send, from where they really are: an aircraft's rule.

    Args:
        scenario, plan: Objects, or their files.
        link: A cluster's or a station's name; or its number, the clusters first.
        positions_m: ``(element, 3)`` as measured: every UAV, or the selected sensors in the plan's
            order. By default, as planned.
        channel: ``(element,)``, each one's measured complex channel to the target at weight 1, on
            any common scale. By default it follows from the positions.
        target_m: ``(3,)``, where the receiver is; by default, as planned.

    Raises:
        InputError: for a link that the plan does not use, or measurements of the wrong shape.
    """
    resolved, loaded = _loaded(scenario, plan)
    index = find_link(resolved, loaded, link, "link")
    array = link_array(resolved, loaded, index)
    count = len(array.weights)
    if positions_m is not None:
        at_m = _measured(positions_m, "positions_m", (count, 3), float)
        array = array._replace(positions_m=at_m.T[:, :, None])
    if target_m is not None:
        array = array._replace(target_m=_measured(target_m, "target_m", (3,), float)[:, None])
    known = None if channel is None else _measured(channel, "channel", (count,), complex)
    if not np.any(array.weights[:, 0] * (1 if known is None else known)):
        raise InputError(Mistake("channel", "is 0 for every element that has a weight"))
    return Model(resolved).links.steer(array, index, known)


def _measured(values: ArrayLike, key: str, shape: tuple[int, ...], kind: type) -> Any:
    with contextlib.suppress(TypeError, ValueError):
        array: Any = np.array(values, dtype=kind)
        if array.shape == shape and np.isfinite(array).all():
            return array
    raise InputError(Mistake(key, f"must be finite numbers of shape {shape}"))


def evaluate_all(
    scenario: ScenarioLike,
    plans: Plans | Plan | Sequence[Plan],
    *,
    eavesdroppers_m: ArrayLike | None = None,
) -> Evaluation:
    """Score a population as it is, with its link figures as arrays. No budget is charged.

    ``eavesdroppers_m`` puts the scenario's eavesdroppers elsewhere: ``(eavesdropper, 3)`` for all
    plans, or ``(plan, eavesdropper, 3)``.
    """
    resolved = load_scenario(scenario)
    require_loaded(resolved)
    plans = [plans] if isinstance(plans, Plan) else plans
    if not len(plans):
        raise InputError(Mistake("plans", "is empty; give at least one"))
    population, placed_m = plans if isinstance(plans, Plans) else Plans.of(*plans), None
    if eavesdroppers_m is not None:
        shape = len(population), len(resolved.eavesdroppers), 3
        given = shape if np.ndim(np.array(eavesdroppers_m, dtype=object)) > 2 else shape[1:]
        placed_m = np.broadcast_to(
            _measured(eavesdroppers_m, "eavesdroppers_m", given, float), shape
        )
    return StressingEvaluator(Model(resolved))(
        population, whole=True, links=True, eavesdroppers_m=placed_m
    )


def _beam(scenario: ScenarioLike, plan: PlanLike, link: int | str | None) -> Beam:
    resolved, loaded = _loaded(scenario, plan)
    return Beam(Model(resolved), loaded, find_link(resolved, loaded, link, "link"))


def beam_cut(
    scenario: ScenarioLike,
    plan: PlanLike,
    link: int | str | None = None,
    axis: Literal["azimuth", "elevation"] = "azimuth",
    *,
    through: int | None = None,
) -> tuple[Floats, Floats]:
    """Angles in degrees, fine enough to miss no lobe, and mean levels in dB from the target's.

    Args:
        link: A cluster's or station's name, or a link's number; by default the first one visited.
        through: An eavesdropper's number. By default the cut runs through the target.
    """
    beam = _beam(scenario, plan, link)
    one_of(axis, ("azimuth", "elevation"), "axis")
    if through is not None and not 0 <= through < len(beam.markers) - 1:
        raise InputError(
            Mistake("through", f"is no eavesdropper; there are {len(beam.markers) - 1}")
        )
    marker, (low, high) = (
        beam.markers[0 if through is None else 1 + through],
        (0, 360) if axis == "azimuth" else (-90, 90),
    )
    angles_deg = np.linspace(low, high, max(_LEAST_ANGLES, 2 + int((high - low) / beam.step_deg)))
    angles_deg = np.union1d(angles_deg, [marker.angle_deg(axis, 180)])
    return angles_deg, beam.levels_db(axis, marker, angles_deg)


def beam_pattern(
    scenario: ScenarioLike,
    plan: PlanLike,
    link: int | str | None,
    azimuth_deg: ArrayLike,
    elevation_deg: ArrayLike,
    range_m: ArrayLike | None = None,
) -> Floats:
    """Mean levels in dB from the target's, at directions from the array's centre.

    The last three broadcast together. The range is by default the target's.
    """
    beam = _beam(scenario, plan, link)
    given = azimuth_deg, elevation_deg, beam.markers[0].range_m if range_m is None else range_m
    where = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in given))
    if not np.isfinite(where).all() or (where[2] <= 0).any():
        raise InputError("the angles must be finite, and range_m above 0")
    return beam.toward_db(*(each.ravel() for each in where)).reshape(where[0].shape)


def stress(
    scenario: ScenarioLike, plan: PlanLike, *, trials: int = 2000, seed: int = 0, **levels: Any
) -> Columns:
    """Fly a plan many times. A row for each combination of levels, as ``phase_deg=[0, 5]``."""
    from uavcb.analysis.stress.conditions import all_combinations
    from uavcb.analysis.stress.monte_carlo import check_sampling, stress_plan

    resolved, loaded = _loaded(scenario, plan)
    check_sampling(trials, seed)
    lists = {key: np.ravel(np.array(given, dtype=object)).tolist() for key, given in levels.items()}
    rows = (
        stress_plan(Model(resolved), loaded, each, trials, seed)
        for each in all_combinations(resolved, lists)
    )
    return Columns.of(row.flat() for row in rows)
