import pytest

from uavcb import InputError
from uavcb.scenario.schema import Limit
from uavcb.tui.limits import limits_text, parse_limits


def test_limits_as_people_type_them():
    limits = parse_limits(
        "Time<=200 s and worst link < −20dB; energy<500 energy_j>1e3, clearance ≥ 2"
    )
    assert limits == {
        "time_s": Limit(max=200),
        "worst_leakage_db": Limit(max=-20),
        "energy_j": Limit(min=1e3, max=500e3),
        "clearance_m": Limit(min=2),
    }
    assert parse_limits(limits_text(limits)) == limits


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("tim < 3", "did you mean 'time'"),
        ("time < 3, time < 9", "two max limits"),
        ("time = 3", "cannot read"),
        ("time < 3 kJ", "is in s"),
        ("time < 3,5", "cannot read '5'"),
        ("time < 3, time > 4", "swap"),
    ],
)
def test_bad_limits(text, words):
    with pytest.raises(InputError, match=words):
        parse_limits(text)


def test_the_new_figures_in_their_units():
    limits = parse_limits("secrecy > 5 Mb/s eirp <= 30 dBm and worst_secrecy_bps < 9e6 bps")
    assert limits == {"worst_secrecy_bps": Limit(min=5e6, max=9e6), "peak_eirp_dbm": Limit(max=30)}
    assert parse_limits(limits_text(limits)) == limits
