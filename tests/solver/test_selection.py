import numpy as np
import pytest

from tests.support import tiny
from uavcb.scenario.schema import Limit, Selection
from uavcb.solver.selection import choose

FRONT = {
    "time_s": np.array([100, 130, 160, 200.0]),
    "leakage_db": np.array([-100, -170, -200, -110.0]),
    "energy_j": np.array([9e5, 6.2e5, 10e5, 5e5]),
    "clearance_m": np.full(4, np.nan),
}


@pytest.mark.parametrize(
    ("strategy", "weights", "row"),
    [
        ("time", (1, 1, 1), 0),
        ("leakage", (1, 1, 1), 2),
        ("energy", (1, 1, 1), 3),
        *((blend, (1, 1, 1), 1) for blend in ("weighted", "grey", "topsis")),
        *((blend, (1, 20, 1), 2) for blend in ("weighted", "grey", "topsis")),
    ],
)
def test_strategies(strategy, weights, row):
    scenario = tiny({"selection": {"strategy": strategy, "weights": weights}})
    assert choose(FRONT, scenario).row == row
    assert choose({name: values[:1] for name, values in FRONT.items()}, scenario).row == 0


def test_the_blends_differ_as_their_formulas_do():
    # Costs (0, 1), (.45, .45), (1, 0): the middle has the least sum, but grey rewards an extreme.
    front = {
        "time_s": np.array([0, 0.45, 1]),
        "leakage_db": np.full(3, np.nan),
        "energy_j": np.array([1, 0.45, 0]),
    }
    rows = [
        choose(front, tiny({"eavesdroppers": []}), Selection(strategy=s)).row
        for s in ("weighted", "grey", "topsis")
    ]
    assert rows == [1, 0, 1]


def test_limits_filter_first_and_ignore_figures_that_do_not_apply():
    limits = {"leakage_db": Limit(max=-150), "clearance_m": Limit(min=3)}
    choice = choose(FRONT, tiny(), Selection(strategy="time", limits=limits))
    assert (choice.row, choice.unmet) == (1, ())


def test_unmet_limits_give_the_nearest_plan_and_the_gap():
    choice = choose(FRONT, tiny(), Selection(limits={"leakage_db": Limit(max=-230)}))
    assert (choice.row, choice.unmet) == (2, ("leakage_db is -200, 30 above its max of -230",))
