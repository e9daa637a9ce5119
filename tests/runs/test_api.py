import functools

import attrs
import pytest
import threadpoolctl

import uavcb
from tests.support import tiny, write_tiny


def test_every_public_name_imports():
    assert all(getattr(uavcb, name).__name__ == name for name in uavcb.__all__)


def test_solve_writes_only_when_asked_and_finds_its_work_done(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write_tiny(tmp_path)
    assert uavcb.solve(path).path is None and list(tmp_path.iterdir()) == [path]
    first = uavcb.solve(path, out="out")
    assert uavcb.solve(path, out="out").info == first.info
    assert uavcb.solve(path, out="out", force=True).info.finished > first.info.finished
    edited = uavcb.solve(path, out="out", overrides={"errors.phase_deg": 1})
    assert edited.path != first.path and edited.overrides == {"errors.phase_deg": 1}


def test_a_scenario_built_in_code_is_checked_too():
    scenario = tiny()
    with pytest.raises(uavcb.InputError, match=r"swarm\.power_w"):
        uavcb.solve(attrs.evolve(scenario, swarm=attrs.evolve(scenario.swarm, power_w=-1)))


def random_search(problem, rng, rounds=3):
    assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}
    for _ in range(rounds):
        scores = problem.evaluate_unit(rng.random((30, problem.n_variables)))
    return problem.decode(scores.x)


def test_an_algorithm_is_counted_and_held_to_the_budget():
    assert uavcb.solve(tiny(), algorithm=random_search).info.evaluations == 90
    greedy = uavcb.solve(tiny(), algorithm=functools.partial(random_search, rounds=10**6))
    assert (greedy.info.evaluations, greedy.cancelled) == (200, False)


def test_callables_that_differ_only_in_bound_values_are_different_runs():
    runs = [
        uavcb.solve(tiny(), algorithm=functools.partial(random_search, rounds=rounds)).run
        for rounds in (1, 2, 1)
    ]
    assert runs[0] == runs[2] != runs[1]


@pytest.mark.parametrize(
    ("algorithm", "words"),
    [
        (lambda problem, rng: [1], "returned list, not Plans"),
        (lambda problem, rng: None, "no plan"),
        (lambda problem, rng: problem.decode(rng.random((999, problem.n_variables))), "999 plans"),
    ],
)
def test_an_algorithm_that_breaks_the_contract_is_told_so(algorithm, words):
    with pytest.raises(uavcb.RunError, match=words):
        uavcb.solve(tiny(), algorithm=algorithm)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"solver.algorithm": "emsa"}, "did you mean 'emssa'"),
        ({"solver.algorithm": "os:abort"}, "a file cannot import code"),
        ({"solver.options.caos": False}, "solver.options.caos: unknown key; did you mean 'chaos'"),
        ({"solver.options.chaos": "false"}, "solver.options.chaos: must be true or false"),
        ({"solver.population": 10**6}, "solver.population: .* the limit here is"),
    ],
)
def test_solver_settings_are_checked(overrides, words):
    with pytest.raises(uavcb.InputError, match=words):
        uavcb.solve(tiny(overrides))


def test_an_override_means_the_same_on_a_file_and_on_its_scenario(tmp_path):
    overrides = {"radio.bandwidth_hz": 2e5, "base_stations.positions": [[5000, 0]]}
    path = write_tiny(tmp_path)
    runs = [uavcb.solve(s, overrides=overrides).run for s in (path, uavcb.load_scenario(path))]
    assert runs[0] == runs[1]
    with pytest.raises(uavcb.InputError, match="given twice"):
        uavcb.solve(path, seed=1, overrides={"solver.seed": 2})
