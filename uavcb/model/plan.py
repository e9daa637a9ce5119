"""Plans: the decisions of one mission, or of a whole population."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from uavcb.physics.units import Bools, Floats, Ints
from uavcb.scenario.schema import Swarm

Array = NDArray[Any]
D = TypeVar("D", bound="_Decisions")


class Setting(NamedTuple):
    """A number that a plan may have for each link. None is below 0."""

    default: float
    most: float
    words: str


SETTINGS = {
    "power_share": Setting(1.0, 1.0, "above 0, and at most 1"),
    "noise_share": Setting(0.0, 1.0, "from 0 to under 1"),
    "nulling": Setting(0.0, np.inf, "0 or more"),
}
RAY_SETTINGS = ("noise_share", "nulling")
_BY_STATION = ("positions_m", "uav_weights", "leg_s")


def _indices(values: Any) -> Ints:
    array = np.asarray(values)
    if array.dtype.kind not in "iu" and (array != np.round(array)).any():
        raise ValueError(f"indices must be whole numbers, not {values!r}")
    return array.astype(np.intp, copy=False)


def _reals(values: Any) -> Floats:
    return np.asarray(values, dtype=float)


def _maybe_reals(values: Any) -> Floats | None:
    return None if values is None else _reals(values)


def _maybe_flags(values: Any) -> Bools | None:
    return None if values is None else np.asarray(values, dtype=bool)


def _indices_each(groups: Any) -> tuple[Ints, ...]:
    return tuple(map(_indices, groups))


def _reals_each(groups: Any) -> tuple[Floats, ...]:
    return tuple(map(_reals, groups))


@attrs.frozen(eq=False, kw_only=True)
class _Decisions:
    receivers: Ints = attrs.field(converter=_indices)
    sensors: tuple[Ints, ...] = attrs.field(converter=_indices_each)
    sensor_weights: tuple[Floats, ...] = attrs.field(converter=_reals_each)
    order: Ints = attrs.field(converter=_indices)
    positions_m: Floats = attrs.field(converter=_reals)
    uav_weights: Floats = attrs.field(converter=_reals)
    leg_s: Floats = attrs.field(converter=_reals)
    collect_m: Floats | None = attrs.field(default=None, converter=_maybe_reals)
    power_share: Floats | None = attrs.field(default=None, converter=_maybe_reals)
    noise_share: Floats | None = attrs.field(default=None, converter=_maybe_reals)
    nulling: Floats | None = attrs.field(default=None, converter=_maybe_reals)
    direct: Bools | None = attrs.field(default=None, converter=_maybe_flags)

    @property
    def is_direct(self) -> Bools:
        """``(..., cluster)``: ``direct``, filled in if it is absent."""
        return np.zeros(self.receivers.shape, dtype=bool) if self.direct is None else self.direct

    @property
    def settings(self) -> dict[str, Floats]:
        """Those of the links' ``SETTINGS`` that it has."""
        return {key: own for key in SETTINGS if (own := getattr(self, key)) is not None}

    def setting(self, key: str) -> Floats:
        """``(..., link)``, filled in if it is absent."""
        if (own := self.settings.get(key)) is not None:
            return own
        *lead, stations = self.leg_s.shape
        return np.full((*lead, len(self.sensors) + stations), SETTINGS[key].default)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        ours, theirs = self.arrays(), other.arrays()
        alike = self.settings.keys() == other.settings.keys() and len(ours) == len(theirs)
        return alike and all(map(np.array_equal, ours, theirs))

    def arrays(self) -> list[Array]:
        """Every array, in a fixed order."""
        whole = (self.receivers, self.order, self.positions_m, self.uav_weights, self.leg_s)
        optional = (self.collect_m, *self.settings.values(), self.direct)
        held = [array for array in optional if array is not None]
        return [*whole, *self.sensors, *self.sensor_weights, *held]


PLAN_KEYS = tuple(attrs.fields_dict(_Decisions))


def _combine(kind: type[D], parts: Sequence[_Decisions], merge: Callable[..., Array]) -> D:
    """Apply ``merge`` to the matching arrays of all the parts."""
    fields: dict[str, Any] = {}
    for key in PLAN_KEYS:
        values = [getattr(part, key) for part in parts]
        if all(value is None for value in values):
            continue
        if key in SETTINGS:
            values = [part.setting(key) for part in parts]
        elif key == "direct":
            values = [part.is_direct for part in parts]
        fields[key] = tuple(map(merge, *values)) if type(values[0]) is tuple else merge(*values)
    return kind(**fields)


class Plan(_Decisions):
    """One plan. Indices count from 0; stations are in the scenario's order, not the visiting order.

    Attributes:
        receivers: ``(cluster,)`` the UAV that each cluster beams to.
        sensors: For each cluster, ``(select,)`` sensor indices.
        sensor_weights: For each cluster, ``(select,)`` weights in [0, 1].
        order: ``(visit,)`` the stations in visiting order; one, if any station will do.
        positions_m: ``(station, uav, 3)`` the formation for each station.
        uav_weights: ``(station, uav)`` weights in [0, 1].
        leg_s: ``(station,)`` the time to fly into each formation.
        collect_m: ``(uav, 3)`` the formation for the uplinks, if the swarm starts from pads.
        power_share, noise_share, nulling: ``(link,)``, the clusters and then the stations; None
            stands for 1, 0 and 0.
        direct: ``(cluster,)`` whether every UAV decodes the uplink, so that no broadcast follows.
    """

    def senders(self, cluster: int) -> Ints:
        """The selected sensors that have a weight."""
        return self.sensors[cluster][self.sensor_weights[cluster] > 0]

    def to_lists(self) -> dict[str, Any]:
        """The plan's keys as nested lists."""
        values = attrs.asdict(self, recurse=False)
        return {
            key: [part.tolist() for part in value] if type(value) is tuple else value.tolist()
            for key, value in values.items()
            if value is not None
        }


class Plans(_Decisions):
    """A population: the arrays of :class:`Plan`, each with a leading axis of plans."""

    def __len__(self) -> int:
        return len(self.order)

    def __getitem__(self, index: int) -> Plan:
        return _combine(Plan, [self], lambda array: array[index])

    def take(self, rows: Ints | NDArray[np.bool_] | slice) -> Self:
        """The plans that an index array, mask or slice picks."""
        return _combine(type(self), [self], lambda array: array[rows])

    @classmethod
    def of(cls, *plans: Plan) -> Self:
        """Single plans as a population."""
        return _combine(cls, plans, lambda *arrays: np.stack(arrays))

    @classmethod
    def join(cls, populations: Sequence["Plans"]) -> Self:
        """Populations end to end."""
        return _combine(cls, populations, lambda *arrays: np.concatenate(arrays))


def collecting_m(swarm: Swarm, plans: Plan | Plans) -> Floats:
    """``(..., uav, 3)``: where the UAVs hover for the uplinks and the broadcast."""
    return swarm.positions_m if plans.collect_m is None else plans.collect_m


def served(plans: Plans) -> Plans:
    """The plans with only the rows of the station that each visits, if any one will do."""
    if plans.order.shape == plans.leg_s.shape:
        return plans
    rows, clusters = np.arange(len(plans))[:, None], len(plans.sensors)
    links = np.column_stack([np.tile(np.arange(clusters), (len(plans), 1)), clusters + plans.order])
    own: dict[str, Any] = {key: getattr(plans, key)[rows, plans.order] for key in _BY_STATION}
    own |= {key: values[rows, links] for key, values in plans.settings.items()}
    return attrs.evolve(plans, order=np.zeros_like(plans.order), **own)


def unserved(plans: Plans, order: Ints, stations: int) -> Plans:
    """The inverse of :func:`served`, for a scenario's stations. All get the visited one's rows."""
    if stations == order.shape[1]:
        return plans
    links = np.minimum(np.arange(len(plans.sensors) + stations), len(plans.sensors))
    own: dict[str, Any] = {key: getattr(plans, key).repeat(stations, 1) for key in _BY_STATION}
    own |= {key: values[:, links] for key, values in plans.settings.items()}
    return attrs.evolve(plans, order=order, **own)
