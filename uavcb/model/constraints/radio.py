"""The constraints of real radios: a plan asks only what they can do, and links carry data."""

from functools import partial

import numpy as np

from uavcb.model.constraints.base import Constraint
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import SETTINGS, collecting_m
from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.geodesy import sighting_height_m
from uavcb.scenario.horizon import horizon_binds, link_ends_m
from uavcb.scenario.schema import Scenario

_LARGE_DB = 10.0
_MOST_NAMED = 4
_link_constraint = partial(
    Constraint, size=lambda _: _LARGE_DB, bounds=TIME_S.name, by_link=_MOST_NAMED
)
"""One that each link keeps, with its lack in decibels."""


def _out_of_range(inputs: MetricInputs) -> Floats:
    plans, stray = inputs.plans, np.zeros(len(inputs.flights.time_s))
    for key, values in plans.settings.items():
        setting = SETTINGS[key]
        # The end that is not the default would leave a link no signal.
        inside = ((values > 0) & (values < setting.most)) | (values == setting.default)
        stray += ~inside.all(axis=1)
    return stray


def _shortfall_db(inputs: MetricInputs, *, has_rate: bool) -> Floats:
    counts = (inputs.all_transmissions("rate_bps") > 0) == has_rate
    return np.where(counts, inputs.all_transmissions("shortfall_db"), 0.0)


def _uses(inputs: MetricInputs, key: str) -> Floats:
    """How many of each plan's links have a value for a key that the radios do not allow."""
    if (values := getattr(inputs.plans, key)) is None:
        return np.zeros(len(inputs.plans))
    return np.asarray(np.count_nonzero(values, axis=1), dtype=float)


def has_min_power(scenario: Scenario) -> bool:
    senders = (scenario.swarm.min_power_dbm, *(c.min_power_dbm for c in scenario.clusters))
    return any(least_dbm is not None for least_dbm in senders)


def has_rates(scenario: Scenario) -> bool:
    return bool(scenario.radio.rates or any(cluster.rates for cluster in scenario.clusters))


SHARES = Constraint(
    "shares",
    "each "
    + ", each ".join(f"{key} must be {setting.valid_range}" for key, setting in SETTINGS.items()),
    _out_of_range,
)
ARTIFICIAL_NOISE = Constraint(
    "artificial_noise",
    "a noise_share is above 0, but radio.artificial_noise is false",
    lambda inputs: _uses(inputs, "noise_share"),
    applies=lambda scenario: not scenario.radio.artificial_noise,
)
DIRECT_UPLINK = Constraint(
    "direct_uplink",
    "a cluster is marked direct, but radio.direct_uplink is false",
    lambda inputs: _uses(inputs, "direct"),
    applies=lambda scenario: not scenario.radio.direct_uplink,
)
MIN_POWER = _link_constraint(
    "min_power_dbm",
    "{link} has a radio send {:.3g} dB under its least power",
    lambda inputs: inputs.all_transmissions("below_min_power_db"),
    applies=has_min_power,
)
RATES = _link_constraint(
    "rates",
    "{link} lacks {:.3g} dB for its slowest rate",
    lambda inputs: _shortfall_db(inputs, has_rate=False),
    applies=has_rates,
)
SECRECY = _link_constraint(
    "secrecy",
    "{link} lacks {:.3g} dB over the eavesdroppers for any secrecy",
    lambda inputs: _shortfall_db(inputs, has_rate=True),
    applies=lambda scenario: scenario.radio.coding == "secret",
)
SYNC = _link_constraint(
    "sync",
    "{link} lacks {:.3g} dB to keep in phase, with pilots that can be heard and an error under 45°",
    lambda inputs: inputs.all_transmissions("sync_shortfall_db"),
    applies=lambda scenario: scenario.radio.sync is not None,
)


def _below_the_horizon_m(inputs: MetricInputs) -> Floats:
    """``(link, plan)``: how much higher the lowest UAV that has a part in the link must be."""
    scenario, plans = inputs.model.scenario, inputs.plans
    ends_m, clusters = link_ends_m(scenario), len(scenario.clusters)

    def lack_m(uavs_m: Floats, to_m: Floats, taking_part: Bools) -> Floats:
        range_m = np.linalg.norm((uavs_m - to_m)[..., :2], axis=-1)
        each_m = sighting_height_m(range_m, to_m[..., 2]) - uavs_m[..., 2]
        return np.asarray(np.where(taking_part, each_m, -1.0).max(axis=-1).T)

    stations_m = ends_m[clusters:][slice(None) if inputs.stations is None else inputs.stations]
    downlinks_m = lack_m(plans.positions_m, stations_m[..., None, :], plans.uav_weights > 0)
    receiving = plans.receivers[..., None] == np.arange(scenario.swarm.count)
    receiving |= plans.is_direct[..., None]
    collect_m = collecting_m(scenario.swarm, plans)[..., None, :, :]
    return np.vstack([lack_m(collect_m, ends_m[:clusters, None], receiving), downlinks_m])


HORIZON = Constraint(
    "horizon",
    "{link} is beyond the radio horizon, unless the UAVs fly {:.3g} m higher",
    _below_the_horizon_m,
    size=lambda scenario: max(scenario.swarm.region.size_m[2], 1.0),
    applies=horizon_binds,
    by_link=3,
)
