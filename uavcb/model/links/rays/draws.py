"""The random part of trials. It comes in blocks, each from a seed of its own, to bound memory."""

import copy
import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from cachetools import RRCache
from scipy.spatial import KDTree
from scipy.special import ndtri

from uavcb.model.links.conditions import Conditions, drawn_active_mask, drawn_phase_rad
from uavcb.model.links.zones import Zone
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.memo import memoiser
from uavcb.numerics.simd import LANES
from uavcb.physics.radio.antennas import POOL_SIZE
from uavcb.scenario.rules import has_current_rules
from uavcb.scenario.schema import Scenario

T = TypeVar("T", bound=tuple[Any, ...])
BLOCK = 512
NULL_POINTS = 64
_KEPT_BYTES = 80e6
_LISTENERS, _RECEIVERS, _ELEMENTS, _SILENCE, _DRIFT = range(5)
_STEERED_EVERY_TRIAL = 64
"""Elements. The errors of a larger array average out, so fewer draws of them tell as much."""
_STEERINGS_IN_TAIL = 48
_TRIALS_A_SITE = 16
_SITES = (48, 1024)
"""The least and the most that a zone has."""
_LATTICE_STEPS = np.array([[1], [19], [29]])
"""A rank-1 lattice of 64 points, whose every two axes are evenly filled."""


class ElementDraws(NamedTuple):
    """The errors of an array's elements. Offsets are ``(3, element, trial)``, from the plan."""

    believed_m: Floats
    true_m: Floats
    errors: Floats
    """``(element, 2, trial)``: the parts of exp(j · phase error)."""
    active: Floats
    reference: Floats
    """``(trial,)``: the phase that steering is rounded against, in turns."""


class ReceiverDraws(NamedTuple):
    """The target, then the eavesdroppers."""

    points_m: Floats
    """``(4, receiver, trial)``: x, y, z and the ground's height. The target's are offsets."""
    believed_m: Floats
    """``(3, trial)``: the target's offset, as the array knows it."""
    los_uniform: Floats
    """``(receiver, trial)``: there is line of sight where this is under its chance."""
    shadowing: Floats
    """``(receiver, trial)``, in deviations. This and the rest count only over terrain."""
    sites: Ints
    """``(receiver, trial)``: for an eavesdropper, 1 + the nearest of ``Draws.sites_m``.

    For the target 0; or 1 + which of the other UAVs has taken over from a silent receiver.
    """
    scatter_start: Ints
    """``(1,)``: where these trials read the pool of normal numbers."""

    def with_target_of(self, other: "ReceiverDraws") -> "ReceiverDraws":
        """With all that the target's channel depends on taken from other draws."""
        points_m = np.concatenate([other.points_m[:, :1], self.points_m[:, 1:]], axis=1)
        return self._replace(
            points_m=points_m, believed_m=other.believed_m, scatter_start=other.scatter_start
        )

    def of_target(self) -> "ReceiverDraws":
        return self._replace(
            points_m=self.points_m[:, :1],
            los_uniform=self.los_uniform[:1],
            shadowing=self.shadowing[:1],
            sites=self.sites[:1],
        )


@cache
def _normals(elements: int) -> Floats:
    return np.random.default_rng(0).standard_normal((3, elements, LANES))


def stratified(rng: np.random.Generator, rows: int, count: int) -> Floats:
    """Uniform numbers in (0, 1), each row with one in every ``1 / count``."""
    cells = rng.permuted(np.tile(np.arange(count), (rows, 1)), axis=1)
    return np.asarray((cells + rng.random((rows, count))) / count).clip(1e-12, 1 - 1e-12)


def _size_bytes(draws: tuple[Floats, ...]) -> int:
    return sum(part.nbytes for part in draws)


class Draws:
    """One set of trials.

    Args:
        key: Sets with different keys share nothing.
        linked: Whether all arrays of a kind get the same draws, which suits comparing them. If not,
            they share only what lasts a mission: the eavesdroppers' places, and who is silent.
    """

    def __init__(
        self,
        scenario: Scenario,
        conditions: Conditions,
        trials: int,
        key: tuple[int, ...],
        *,
        linked: bool = True,
    ) -> None:
        self.conditions, self.trials, self._key, self._linked = conditions, trials, key, linked
        self.zones = [Zone.of(e, conditions.eavesdropper_m) for e in scenario.eavesdroppers]
        self.unevenness_m = ground.unevenness_m if (ground := scenario.channel.ground) else 0.0
        self._ground, self._has_terrain = scenario.ground, bool(scenario.terrain)
        self.blocks = range(-(-trials // BLOCK))
        self._least_steerings = math.inf
        if linked and has_current_rules(scenario):
            in_tail = min(_STEERINGS_IN_TAIL, math.sqrt(trials) / 3)
            self._least_steerings = in_tail / max(1 - scenario.radio.confidence, 1e-12)
        # Blocks are read in a cycle, which an LRU cache too small for all would always miss.
        self._remember = memoiser(RRCache(_KEPT_BYTES, getsizeof=_size_bytes))

    @cached_property
    def zone_sites_m(self) -> list[Floats]:
        """For each zone, ``(site, 3)``: places spread evenly over it, for terrain's profiles."""
        count = int(np.clip(self.trials // _TRIALS_A_SITE, *_SITES)) * self._has_terrain
        return [zone.sites_m(count, self._ground) for zone in self.zones]

    @cached_property
    def sites_m(self) -> Floats:
        return np.concatenate([np.empty((0, 3)), *self.zone_sites_m])

    def _nearest_sites(self, points_m: Floats) -> Ints:
        sites, first = np.zeros(points_m.shape[1:], dtype=np.intp), 1
        for row, sites_m in enumerate(self.zone_sites_m if self._has_terrain else (), 1):
            sites[row] = first + KDTree(sites_m[:, :2]).query(points_m[:2, row].T)[1]
            first += len(sites_m)
        return sites

    def first_block(self) -> "Draws":
        draws = copy.copy(self)
        draws.blocks = self.blocks[:1]
        return draws

    def steering_block(self, block: int, elements: int) -> int:
        """The block whose places and target's ground a nulling array has in this one.

        Its phase errors, line of sight and eavesdroppers are drawn anew in every trial.
        """
        sharing = min((elements / _STEERED_EVERY_TRIAL) ** 2, self.trials / self._least_steerings)
        whole = self._count(block) == BLOCK
        return block - block % max(round(sharing), 1) if whole else block

    def _count(self, block: int) -> int:
        return LANES * -(-min(BLOCK, self.trials - block * BLOCK) // LANES)

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(*self._key, *key)))

    def _once(self, key: tuple[int, ...], draw: Callable[[np.random.Generator], T]) -> T:
        found: T = self._remember(key, lambda: draw(self._rng(*key)))
        return found

    def _position_errors(self, rng: np.random.Generator, *shape: int) -> tuple[Floats, Floats]:
        """A UAV's believed and true offsets."""
        conditions = self.conditions
        believed_m = conditions.hold_m * rng.standard_normal((3, *shape))
        true_m = believed_m + conditions.jitter_m * rng.standard_normal((3, *shape))
        return true_m if conditions.tracked else believed_m, true_m

    def active(self, block: int, elements: int, cluster: int | None = None) -> Floats:
        """``(element, trial)``: 0 for the swarm's, or a cluster's, silent ones."""
        conditions, count = self.conditions, self._count(block)
        if not (silent := conditions.silent_uavs if cluster is None else conditions.silent_sensors):
            return np.ones((elements, 1))
        key = _SILENCE, block, 0 if cluster is None else 1 + cluster
        return self._once(key, lambda rng: (drawn_active_mask(rng, elements, silent, count),))[0]

    def drift(self, block: int, link: int, count: int) -> Floats:
        """``(element, trial)``: standard normal numbers, for the phase that a frame leaves."""
        key, shape = (
            (_DRIFT, block, count, 0 if self._linked else link),
            (count, self._count(block)),
        )
        return self._once(key, lambda rng: (rng.standard_normal(shape),))[0]

    def elements(self, block: int, link: int, count: int, *, aloft: bool) -> ElementDraws:
        def draw(rng: np.random.Generator) -> ElementDraws:
            shape = count, self._count(block)
            if aloft:
                believed_m, true_m = self._position_errors(rng, *shape)
            else:
                true_m = self.conditions.survey_m * rng.standard_normal((3, *shape))
                believed_m = np.zeros((3, 1, shape[1]))
            phase_rad = drawn_phase_rad(rng, self.conditions, shape)
            errors = np.stack([np.cos(phase_rad), np.sin(phase_rad)], axis=1)
            active = self.active(block, count, None if aloft else link)
            return ElementDraws(believed_m, true_m, errors, active, rng.random(shape[1]))

        return self._once((_ELEMENTS, block, aloft, count, 0 if self._linked else link), draw)

    def receivers(self, block: int, link: int, *, to_uav: bool) -> ReceiverDraws:
        def draw(rng: np.random.Generator) -> ReceiverDraws:
            count, eavesdropper_rng = self._count(block), self._rng(_LISTENERS, block)
            points_m = np.zeros((4, 1 + len(self.zones), count))
            for row, zone in enumerate(self.zones, 1):
                points_m[:3, row] = zone.places_m(
                    stratified(eavesdropper_rng, 2, count), self._ground
                )
            ground, los_uniform = stratified(rng, 2 * points_m.shape[1], count).reshape(
                2, -1, count
            )
            deviations = ndtri(ground)
            points_m[3], believed_m = self.unevenness_m * deviations, np.zeros((3, count))
            if to_uav:
                believed_m, points_m[:3, 0] = self._position_errors(rng, count)
            return ReceiverDraws(
                points_m,
                believed_m,
                los_uniform,
                deviations,
                self._nearest_sites(points_m),
                rng.integers(POOL_SIZE, size=1),
            )

        return self._once((_RECEIVERS, block, to_uav, 0 if self._linked else link), draw)

    def likely_m(self, elements: int) -> Floats:
        """``(3, element, sample)``: offsets that an array may believe in, a little exaggerated."""
        conditions = self.conditions
        deviation_m = math.hypot(
            conditions.hold_m, conditions.jitter_m if conditions.tracked else 0
        )
        return 1.2 * deviation_m * _normals(elements)[..., : LANES if deviation_m else 1]


def null_points_m(scenario: Scenario) -> list[Floats]:
    """For each eavesdropper, ``(4, point)``: positions and ground heights that it may have."""
    u = (np.arange(NULL_POINTS) * _LATTICE_STEPS % NULL_POINTS + 0.5) / NULL_POINTS
    ground_m = (scenario.channel.ground.unevenness_m if scenario.channel.ground else 0) * ndtri(
        u[2]
    )
    zones = map(Zone.of, scenario.eavesdroppers)
    return [np.vstack([z.places_m(u[:2], scenario.ground), ground_m]) for z in zones]
