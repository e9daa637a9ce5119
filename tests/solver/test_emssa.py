import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uavcb
from tests.support import GOLDEN, SCENARIOS, pinned, problem_of, tiny
from uavcb.solver.metaheuristics import emssa
from uavcb.solver.metaheuristics.salps import move_chain


def same_front(obtained, expected):
    ours, pinned = (np.loadtxt(p, delimiter=",", skiprows=1, ndmin=2) for p in (obtained, expected))
    assert ours.shape == pinned.shape
    assert ours[:, [0, 2]] == pytest.approx(pinned[:, [0, 2]], rel=1e-9)
    assert ours[:, 1] == pytest.approx(pinned[:, 1], abs=1e-6)


@pytest.mark.golden
@pytest.mark.parametrize(
    ("name", "evaluations"), [("paper-small-los", 3000), ("paper-large-prob", 900), ("field", 900)]
)
def test_seeded_fronts(name, evaluations, file_regression):
    result = uavcb.solve(pinned(name), algorithm="emssa", evaluations=evaluations)
    names = result.scenario.objectives
    rows = result.objectives
    lines = [",".join(names), *(",".join(f"{value:.13g}" for value in row) for row in rows)]
    file_regression.check(
        "\n".join(lines) + "\n", fullpath=GOLDEN / "emssa" / f"{name}.csv", check_fn=same_front
    )


@pytest.mark.slow
def test_a_full_run_lands_near_the_papers_238_s():
    assert 232 < uavcb.solve(SCENARIOS / "paper-small-los.toml").figures["time_s"][0] < 248


@pytest.mark.parametrize(
    "options",
    [{"start": False}, {"chaos": False}, {"discrete": False}, {"levy": False}, {"archive": "grid"}],
)
def test_each_option_changes_the_search(options):
    changed = uavcb.solve(tiny({"solver.options": options}))
    assert changed.plans != uavcb.solve(tiny()).plans
    assert options.items() <= changed.info.settings["solver"]["options"].items()


@given(st.permutations(range(9)), st.permutations(range(9)), st.integers(0, 9), st.integers(0, 9))
def test_pmx_matches_the_textbook_loop(donor, order, first, last):
    inside = range(first, last)
    child = []
    for place, station in enumerate(order):
        while place not in inside and donor.index(station) in inside:
            station = order[donor.index(station)]
        child.append(donor[place] if place in inside else station)
    segment = np.isin(np.arange(9), inside)[None]
    assert emssa.partially_mapped(np.array(donor), np.array([order]), segment).tolist() == [child]


def test_the_chaotic_maps():
    chaos = emssa.Chaos(np.random.default_rng(0), (50, 100))
    chaos.c2[0, 0], chaos.c3[0, 0] = 0.5, 0.25  # both stick on their next step
    c2, c3 = chaos.c2.copy(), chaos.c3.copy()
    chaos.next_steps()
    assert chaos.c2[1:] == pytest.approx(np.sin(np.pi * c2[1:]))
    assert chaos.c3[1:] == pytest.approx((1 / c3[1:]) % 1)
    assert 1e-6 < chaos.c2[0, 0] < 1 - 1e-6 and chaos.c3[0, 0] > 1e-6
    assert np.mean([chaos.next_steps() > 0 for _ in range(40)]) == pytest.approx(0.5, abs=0.01)


def test_the_weierstrass_start_spans_the_box():
    assert emssa.weierstrass(np.array([0.0, 1.0])) == pytest.approx([2 - 2**-10, 2**-10 - 2])


def test_followers_go_halfway_to_the_moved_salp_ahead():
    x = np.zeros((3, 1))
    move_chain(x, np.array([[0.5]]), np.array([[0.7]]), 0)
    assert x.ravel().tolist() == [1, 0.5, 0.25]


def test_discrete_parts_follow_the_food_once_c1_is_small():
    encoding, rng = problem_of(tiny()).encoding, np.random.default_rng(0)
    x = rng.random((40, encoding.n_variables))
    encoding.write_discrete(x, encoding.decode(x))
    food, orders = x[:1].copy(), encoding.order(x)
    emssa.update_discrete(encoding, x, food, 2.0, rng)
    assert (encoding.order(x) == orders).all()
    assert len(np.unique(encoding.receivers(x))) == 5
    emssa.update_discrete(encoding, x, food, 0.0, rng)
    assert (encoding.receivers(x) == encoding.receivers(food)).all()
    for keys in encoding.sensor_keys:
        assert set(np.abs(x[:, keys] - food[:, keys]).sum(axis=1)) == {0, 2}
