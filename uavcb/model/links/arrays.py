"""The antenna arrays of a mission. Links count the clusters, then the stations."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from uavcb.errors import InputError, Mistake, suggestion
from uavcb.model.plan import SETTINGS, Plan, collecting_m
from uavcb.numerics.arrays import Bools, Floats, Ints, dot
from uavcb.scenario.schema import Scenario


class Arrays(NamedTuple):
    """A batch of arrays with the same number of elements."""

    positions_m: Floats
    """``(3, element, batch)``"""
    weights: Floats
    """``(element, batch)``"""
    target_m: Floats
    """``(3, batch)``"""
    aloft: bool
    """Whether the elements are UAVs, and not sensors."""
    settings: dict[str, Floats] | None = None
    """``(batch,)`` for each of the plan's ``SETTINGS`` that it has."""
    decoders_m: Floats | None = None
    """``(3, uav, batch)``: all that must decode a direct uplink. Other arrays repeat the target."""
    standby_m: Floats | None = None
    """The same, of all the UAVs, if an uplink's receiver may fall silent."""

    @property
    def swarm_m(self) -> Floats | None:
        """The UAVs that may have a part in an uplink, if more than its receiver may."""
        return self.decoders_m if self.standby_m is None else self.standby_m

    @property
    def centre_m(self) -> Floats:
        """The plain mean of the elements, ``(3, batch)``."""
        centre_m: Floats = self.positions_m.sum(axis=1) / len(self.weights)
        return centre_m

    @property
    def height_m(self) -> Floats:
        """The weighted mean height, so that silent UAVs cannot lift the array."""
        height_m: Floats = dot(self.weights, self.positions_m[2]) / self.weights.sum(axis=0)
        return height_m

    @property
    def weighted_centre_m(self) -> Floats:
        """``(3, batch)``"""
        return np.asarray((self.weights * self.positions_m).sum(axis=1) / self.weights.sum(axis=0))

    @property
    def least_weight(self) -> Floats:
        """``(batch,)``: the smallest weight above 0."""
        return np.asarray(np.where(self.weights > 0, self.weights, np.inf).min(axis=0))

    def setting(self, key: str) -> Floats:
        """``(batch,)``, within its range."""
        if not self.settings or key not in self.settings:
            return np.full(self.weights.shape[1], SETTINGS[key].default, dtype=float)
        return self.settings[key].clip(0, SETTINGS[key].most)

    def column(self, index: int) -> "Arrays":
        """One array, as a batch of one."""
        only = slice(index, index + 1)
        settings = {key: values[only] for key, values in (self.settings or {}).items()}
        parts = self.positions_m[..., only], self.weights[:, only], self.target_m[:, only]
        decoders_m = None if self.decoders_m is None else self.decoders_m[..., only]
        if decoders_m is not None and (decoders_m == parts[2][:, None]).all():
            decoders_m = None
        standby_m = None if self.standby_m is None else self.standby_m[..., only]
        return Arrays(*parts, self.aloft, settings, decoders_m, standby_m)

    def received_by(self, swarm_m: Floats, direct: Bools, scenario: Scenario) -> "Arrays":
        """These uplinks, and what the rest of a swarm ``(3, uav, batch)`` has to do with them."""
        return self._replace(
            decoders_m=np.where(direct, swarm_m, self.target_m[:, None]) if direct.any() else None,
            standby_m=swarm_m if scenario.errors.silent_uavs else None,
        )

    def beam_key(self, link: int) -> tuple[int, bytes]:
        """What is the same for arrays that differ only in power and noise."""
        parts = (*self[:3], self.setting("nulling"), self.decoders_m, self.standby_m)
        return link, b"".join(part.tobytes() for part in parts if part is not None)


def by_link(batches: Sequence[tuple[Ints, Sequence[Floats]]]) -> Iterator[Floats]:
    """Each field of batches ``([n,] plan × link)``, with their links, as ``([n,] link, plan)``."""
    (first_rows, first), links = batches[0], sum(len(rows) for rows, _ in batches)
    plans = first[0].shape[-1] // len(first_rows)
    sizes = [len(field) if field.ndim > 1 else 1 for field in first]
    joined = np.empty((sum(sizes), links, plans))
    for rows, fields in batches:
        lines = np.concatenate([field if field.ndim > 1 else field[None] for field in fields])
        joined[:, rows] = lines.reshape(-1, plans, len(rows)).swapaxes(1, 2)
    for field, size, end in zip(first, sizes, accumulate(sizes), strict=True):
        yield joined[end - size : end] if field.ndim > 1 else joined[end - 1]


def link_array(scenario: Scenario, plan: Plan, link: int) -> Arrays:
    """One array of a plan, as a batch of one."""
    station = link - len(scenario.clusters)
    if station < 0:
        positions_m = scenario.clusters[link].positions_m[plan.sensors[link]]
        weights = plan.sensor_weights[link]
        target_m = collecting_m(scenario.swarm, plan)[plan.receivers[link]]
    else:
        positions_m, weights = plan.positions_m[station], plan.uav_weights[station]
        target_m = scenario.base_stations.positions_m[station]
    settings = {key: values[link, None] for key, values in plan.settings.items()}
    array = Arrays(
        positions_m.T[:, :, None], weights[:, None], target_m[:, None], station >= 0, settings
    )
    if array.aloft:
        return array
    swarm_m = collecting_m(scenario.swarm, plan).T[:, :, None]
    return array.received_by(swarm_m, plan.is_direct[link, None], scenario)


def element_count(scenario: Scenario) -> int:
    """Of all a plan's arrays."""
    uavs = scenario.base_stations.count * scenario.swarm.count
    return uavs + sum(cluster.select for cluster in scenario.clusters)


def link_names(scenario: Scenario) -> list[str]:
    """Each link's cluster or station."""
    return [*(cluster.name for cluster in scenario.clusters), *scenario.base_stations.names]


def served_links(scenario: Scenario, plan: Plan) -> list[int]:
    """The links that a plan uses: the clusters, then its stations in the scenario's order."""
    clusters = len(scenario.clusters)
    return [*range(clusters), *(clusters + np.sort(plan.order)).tolist()]


def broadcasting(scenario: Scenario, plan: Plan) -> list[int]:
    """The clusters whose data a receiver must pass on to the other UAVs."""
    return np.flatnonzero(~plan.is_direct).tolist() if scenario.swarm.count > 1 else []


def nearest_stations(scenario: Scenario) -> Ints:
    """The stations by rising distance from the region."""
    ranges_m = scenario.swarm.region.distance_m(scenario.base_stations.positions_m)
    return ranges_m.argsort(kind="stable")


def find_link(scenario: Scenario, plan: Plan, wanted: int | str | None, key: str) -> int:
    """The link of a name or a number; by default, that of the first station visited."""
    names, used = link_names(scenario), served_links(scenario, plan)
    if wanted is None:
        return len(scenario.clusters) + int(plan.order[0])
    for link in used:
        if wanted in (link, names[link]):
            return link
    choices = [names[link] for link in used]
    what = "is not served by this plan" if wanted in names else "is no cluster or station"
    raise InputError(Mistake(key, f"{what}; {suggestion(str(wanted), choices)}"))
