"""Each kernel's arithmetic a second, as a share of a large matrix product's on the same core.

Operations are counted from the source, to about a tenth. A root or a division counts as one,
though it takes as long as ten or more, so no kernel here could reach 100%.
"""

from functools import partial

import numpy as np

from tools.benchmarks.measure import Measure, best_seconds, scenario
from uavcb.model.links.arrays import Arrays
from uavcb.model.links.rays.shadows import FLAT_PATHS
from uavcb.model.mission_model import Model
from uavcb.physics.flight.separation import least_distance_m

_SIDE, _UAVS, _BATCH, _POINTS = 768, 80, 200, 64
_PAIRS = _BATCH * _UAVS * (_UAVS - 1) / 2


def arrays(count, batch):
    rng = np.random.default_rng(0)
    at_m, to_m = 100 + 60 * rng.random((3, count, batch)), 5000 * rng.random((3, batch))
    return Arrays(at_m, np.ones((count, batch)), to_m, aloft=True)


def kernels():
    """Each one's name, work, terms, and operations a term; one in singles counts as a half."""
    paper, many = Model(scenario("field", {"eavesdroppers": []})).links, arrays(_UAVS, _BATCH)
    yield "a pair's gain", partial(paper.radiate, many), _PAIRS, 42
    yield "its gradient", partial(paper.gradients, many, []), _PAIRS, 42 + 110 / 2
    tracks_m = many.positions_m, many.positions_m[:, ::-1].copy()
    yield "a closest approach", partial(least_distance_m, *tracks_m), _PAIRS, 32
    rays_m = 1e3 * np.random.default_rng(0).standard_normal((3, 20_000))
    cut = partial(paper.pattern(many.column(0), -1), rays_m)
    yield "an element in a cut", cut, _UAVS * rays_m.shape[1], 78

    rays, one = Model(scenario("secret")).links.for_search(4), arrays(16, 1)
    transmitter, draws = rays.engine.transmitter, rays.engine.draws
    sender = transmitter.array(one, -1, draws).block(0)
    trials, points_m = len(sender.height_m), sender.receivers.points_m[:, [1] * _POINTS]
    powers = partial(sender.field.powers, sender.true_m, sender.excitations, points_m)
    yield "a response by two rays", powers, 16 * _POINTS * trials, 210
    nulled = one._replace(settings={"nulling": np.ones(1)})
    places = transmitter.null_points(nulled, -1, draws, FLAT_PATHS).points_m.shape[1]
    operations = (8 * 16**2 * (places / 2 + 4 * 16 / 6) + 16 * places * (200 + 2 * places)) / 2

    def steering():
        return transmitter.array(nulled, -1, draws).block(0)

    yield f"nulling 16 elements at {places} places, in singles", steering, trials, operations


def measures():
    square = np.random.default_rng(0).random((_SIDE, _SIDE))
    for name, work, terms, operations in kernels():
        product_s, work_s = best_seconds(partial(np.matmul, square, square), work, rounds=15)
        share = terms * operations / work_s / (2 * _SIDE**3 / product_s)
        yield Measure(
            f"{name}: % of the core", 100 * share, detail=f"{1e9 * work_s / terms:.1f} ns"
        )
