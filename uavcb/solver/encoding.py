"""Plans as points of a unit box."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavcb.model.metrics.exposure import PEAK_EIRP_DBM
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.rows import largest_columns

LEAST_POWER_SHARE = 1e-6
_LEAST_LOG = math.log(LEAST_POWER_SHARE)


class _Scale(NamedTuple):
    value: Callable[[Floats], Floats]
    unit: Callable[[Floats], Floats]


_SCALES = {
    "power_share": _Scale(
        lambda x: LEAST_POWER_SHARE ** (1 - x) ** 4,
        lambda share: 1 - np.abs(np.log(share.clip(LEAST_POWER_SHARE, 1)) / _LEAST_LOG) ** 0.25,
    ),
    "noise_share": _Scale(lambda x: 0.99 * x * x, lambda share: np.sqrt(share.clip(0) / 0.99)),
    "nulling": _Scale(
        lambda x: 0.01 * (10 ** (8 * (x - 0.25).clip(0)) - 1),
        lambda push: np.where(push > 0, 0.25 + np.log10(1 + 100 * push.clip(0)) / 8, 0),
    ),
}
"""Most of each range is near the default. Power reaches -60 dB, noise 0.99, and nulling 10,000."""


def _spans(first: int, sizes: list[int]) -> Iterator[slice]:
    for size in sizes:
        yield slice(first, first + size)
        first += size


class Encoding:
    """Where each decision lies in a row of numbers in [0, 1].

    The continuous part comes first: a weight for every sensor, selected or not, then the UAVs'
    positions, their weights and the legs' times. Random keys follow: a cluster selects the sensors
    with the largest keys, a receiver is ⌊key × UAVs⌋, and stations are visited by rising key.
    With pads, the collecting formation comes next. Then come the links' settings and the clusters'
    choice of a direct uplink (from 0.5 up), where the scenario gives them a use.
    """

    def __init__(self, model: Model) -> None:
        scenario = self.scenario = model.scenario
        swarm, stations = scenario.swarm, scenario.base_stations.count
        sensors = [cluster.count for cluster in scenario.clusters]
        slots = stations * swarm.count
        *self.sensor_weights, self.positions, self.uav_weights, self.legs = _spans(
            0, [*sensors, 3 * slots, slots, stations]
        )
        self.n_continuous: int = self.legs.stop
        *self.sensor_keys, self.receiver_keys, self.order_keys = _spans(
            self.n_continuous, [*sensors, len(sensors), stations]
        )
        (self.collect,) = _spans(self.order_keys.stop, [3 * swarm.count if swarm.pads else 0])
        keys = model.links.useful_settings(eirp_matters=PEAK_EIRP_DBM in model.goal.metrics)
        links = len(sensors) + stations
        self.settings = dict(zip(keys, _spans(self.collect.stop, [links] * len(keys)), strict=True))
        directs = len(sensors) if scenario.may_be_direct else 0
        (self.direct,) = _spans(self.collect.stop + links * len(keys), [directs])
        self.n_variables: int = self.direct.stop
        self.continuous = np.r_[: self.n_continuous, self.collect.start : self.n_variables]
        self._flight, self._airspace, self._bounds = (
            model.flight,
            model.airspace,
            model.airspace.bounds,
        )
        self._low_m = np.tile(self._bounds.low_m, slots)
        self._size_m = np.tile(self._bounds.size_m, slots)

    @cached_property
    def longest_leg_s(self) -> float:
        """Across the region. Only on demand, as finding the speed imports SciPy's optimisers."""
        across_m = np.outer(self._bounds.size_m, [1, -1])
        return float(self._flight.least_leg_s(across_m, self._flight.least_power_speed_m_s))

    def decode(self, x: Floats) -> Plans:
        """The plans of rows ``(plan, variable)``, as they are: not yet repaired."""
        scenario = self.scenario
        shape = (len(x), scenario.base_stations.count, scenario.swarm.count)
        sensors = self.sensors(x)
        rows, collect_m = np.arange(len(x))[:, None], self._metres(x[:, self.collect])
        return Plans(
            receivers=self.receivers(x),
            sensors=sensors,
            sensor_weights=[
                x[:, span][rows, chosen]
                for span, chosen in zip(self.sensor_weights, sensors, strict=True)
            ],
            order=self.order(x)[:, : scenario.base_stations.visits],
            positions_m=self._metres(x[:, self.positions]).reshape(*shape, 3),
            uav_weights=x[:, self.uav_weights].reshape(shape).copy(),
            leg_s=x[:, self.legs] * self.longest_leg_s,
            collect_m=collect_m if scenario.swarm.pads else None,
            direct=x[:, self.direct] >= 0.5 if scenario.may_be_direct else None,
            **{key: _SCALES[key].value(x[:, span]) for key, span in self.settings.items()},
        )

    def _metres(self, x: Floats) -> Floats:
        at_m = x * self._size_m[: x.shape[1]]
        at_m += self._low_m[: x.shape[1]]
        return self._airspace.placed(at_m.reshape(len(x), x.shape[1] // 3, 3))

    def sensors(self, x: Floats) -> list[Ints]:
        """For each cluster, the selected sensors ``(plan, select)`` in rising order."""
        return [
            largest_columns(x[:, span], cluster.select)
            for span, cluster in zip(self.sensor_keys, self.scenario.clusters, strict=True)
        ]

    def receivers(self, x: Floats) -> Ints:
        count = self.scenario.swarm.count
        return np.minimum((x[:, self.receiver_keys] * count).astype(np.intp), count - 1)

    def order(self, x: Floats) -> Ints:
        return x[:, self.order_keys].argsort(axis=1, kind="stable")

    def write_receivers(self, x: Floats, receivers: Ints) -> None:
        x[:, self.receiver_keys] = (receivers + 0.5) / self.scenario.swarm.count

    def write_order(self, x: Floats, order: Ints) -> None:
        """Stations that are not visited get the last key."""
        keys, visits = x[:, self.order_keys], order.shape[1]
        keys[:] = 1
        np.put_along_axis(keys, order, (np.arange(visits) + 0.5) / keys.shape[1], axis=1)

    def write_discrete(self, x: Floats, plans: Plans) -> None:
        """Set the keys of ``x`` to the plans' choices. Sensor keys become a mask of 0 and 1."""
        for span, chosen in zip(self.sensor_keys, plans.sensors, strict=True):
            x[:, span] = 0
            np.put_along_axis(x[:, span], chosen, 1, axis=1)
        self.write_receivers(x, plans.receivers)
        self.write_order(x, plans.order)

    def write_positions(self, x: Floats, plans: Plans) -> None:
        for span, at_m in (self.positions, plans.positions_m), (self.collect, plans.collect_m):
            if at_m is not None:
                size = span.stop - span.start
                shares = self._airspace.in_bounds(at_m).reshape(len(x), -1) - self._low_m[:size]
                shares /= np.maximum(self._size_m[:size], 1e-300)
                x[:, span] = shares.clip(0, 1, out=shares)

    def encode(self, plans: Plans) -> Floats:
        """Rows that decode to the plans. A leg longer than ``longest_leg_s`` is cut to it."""
        x = np.ones((len(plans), self.n_variables))
        for span, chosen, weights in zip(
            self.sensor_weights, plans.sensors, plans.sensor_weights, strict=True
        ):
            np.put_along_axis(x[:, span], chosen, weights, axis=1)
        self.write_positions(x, plans)
        x[:, self.uav_weights] = plans.uav_weights.reshape(len(x), -1)
        x[:, self.legs] = plans.leg_s / max(self.longest_leg_s, 1e-300)
        for key, span in self.settings.items():
            values = plans.filled(key)
            if key == "power_share":  # the repair will scale each link's largest weight up to 1
                peaks = [weights.max(axis=1) for weights in plans.sensor_weights]
                values = values * np.column_stack([*peaks, plans.uav_weights.max(axis=2)]) ** 2
            x[:, span] = _SCALES[key].unit(values)
        if self.scenario.may_be_direct:
            x[:, self.direct] = np.where(plans.is_direct, 0.75, 0.25)
        self.write_discrete(x, plans)
        return x.clip(0, 1)
