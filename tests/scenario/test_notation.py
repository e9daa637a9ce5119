import pytest

from uavcb.scenario.parsing.notation import meanings_of_marks, read_angle_deg, read_length_m


@pytest.mark.parametrize(
    "text",
    [
        *("38.43", " +38,43 ", "38.43°", "38.43 N", "38.43n", "N 38.43", "38.43° North"),
        *("38°25'48\"N", "38° 25′ 48″ N", "38º25’48”", "38°25'48''N", "38°25.8'", "N38 25.8"),
        *("38 25 48 N", "38:25:48", "38-25-48N", "38d25m48s", "38d 25m 48s N", "3.843E+01"),
        *("'38.43", "\u200e38.43\u00a0N", "38°25'48,0\""),
    ],
)
def test_one_latitude_written_many_ways(text):
    assert read_angle_deg(text, "latitude") == 38.43


@pytest.mark.parametrize(
    ("text", "axis", "degrees"),
    [
        ("−120.96", "longitude", -120.96),
        ("120°57'36\"W", "longitude", -120.96),
        ("-120°57'36\"", "longitude", -120.96),
        ("-0°30'", "longitude", -0.5),
        ("10.5E", "longitude", 10.5),
        ("37d48m54sS", "latitude", -37.815),
        ("37 48 54 S", "latitude", -37.815),
    ],
)
def test_signs_and_hemispheres(text, axis, degrees):
    assert read_angle_deg(text, axis) == degrees


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("120.96", "swapped"),
        ("38.43 E", "swapped"),
        ("4254000", "impossible"),
        ("-38.43 S", "minus sign and a hemisphere"),
        ("0d10m12S", "seconds or south"),
        ("38°61'", "under 60"),
        ("38.5°30'", "last part"),
        *((text, "not a latitude") for text in ("nan", "inf", "N 38 S", "38.43-", "38.4.3", "n/a")),
    ],
)
def test_what_is_no_latitude(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_angle_deg(text, "latitude")


def lengths_m(delimiter, *cells, unit_m=None):
    marks = meanings_of_marks([cells], delimiter)
    return [read_length_m(cell, unit_m, marks) for cell in cells]


def test_lengths():
    assert lengths_m(",", "1.234", "1,234.5", "1e3", "12 m") == [1.234, 1234.5, 1000, 12]
    assert lengths_m(";", "1,234", "1.234,5", "1 234,5") == [1.234, 1234.5, 1234.5]
    assert lengths_m(",", "10", "10 ft", unit_m=0.3048) == [3.048, 3.048]


def test_other_cells_tell_thousands_from_decimals():
    assert lengths_m(";", "7.000", "2,5") == [7000, 2.5]
    assert lengths_m(";", "7.000", "2.5") == [7, 2.5]
    assert lengths_m("\t", "7,000", "2.5") == [7000, 2.5]
    assert lengths_m("\t", "7.000", "12.345", "0") == [7, 12.345, 0]
    for delimiter, cell in ((";", "7.000"), (",", "7,000"), ("\t", "7,000"), ("\t", "7.000")):
        with pytest.raises(ValueError, match="ambiguous; write 7000 for thousands"):
            lengths_m(delimiter, cell, "12")
