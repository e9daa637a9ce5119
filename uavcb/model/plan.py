"""Plans: the decisions of one mission, or of a whole population.

Each key is declared once, as a field of ``_Decisions``. Plan files, result columns, shape checks
and the operations on populations all follow from those declarations.
"""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, Self, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.scenario.schema import Swarm

Array = NDArray[Any]
D = TypeVar("D", bound="_Decisions")
Axis = Literal["cluster", "sensor", "station", "visit", "link", "waypoint", "uav", "xyz"]


class PlanKey(NamedTuple):
    """One key of a plan.

    Attributes:
        axes: Those of one plan. Links are the clusters and then the stations. Clusters differ in
            their number of sensors, so a key with that axis holds one array for each cluster.
        optional: Whether a plan may lack it.
        default: What each of its values then is, if it has such a value.
        most, valid_range: A link's setting lies from 0 to ``most``, as the words say.
    """

    dtype: type
    axes: tuple[Axis, ...]
    optional: bool = False
    default: float | None = None
    most: float = np.inf
    valid_range: str = ""

    @property
    def is_ragged(self) -> bool:
        return "sensor" in self.axes


def _key(dtype: type, *axes: Axis, **details: Any) -> dict[str, PlanKey]:
    return {"key": PlanKey(dtype, axes, **details)}


def _setting(default: float, most: float, valid_range: str) -> dict[str, PlanKey]:
    return _key(float, "link", optional=True, default=default, most=most, valid_range=valid_range)


def _indices(values: Any) -> Ints:
    array = np.asarray(values)
    if array.dtype.kind not in "iu" and (array != np.round(array)).any():
        raise ValueError(f"indices must be whole numbers, not {values!r}")
    return array.astype(np.intp, copy=False)


def _reals(values: Any) -> Floats:
    return np.asarray(values, dtype=float)


def _maybe_reals(values: Any) -> Floats | None:
    return None if values is None else _reals(values)


def _maybe_indices(values: Any) -> Ints | None:
    return None if values is None else _indices(values)


def _maybe_flags(values: Any) -> Bools | None:
    return None if values is None else np.asarray(values, dtype=bool)


def _indices_each(groups: Any) -> tuple[Ints, ...]:
    return tuple(map(_indices, groups))


def _reals_each(groups: Any) -> tuple[Floats, ...]:
    return tuple(map(_reals, groups))


@attrs.frozen(eq=False, kw_only=True)
class _Decisions:
    receivers: Ints = attrs.field(converter=_indices, metadata=_key(int, "cluster"))
    sensors: tuple[Ints, ...] = attrs.field(
        converter=_indices_each, metadata=_key(int, "cluster", "sensor")
    )
    sensor_weights: tuple[Floats, ...] = attrs.field(
        converter=_reals_each, metadata=_key(float, "cluster", "sensor")
    )
    order: Ints = attrs.field(converter=_indices, metadata=_key(int, "visit"))
    positions_m: Floats = attrs.field(
        converter=_reals, metadata=_key(float, "station", "uav", "xyz")
    )
    uav_weights: Floats = attrs.field(converter=_reals, metadata=_key(float, "station", "uav"))
    leg_s: Floats = attrs.field(converter=_reals, metadata=_key(float, "station"))
    collect_m: Floats | None = attrs.field(
        default=None, converter=_maybe_reals, metadata=_key(float, "uav", "xyz", optional=True)
    )
    power_share: Floats | None = attrs.field(
        default=None, converter=_maybe_reals, metadata=_setting(1.0, 1.0, "above 0, and at most 1")
    )
    noise_share: Floats | None = attrs.field(
        default=None, converter=_maybe_reals, metadata=_setting(0.0, 1.0, "from 0 to under 1")
    )
    nulling: Floats | None = attrs.field(
        default=None, converter=_maybe_reals, metadata=_setting(0.0, np.inf, "0 or more")
    )
    direct: Bools | None = attrs.field(
        default=None,
        converter=_maybe_flags,
        metadata=_key(bool, "cluster", optional=True, default=False),
    )
    waypoints_m: Floats | None = attrs.field(
        default=None,
        converter=_maybe_reals,
        metadata=_key(float, "waypoint", "uav", "xyz", optional=True),
    )
    waypoint_transits: Ints | None = attrs.field(
        default=None, converter=_maybe_indices, metadata=_key(int, "waypoint", optional=True)
    )

    @property
    def waypoint_count(self) -> int:
        return 0 if self.waypoint_transits is None else self.waypoint_transits.shape[-1]

    def padded(self, key: str, count: int) -> Array:
        """One of the ``WAYPOINT_KEYS``, filled up to so many waypoints with ``NO_TRANSIT``."""
        lead, kind = self.leg_s.shape[:-1], PLAN_KEYS[key]
        each = self.positions_m.shape[-2:] if "uav" in kind.axes else ()
        padding: Array = np.full(
            (*lead, count - self.waypoint_count, *each), NO_TRANSIT, dtype=kind.dtype
        )
        return (
            np.concatenate([getattr(self, key), padding], len(lead))
            if self.waypoint_count
            else padding
        )

    def without_waypoints(self) -> Self:
        """For plans whose formations are to move, and whose transits must be routed anew."""
        return attrs.evolve(self, waypoints_m=None, waypoint_transits=None)

    @property
    def is_direct(self) -> Bools:
        """``(..., cluster)``: ``direct``, filled in if it is absent."""
        return self.filled("direct")

    @property
    def settings(self) -> dict[str, Floats]:
        """Those of the links' ``SETTINGS`` that it has."""
        return {key: values for key in SETTINGS if (values := getattr(self, key)) is not None}

    def filled(self, key: str) -> Array:
        """A key of clusters or links, at its default if it is absent."""
        if (values := getattr(self, key)) is not None:
            return np.asarray(values)
        declared, (*lead, stations) = PLAN_KEYS[key], self.leg_s.shape
        count = len(self.sensors) + (stations if declared.axes == ("link",) else 0)
        return np.full((*lead, count), declared.default, dtype=declared.dtype)

    def present(self) -> dict[str, Any]:
        """The keys that it has."""
        return {key: values for key in PLAN_KEYS if (values := getattr(self, key)) is not None}

    def arrays(self) -> list[Array]:
        """Every array, in the order of the keys."""
        each = (
            values if type(values) is tuple else (values,) for values in self.present().values()
        )
        return [array for arrays in each for array in arrays]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        ours, theirs = self.arrays(), other.arrays()
        alike = self.present().keys() == other.present().keys() and len(ours) == len(theirs)
        return alike and all(map(np.array_equal, ours, theirs))


PLAN_KEYS: dict[str, PlanKey] = {f.name: f.metadata["key"] for f in attrs.fields(_Decisions)}
SETTINGS = {name: key for name, key in PLAN_KEYS.items() if key.axes == ("link",)}
WAYPOINT_KEYS = [name for name, key in PLAN_KEYS.items() if key.axes[0] == "waypoint"]
NO_TRANSIT = -1
"""Marks the rows that fill a plan's waypoints up to a population's number."""
_BY_STATION = [name for name, key in PLAN_KEYS.items() if key.axes[0] == "station"]


def _combine(kind: type[D], parts: Sequence[_Decisions], merge: Callable[..., Array]) -> D:
    """Apply ``merge`` to the matching arrays of all the parts."""
    fields: dict[str, Any] = {}
    for name, key in PLAN_KEYS.items():
        values = [getattr(part, name) for part in parts]
        if key.optional and all(value is None for value in values):
            continue
        if key.default is not None:
            values = [part.filled(name) for part in parts]
        elif name in WAYPOINT_KEYS:
            count = max(part.waypoint_count for part in parts)
            values = [part.padded(name, count) for part in parts]
        fields[name] = tuple(map(merge, *values)) if key.is_ragged else merge(*values)
    if "waypoint_transits" in fields:
        used = np.atleast_2d(fields["waypoint_transits"] != NO_TRANSIT).any(axis=0)
        axis = fields["waypoint_transits"].ndim - 1
        fields |= {
            key: fields[key].compress(used, axis) if used.any() else None for key in WAYPOINT_KEYS
        }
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
        leg_s: ``(station,)`` the time of the whole transit into each formation.
        collect_m: ``(uav, 3)`` the formation for the uplinks, if the swarm starts from pads.
        power_share, noise_share, nulling: ``(link,)``, the clusters and then the stations; None
            stands for 1, 0 and 0.
        direct: ``(cluster,)`` whether every UAV decodes the uplink, so that no broadcast follows.
        waypoints_m: ``(waypoint, uav, 3)`` formations that transits stop at, in the order flown.
            A transit that has none is routed when the plan is scored.
        waypoint_transits: ``(waypoint,)`` the transit of each: 0 from over the pads, k into the
            k-th station visited, and one more for the return.
    """

    def senders(self, cluster: int) -> Ints:
        """The selected sensors that have a weight."""
        return self.sensors[cluster][self.sensor_weights[cluster] > 0]

    def waypoints_of(self, transit: int) -> Floats:
        """``(waypoint, uav, 3)``: those that it has for one transit."""
        transits, at_m = (self.padded(key, self.waypoint_count) for key in WAYPOINT_KEYS[::-1])
        return np.asarray(at_m[transits == transit])

    def to_lists(self) -> dict[str, Any]:
        """The plan's keys as nested lists."""
        return {
            key: [part.tolist() for part in value] if type(value) is tuple else value.tolist()
            for key, value in self.present().items()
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
    changes: dict[str, Any] = {key: getattr(plans, key)[rows, plans.order] for key in _BY_STATION}
    changes |= {key: values[rows, links] for key, values in plans.settings.items()}
    return attrs.evolve(plans, order=np.zeros_like(plans.order), **changes)


def unserved(plans: Plans, order: Ints, stations: int) -> Plans:
    """The inverse of :func:`served`, for a scenario's stations. All get the visited one's rows."""
    if stations == order.shape[1]:
        return plans
    links = np.minimum(np.arange(len(plans.sensors) + stations), len(plans.sensors))
    changes: dict[str, Any] = {key: getattr(plans, key).repeat(stations, 1) for key in _BY_STATION}
    changes |= {key: values[:, links] for key, values in plans.settings.items()}
    return attrs.evolve(plans, order=order, **changes)
