"""Random moves of one plan's formations, no finer than a swarm can hold its positions.

A *hover* is a run of stops with one formation, which serves several links without moving.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np
import scipy

from uavcb.model.links.radios import SWARM
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, collecting_m
from uavcb.numerics.arrays import Floats, Ints, with_heights
from uavcb.numerics.points import enclosing_centre, pushed_apart
from uavcb.numerics.rows import normalise_peak
from uavcb.solver.power_range import sendable_weights
from uavcb.solver.stops import assign_slots
from uavcb.solver.structured.shared.moves import Mutation, rotated, stretching_m, turned

# A lattice's spacing on an axis, in separations. Else it spreads: upward, often all the way.
_TIGHT = (1.02, 1.5)
_TIGHT_CHANCES = (0.7, 0.7, 0.3)
_SPREAD_POWERS = (2, 2, 0.3)
_TALL_POWER = 4
_WALL_CHANCE = 0.3
_PUSHES = 6
_STAGGER_CHANCE = 0.35
_ALIGNED_CHANCE = 0.7
_FINEST_M = 0.3
_FINEST_SHARE = 0.02
_SPLIT_CHANCE = 0.25
_EVERY_HOVER_CHANCE = 0.15
_TWICE_CHANCE = 0.25
_RECOUNT_CHANCE = 0.15
"""Where each element costs a pilot and some feedback, and so may not pay."""
_STEP_DEVIATIONS = (1.8, 2.6, 3.5)
"""How far above a step in line of sight an array may hover, in deviations of its height."""
Change = Callable[[Floats, Floats], Floats]
"""A formation's new places ``(uav, 3)``, from its own and those of the stop before."""


class FormationMutation(Mutation):
    def __init__(self, model: Model, rng: np.random.Generator, *, hides: bool) -> None:
        """``hides`` says whether it matters what eavesdroppers hear."""
        super().__init__(model, rng)
        self._hides = hides
        self._scenario, self._region = model.scenario, model.airspace.bounds
        self._gap_m = model.search_airspace.separation_m
        low_m, high_m = self._region.z
        stray_m = model.scenario.errors.stray_m / math.sqrt(self._swarm.count)
        steps_m = [z for z in model.links.useful_heights_m if low_m - 3 * stray_m < z <= high_m]
        deviations = (0,) if model.links.path_loss.breakpoint_margin_m else _STEP_DEVIATIONS
        self._steps_m = [z + k * stray_m for z in steps_m for k in deviations]

    def _signed(self, low: float, high: float) -> float:
        return float(self._log_uniform(low, high)) * (1 if self._rng.random() < 0.5 else -1)

    def _heading_rad(self, at_m: Floats) -> float:
        """Toward an eavesdropper or a station, across that line, or anywhere."""
        rng, zones = self._rng, self._model.links.zones
        if rng.random() > _ALIGNED_CHANCE:
            return float(rng.uniform(0, np.pi))
        if zones and rng.random() < _ALIGNED_CHANCE:
            to_m = zones[rng.integers(len(zones))].middle_m
        else:
            to_m = rng.choice(self._scenario.base_stations.positions_m)
        east_m, north_m, _ = to_m - at_m.mean(axis=0)
        return math.atan2(north_m, east_m) + int(rng.integers(2)) * np.pi / 2

    def _axis(self, at_m: Floats) -> Floats:
        heading_rad = self._heading_rad(at_m)
        level = np.array([math.cos(heading_rad), math.sin(heading_rad), 0])
        return np.array([0, 0, 1.0]) if self._rng.random() < 0.4 else level

    def lattice(self, at_m: Floats, before_m: Floats) -> Floats:
        """A line, a wall, a sheet or a block, of any proportions and heading."""
        rng, count, gap_m = self._rng, len(at_m), self._gap_m
        room_m = np.array([*[self._region.size_m[:2].max()] * 2, self._region.size_m[2]])
        most = np.minimum(room_m // (_TIGHT[0] * gap_m) + 1, count)
        sides, left = np.ones(3, dtype=int), float(count)
        for turn, axis in enumerate(rng.permutation(3)):
            wanted = left if turn == 2 else left ** (rng.uniform(-0.3, 1.1) / (1 + (turn == 0) / 2))
            sides[axis] = np.clip(math.ceil(wanted - 0.5 * (turn < 2)), 1, most[axis])
            left /= sides[axis]
        while sides.prod() < count and (sides < most).any():
            sides[np.where(sides < most, sides, count + 1).argmin()] += 1
        if sides.prod() < count:
            return at_m
        widest_m = room_m / np.maximum(sides - 1, 1)
        spread_m = gap_m * (widest_m / gap_m) ** (rng.random(3) ** _SPREAD_POWERS)
        steps_m = np.where(
            rng.random(3) < _TIGHT_CHANCES, gap_m * rng.uniform(*_TIGHT, 3), spread_m
        )
        cells = np.indices(tuple(sides)).reshape(3, -1).T - (sides - 1) / 2
        cells = cells[(((cells + 0.1 * rng.random(3)) / sides) ** 2).sum(axis=1).argsort()[:count]]
        if rng.random() < _STAGGER_CHANCE:  # no two at one height, which blurs grating lobes
            cells[:, 2] += cells[:, :2] @ rng.random(2) % 1
        shape_m = cells * np.maximum(steps_m, _TIGHT[0] * gap_m)
        shape_m[:, 2] *= min(1, room_m[2] / (np.ptp(shape_m[:, 2]) + 1e-9))
        return self._placed(shape_m, self._heading_rad(at_m), at_m, before_m)

    def wall(self, at_m: Floats, before_m: Floats) -> Floats:
        """A tall wall, edge on to an eavesdropper.

        Its nulls are wide in bearing, and its height parts a listener from a station in line.
        """
        rng, count, height_m = self._rng, len(at_m), self._region.size_m[2]
        step_m = self._gap_m * rng.uniform(*_TIGHT)
        rows = round(math.sqrt(count) * float(self._log_uniform(0.6, 1.7)))
        rows = int(np.clip(rows, 1, min(height_m // (_TIGHT[0] * self._gap_m) + 1, count)))
        tallest_m = height_m / max(rows - 1, 1)
        rise_m = tallest_m * min(step_m / (tallest_m + 1e-9), 1) ** rng.random() ** _TALL_POWER
        column, row = np.divmod(np.arange(count), rows)
        shape_m = np.column_stack([column * step_m, np.zeros(count), row * rise_m])
        zones = self._model.links.zones
        east_m, north_m, _ = zones[rng.integers(len(zones))].middle_m - at_m.mean(axis=0)
        return self._placed(shape_m, math.atan2(north_m, east_m), at_m, before_m)

    def _placed(
        self, shape_m: Floats, heading_rad: float, at_m: Floats, before_m: Floats
    ) -> Floats:
        """A new shape, where the old one is."""
        shape_m = turned(shape_m - shape_m.mean(axis=0), heading_rad)
        middle_m = (at_m.min(axis=0) + at_m.max(axis=0)) / 2
        placed_m = self._airspace.shifted_inside(
            shape_m + np.append(middle_m[:2], at_m[:, 2].mean())
        )
        placed_m = placed_m[assign_slots(before_m, placed_m)]
        return self._nearer(placed_m, before_m) if self._rng.random() < 0.7 else placed_m

    def _nearer(self, at_m: Floats, before_m: Floats) -> Floats:
        """Shifted level, to where the longest move is shortest."""
        return np.asarray(at_m - np.append(enclosing_centre(at_m[:, :2] - before_m[:, :2]), 0))

    def _reassigned(self, at_m: Floats, before_m: Floats) -> Floats:
        """The same slots, assigned with more regard for the longest moves, and for steep ones."""
        ways_m = (at_m - before_m[:, None]) * [1, 1, self._log_uniform(1, 8)]
        costs = (ways_m**2).sum(axis=2) ** self._rng.uniform(1, 2)
        return np.asarray(at_m[scipy.optimize.linear_sum_assignment(costs)[1]])

    def to_height(self, at_m: Floats, before_m: Floats) -> Floats:
        """Whole or flattened: to the floor, the ceiling, any height, or just past a step."""
        rng, (low_m, high_m) = self._rng, self._region.z
        to_m = rng.choice([low_m, high_m, rng.uniform(low_m, high_m), *self._steps_m])
        to_m = self._airspace.placed(with_heights(at_m.mean(axis=0), to_m))[2]
        spread_m = (at_m[:, 2] - at_m[:, 2].mean()) * (rng.random() < 0.5)
        return np.column_stack([at_m[:, :2], to_m + spread_m])

    def _shift(self, at_m: Floats, before_m: Floats) -> Floats:
        return at_m + self._axis(at_m) * self._signed(_FINEST_M, self._region.diagonal_m / 2)

    def _turn(self, at_m: Floats, before_m: Floats) -> Floats:
        """About the vertical, or tilted about a level axis."""
        return rotated(at_m, self._axis(at_m), self._signed(_FINEST_SHARE, np.pi / 2))

    def _stretch(self, at_m: Floats, before_m: Floats) -> Floats:
        axis, growth = self._axis(at_m), math.expm1(self._signed(_FINEST_SHARE, 1.5))
        return at_m + stretching_m(at_m, growth, axis)

    def _shorten(self, at_m: Floats, before_m: Floats) -> Floats:
        """The UAVs that move farthest set the leg's time, so those stop short."""
        moves_m, share = at_m - before_m, 1 - self._log_uniform(_FINEST_SHARE / 4, 0.7)
        axes = [[1, 1, 0], [0, 0, 1], [1, 1, 1]][self._rng.integers(3)]
        lengths_m = np.linalg.norm(moves_m * axes, axis=1, keepdims=True) + 1e-12
        return np.asarray(at_m - moves_m * axes * (1 - share * lengths_m.max() / lengths_m).clip(0))

    def _jitter(self, at_m: Floats, before_m: Floats) -> Floats:
        """A few UAVs each move a little: along one axis, or anywhere."""
        rng, count = self._rng, len(at_m)
        ways = rng.standard_normal((count, 3))
        if rng.random() < 0.7:
            ways = np.outer(ways[:, 0], self._axis(at_m))
        picked = rng.permutation(count) < self._log_uniform(0.6, count)
        return np.asarray(
            at_m + ways * picked[:, None] * self._log_uniform(_FINEST_M, 3 * self._gap_m)
        )

    def _apart(self, at_m: Floats) -> Floats:
        """Inside the region, with UAVs that are too near pushed apart."""
        for _ in range(_PUSHES):
            at_m = self._airspace.shifted_inside(at_m)
            if (pushed_m := pushed_apart(at_m, self._gap_m)) is None:
                return at_m
            at_m = self._airspace.clip(pushed_m)
        return at_m

    def _stops_m(self, plan: Plan) -> Floats:
        """``(stop, uav, 3)``: where the swarm collects, then each visit."""
        return np.array([collecting_m(self._swarm, plan), *plan.positions_m[plan.order]])

    def _hovers(self, stops_m: Floats) -> list[Ints]:
        moved = np.flatnonzero(np.diff(stops_m, axis=0).any(axis=(1, 2))) + 1
        return np.split(np.arange(len(stops_m)), moved)

    def _with_stops(self, plan: Plan, stops_m: Floats) -> Plan:
        collect_m = stops_m[0] if self._swarm.pads else None
        return attrs.evolve(
            plan, collect_m=collect_m, positions_m=stops_m[1:][plan.order.argsort()]
        )

    def _split_off(self, plan: Plan, link_s: Floats) -> tuple[Plan, Ints]:
        """A station, more often a slow one, goes to the end of its hover: and that stop."""
        station = self._rng.choice(len(link_s), p=link_s**2 / (link_s**2).sum())
        stop = 1 + int(np.flatnonzero(plan.order == station)[0])
        last = next(hover[-1] for hover in self._hovers(self._stops_m(plan)) if stop in hover)
        order = np.insert(np.delete(plan.order, stop - 1), last - 1, station)
        return attrs.evolve(plan, order=order), np.array([last])

    def moved_hovers(self, plan: Plan, link_s: Floats, *changes: Change) -> Plan:
        """The plan with some stops changed. ``link_s`` is each station's time."""
        rng, pads = self._rng, bool(self._swarm.pads)
        hovers = self._hovers(self._stops_m(plan))
        if not pads or (len(hovers[0]) > 1 and rng.random() < _SPLIT_CHANCE):
            hovers[0] = hovers[0][1:]
        hovers = [hover for hover in hovers if len(hover)]
        if rng.random() > _EVERY_HOVER_CHANCE:
            hovers = [hovers[rng.integers(len(hovers))]]
        if len(plan.order) > 1 and rng.random() < _SPLIT_CHANCE:
            plan, *hovers = self._split_off(plan, link_s)
        stops_m, state = self._stops_m(plan), rng.bit_generator.state
        for hover in hovers:
            rng.bit_generator.state = state  # every hover changes alike
            before_m = stops_m[hover[0] - 1] if hover[0] else self._swarm.over_pads_m
            for change in changes:
                stops_m[hover] = self._apart(change(stops_m[hover[0]], before_m))
        return self._with_stops(plan, stops_m)

    def _merged(self, plan: Plan) -> Plan:
        """One station, or a whole hover, is served from another hover's formation."""
        stops_m, rng = self._stops_m(plan), self._rng
        if len(hovers := self._hovers(stops_m)) < 2:
            return plan
        giver, taker = (hovers[i] for i in rng.permutation(len(hovers))[:2])
        moved = giver if rng.random() < 0.5 else rng.choice(giver, 1)
        moved = moved[(moved > 0) | (bool(self._swarm.pads) and len(giver) == len(moved))]
        stops_m[moved] = stops_m[taker[0]]
        turns = np.arange(len(stops_m), dtype=float)
        turns[moved] = taker[-1] + 0.5
        order = plan.order[turns[1:].argsort(kind="stable")]
        return attrs.evolve(self._with_stops(plan, stops_m), order=order)

    def _reweighed(self, plan: Plan) -> Plan:
        """Some UAVs fall silent, and may stay behind; or are tapered; or all send again."""
        rng, stops_m = self._rng, self._stops_m(plan)
        hover = (hovers := self._hovers(stops_m))[rng.integers(len(hovers))]
        stations, weights = plan.order[hover[hover > 0] - 1], plan.uav_weights.copy()
        at_m, before_m = (
            stops_m[hover[0]],
            stops_m[hover[0] - 1] if hover[0] else self._swarm.over_pads_m,
        )
        offsets_m = (at_m - at_m.mean(axis=0)) @ self._axis(at_m)
        ranks = np.linalg.norm(at_m - before_m, axis=1) + rng.random(len(at_m)) * self._log_uniform(
            0.1, 100
        )
        silent = ranks >= np.quantile(ranks, 1 - rng.random() ** 2)
        if (kind := rng.integers(3)) == 0:
            weights[stations] = np.where(silent, 0, weights[stations])
            if hover[0] or self._swarm.pads:
                stops_m[hover] = self._airspace.shifted_inside(
                    np.where(silent[:, None], before_m, at_m)
                )
        elif kind == 1:
            reach_m = np.abs(offsets_m).max() + 1e-9
            weights[stations] *= np.exp(self._signed(0.1, 2) * (offsets_m / reach_m) ** 2) / np.e**2
        else:
            weights[stations] = 1
        weights = sendable_weights(self._model.links, SWARM, normalise_peak(weights))
        return attrs.evolve(self._with_stops(plan, stops_m), uav_weights=weights)

    def _recounted(self, plan: Plan) -> Plan:
        """One UAV more or fewer sends, or any number: to one station, or to all."""
        rng, weights, count = self._rng, plan.uav_weights.copy(), self._swarm.count
        step, anew = rng.choice([-1, 1]), np.rint(self._log_uniform(0.5, count + 0.5))
        nearby, luck = rng.random() < 0.5, rng.random(count)
        for station in plan.order if rng.random() < 0.5 else rng.choice(plan.order, 1):
            senders = np.count_nonzero(weights[station]) + step if nearby else anew
            ranks = np.lexsort([luck, -weights[station]]).argsort()
            weights[station] = ranks < max(senders, 1)
        return attrs.evolve(plan, uav_weights=weights)

    def restarted(self, plan: Plan, link_s: Floats) -> Plan:
        """A new shape, a new height, or both."""
        shape = self.wall if self._hides and self._rng.random() < _WALL_CHANCE else self.lattice
        kinds = [[shape], [shape, self.to_height], [self.to_height]]
        return self.moved_hovers(plan, link_s, *kinds[self._rng.choice(3, p=[0.45, 0.35, 0.2])])

    def varied(self, plan: Plan, link_s: Floats) -> Plan:
        rng = self._rng
        if self._scenario.radio.sync and rng.random() < _RECOUNT_CHANCE:
            return self._recounted(plan)
        others: list[Callable[[Plan], Plan]] = [
            self._merged,
            self._reweighed,
            lambda plan: self.restarted(plan, link_s),
        ]
        if (kind := rng.choice(4, p=[0.07, 0.05, 0.1, 0.78])) < len(others):
            return others[kind](plan)
        changes = [self._shift, self._turn, self._stretch, self._shorten, self._jitter]
        changes += [self._stretch, self._nearer, self._reassigned]
        picks = rng.integers(len(changes), size=1 + (rng.random() < _TWICE_CHANCE))
        return self.moved_hovers(plan, link_s, *(changes[pick] for pick in picks))
