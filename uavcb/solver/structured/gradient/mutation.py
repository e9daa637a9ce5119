"""Random moves of whole plans, a population at a time, along each of a plan's keys."""

from collections.abc import Callable

import numpy as np

from uavcb.model.constraints.basic import LEAST_PEAK_WEIGHT
from uavcb.model.flight.legs import by_coordinate
from uavcb.model.links.arrays import Arrays
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.numerics.rows import normalise_peak
from uavcb.solver.power_range import within_power_range
from uavcb.solver.stops import Stops, stop_order
from uavcb.solver.structured.shared.moves import Mutation, move_shares, stretching_m

_FINEST_WAVELENGTHS = 0.01
_FINEST_SHARE = 1e-3
"""The least relative change of a weight, a pace or a formation's size."""
_MORE_MOVES = (0.45, 0.15)
"""The chances that a plan gets a second move, and a third."""
# So many plans are held to a longest move that changes this much less than other things.
_LIMIT_CHANCE = 0.5
_LIMIT_CHANGE = 0.25
# So many plans go to a step in line of sight. A second pass makes up for the ceiling.
_SIGHT_CHANCE = 0.3
_SIGHT_PASSES = 2
_MOST_IN_LINE = 8
"""UAVs. With more, chance finds no null in a new line."""


class PlanMutation(Mutation):
    """Copies of plans, changed in place. A leg keeps its pace: its time over its least time."""

    def __init__(self, model: Model, plans: Plans, rng: np.random.Generator) -> None:
        super().__init__(model, rng)
        copies = plans.take(np.arange(len(plans)))
        stops = Stops.of(self._swarm, copies)
        # The plans' formations are views of these.
        self._plans, self._start_m, self._at_m = (
            stops.into(copies),
            stops.start_m,
            stops.positions_m,
        )
        self._lines_up = 1 < self._swarm.count <= _MOST_IN_LINE
        self._pace, legs = self._paces(plans), stops.legs()
        self._longest_m = legs.by_plan(legs.distance_m.max(axis=0))
        self._stops = self._some_stops()
        self._stations = self._stops[:, : plans.order.shape[1]]
        self._picked = self._stops[:, :, None] & self._some_uavs()[:, None]

    @property
    def _order(self) -> Ints:
        return stop_order(self._plans)

    def _least_s(self, plans: Plans) -> Floats:
        legs = self._model.router.legs_of(plans)
        return self._model.flight.least_s(legs)

    def _paces(self, plans: Plans) -> Floats:
        least_s = self._least_s(plans)
        return np.divide(plans.leg_s, least_s, out=np.ones_like(least_s), where=least_s > 0)

    def _some_stops(self) -> Bools:
        """``(plan, stop)``: one visit, all from one on, or all."""
        visits = self._order.argsort(axis=1)
        kind, first = (self._rng.integers(n, size=(len(visits), 1)) for n in (3, visits.shape[1]))
        return np.asarray(np.where(kind == 0, visits == first, visits >= first * (kind == 1)))

    def _some_uavs(self) -> Bools:
        """``(plan, uav)``: one, some, all, or those that share a weight or a height with one."""
        rng, count, rows = self._rng, self._swarm.count, np.arange(len(self._plans))
        one = rng.integers(count, size=(len(rows), 1))
        loud = self._plans.uav_weights.mean(axis=1) > self._plans.uav_weights.mean() / 2
        heights_m = self._plans.positions_m[..., 2].mean(axis=1)
        kinds = np.broadcast_arrays(
            np.arange(count) == one,
            rng.random((len(rows), count)) < rng.random((len(rows), 1)),
            True,
            loud == np.take_along_axis(loud, one, axis=1),
            heights_m >= np.take_along_axis(heights_m, one, axis=1),
        )
        return np.asarray(np.array(kinds)[rng.integers(len(kinds), size=len(rows)), rows])

    def _shares(self, count: int, axes: int) -> Floats:
        """Relative changes of either sign."""
        signs = self._rng.choice([-1, 1], (count, *[1] * axes))
        return np.asarray(signs * self._log_uniform(_FINEST_SHARE, 2, *signs.shape))

    def _lengths_m(self, count: int) -> Floats:
        finest_m = _FINEST_WAVELENGTHS * self._model.scenario.radio.wavelength_m
        return self._log_uniform(finest_m, self._airspace.bounds.diagonal_m, count, 1, 1, 1)

    def _axes(self, count: int) -> Floats:
        """``(plan, 1, 1, 3)``: all axes, the level ones, the vertical, or one level axis."""
        choices = np.array([[1, 1, 1], [1, 1, 0], [0, 0, 1], [0, 0, 1], [1, 0, 0], [0, 1, 0.0]])
        return np.asarray(choices[self._rng.integers(len(choices), size=(count, 1, 1))])

    def _move(self, rows: Ints, by_m: Floats) -> None:
        self._at_m[rows] += by_m * self._picked[rows, :, :, None]

    def _shift(self, rows: Ints) -> None:
        way = self._rng.standard_normal((len(rows), 1, 1, 3)) * self._axes(len(rows))
        self._move(rows, way * self._lengths_m(len(rows)))

    def _jitter(self, rows: Ints) -> None:
        ways = self._rng.standard_normal((len(rows), 1, self._swarm.count, 3))
        self._move(rows, ways * self._lengths_m(len(rows)))

    def _stretch(self, rows: Ints) -> None:
        growth = np.expm1(self._shares(len(rows), 3)) * self._axes(len(rows))
        self._move(rows, stretching_m(self._at_m[rows], growth))

    def _before_m(self, rows: Ints) -> Floats:
        """``(plan, 1, uav, 3)``: the formation before the first stop picked."""
        at_m, order = self._at_m[rows], self._order[rows]
        each = np.arange(len(rows))
        visit = np.take_along_axis(self._stops[rows], order, axis=1).argmax(axis=1)
        before_m = at_m[each, order[each, visit - 1]]
        before_m[visit == 0] = self._start_m
        return np.asarray(before_m[:, None])

    def _drop_leg(self, rows: Ints) -> None:
        """Do without a leg."""
        picked = self._stops[rows, :, None, None]
        self._at_m[rows] = np.where(picked, self._before_m(rows), self._at_m[rows])

    def _toward_previous(self, rows: Ints) -> None:
        """Toward, or away from, the formation before."""
        share = self._shares(len(rows), 3).clip(-1, 1) * self._axes(len(rows))
        self._move(rows, share * (self._before_m(rows) - self._at_m[rows]))

    def _to_height(self, rows: Ints) -> None:
        """To the floor, the ceiling, or a height at which line of sight jumps."""
        heights_m = [*self._airspace.bounds.z, *self._model.links.useful_heights_m]
        to_m = self._rng.choice(np.clip(heights_m, *self._airspace.bounds.z), (len(rows), 1, 1))
        self._at_m[rows, :, :, 2] = np.where(self._picked[rows], to_m, self._at_m[rows, :, :, 2])

    def _line_up(self, rows: Ints) -> None:
        """The UAVs picked move onto one line to an eavesdropper, which widens their null there.

        The rest may fall silent.
        """
        rng, at_m, picked = self._rng, self._at_m[rows], self._picked[rows, :, :, None]
        centres_m = (picked * at_m).sum(axis=2, keepdims=True) / picked.sum(
            axis=2, keepdims=True
        ).clip(1)
        ways = rng.choice(self._model.links.eavesdroppers_m, (len(rows), 1, 1)) - centres_m
        across = np.cross(ways, [0, 0, 1])
        across /= np.linalg.norm(across, axis=-1, keepdims=True) + 1e-300
        shares = (2 * rng.random((len(rows), 1, 1, 1))).clip(max=1)
        self._move(
            rows, shares * across * ((centres_m - at_m) * across).sum(axis=-1, keepdims=True)
        )
        weights = self._plans.uav_weights
        picked = picked[:, : weights.shape[1], :, 0]
        alone = picked.any(axis=2, keepdims=True) & (rng.random((len(rows), 1, 1)) < 0.5)
        weights[rows] = np.where(alone, picked, weights[rows])

    def _reweighed(self, weights: Floats, picked: Bools) -> Floats:
        """Nudged, silenced or made full, with the largest as it was."""
        count, axes = len(weights), weights.ndim - 1
        sizes = self._log_uniform(_FINEST_SHARE, 10, count, *[1] * axes)
        each = self._rng.standard_normal(weights.shape) + self._rng.standard_normal(sizes.shape)
        peak = weights.max(axis=-1, keepdims=True)
        return np.asarray(peak * normalise_peak(weights / peak + picked * sizes * each))

    def _reweigh_uavs(self, rows: Ints) -> None:
        weights = self._plans.uav_weights
        weights[rows] = self._reweighed(weights[rows], self._picked[rows, : weights.shape[1]])

    def _change_power(self, rows: Ints) -> None:
        """Turn some downlinks up or down, the uplinks, or both."""
        factor, which = (
            np.exp(self._shares(len(rows), 1)),
            self._rng.integers(3, size=(len(rows), 1)),
        )
        downlinks = np.where(self._stations[rows] & (which > 0), factor, 1)[:, :, None]
        uplinks = np.where(which < 2, factor, 1)
        plans = self._plans
        for weights, by in (
            (plans.uav_weights, downlinks),
            *((w, uplinks) for w in plans.sensor_weights),
        ):
            peak = weights[rows].max(axis=-1, keepdims=True)
            weights[rows] *= (by * peak).clip(LEAST_PEAK_WEIGHT, 1) / peak

    def _change_pace(self, rows: Ints) -> None:
        self._pace[rows] *= np.exp(self._shares(len(rows), 1) * self._stations[rows])

    def _reorder(self, rows: Ints) -> None:
        order = self._plans.order
        one, other = self._rng.integers(order.shape[1], size=(2, len(rows)))
        order[rows, one], order[rows, other] = order[rows, other], order[rows, one]

    def _change_cluster(self, rows: Ints) -> None:
        """Give one cluster another receiver, another sensor or other weights."""
        plans, rng, clusters = self._plans, self._rng, self._model.scenario.clusters
        index = int(rng.integers(len(clusters)))
        sensors, weights = plans.sensors[index], plans.sensor_weights[index]
        received, swapped, reweighed = np.array_split(rows, [len(rows) // 4, len(rows) // 2])
        plans.receivers[received, index] = rng.integers(self._swarm.count, size=len(received))
        newcomer = rng.integers(clusters[index].count, size=len(swapped))
        fresh = (sensors[swapped] != newcomer[:, None]).all(axis=1)
        slots = rng.integers(sensors.shape[1], size=fresh.sum())
        sensors[swapped[fresh], slots] = newcomer[fresh]
        some = rng.random(weights[reweighed].shape) < rng.random((len(reweighed), 1)) ** 0.5
        weights[reweighed] = self._reweighed(weights[reweighed], some)

    def _toggle_direct(self, rows: Ints) -> None:
        direct = self._plans.is_direct
        direct[rows, self._rng.integers(direct.shape[1], size=len(rows))] ^= True

    def _limit_moves(self, rows: Ints) -> None:
        """Hold every UAV to about the longest move that its leg had: up to that, moving is free."""
        each = np.arange(len(rows))
        change = np.exp(self._shares(len(rows), 1) * self._stops[rows] * _LIMIT_CHANGE)
        most_m, at_m = self._longest_m[rows] * change, self._at_m[rows]
        before_m = self._start_m
        for station in self._order[rows].T:
            moves_m = at_m[each, station] - before_m
            shares = move_shares(moves_m, most_m[each, station, None, None])
            before_m = at_m[each, station] = before_m + shares * moves_m
        self._at_m[rows] = self._airspace.clip(at_m)

    def _heights_m(self, rows: Ints) -> Floats:
        """``(plan, station)``: each array's height, as line of sight takes it."""
        weights, at_m = self._plans.uav_weights[rows], self._plans.positions_m[rows]
        arrays = Arrays(by_coordinate(at_m), weights.reshape(-1, weights.shape[2]).T, at_m, True)
        return arrays.height_m.reshape(weights.shape[:2])

    def _to_los_breakpoint(self, rows: Ints) -> None:
        """Bring each array to the nearest height at which line of sight jumps."""
        low_m, high_m = self._airspace.bounds.z
        steps_m = np.array([z for z in self._model.links.useful_heights_m if low_m < z < high_m])
        if not len(steps_m) or not len(rows):
            return
        to_m = steps_m[np.abs(self._heights_m(rows)[..., None] - steps_m).argmin(axis=2)]
        for _ in range(_SIGHT_PASSES):
            short_m = (to_m - self._heights_m(rows))[..., None]
            at_m = self._plans.positions_m[rows, :, :, 2]
            free = np.where(short_m > 0, at_m < high_m, at_m > low_m)
            weights = self._plans.uav_weights[rows]
            share = (free * weights).sum(axis=2, keepdims=True) / weights.sum(axis=2, keepdims=True)
            lifted_m = at_m + short_m / np.maximum(share, _FINEST_SHARE)
            self._plans.positions_m[rows, :, :, 2] = lifted_m.clip(low_m, high_m)

    def varied(self) -> Plans:
        """The plans after one to three moves each, inside the region."""
        moves: list[Callable[[Ints], None]] = [self._shift, self._jitter]
        moves += [
            self._stretch,
            self._toward_previous,
            self._to_height,
            self._reweigh_uavs,
            self._change_power,
        ]
        moves += [self._change_pace, self._reorder]
        if self._plans.sensors:
            moves.append(self._change_cluster)
        if self._lines_up and self._model.scenario.eavesdroppers:
            moves.append(self._line_up)
        if self._model.flight.fixed_cost:
            moves.append(self._drop_leg)
        if self._plans.direct is not None:
            moves.append(self._toggle_direct)
        plans = self._plans
        drawn = self._rng.integers(len(moves), size=(1 + len(_MORE_MOVES), len(plans)))
        drawn[1:][self._rng.random(len(plans)) > np.array(_MORE_MOVES)[:, None]] = -1
        for move in dict.fromkeys(moves):
            chosen = np.array([other == move for other in moves] + [False])[drawn]
            if len(rows := np.flatnonzero(chosen.any(axis=0))):
                move(rows)
        self._at_m[:] = self._airspace.clip(self._at_m)
        self._limit_moves(np.flatnonzero(self._rng.random(len(plans)) < _LIMIT_CHANCE))
        self._to_los_breakpoint(np.flatnonzero(self._rng.random(len(plans)) < _SIGHT_CHANCE))
        plans.leg_s[:] = np.maximum(self._pace, 1) * self._least_s(plans)
        return within_power_range(self._model.links, plans)
