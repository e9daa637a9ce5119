"""An override means the same on a file and on its scenario, and notices are of the file."""

import warnings

import attrs
import pytest

import uavcb
from tests.support import GOLDEN, document, tiny, write_tiny
from uavcb.loading.scenarios import with_overrides
from uavcb.results.parquet import from_bytes, to_bytes
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.overrides import apply_overrides
from uavcb.scenario.serialise import to_toml

NARROW = {"radio.bandwidth_hz": 1e5}
TWO_GOALS = {"goal.objectives": ["time_s", "energy_j"]}
TWO_STATIONS = {"base_stations.positions": [[5000, 0], [0, 5000]]}
MSSA = {"solver.algorithm": "mssa"}
FROM_CSV = {"base_stations": {"file": "masts.csv"}}


def outcome(load, *arguments):
    """The scenario or its mistakes' keys, and the notices."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            loaded = load(*arguments)
        except uavcb.InputError as error:
            loaded = [mistake.key for mistake in error.found]
    return loaded, [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("written", "overrides", "read", "expected"),
    [
        (
            {"clusters.0.bandwidth_hz": 2e6},
            NARROW,
            lambda s: [c.bandwidth_hz for c in s.clusters],
            [2e6, 1e5],
        ),
        ({}, TWO_STATIONS, lambda s: s.base_stations.names, ("station-0", "station-1")),
        (
            {"base_stations.names": [f"station-{index}" for index in range(3)]},
            TWO_STATIONS,
            list,
            ["base_stations.names"],
        ),
        (FROM_CSV, TWO_STATIONS, lambda s: s.base_stations.names, ("station-0", "station-1")),
        (FROM_CSV, NARROW, lambda s: s.base_stations.names, ("mast",)),
        (
            FROM_CSV,
            {"base_stations.names": ["a", "b"]} | TWO_STATIONS,
            lambda s: s.base_stations.names,
            ("a", "b"),
        ),
        ({}, TWO_GOALS, lambda s: s.selection.weights, (1, 1)),
        ({"selection.weights": [1, 1, 1]}, TWO_GOALS, list, ["selection.weights"]),
        ({}, {"selection.weights.1": 5} | TWO_GOALS, lambda s: s.selection.weights, (1, 5)),
        ({}, {"goal.objectives.0": "flight_s"}, lambda s: s.objectives[0], "flight_s"),
        ({}, MSSA, lambda s: s.solver.label, "mssa"),
        ({"solver.label": "mine"}, MSSA, lambda s: s.solver.label, "mssa"),
        ({"solver": {"label": "mine"}}, MSSA, lambda s: s.solver.label, "mine"),
        ({"solver": {"label": "structured"}}, MSSA, lambda s: s.solver.label, "structured"),
        ({"solver": {}}, MSSA, lambda s: s.solver.label, "mssa"),
    ],
)
def test_what_was_given_stays_and_what_was_derived_follows(
    tmp_path, written, overrides, read, expected
):
    (tmp_path / "masts.csv").write_text("name,x,y\nmast,5000,900\n")
    path = write_tiny(tmp_path, written)
    on_file = outcome(uavcb.load_scenario, path, overrides)
    assert read(on_file[0]) == expected
    loaded = uavcb.load_scenario(path)
    for scenario in (loaded, with_overrides(loaded, {})):
        assert outcome(with_overrides, scenario, overrides) == on_file


def test_a_result_remembers_what_its_file_gave(tmp_path):
    derived = uavcb.solve(tiny(), evaluations=10, out=tmp_path)
    explicit = tiny({"clusters.0.bandwidth_hz": 2e6})
    solved, found = (uavcb.solve(explicit, evaluations=10, out=out) for out in (None, tmp_path))
    assert found.info == derived.info
    cases = [(derived, 1e5), (solved, 2e6), (found, 2e6)]
    for result, bandwidth_hz in cases + [(from_bytes(to_bytes(r)), hz) for r, hz in cases]:
        changed, _ = outcome(with_overrides, result.scenario, NARROW)
        assert [cluster.bandwidth_hz for cluster in changed.clusters] == [bandwidth_hz, 1e5]


def test_in_a_result_of_format_1_equal_means_derived():
    scenario = uavcb.read_result(GOLDEN / "formats" / "1" / "result.parquet").scenario
    before = [cluster.bandwidth_hz for cluster in scenario.clusters]
    assert scenario.radio.bandwidth_hz in before
    changed, _ = outcome(with_overrides, scenario, NARROW)
    assert [cluster.bandwidth_hz for cluster in changed.clusters] == [
        1e5 if hz == scenario.radio.bandwidth_hz else hz for hz in before
    ]


def test_the_record_is_no_key_and_no_difference():
    plain, explicit = tiny(), tiny({"clusters.bandwidth_hz": 2e6, "solver.label": "emssa"})
    assert (plain, hash(plain), repr(plain)) == (explicit, hash(explicit), repr(explicit))
    assert (problem_hash(plain), to_toml(plain)) == (problem_hash(explicit), to_toml(explicit))
    with pytest.raises(uavcb.InputError, match=r"swarm\.given: unknown key(?!.*given)"):
        tiny({"swarm.given": "names"})


def test_edits_in_code_keep_their_values():
    scenario = tiny({"clusters.0.bandwidth_hz": 2e6})
    explicit, derived = scenario.clusters
    clusters = (derived, explicit, attrs.evolve(derived, bandwidth_hz=7e5))
    changed, _ = outcome(with_overrides, attrs.evolve(scenario, clusters=clusters), NARROW)
    assert [cluster.bandwidth_hz for cluster in changed.clusters] == [1e5, 2e6, 7e5]


def test_resolved_positions_stay_explicit():
    scenario = tiny({"swarm.names": list("abcde")})
    wider, notices = outcome(with_overrides, scenario, {"swarm.region.x": [0, 600]})
    assert (wider.swarm.positions, notices) == (scenario.swarm.positions, [])
    again, notices = outcome(with_overrides, scenario, {"swarm.scatter.count": 5})
    assert again == scenario and "swarm.scatter starts afresh" in notices[0]


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    ("written", "overrides", "expected"),
    [
        ({}, MSSA | {"solver.label": "X", "solver.options.a": 1}, []),
        ({"solver.label": "old"}, MSSA | {"solver.label": "X"}, []),
        (
            {"solver.label": "old"},
            MSSA | {"solver.options.a": 1},
            ["the file's solver.label is emssa's, not mssa's"],
        ),
        (
            {"solver.options.chaos": False},
            MSSA | {"solver.label": "X"},
            ["the file's solver.options are emssa's, not mssa's"],
        ),
        ({}, NARROW | {"clusters.0.bandwidth_hz": 5e5}, []),
        (
            {"clusters.bandwidth_hz": 5e5},
            NARROW | {"clusters.0.bandwidth_hz": 4e5},
            ["radio.bandwidth_hz leaves clusters [1] at their own bandwidth_hz"],
        ),
        (
            {},
            {"swarm.positions": [[0, 0, 110]], "swarm.scatter.count": 3},
            [],
        ),
    ],
)
def test_notices_are_of_the_file_in_any_order(written, overrides, expected, backwards):
    notices = []
    ordered = dict(reversed(overrides.items())) if backwards else overrides
    changed = apply_overrides(document(written), ordered, notices.append)
    assert notices == expected
    assert changed["solver"].get("label") == overrides.get("solver.label")
