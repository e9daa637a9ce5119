"""Bringing a plan's powers and weights within what its radios can send."""

import attrs
import numpy as np

from uavcb.model.links.base import LinkModel
from uavcb.model.links.radios import SWARM
from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Floats

_RAISED_FROM = 0.5
"""A weight of at least this share of the least is raised to it. A smaller one falls silent."""
_ROUNDING = 1e-12


def sendable_weights(
    links: LinkModel, link: int, weights: Floats, power_share: Floats | float = 1.0
) -> Floats:
    """Weights ``(..., element)`` that keep every sender at or above its radio's least power.

    That is power_w × ``power_share`` × weight², which the EIRP cap may lower further. Then only
    the strongest elements send: as many as fit under the cap when all are in phase.
    """
    radios = links.radios.of_link(link)
    if not radios.min_power_w[0]:
        return weights
    least = np.sqrt(np.minimum(radios.min_power_share[0] / power_share, 1))
    kept = weights >= np.minimum(_RAISED_FROM * least, weights.max(axis=-1, keepdims=True))
    weights = np.where(kept, np.maximum(weights, least), 0.0)
    if radios.cap_w == np.inf:
        return weights
    ranks = (-weights).argsort(axis=-1, kind="stable")
    falling = np.take_along_axis(weights, ranks, axis=-1)
    # The EIRP at which the weakest of the first k elements has its least power.
    most_sum = np.sqrt(radios.cap_w / (radios.min_power_w[0] * links.element_gain(link)))
    fits = falling.cumsum(axis=-1) <= most_sum * falling * (1 + _ROUNDING)
    fits[..., 0] = True
    return np.where(np.take_along_axis(fits, ranks.argsort(axis=-1), axis=-1), weights, 0.0)


def within_power_range(links: LinkModel, plans: Plans) -> Plans:
    """The plans with no element under its least power."""
    if not links.radios.min_power_w.any():
        return plans
    shares, clusters = plans.filled("power_share"), len(plans.sensors)
    rows = np.minimum(np.arange(shares.shape[1]), clusters)  # all stations have the swarm's radio
    shares = np.maximum(shares, links.radios.min_power_share[rows].T)
    return attrs.evolve(
        plans,
        sensor_weights=[
            sendable_weights(links, link, weights, shares[:, link, None])
            for link, weights in enumerate(plans.sensor_weights)
        ],
        uav_weights=sendable_weights(links, SWARM, plans.uav_weights, shares[:, clusters:, None]),
        power_share=None if plans.power_share is None else shares,
    )
