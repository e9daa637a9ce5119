"""The bound on time: each step of its proof, every algorithm's plans, and exhaustive search."""

import contextlib
import itertools

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uavcb
from tests import terrain_twins
from tests.support import GOLDEN, RAYS, SCENARIOS, SORTIE, TABLE, hovering, random_plans, tiny
from uavcb.model.bound import listeners, lobes, shadows
from uavcb.model.bound.best_snr import paper_eirp_w, terrain_snr
from uavcb.model.bound.ends import link_ends
from uavcb.model.bound.ground_ray import GroundRay
from uavcb.model.bound.mission import TimeBound, time_bound_s
from uavcb.model.evaluator import Evaluator
from uavcb.model.links.arrays import Arrays
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.numerics.arrays import with_heights
from uavcb.runs.algorithms import BUILT_IN

SECRET = {"radio.coding": "secret", "eavesdroppers.antenna": "dipole"}
LIMITED = {"swarm.autopilot": "arducopter", "swarm.settle_s": 1}
EITHER = [
    SORTIE,
    LIMITED,
    {"radio.rates": TABLE},
    {"radio.max_eirp_dbm": 27},
    {"swarm.region.z": [8, 120], "swarm.region.x": [-400, 400]},
    {"channel.path_loss_exponent": 1.8},
    {"channel.path_loss_exponent": 2.3},
    {"base_stations.serve": "any", "radio.uplink": "in-turn"},
    {"radio.coding": "secret", "eavesdroppers.0.position": [4000, -3000]},
    {"radio.direct_uplink": True},
    {"radio.duty_cycle": 0.002},
    {"clusters.0.scatter": {"count": 6, "center": [30, 20], "size_m": 300}},
]
RAYS_ONLY = [
    {"radio.phasing": "positions", "errors.jitter_m": 0.05},
    {"swarm.min_power_dbm": -60, "clusters.sharing": "wired"},
    {"swarm.antenna": "isotropic", "radio.confidence": 0.6},
    {"errors.hold_m": 0, "errors.jitter_m": 0, "errors.phase_deg": 0},
]
CASES = {
    "ground": st.sampled_from(["paper", None, 0, 0.3, 1]),
    "environment": st.sampled_from(["open", "open", "urban-macro", "rural-macro", "urban-micro"]),
    "extras": st.sets(st.integers(0, len(EITHER + RAYS_ONLY) - 1), max_size=5),
    "uavs": st.integers(1, 5),
}


def varied(ground, environment, extras, uavs):
    overrides = {"swarm.min_separation_m": 2, "channel.environment": environment}
    if ground != "paper":
        reflecting = {} if ground is None else {"ground": {"unevenness_m": ground}}
        overrides = RAYS | {"channel": {"environment": environment} | reflecting}
    options = EITHER + RAYS_ONLY * (ground != "paper")
    for extra in sorted(extras):
        overrides |= options[extra % len(options)]
    return tiny(overrides | {"swarm.use": uavs, "goal.objectives": ["time_s"]})


def holds(scenario, algorithms, evaluations):
    """Of each link and of the whole, for random plans and for the best that are found."""
    model, found = Model(scenario), [random_plans(scenario, 3)]
    for algorithm in algorithms:
        with contextlib.suppress(uavcb.NoFeasiblePlan):
            found.append(uavcb.solve(scenario, algorithm=algorithm, evaluations=evaluations).plans)
    bound, clusters = TimeBound(model), len(scenario.clusters)
    assert bound.exists
    for plans in found:
        inputs = Evaluator(model).simulate(plans)
        scores = Evaluator(model).score(inputs)
        least_s = [bound.airtimes_s[[*range(clusters), *clusters + s]] for s in inputs.stations]
        assert (least_s <= inputs.links.time_s.T * (1 + 1e-9))[scores.feasible].all()
        assert (scores.figures["time_s"][scores.feasible] * (1 + 1e-9) >= bound.time_s).all()


@settings(max_examples=5)
@given(**CASES)
def test_the_default_solver_never_beats_it(**case):
    holds(varied(**case), ["structured"], 100)


@pytest.mark.slow
@settings(max_examples=20)
@given(**CASES)
def test_no_algorithm_beats_it(**case):
    holds(varied(**case), BUILT_IN, 60)


ALONE = {key: value for key, value in RAYS.items() if key != "clusters.antenna"}
ALONE |= LIMITED | {
    "clusters": [],
    "radio.trials": 20_000,
    "swarm.data_bits": 2e9,
    "goal.objectives": ["time_s"],
}
ALONE |= {"swarm.region": {"x": [0, 1], "y": [0, 1], "z": [100, 120]}}


def fastest_of_all_s(scenario, heights_m):
    """Over the order, and each UAV's height at each station."""
    model, start_m = Model(scenario), scenario.swarm.positions_m
    stations, hover, plans = scenario.base_stations.count, hovering(scenario), []
    for each_m in itertools.product(heights_m, repeat=stations * len(start_m)):
        at_m = with_heights(hover.positions_m, np.reshape(each_m, (stations, -1)))
        orders = itertools.permutations(range(stations))
        plans += [attrs.evolve(hover, positions_m=at_m, order=order) for order in orders]
    plans = Plans.of(*plans)
    plans = attrs.evolve(plans, leg_s=model.flight.least_s(model.router.legs_of(plans)))
    scores = Evaluator(model)(plans)
    return scores.figures["time_s"][scores.feasible].min()


ONE = {"swarm.positions": [[0, 0, 108]], "eavesdroppers": []}
TWO = ONE | {"swarm.positions": [[0, 0, 108], [0, 4, 112]], "swarm.region.y": [0, 4]}
TWO |= {"base_stations.positions": [[5000, 900, 30]]}
LEVEL = {"channel.ground.unevenness_m": 0}
FAR = {"eavesdroppers": [{"position": [-9000, 30_000]}]} | SECRET


@pytest.mark.parametrize(
    ("overrides", "gap"),
    [
        (ONE | LEVEL, 0.1),
        (TWO | LEVEL, 0.1),
        (TWO | {"channel.ground": None}, 0.1),
        (ONE | {"radio.rates": TABLE}, 0.1),
        (ONE, 0.25),
        (TWO, 0.25),
        (ONE | FAR, 0.25),
    ],
)
def test_tiny_cases_are_near_exhaustive_search(overrides, gap):
    """Within a tenth; or a quarter with secret coding, or Shannon's rate over uneven ground."""
    scenario = tiny(ALONE | overrides)
    best_s = fastest_of_all_s(scenario, np.linspace(100, 120, 11))
    assert 1 <= best_s / time_bound_s(Model(scenario)) < 1 + gap


@pytest.mark.parametrize(
    "name", ["field", "nb-iot", "farm", "vineyard", "flood", "roadside", "relief", "ridge"]
)
def test_a_shipped_scenario_without_secrecy_is_within_a_tenth(name):
    (path,) = (GOLDEN / "scenarios" / name).glob("structured-*.parquet")
    best_s = uavcb.read_result(path).figures["time_s"].min()
    assert 1 <= best_s / time_bound_s(Model(uavcb.load_scenario(SCENARIOS / f"{name}.toml"))) < 1.1


def test_lobes_and_listeners_each_raise_it_with_secret_coding():
    scenario = uavcb.load_scenario(SCENARIOS / "secret.toml")
    deaf = TimeBound(Model(scenario))
    deaf._listeners = None
    assert deaf._by_reach_s() + 10 < deaf.time_s < time_bound_s(Model(scenario)) - 2 < 250


def test_the_papers_gain_has_a_limit_only_where_elements_cannot_cancel():
    scenario = tiny(
        {
            "swarm.min_separation_m": 0.5,
            "swarm.region.z": [100, 101],
            "swarm.region.x": [0, 1.5],
            "swarm.region.y": [0, 1.5],
        }
    )
    model = Model(scenario)
    eirp_w = Evaluator(model).simulate(random_plans(scenario, 200)).links.eirp_w[2:]
    most_w = paper_eirp_w(link_ends(model)[1][0])
    assert most_w / 3 < eirp_w.max() < most_w
    assert time_bound_s(Model(uavcb.load_scenario(SCENARIOS / "paper-small-los.toml"))) is None


def downlink(model, at_m, station=0, **keys):
    target_m = model.scenario.base_stations.positions_m[station, :, None]
    keys = {key: np.array([value], dtype=float) for key, value in keys.items()}
    array = Arrays(at_m.T[:, :, None], np.ones((len(at_m), 1)), target_m, True, keys)
    return model.links.score(array, -1).take(0)


@pytest.mark.parametrize(
    ("overrides", "least_share"),
    [
        ({"channel.ground": None, "errors.jitter_m": 0}, 0.2),
        ({"channel.ground": None}, 0.1),
        ({"eavesdroppers.0.uncertainty_m": 5}, 0.002),
    ],
)
def test_an_eavesdropper_hears_its_least_share_however_hard_the_array_nulls(overrides, least_share):
    known = {"eavesdroppers": [{"position": [1500, 900]}], "swarm.scatter.count": 12}
    model = Model(tiny(RAYS | known | SECRET | overrides))
    ends, at_m, shares = link_ends(model)[1][1], model.scenario.swarm.positions_m, []
    heard = listeners.Listeners.of(ends)
    ratios = heard.leak_ratios(ends)
    for row, nulling in itertools.product([0, 25, 40], [1, 1e4]):
        found = downlink(model, at_m, 1, nulling=nulling, noise_share=listeners._NOISE_SHARES[row])
        shares.append(ratios[row] * found.snr / found.eavesdropper_snr)
    assert least_share < max(shares) < 1
    alone = downlink(model, at_m[:1], 1).eavesdropper_snr
    assert alone / 3 < heard.single_antenna_snr() < alone


def test_the_level_of_a_complex_gaussian_holds_for_any_shape():
    normals, chances = (
        np.random.default_rng(0).standard_normal((2, 200_000)),
        np.array([0.1, 0.2, 0.5]),
    )
    each = [np.quantile([s, 1 - s] @ normals**2, 1 - chances) for s in (0.5, 0.7, 0.9, 1)]
    assert listeners._gaussian_level(chances) == pytest.approx(
        np.min(each, axis=0) - 0.025, abs=0.045
    )


@pytest.mark.parametrize("unevenness_m", [0, 0.3, 1])
def test_no_formation_has_more_of_the_ground_than_its_heights_allow(unevenness_m):
    model = Model(
        tiny(RAYS | {"channel.ground.unevenness_m": unevenness_m, "radio.trials": 20_000})
    )
    ends, edges_m = link_ends(model)[1][0], np.linspace(100, 120, lobes.CELLS + 1)
    amplitudes, rng, shares = (
        lobes.Lobes.of(ends, edges_m, np.sqrt).amplitudes,
        np.random.default_rng(0),
        [],
    )
    for spread_m in (0, 0, 0, 5, 20, 20):
        at_m = rng.uniform([0, 0, 100], [60, 40, 100 + spread_m], (5, 3))
        at_m[:, 2] += rng.uniform(0, 20 - spread_m)
        gain = amplitudes[:, edges_m.searchsorted(at_m[:, 2]) - 1].sum(axis=1).min() ** 2
        shares.append(
            downlink(model, at_m).snr / (gain * ends.element_w * ends.best_snr(ends.anywhere))
        )
    assert 0.5 < max(shares) < 1


def test_an_amplitude_changes_no_faster_than_its_slopes():
    ray, rng = GroundRay.of(link_ends(Model(tiny(RAYS)))[1][0]), np.random.default_rng(0)
    for own_m, level_m, other_m in rng.uniform([20, 100, 1], [120, 3000, 40], (20, 3)):
        moved = np.array([0, level_m, 0]) + 1e-4 * np.eye(4, 3, -1)
        found = ray.amplitudes(own_m + moved[:, 0], moved[:, 1], other_m, moved[:, 2]).diagonal()
        assert (
            np.abs(found[1:] - found[0]) <= 1e-4 * np.array(ray.slopes(own_m, other_m, level_m))
        ).all()


def test_the_cheapest_way_through_the_heights_is_that_of_trying_all():
    rng = np.random.default_rng(0)
    flight_s, costs_s = 0.2 * np.abs(lobes.climbs_m(np.arange(6.0))) ** 0.5, rng.random((3, 5))
    found_s, cells = lobes._cheapest_ways(flight_s, costs_s, np.arange(5))
    for start in range(5):
        each_s = {
            way: costs_s[range(3), way].sum()
            + min(
                flight_s[[start, *stops[:-1]], stops].sum() for stops in itertools.permutations(way)
            )
            for way in itertools.product(range(5), repeat=3)
        }
        assert found_s[start] == pytest.approx(min(each_s.values()))
        assert found_s[start] == pytest.approx(each_s[tuple(cells[:, start])])


@pytest.mark.parametrize(("half_m", "slack_db"), [(1, 1.5), (40, 30)])
def test_over_terrain_no_place_in_a_box_has_less_loss_or_more_snr(half_m, slack_db):
    model = Model(
        uavcb.load_scenario(terrain_twins.RIDGE, {"radio.trials": 1000, "terrain.clutter_m": 3})
    )
    ends, rng = link_ends(model)[1][0], np.random.default_rng(0)
    centres_m = model.airspace.placed(rng.uniform([-2400, -1900, 30], [900, 1900, 120], (60, 3)))
    halves_m = np.full(centres_m.shape, float(half_m))
    least_db = shadows._Boxes(ends, lambda loss_db: loss_db, half_m).times_s(centres_m, halves_m)[
        :, 1
    ]
    inside_m = model.airspace.clip(centres_m[:, None] + half_m * rng.uniform(-1, 1, (60, 6, 3)))
    loss_db = model.links.terrain.loss_db(inside_m.reshape(-1, 3), ends.sites_m).reshape(60, 6)
    assert 0 <= (loss_db.min(axis=1) - least_db).min() <= np.median(loss_db.T - least_db) < slack_db
    for at_m, own_db in zip(inside_m[:6], least_db, strict=False):
        assert downlink(model, at_m).snr < terrain_snr(
            ends, ends.anywhere, ends.radios.cap_w, own_db
        )
